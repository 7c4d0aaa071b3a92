"""Put data into a folder as an observatory does: a frame each second, renamed when it is whole."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gwpy.timeseries import TimeSeries, TimeSeriesDict

from ..io.atomic import atomic
from . import simulate

#: The GPS time at which the demonstration starts, and the seconds between its mergers.
START, MERGER_EVERY = 1_000_000_000, 30
_RATE, _SNR = 2048, 25


def demo_strain(duration: int, seed: int) -> TimeSeriesDict:
    """Return the noise of H1 and L1, with a merger every `MERGER_EVERY` seconds."""
    data = TimeSeriesDict(
        {
            name: simulate.noise(duration, _RATE, START, f"{name}:DEMO-STRAIN", [seed, number])
            for number, name in enumerate(("H1", "L1"))
        }
    )
    rng, wave = np.random.default_rng(seed), simulate.merger(36, 29, _RATE)
    for offset in range(MERGER_EVERY, duration - 2, MERGER_EVERY):
        direction = rng.uniform(0, 2 * np.pi), np.arcsin(rng.uniform(-1, 1)), 0.0
        simulate.add_to_network(data, wave, START + offset, direction, _SNR)
    return data


def replay(strain: list[TimeSeries], folder: Path, speed: float, overwrite: bool) -> Iterator[int]:
    """Write the seconds that some channels share, and yield the end of each when it is written.

    ``speed`` is the seconds of data in one of the clock's.
    """
    first = max(int(np.ceil(series.span[0])) for series in strain)
    last = min(int(series.span[1]) for series in strain)
    folder.mkdir(parents=True, exist_ok=True)
    began = time.monotonic()
    for start in range(first, last):
        time.sleep(max(began + (start + 1 - first) / speed - time.monotonic(), 0))
        for series in strain:
            ifo = series.name[:2]
            name = f"{ifo[0]}-{ifo}_llhoft-{start}-1.gwf"
            with atomic(folder / name, overwrite=overwrite) as path:
                series.crop(start, start + 1).write(path, format="gwf")
        yield start + 1
