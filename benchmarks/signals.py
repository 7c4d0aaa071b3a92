"""Signals of six kinds and five strengths, from sources that are uniform in volume."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from astropy.table import Table
from glitches import RATE
from gwpy.timeseries import TimeSeriesDict

from gwpy_excesspower.network import Detector
from gwpy_excesspower.simulation import simulate

KINDS = ("Q 3", "Q 9", "Q 30", "noise", "70 suns", "22 suns")
SNRS = (8, 9, 10, 12, 15)
#: Seconds between signals.
SPACING = 8.0


def source(sites: list[Detector], time: float, rng: np.random.Generator) -> tuple[Any, float]:
    """Draw (ra, dec, psi) and the cosine of the inclination, as often as a network detects them."""
    while True:
        ra, psi = rng.uniform(0, 2 * np.pi, 2)
        dec, cosine = np.arcsin(rng.uniform(-1, 1)), rng.uniform(-1, 1)
        plus, cross = np.transpose([site.antenna_pattern(ra, dec, psi, time) for site in sites])
        response = np.sqrt(np.mean((plus * (1 + cosine**2) / 2) ** 2 + (cross * cosine) ** 2))
        if rng.uniform() < response**3:
            return (ra, dec, psi), cosine


def wave(kind: str, cosine: float, rng: np.random.Generator) -> tuple[Any, Any]:
    """Return the polarisations of a signal."""
    if kind == "noise":
        return simulate.noise_burst(
            rng.uniform(100, 350), 100, 0.08, RATE, int(rng.integers(2**31))
        )
    if kind.endswith("suns"):
        mass = float(kind.split()[0]) / 2
        return simulate.merger(mass, mass, RATE, np.arccos(cosine))
    plus, cross = simulate.sine_gaussian(rng.uniform(70, 400), float(kind.split()[1]), RATE)
    plus.data.data *= (1 + cosine**2) / 2
    cross.data.data *= cosine
    return plus, cross


def signals(data: TimeSeriesDict, seed: int) -> tuple[TimeSeriesDict, Table]:
    """Return each detector's strain for signals through the span of some data, and their list."""
    rng, sites = np.random.default_rng([seed, 99]), [Detector.from_lal(name) for name in data]
    strain = TimeSeriesDict({name: series * 0 for name, series in data.items()})
    start, end = next(iter(data.values())).span
    times = np.arange(start + 10, end - 10, SPACING)
    rows = []
    for time, (snr, kind) in zip(times, itertools.cycle(itertools.product(SNRS, KINDS))):
        time += rng.uniform()
        direction, cosine = source(sites, time, rng)
        simulate.add_to_network(strain, wave(kind, cosine, rng), time, direction, snr)
        rows.append((time, kind, snr))
    return strain, Table(rows=rows, names=("time", "kind", "snr"))
