"""Zero-lag events over the number that measured_far promises, in glitchy noise with no signals."""

from __future__ import annotations

import argparse
from collections.abc import Callable

import numpy as np
from astropy.table import vstack
from glitches import SETTINGS, START, glitchy
from gwpy.timeseries import TimeSeriesDict

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.workflow import coincidence

LENGTH = 2048
#: Tiles with which three detectors' coherent search is quick.
NARROW = {"frange": (24, 216), "bandwidths": (8, 64), "max_duration": 0.125}


def coherent(data: TimeSeriesDict) -> TriggerTable:
    """Search with ten time slides."""
    return data.coherent_excess_power(far=0.01, slides=10, **NARROW)


def coincident(data: TimeSeriesDict) -> TriggerTable:
    """Search each detector, and match their triggers in 200 time slides."""
    return coincidence(data.excess_power(far=0.3, **SETTINGS), slides=200, slide_step=1)


def measure(search: Callable[[TimeSeriesDict], TriggerTable], names: list[str], runs: int) -> str:
    """Pool some searches, and compare the events under each rate with the number expected."""
    parts = [
        search(glitchy(names, LENGTH, seed, START + 2 * LENGTH * seed)) for seed in range(runs)
    ]
    events = vstack(parts)
    events.measure_far()
    cells = [f"{search.__name__:<11} {' '.join(names):<9} {events.livetime:8.0f} s"]
    for rate in (3e-3, 1e-3, 3e-4):
        expected = rate * events.livetime
        counted = np.count_nonzero(events["measured_far"] < rate)
        cells.append(f"{rate:g}/s: {counted} of {expected:.1f} ± {np.sqrt(expected):.1f}")
    return "   ".join(cells)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=16, help=f"stretches of {LENGTH} s to pool")
    runs = parser.parse_args().runs
    for search in (coincident, coherent):
        for names in (["H1", "L1"], ["H1", "L1", "V1"]):
            print(measure(search, names, runs), flush=True)


if __name__ == "__main__":
    main()
