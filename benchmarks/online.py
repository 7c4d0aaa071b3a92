"""The online search: its latency, its false alarms, its reach, and its cost over a day."""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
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


def latency() -> None:
    """Replay 16,384 Hz frames in real time, and time each burst's line from its frame's arrival."""
    rate, seconds, rng = 16384, 340, np.random.default_rng(0)
    offsets = np.arange(20, seconds - 6, 3) + rng.uniform(size=105)
    strain = [
        simulate.noise(seconds, rate, START, f"{name}:SIM", k)
        for k, name in enumerate(("H1", "L1"))
    ]
    for offset in offsets:
        wave = simulate.sine_gaussian(rng.uniform(70, 900), 9, rate)[0]
        for series, snr in zip(strain, (15, -15), strict=True):
            simulate.add(series, wave, START + offset, snr)
    cases = {
        "H1": ["--channel=H1:SIM"],
        "H1 L1, coherent": ["--channel=H1:SIM", "--channel=L1:SIM", "--coherent"],
    }
    with tempfile.TemporaryDirectory() as name:
        folder, printed = Path(name), {label: [] for label in cases}
        (folder / "frames").mkdir()
        watchers, readers = {}, []
        for label, flags in cases.items():
            words = [
                tool("gwpy-excesspower"),
                "watch",
                folder / "frames",
                "--outdir",
                folder / label,
            ]
            watchers[label] = subprocess.Popen([*words, *flags], stdout=subprocess.PIPE)

            def read(label: str = label) -> None:
                for line in watchers[label].stdout:
                    printed[label].append((json.loads(line)["time"] - START, time.time()))

            readers.append(threading.Thread(target=read))
            readers[-1].start()
        came, before = {}, {}
        for end in replay(strain, folder / "frames", 1, overwrite=False):
            came[end - START] = time.time()
            if end == START + 70:  # from here on, blocks have their full length
                before = {label: _busy(watcher.pid) for label, watcher in watchers.items()}
        for (label, watcher), reader in zip(watchers.items(), readers, strict=True):
            share = (_busy(watcher.pid) - before[label]) / (seconds - 70)
            watcher.terminate()
            reader.join()
            at, when = np.array(printed[label]).T
            nearest = np.abs(at - offsets[:, None]).argmin(axis=1)
            late = when[nearest] - [came[int(offset) + 1] for offset in offsets]
            found = np.abs(at[nearest] - offsets) < 0.1
            print(
                f"{label}: {found.sum()} of {offsets.size} found, with a median of "
                f"{np.median(late[found]):.2f} s and a 99th percentile of "
                f"{np.quantile(late[found], 0.99):.2f} s, on {share:.0%} of a core"
            )


def _busy(pid: int) -> float:
    return sum(psutil.Process(pid).cpu_times()[:2])


def false_alarms() -> None:
    """Print the triggers over those that far promises, and the events over measured_far's."""
    triggers = streamed(simulate.noise(8192, RATE, START, "H1:SIM", 0), far=0.1, **SETTINGS)
    events = streamed(glitchy(["H1", "L1"], 8192, 100), coherent=True, **SETTINGS)
    for table, column, rates in (
        (triggers, "far", (0.1, 0.01)),
        (events, "measured_far", (0.03, 0.01, 1e-3)),
    ):
        cells = [
            f"{(table[column] < rate).sum()} of {rate * table.livetime:.0f} at {rate}"
            for rate in rates
        ]
        print(f"{column}: {', '.join(cells)}", flush=True)


def reach() -> None:
    """Print the SNR at which half of some sine-Gaussians are found, online and in a batch."""
    strain, rng = simulate.noise(4096, RATE, START, "H1:SIM", 1), np.random.default_rng(1)
    times = START + np.arange(10, 4086, 4) + rng.uniform(size=1019)
    snrs = rng.uniform(3.5, 8, times.size)
    for when, snr in zip(times, snrs, strict=True):
        wave = simulate.sine_gaussian(rng.uniform(70, 450), rng.choice([3, 9, 30]), RATE)
        simulate.add(strain, wave[0], when, snr)
    for label, triggers in (
        ("Online", streamed(strain, **SETTINGS)),
        ("Batch", strain.excess_power(**SETTINGS)),
    ):
        found = (np.abs(triggers["time"].value - times[:, None]) < 0.1).any(axis=1)
        print("{}: {:.2f} ± {:.2f}".format(label, *half_found(snrs, found)))


def day() -> None:
    """Feed a watcher a day of frames as fast as it takes them, and print its cost every 4 hours."""
    with tempfile.TemporaryDirectory() as name:
        frames, results = Path(name, "frames"), Path(name, "results")
        frames.mkdir()
        flags = [
            "--channel",
            "H1:SIM",
            "--frange",
            "32",
            "100",
            "--bandwidths",
            "8",
            "64",
            "--max-duration",
            "0.125",
        ]
        words = [tool("gwpy-excesspower"), "watch", frames, "--outdir", results, *flags]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL) as watcher:
            before = 0.0
            for end in _fed(frames, results):
                if (end - START) % 14400 == 0:
                    busy, memory = _busy(watcher.pid), psutil.Process(watcher.pid).memory_info().rss
                    cost, before = (busy - before) / 14.4, busy
                    print(
                        f"{(end - START) // 3600} h: {cost:.2f} ms a second, {memory / 2**20:.0f} MB",
                        flush=True,
                    )
            watcher.terminate()


def _fed(frames: Path, results: Path) -> Iterator[int]:
    """Write ten minutes at a time, and delete them once the watcher has read them."""
    rng, status = np.random.default_rng(0), results / "status.json"
    for start in range(START, START + 86400, 600):
        series = TimeSeries(rng.normal(size=600 * 256), t0=start, sample_rate=256, name="H1:SIM")
        list(replay([series], frames, np.inf, overwrite=False))
        while (
            not status.exists() or (json.loads(status.read_text())["gps_time"] or 0) < start + 600
        ):
            time.sleep(0.05)
        for path in frames.glob("*.gwf"):
            path.unlink()
        yield start + 600


def main() -> None:
    """Run one of the measures."""
    measures = {measure.__name__: measure for measure in (latency, false_alarms, reach, day)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    measures[parser.parse_args().measure]()


if __name__ == "__main__":
    main()
