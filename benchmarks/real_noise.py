"""Triggers in real noise, over the number that `far` promises.

Each detector's series is searched alone, with the default tiles. Time near a merger is left
out, and time that two files share is counted once, from the longer.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gwpy.segments import Segment, SegmentList
from gwpy.timeseries import TimeSeries, TimeSeriesDict
from scipy import stats

from gwpy_excesspower import excess_power

FARS = (0.1, 0.01, 1e-4)
#: Seconds left out on each side of a merger.
MARGIN = 2
MERGERS = {
    "GW150914": 1126259462.4,
    "GW151226": 1135136350.6,
    "GW170104": 1167559936.6,
    "GW170403": 1175295989.2,
    "GW170814": 1186741861.5,
    "GW190413_134308": 1239198206.7,
    "GW190514_065416": 1241852074.8,
    "GW190521_074359": 1242459857.4,
    "GW190719_215514": 1247608532.9,
    "GW190929_012149": 1253755327.4,
    "GW191109_010717": 1257296855.2,
    "GW191204_171526": 1259514944.0,
    "GW200112_155838": 1262879936.0,
    "GW200208_130117": 1265202095.9,
    "GW200302_015811": 1267149509.5,
    "GW200306_093714": 1267522652.1,
}
NEAR_MERGERS = SegmentList(Segment(time - MARGIN, time + MARGIN) for time in MERGERS.values())


def read_all(folder: Path) -> Iterator[tuple[str, str, TimeSeries]]:
    """Yield each series in the public data, after its file's name and its detector."""
    for path in sorted(folder.glob("strain/*.hdf5")):
        yield path.stem, path.name[2:4], TimeSeries.read(path, format="hdf5.gwosc")
    for path in sorted(folder.glob("networks/*.h5")):
        for name, series in TimeSeriesDict.read(path).items():
            yield path.stem, name[:2], series


def search(series: TimeSeries, unwanted: SegmentList) -> tuple[SegmentList, list[int]]:
    """Return the time searched outside some segments, and its number of triggers at each rate."""
    triggers = excess_power(series, far=max(FARS))
    live = triggers.analysed - unwanted
    fars = np.array([row["far"] for row in triggers if row["time"] in live])
    return live, [int((fars <= far).sum()) for far in FARS]


def summarise(name: str, rows: list[list[float]]) -> None:
    """Print the ratios for rows of live time and counts, with exact 68% Poisson intervals."""
    seconds, *counts = np.sum(rows, axis=0)
    print(f"\n{name}: {seconds:.0f} s in {len(rows)} series")
    for far, count in zip(FARS, counts, strict=True):
        promised = far * seconds
        least = stats.gamma.ppf(0.16, count) if count else 0
        most = stats.gamma.ppf(0.84, count + 1)
        print(
            f"far {far:<7g}{count:4.0f} triggers, {promised:6.3g} promised: "
            f"{count / promised:.2f} times ({least / promised:.2f} to {most / promised:.2f})"
        )


def main() -> None:
    """Print each series' counts, then the totals for LIGO and for Virgo."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the public data, with strain/ and networks/")
    folder = parser.parse_args().folder
    longest_first = sorted(read_all(folder), key=lambda item: -item[2].duration.value)
    if not longest_first:
        parser.error(f"{folder} has no strain/*.hdf5 or networks/*.h5")
    counted: dict[str, SegmentList] = defaultdict(SegmentList)
    rows = defaultdict(list)
    for file, detector, series in longest_first:
        live, counts = search(series, NEAR_MERGERS | counted[detector])
        counted[detector] |= live
        seconds = float(abs(live))
        print(f"{file:<36} {detector} {seconds:6.1f} s", *(f"{count:4}" for count in counts))
        if seconds:
            rows["Virgo" if detector == "V1" else "LIGO"].append([seconds, *counts])
    for name, of_detector in rows.items():
        summarise(name, of_detector)


if __name__ == "__main__":
    main()
