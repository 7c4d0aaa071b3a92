"""The method call's speed over that of another checkout, the two taking turns."""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from peer import CHANNEL, RATE, SETTINGS, START

from gwpy_excesspower.simulation.simulate import noise

# It uses only what every release has, and prints the time of one call for each line that it reads.
TIMER = f"""
import sys, time, numpy
from gwpy.timeseries import TimeSeries
from gwpy_excesspower import excess_power

series = TimeSeries(numpy.load("noise.npy"), t0={START}, sample_rate={RATE}, name={CHANNEL!r})
excess_power(series, **{SETTINGS!r})
for line in sys.stdin:
    before = time.process_time()
    excess_power(series, **{SETTINGS!r})
    print(time.process_time() - before, flush=True)
"""


def timer(checkout: Path, folder: str) -> subprocess.Popen[str]:
    """Start a process that times the package in a checkout."""
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", TIMER], cwd=folder, env=environment, **pipes)


def one_call(process: subprocess.Popen[str]) -> float:
    """Return the processor seconds of a timer's next call."""
    print(file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main() -> None:
    """Print the ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="a folder with the other version's source")
    parser.add_argument("--rounds", type=int, default=40)
    args = parser.parse_args()
    if not (args.checkout / "gwpy_excesspower").is_dir():
        parser.error(f"{args.checkout} has no folder gwpy_excesspower")
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "noise.npy"), noise(1024, RATE, START, CHANNEL, 0).value)
        here = Path(__file__).resolve().parents[1]
        with timer(here, folder) as ours, timer(args.checkout, folder) as theirs:
            ratios = [one_call(theirs) / one_call(ours) for _ in range(args.rounds)]
    low, middle, high = statistics.quantiles(ratios)
    print(f"{middle:.2f} times as fast, with quartiles of {low:.2f} and {high:.2f}")


if __name__ == "__main__":
    main()
