"""Signals injected into the real noise of every network in the folder of public data."""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

import numpy as np
from astropy import units
from astropy.table import Table, vstack
from gwpy.timeseries import TimeSeriesDict
from real_noise import MARGIN, MERGERS
from signals import FAINT, LOUD, SEEN, population

from gwpy_excesspower import coherent_excess_power

#: The files allow about an hour of background each, or more.
RATE_OF_FALSE_ALARMS = 1 / 1800
POPULATIONS = {"faint": (FAINT, (8, 9, 10, 12, 15)), "loud": (LOUD, (25, 60, 200))}


def searched(path: Path, population_name: str, seed: int) -> Table:
    """Return the signals that fall in a file's live time, and whether each is found."""
    data = TimeSeriesDict.read(path)
    # The files' sample rates are low, and LAL's waveforms need room above their band.
    if data[next(iter(data))].sample_rate.value < 2048:
        data = TimeSeriesDict({name: series.resample(2048) for name, series in data.items()})
    psds = {name: series.psd(4, method="median").crop(0, 400) for name, series in data.items()}
    waveforms, snrs = POPULATIONS[population_name]
    rng = np.random.default_rng([seed, 97])  # a file holds only the first few, so shuffle them
    waveforms = {kind: waveforms[kind] for kind in rng.permutation(list(waveforms))}
    strain, listed = population(waveforms, rng.permutation(snrs), data, seed, psds)
    with warnings.catch_warnings(action="ignore"):  # no file is long enough for a year
        events = coherent_excess_power(
            data, frange=(20, 400), background=1 * units.yr, injections=strain
        )
    is_near = np.abs(events["time"].value - listed["time"].value[:, None]) < 0.25
    listed["found"] = (is_near & (events["measured_far"] <= RATE_OF_FALSE_ALARMS)).any(axis=1)
    listed["detectors"] = " ".join(data)
    is_live = [time in events.analysed for time in listed["time"]]
    return listed[is_live & (np.abs(listed["time"] - MERGERS[path.stem]) > MARGIN)]


def main() -> None:
    """Print the shares found."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds networks/")
    parser.add_argument("--runs", type=int, default=5, help="for each file (default: 5)")
    args = parser.parse_args()
    paths = sorted((args.folder / "networks").glob("*.h5"))
    paths = [path for path in paths if len(TimeSeriesDict.read(path)) > 1]
    cases = list(enumerate(args.runs * paths))
    for name in POPULATIONS:
        table = vstack([searched(path, name, seed) for seed, path in cases])
        if name == "loud":
            table = table[table["second"] > SEEN]
        print(f"{name}: {table['found'].sum()} of {len(table)}")
        for column in ("detectors", "snr"):
            groups = table.group_by(column).groups
            print(" ", *(f"{g[column][0]}: {g['found'].sum()} of {len(g)};" for g in groups))


if __name__ == "__main__":
    main()
