"""Tiles that follow chirps: their false alarms, their cost, and how well they measure a merger."""

from __future__ import annotations

import argparse
import statistics
from functools import partial
from typing import Any

import numpy as np
from detection import processor_time
from glitches import RATE, SETTINGS, START, glitchy
from gwpy.timeseries import TimeSeriesDict

from gwpy_excesspower import TriggerTable, coherent_excess_power, excess_power
from gwpy_excesspower.simulation import simulate

CHIRP_MASS = (5, 60)
NETWORKS = (["H1"], ["H1", "L1"], ["H1", "L1", "V1"])


def search(data: TimeSeriesDict, **keywords: Any) -> TriggerTable:
    """Search one detector, or a network coherently."""
    if len(data) == 1:
        return excess_power(data["H1"], **keywords)
    return coherent_excess_power(data, **keywords)


def gaussian(names: list[str], seconds: int) -> TimeSeriesDict:
    """Return design noise with no glitches."""
    return TimeSeriesDict(
        {name: simulate.noise(seconds, RATE, START, name, [k, 5]) for k, name in enumerate(names)}
    )


def false_alarms() -> None:
    """Print the triggers in Gaussian noise over the number that far promises."""
    for names, seconds in zip(NETWORKS, (16384, 8192, 2048), strict=True):
        triggers = search(gaussian(names, seconds), far=0.1, chirp_mass=CHIRP_MASS, **SETTINGS)
        cells = [
            f"{(triggers['far'] < far).sum()} of {far * triggers.livetime:.0f} at {far}"
            for far in (0.1, 0.01)
        ]
        share = np.isfinite(triggers["chirp_mass"]).mean()
        print(f"{' '.join(names)}: {', '.join(cells)}. {share:.0%} are chirps", flush=True)


def cost() -> None:
    """Print the processor time with chirps over that without, in glitchy noise."""
    cases = {
        "H1, default tiles": (["H1"], 1024, {}),
        "H1": (["H1"], 1024, SETTINGS),
        "H1 L1": (["H1", "L1"], 512, SETTINGS),
        "H1 L1 V1": (["H1", "L1", "V1"], 256, SETTINGS),
        "H1 L1, a month of background": (["H1", "L1"], 1024, SETTINGS | {"background": 2.6e6}),
    }
    for label, (names, seconds, keywords) in cases.items():
        plain = partial(search, glitchy(names, seconds, 100), **keywords)
        chirps = partial(plain, chirp_mass=CHIRP_MASS)
        ratios = [processor_time(chirps)[1] / processor_time(plain)[1] for _ in range(3)]
        print(f"{label}: {statistics.median(ratios):.1f} times the cost", flush=True)


def recovery() -> None:
    """Print the errors of chirp_mass and time, for mass ratios of 1 to 3 and an SNR of 12."""
    rng, times = np.random.default_rng(0), START + np.arange(40, 2040, 20)
    for low, high in ((5, 10), (10, 20), (20, 40), (40, 60)):
        series = gaussian(["H1"], 2048)["H1"]
        masses = np.exp(rng.uniform(np.log(low), np.log(high), times.size))
        for time, chirp_mass in zip(times, masses, strict=True):
            ratio = rng.uniform(1, 3)
            lighter = chirp_mass * (1 + ratio) ** 0.2 / ratio**0.6
            simulate.add(series, simulate.merger(ratio * lighter, lighter, RATE)[0], time, 12)
        triggers = excess_power(series, chirp_mass=CHIRP_MASS, **SETTINGS)
        found = triggers[np.abs(triggers["time"].value - times[:, None]).argmin(axis=1)]
        late = found["time"].value - times
        is_chirp = (np.abs(late) < 0.2) & np.isfinite(found["chirp_mass"])
        errors = np.abs(found["chirp_mass"] / masses - 1)[is_chirp]
        print(
            f"{low} to {high}: {is_chirp.sum()} of {times.size} found as chirps, with a median snr "
            f"of {np.median(found['snr'][is_chirp]):.1f}. 90% are within "
            f"{np.quantile(errors, 0.9):.0%} and {np.quantile(np.abs(late[is_chirp]), 0.9):.3f} s"
        )


def main() -> None:
    """Run one of the measures."""
    measures = {measure.__name__: measure for measure in (false_alarms, cost, recovery)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    measures[parser.parse_args().measure]()


if __name__ == "__main__":
    main()
