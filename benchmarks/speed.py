"""Seconds analysed per second, as a ratio to lalapps_power in the same run."""

from __future__ import annotations

import argparse
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from gwpy.timeseries import TimeSeries
from peer import (
    CHANNEL,
    FLAGS,
    LIVE,
    RATE,
    SETTINGS,
    SPAN,
    START,
    run_command,
    run_peer,
    write_frame,
)

from gwpy_excesspower import TriggerTable, excess_power
from gwpy_excesspower.engine.fourier import Transform
from gwpy_excesspower.simulation.simulate import add, noise, sine_gaussian

PEER, CALL, FLOOR = "lalapps_power", "Method call", "Its transforms alone"
FAST, GLITCHY = "From 16,384 Hz data", "A glitch every 5 s"
COMMAND, SGNAX = "Command, 64 frames", "sgnax, 64 frames"
SERIES, FRAMES = 1024, 4096


def processor_time(action: Callable[[], Any]) -> float:
    """Return the median processor time of three calls."""
    times = []
    for _ in range(3):
        before = time.process_time()
        action()
        times.append(time.process_time() - before)
    return statistics.median(times)


def call(series: TimeSeries, **keywords: Any) -> Callable[[], float]:
    """Return a measure of the speed of the whole method call."""
    search = partial(excess_power, series, **SETTINGS, **keywords)
    live = search().livetime
    return lambda: live / processor_time(search)


def floor(series: TimeSeries) -> Callable[[], float]:
    """Return a measure of the speed of the transforms that a search makes, and nothing else."""
    with mock.patch.object(Transform, "run", autospec=True, side_effect=Transform.run) as run:
        live = excess_power(series, **SETTINGS).livetime
    made = [use.args[0] for use in run.call_args_list]
    return lambda: live / processor_time(lambda: [transform.run() for transform in made])


def command(series: TimeSeries, folder: Path, length: int) -> Callable[[], float]:
    """Return a measure of the command's speed, from frames of some length to the trigger file."""
    folder.mkdir()
    starts = range(START, int(series.span[1]), length)
    lines = [write_frame(series.crop(start, start + length), folder) for start in starts]
    cache, output = folder / "frames.lcf", folder / "triggers.xml.gz"
    cache.write_text("".join(lines))

    def measure() -> float:
        seconds, _ = run_command("search", cache, *FLAGS, "-o", output, "--overwrite")
        return TriggerTable.read(output).livetime / seconds

    return measure


def sgnax(program: Path, folder: Path) -> Callable[[], float]:
    """Return a measure of the speed of sgnax's Q transform, on the frames that `command` wrote.

    Its tiles lose as much of a sine-Gaussian as ours can, and all its time counts as searched.
    """
    words = [
        *(program, "--quiet", "--data-source", "frames", "--frame-cache", folder / "frames.lcf"),
        *("--ifo", CHANNEL[:2], "--channel-name", CHANNEL[3:], "--output-dir", folder / "sgnax"),
        *("--gps-start-time", START, "--gps-end-time", START + FRAMES, "--cadence", FRAMES),
        *("--input-sample-rate", RATE, "--whiten-sample-rate", RATE, "--psd-fft-length", 8),
        *("--frequency-range", *SETTINGS["frange"], "--q-range", 4, 64, "--mismatch", 0.35),
    ]

    def measure() -> float:
        before = time.perf_counter()
        subprocess.run([str(word) for word in words], check=True, capture_output=True)
        return FRAMES / (time.perf_counter() - before)

    return measure


def glitchy(quiet: TimeSeries) -> TimeSeries:
    """Return a copy of some noise with a glitch of SNR 10 to 1000 every 5 s."""
    series, rng = quiet.copy(), np.random.default_rng(0)
    for when in range(START + 5, int(series.span[1]) - 5, 5):
        wave = sine_gaussian(10 ** rng.uniform(1.7, 2.9), rng.uniform(2, 20), RATE)
        add(series, wave[0], when, 10 ** rng.uniform(1, 3))
    return series


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="times to take every measure")
    parser.add_argument("--sgnax", type=Path, help="sgnax-qtransform, in its own environment")
    args = parser.parse_args()
    rounds = args.rounds
    strain, long = (noise(length, RATE, START, CHANNEL, 0) for length in (SERIES, FRAMES))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measures = {
            PEER: lambda: LIVE / run_peer(strain.crop(START, START + SPAN), folder)[1],
            CALL: call(strain),
            FLOOR: floor(strain),
            FAST: call(noise(SERIES, 16384, START, CHANNEL, 0)),
            GLITCHY: call(glitchy(strain)),
            "Short FFT": call(strain, method="short-fft"),
            COMMAND: command(long, folder / "many", 64),
            "Command, one frame": command(long, folder / "one", FRAMES),
        }
        if args.sgnax:
            measures[SGNAX] = sgnax(args.sgnax, folder / "many")
        # Taking turns spreads any change in the machine's speed over all the measures.
        taken = [{name: measure() for name, measure in measures.items()} for _ in range(rounds)]

    def ratio(one: str, other: str) -> float:
        return statistics.median(speeds[one] / speeds[other] for speeds in taken)

    for name in measures:
        speed = statistics.median(speeds[name] for speeds in taken)
        ratios = [speeds[name] / speeds[PEER] for speeds in taken]
        print(
            f"{name:<30} {speed:8.1f} s/s {ratio(name, PEER):6.0f} times the peer "
            f"({min(ratios):.0f} to {max(ratios):.0f})"
        )
    print(f"The call runs at {ratio(CALL, FLOOR):.0%} of the speed of its transforms")
    if args.sgnax:
        print(f"The command runs {ratio(COMMAND, SGNAX):.1f} times as fast as sgnax")
    for name in (FAST, GLITCHY):
        print(f"{name}: {ratio(CALL, name):.2f} times the cost")
    print(f"--help: {statistics.median(run_command('--help')[0] for _ in range(rounds)):.2f} s")


if __name__ == "__main__":
    main()
