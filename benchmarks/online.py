"""The online search: its latency, its false alarms, its reach, and its cost over a day."""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from astropy.table import vstack
from glitches import RATE, SETTINGS, START, glitchy
from gwpy.timeseries import TimeSeries
from peer import tool
from sensitivity import half_found

from gwpy_excesspower import Stream, TriggerTable
from gwpy_excesspower.simulation import simulate
from gwpy_excesspower.simulation.replay import replay


def streamed(data: Any, **keywords: Any) -> TriggerTable:
    """Search data as a stream."""
    stream = Stream(**keywords)
    return vstack([stream.push(data), stream.close()])


def watcher(frames: Path, results: Path, detectors: Sequence[str], *flags: str) -> Any:
    """Start the command on a new folder of frames. Several detectors are searched coherently."""
    frames.mkdir()
    words = [tool("gwpy-excesspower"), "watch", frames, "--outdir", results, *flags]
    words += [f"--channel={name}:SIM" for name in detectors]
    words += ["--coherent"] if len(detectors) > 1 else []
    return psutil.Popen(words, stdout=subprocess.PIPE)


def busy(process: Any) -> float:
    """Return the processor seconds that a process has used."""
    times = process.cpu_times()
    return times.user + times.system


def latency(detectors: Sequence[str]) -> None:
    """Replay 16,384 Hz frames in real time, and time each burst's line from its frame's arrival."""
    # A network makes a sky map for each burst, and gets fewer of them.
    seconds, every = (340, 3.0) if len(detectors) == 1 else (630, 10.0)
    rate, full_blocks_from, rng = 16384, 70, np.random.default_rng(0)
    offsets = np.arange(20, seconds - 6, every)
    offsets += rng.uniform(size=offsets.size)
    strain = [
        simulate.noise(seconds, rate, START, f"{name}:SIM", seed)
        for seed, name in enumerate(detectors)
    ]
    for offset in offsets:
        wave = simulate.sine_gaussian(rng.uniform(70, 900), 9, rate)[0]
        for series, snr in zip(strain, (15, -15), strict=False):
            simulate.add(series, wave, START + offset, snr)

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as reader:
        frames = Path(folder, "frames")
        process = watcher(frames, Path(folder, "results"), detectors)
        stamped = ((json.loads(line)["time"] - START, time.time()) for line in process.stdout)
        printed, came = reader.submit(list, stamped), {}
        for end in replay(strain, frames, 1, overwrite=False):
            came[end - START] = time.time()
            if end == START + full_blocks_from:
                before = busy(process)
        share = (busy(process) - before) / (seconds - full_blocks_from)
        process.terminate()
        at, when = np.array(printed.result()).T
        process.wait()

    is_its = np.abs(at - offsets[:, None]) < 0.1
    found, first = is_its.any(axis=1), is_its.argmax(axis=1)
    late = (when[first] - [came[int(offset) + 1] for offset in offsets])[found]
    print(
        f"{found.sum()} of {offsets.size} found, with a median of {np.median(late):.2f} s and a "
        f"99th percentile of {np.quantile(late, 0.99):.2f} s, on {share:.0%} of a core"
    )


def false_alarms(detectors: Sequence[str]) -> None:
    """Count a detector's triggers under each far, or a network's events under measured_far."""
    if len(detectors) == 1:
        noise = simulate.noise(8192, RATE, START, f"{detectors[0]}:SIM", 0)
        table, column, rates = streamed(noise, far=0.1, **SETTINGS), "far", (0.1, 0.01)
    else:
        table = streamed(glitchy(list(detectors), 8192, 100), coherent=True, **SETTINGS)
        column, rates = "measured_far", (0.03, 0.01, 1e-3)
    for rate in rates:
        print(f"{column} < {rate}: {(table[column] < rate).sum()} of {rate * table.livetime:.0f}")


def reach(detectors: Sequence[str]) -> None:
    """Print the SNR at which half of some sine-Gaussians are found, online and in a batch."""
    (name,), rng = detectors, np.random.default_rng(1)
    strain = simulate.noise(8192, RATE, START, f"{name}:SIM", 1)
    times = START + np.arange(10, 8180, 4.0)
    times += rng.uniform(size=times.size)
    snrs = rng.uniform(3.5, 8, times.size)
    for when, snr in zip(times, snrs, strict=True):
        wave = simulate.sine_gaussian(rng.uniform(70, 450), rng.choice([3, 9, 30]), RATE)
        simulate.add(strain, wave[0], when, snr)
    results = {"Online": streamed(strain, **SETTINGS), "Batch": strain.excess_power(**SETTINGS)}
    for label, triggers in results.items():
        found = (np.abs(triggers["time"].value - times[:, None]) < 0.1).any(axis=1)
        print("{}: {:.2f} ± {:.2f}".format(label, *half_found(snrs, found)))


def day(detectors: Sequence[str]) -> None:
    """Feed a watcher a day of frames as fast as it takes them, and print its cost every 4 hours."""
    # A narrow band makes the day quick, and anything that grows with time stand out.
    flags = ["--frange", "32", "100", "--bandwidths", "8", "64", "--max-duration", "0.125"]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as reader:
        frames, results, before = Path(folder, "frames"), Path(folder, "results"), 0.0
        process = watcher(frames, results, detectors, *flags)
        reader.submit(process.stdout.read)
        for seconds in _fed(frames, results / "status.json", detectors):
            if seconds % 14400 == 0:
                cost, before = (busy(process) - before) / 14400, busy(process)
                memory = process.memory_info().rss / 2**20
                print(f"{seconds // 3600} h: {1000 * cost:.1f} ms, {memory:.0f} MB", flush=True)
        process.terminate()
        process.wait()


def _fed(frames: Path, status: Path, detectors: Sequence[str]) -> Iterator[int]:
    """Write ten minutes at a time, and delete them once the watcher has read them."""
    rng = np.random.default_rng(0)
    for start in range(START, START + 86400, 600):
        strain = [
            TimeSeries(rng.normal(size=600 * 256), t0=start, sample_rate=256, name=f"{name}:SIM")
            for name in detectors
        ]
        list(replay(strain, frames, np.inf, overwrite=False))
        while _searched_until(status) < start + 596:
            time.sleep(0.05)
        for path in frames.glob("*.gwf"):
            path.unlink()
        yield start + 600 - START


def _searched_until(status: Path) -> float:
    return (status.exists() and json.loads(status.read_text())["searched_until"]) or 0


def main() -> None:
    """Run one of the measures."""
    measures = {measure.__name__: measure for measure in (latency, false_alarms, reach, day)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("detectors", nargs="*", default=["H1"])
    args = parser.parse_args()
    measures[args.measure](args.detectors)


if __name__ == "__main__":
    main()
