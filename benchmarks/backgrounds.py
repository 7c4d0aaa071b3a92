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


def odds_with_vetoes(data: TimeSeriesDict) -> TriggerTable:
    """Veto 7 s of every 10 in the first half of the data."""
    start = data["H1"].t0.value
    vetoes = [(start + at, start + at + 7) for at in range(0, LENGTH // 2, 10)]
    return data.coherent_excess_power(background=200 * LENGTH, vetoes=vetoes, **SETTINGS)


def odds_with_drift(data: TimeSeriesDict) -> TriggerTable:
    """Let H1's noise rise fourfold and L1's swing threefold, and use slides that reach far."""
    size = data["H1"].size
    data["H1"].value[:] *= np.geomspace(1, 4, size)
    data["L1"].value[:] *= 2 + np.sin(np.linspace(0, 4 * np.pi, size))
    return data.coherent_excess_power(background=8000 * LENGTH, **SETTINGS)


HL, HLV = ["H1", "L1"], ["H1", "L1", "V1"]
#: For each search, the networks and the times of glitches on which it is tried.
CASES = {
    coincident: [(HL, steady), (HLV, steady)],
    coherent: [(HL, steady), (HLV, steady)],
    odds: [(names, times) for times in (steady, drifting, stormy) for names in (HL, HLV)],
    odds_with_vetoes: [(HL, drifting)],
    odds_with_drift: [(HL, steady)],
}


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
    searches = {search.__name__: search for search in CASES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=16, help=f"stretches of {LENGTH} s to pool")
    parser.add_argument("--searches", nargs="+", choices=searches, default=list(searches))
    args = parser.parse_args()
    print(f"| Search | Detectors | Glitches | {' | '.join(f'{rate:g}' for rate in RATES)} |")
    for name in args.searches:
        for detectors, times in CASES[searches[name]]:
            print(measure(searches[name], detectors, times, args.runs), flush=True)


if __name__ == "__main__":
    main()
