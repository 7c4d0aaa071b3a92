"""Search every network in the folder of public data, and print how each merger ranks."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from astropy import units
from astropy.table import Row
from gwpy.timeseries import TimeSeries, TimeSeriesDict
from real_noise import MERGERS

from gwpy_excesspower import coherent_excess_power

#: The start of some files in strain/, and the GPS time of their merger.
SHORT_FILES = {
    "GW150914": (1126259446, 1126259462.42),
    "GW151226": (1135136334, 1135136350.65),
    "GW170104, 32 s": (1167559920, 1167559936.6),
    "GW170814": (1186741846, 1186741861.53),
}


def networks(folder: Path) -> Iterator[tuple[str, float, TimeSeriesDict]]:
    """Yield each merger's name, its time and its data. With Virgo, they come without it too."""
    found = {}
    for name, (start, time) in SHORT_FILES.items():
        paths = sorted((folder / "strain").glob(f"*-{start}-32.hdf5"))
        strain = {path.name[2:4]: TimeSeries.read(path, format="hdf5.gwosc") for path in paths}
        found[name] = time, TimeSeriesDict(strain)
    for path in sorted((folder / "networks").glob("*.h5")):
        if len(data := TimeSeriesDict.read(path)) > 1:
            found[path.stem] = MERGERS[path.stem], data
    for name, (time, data) in found.items():
        yield name, time, data
        if len(data) == 3:
            yield name, time, TimeSeriesDict({key: data[key] for key in data if key != "V1"})


def _chirp(event: Row) -> str:
    is_chirp = "chirp_mass" in event.colnames and np.isfinite(event["chirp_mass"])
    return f" ({event['chirp_mass']:.3g})" if is_chirp else ""


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds strain/ and networks/")
    parser.add_argument("--chirp-mass", type=float, nargs=2)
    args = parser.parse_args()
    print("| Merger | Detectors | Place | `snr` | `log_odds` | One in (s) | With its own data |")
    for name, time, data in networks(args.folder):
        with warnings.catch_warnings(action="ignore"):  # no file is long enough for a year
            events = coherent_excess_power(
                data, frange=(20, 400), background=1 * units.yr, chirp_mass=args.chirp_mass
            )
        events.sort("log_odds", reverse=True)
        cells = ["missed", "", "", "", ""]
        if (rows := np.flatnonzero(np.abs(events["time"] - time) < 0.25)).size:
            event = events[rows[0]]
            cells = [
                f"{rows[0] + 1} of {len(events)}",
                f"{event['snr']:.1f}" + _chirp(event),
                f"{event['log_odds']:.1f}",
                f"{'over ' * bool(event['far_is_limit'])}{1 / event['measured_far']:,.0f}",
                f"{1 / event['measured_far_inclusive']:,.0f}",
            ]
        print(f"| {' | '.join([name, ' '.join(data), *cells])} |", flush=True)


if __name__ == "__main__":
    main()
