"""Run the real lalapps_power and our command, with the tiles that every comparison uses."""

from __future__ import annotations

import os
import resource
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gwpy.timeseries import TimeSeries

START, RATE, CHANNEL = 1_000_000_000, 4096, "H1:SIM-STRAIN"
#: Our keywords for the search that the peer is given.
SETTINGS: dict[str, Any] = {"frange": (32, 1056), "bandwidths": (4, 256), "max_duration": 0.25}
FLAGS = ["--frange", "32", "1056", "--bandwidths", "4", "256", "--max-duration", "0.25"]
#: The peer drops 1 s at each end of its data, and tiles all but 1 s more. Its 8 s windows step by
#: 5.875 s, and must fill the 102 s that it keeps exactly: for any remainder it searches a whole
#: spectrum's length again, which halves its speed.
SPAN, LIVE = 104, 100


def tool(name: str) -> str:
    """Return the path of a program installed beside this Python."""
    return str(Path(sys.executable).with_name(name))


def cpu_seconds(command: Sequence[Any]) -> float:
    """Run a command, and return the processor time that it took."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([str(word) for word in command], check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run_command(*words: Any) -> tuple[float, float]:
    """Run the command, and return its wall time and its peak memory in MB."""
    before = time.perf_counter()
    command = [tool("gwpy-excesspower"), *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - before, usage.ru_maxrss / 1024


def write_frame(series: TimeSeries, folder: Path) -> str:
    """Write a series as one frame, and return its line in a LAL cache."""
    start, duration = int(series.t0.value), int(series.duration.value)
    path = folder.resolve() / f"H-H1_SIM-{start}-{duration}.gwf"
    series.write(path, format="gwf")
    return f"H H1_SIM {start} {duration} file://localhost{path}\n"


def run_peer(
    series: TimeSeries, folder: Path, changes: Mapping[str, Any] | None = None
) -> tuple[Path, float]:
    """Search a series with the peer, and return its file and its processor time.

    The flags are its fastest for these tiles. `changes` gives some of them other values.
    """
    start, end = map(int, series.span)
    cache, output = folder / f"{start}.lcf", folder / f"{start}.xml"
    cache.write_text(write_frame(series, folder))
    flags = {
        "frame-cache": cache,
        "channel-name": CHANNEL,
        "gps-start-time": start,
        "gps-end-time": end,
        "resample-rate": RATE,
        "low-freq-cutoff": 32,
        "bandwidth": 1024,
        "high-pass": 20,
        "max-tile-bandwidth": 256,
        "max-tile-duration": 0.25,
        "tile-stride-fraction": 0.5,
        "window-length": 8 * RATE,
        "filter-corruption": RATE,
        "psd-average-points": (end - start - 2) * RATE,
        "confidence-threshold": 15,
        "output": output,
        **(changes or {}),
    }
    words = [word for flag, value in flags.items() for word in (f"--{flag}", value)]
    return output, cpu_seconds([tool("lalapps_power"), *words])
