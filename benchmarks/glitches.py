"""Design noise with glitches like those of real detectors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from gwpy.timeseries import TimeSeries, TimeSeriesDict

from gwpy_excesspower.simulation import simulate

START, RATE = 1_000_000_000, 2048
#: The search that is run on these data.
SETTINGS: dict[str, Any] = {"frange": (24, 536), "bandwidths": (4, 256), "max_duration": 0.25}
#: Mean seconds between one detector's glitches, and their least SNR.
EVERY, LEAST_SNR = 40.0, 5.0


def glitch(rng: np.random.Generator) -> Any:
    """Draw a blip, a low blip, scattered light or a short crackle."""
    kind, seed = rng.choice(4, p=[0.4, 0.2, 0.35, 0.05]), int(rng.integers(2**31))
    if kind == 0:
        return simulate.sine_gaussian(rng.uniform(70, 220), rng.uniform(1.5, 3), RATE)[0]
    if kind == 1:
        return simulate.sine_gaussian(rng.uniform(35, 55), rng.uniform(2, 4), RATE)[0]
    if kind == 2:
        return simulate.noise_burst(rng.uniform(26, 40), 8, rng.uniform(0.5, 1.5), RATE, seed)[0]
    return simulate.noise_burst(rng.uniform(70, 400), 60, 0.05, RATE, seed)[0]


def add_glitches(series: TimeSeries, times: Any, rng: np.random.Generator) -> None:
    """Add a glitch at each GPS time. The number above SNR x falls as 1/x**2."""
    for time in times:
        wave = glitch(rng)
        half = wave.data.length / RATE / 2 + 1
        if series.span[0] + half < time < series.span[1] - half:
            simulate.add(series, wave, time, LEAST_SNR / np.sqrt(rng.uniform()))


def steady(duration: float, rng: np.random.Generator) -> Any:
    """Draw the times of glitches that come at one rate."""
    return rng.uniform(0, duration, rng.poisson(duration / EVERY))


def drifting(duration: float, rng: np.random.Generator) -> Any:
    """Draw twice as many, at a rate that rises from nothing or falls to it."""
    rising = duration * np.sqrt(rng.uniform(size=rng.poisson(2 * duration / EVERY)))
    return rising if rng.uniform() < 0.5 else duration - rising


def stormy(duration: float, rng: np.random.Generator) -> Any:
    """Add storms to the steady glitches: one in 500 s, each with 20 glitches in about 30 s."""
    middles = rng.uniform(0, duration, rng.poisson(duration / 500))
    storms = [rng.normal(middle, 10, rng.poisson(20)) for middle in middles]
    return np.concatenate([steady(duration, rng), *storms])


def glitchy(
    names: Any,
    duration: float,
    seed: int,
    start: float = START,
    times: Callable[[float, np.random.Generator], Any] = steady,
) -> TimeSeriesDict:
    """Return each detector's noise, with glitches at ``times`` that it draws for itself."""
    data = TimeSeriesDict()
    for number, name in enumerate(names):
        rng = np.random.default_rng([seed, number, 1])
        data[name] = simulate.noise(duration, RATE, start, f"{name}:SIM", [seed, number])
        add_glitches(data[name], start + times(duration, rng), rng)
    return data
