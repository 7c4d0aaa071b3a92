"""Zero-lag events over the number that measured_far promises, in glitchy noise with no signals."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.table import vstack
from glitches import SETTINGS, START, drifting, glitchy, steady, stormy
from gwpy.timeseries import TimeSeriesDict

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.workflow import coincidence

LENGTH = 2048
RATES = (3e-3, 1e-3, 3e-4, 1e-4)
#: Tiles with which three detectors' coherent search is quick.
NARROW = {"frange": (24, 216), "bandwidths": (8, 64), "max_duration": 0.125}


def coherent(data: TimeSeriesDict) -> TriggerTable:
    """Search with ten time slides."""
    return data.coherent_excess_power(far=0.01, slides=10, **NARROW)


def coincident(data: TimeSeriesDict) -> TriggerTable:
    """Search each detector, and match their triggers in 200 time slides."""
    return coincidence(data.excess_power(far=0.3, **SETTINGS), slides=200, slide_step=1)


def odds(data: TimeSeriesDict) -> TriggerTable:
    """Rank by the odds, against about 200 time slides."""
    return data.coherent_excess_power(background=200 * LENGTH, **SETTINGS)


def measure(
    search: Callable[[TimeSeriesDict], TriggerTable], names: list[str], times: Any, runs: int
) -> str:
    """Pool some searches, and compare the events under each rate with the number expected."""
    parts = [
        search(glitchy(names, LENGTH, seed, START + 2 * LENGTH * seed, times))
        for seed in range(runs)
    ]
    events = vstack(parts)
    events.measure_far()
    cells = [search.__name__, " ".join(names), times.__name__]
    for rate in RATES:
        counted = np.count_nonzero(events["measured_far"] < rate)
        cells.append(f"{counted} of {rate * events.livetime:.1f}")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    """Print the table."""
    searches = {search.__name__: search for search in (coincident, coherent, odds)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=16, help=f"stretches of {LENGTH} s to pool")
    parser.add_argument("--searches", nargs="+", choices=searches, default=list(searches))
    args = parser.parse_args()
    print(f"| Search | Detectors | Glitches | {' | '.join(f'{rate:g}' for rate in RATES)} |")
    for name in args.searches:
        for times in (steady, drifting, stormy) if name == "odds" else (steady,):
            for detectors in (["H1", "L1"], ["H1", "L1", "V1"]):
                print(measure(searches[name], detectors, times, args.runs), flush=True)


if __name__ == "__main__":
    main()
