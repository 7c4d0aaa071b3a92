"""Design noise with glitches like those of real detectors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import lal
import numpy as np
from gwpy.timeseries import TimeSeries, TimeSeriesDict

from gwpy_excesspower.simulation import simulate

START, RATE = 1_000_000_000, 2048
#: The search that is run on these data.
SETTINGS: dict[str, Any] = {"frange": (24, 536), "bandwidths": (4, 256), "max_duration": 0.25}
#: Mean seconds between one detector's glitches, and their least SNR.
EVERY, LEAST_SNR = 40.0, 5.0


#: Draws a glitch's waveform, as a LAL series at some sample rate.
Shapes = Callable[[np.random.Generator, float], Any]


def usual(rng: np.random.Generator, rate: float) -> Any:
    """Draw a blip, a low blip, scattered light or a short crackle."""
    kind, seed = rng.choice(4, p=[0.4, 0.2, 0.35, 0.05]), int(rng.integers(2**31))
    if kind == 0:
        return simulate.sine_gaussian(rng.uniform(70, 220), rng.uniform(1.5, 3), rate)[0]
    if kind == 1:
        return simulate.sine_gaussian(rng.uniform(35, 55), rng.uniform(2, 4), rate)[0]
    if kind == 2:
        return simulate.noise_burst(rng.uniform(26, 40), 8, rng.uniform(0.5, 1.5), rate, seed)[0]
    return simulate.noise_burst(rng.uniform(70, 400), 60, 0.05, rate, seed)[0]


def unusual(rng: np.random.Generator, rate: float) -> Any:
    """Draw a kind on which the search was not tuned.

    They are a whistle, an arch of scattered light with its harmonic, a ringing resonance, a
    one-sided spike, and a train of blips.
    """
    time, kind = np.arange(-2 * rate, 2 * rate) / rate, rng.integers(5)

    def following(frequency: Any) -> Any:
        return np.cos(2 * np.pi * (np.cumsum(frequency) / rate + rng.uniform()))

    if kind == 0:
        length = rng.uniform(0.1, 0.4)
        track = rng.uniform(60, 300) + rng.uniform(100, 300) * np.abs(time) / length
        values = following(np.minimum(track, rate / 2)) * np.exp(-((time / length) ** 4))
    elif kind == 1:
        length = rng.uniform(0.6, 1.5)
        arch = np.cos(np.pi / 2 * np.clip(time / length, -1, 1))
        track = rng.uniform(28, 45) * arch
        values = (following(track) + 0.2 * following(2 * track)) * arch**4
    elif kind == 2:
        frequency = rng.uniform(50, 450)
        decay = np.exp(-np.pi * frequency * np.abs(time) / rng.uniform(5, 60))
        values = np.sin(2 * np.pi * frequency * time) * decay * (time > 0)
    elif kind == 3:
        values = np.exp(-np.abs(time) / rng.uniform(0.001, 0.01)) * (time > 0)
    else:
        frequency, values = rng.uniform(80, 200), np.zeros(time.size)
        for moment in rng.uniform(-0.3, 0.3, rng.integers(2, 6)):
            phase = 2 * np.pi * frequency * (time - moment)
            values += rng.normal() * np.exp(-((phase / 3) ** 2)) * np.cos(phase)
    return lal_series(values, -2, rate)


def lal_series(values: Any, start: float, rate: float) -> Any:
    """Return some samples as LAL's waveforms are."""
    series = lal.CreateREAL8TimeSeries("", start, 0, 1 / rate, lal.StrainUnit, values.size)
    series.data.data = values
    return series


def add_glitches(
    series: TimeSeries, times: Any, rng: np.random.Generator, shapes: Shapes = usual
) -> None:
    """Add a glitch at each GPS time. The number above SNR x falls as 1/x**2."""
    rate = series.sample_rate.value
    for time in times:
        wave = shapes(rng, rate)
        half = wave.data.length / rate / 2 + 1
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
    shapes: Shapes = usual,
    rate: float = RATE,
) -> TimeSeriesDict:
    """Return each detector's noise, with glitches at ``times`` that it draws for itself."""
    data = TimeSeriesDict()
    for number, name in enumerate(names):
        rng = np.random.default_rng([seed, number, 1])
        data[name] = simulate.noise(duration, rate, start, f"{name}:SIM", [seed, number])
        add_glitches(data[name], start + times(duration, rng), rng, shapes)
    return data
