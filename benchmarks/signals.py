"""Populations of signals, from sources that are uniform in volume.

A population is each detector's strain, and a list of the signals.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import lalsimulation
import numpy as np
from astropy.table import Table
from glitches import Shapes, lal_series
from gwpy.timeseries import TimeSeries, TimeSeriesDict
from scipy import signal

from gwpy_excesspower.network import Detector
from gwpy_excesspower.simulation import simulate
from gwpy_excesspower.simulation.projection import project

#: Seconds between signals.
SPACING = 8.0
#: A detector sees a signal that has this SNR in it.
SEEN = 8.0
#: Draws a signal's two polarisations, given the cosine of its inclination and a sample rate.
Waveform = Callable[[float, float, np.random.Generator], tuple[Any, Any]]
Population = tuple[TimeSeriesDict, Table]
#: Takes some data, a seed and each detector's spectrum.
Draw = Callable[[TimeSeriesDict, int, dict[str, Any]], Population]


def elliptical(q: float) -> Waveform:
    """Return sine-Gaussians from 70 to 400 Hz, polarised as a binary is."""

    def wave(cosine: float, rate: float, rng: np.random.Generator) -> tuple[Any, Any]:
        plus, cross = simulate.sine_gaussian(rng.uniform(70, 400), q, rate)
        plus.data.data *= (1 + cosine**2) / 2
        cross.data.data *= cosine
        return plus, cross

    return wave


def noise_bursts(duration: float) -> Waveform:
    """Return bursts that are 100 Hz wide, with two unrelated polarisations."""
    return lambda cosine, rate, rng: simulate.noise_burst(
        rng.uniform(100, 350), 100, duration, rate, int(rng.integers(2**31))
    )


def mergers(mass: float) -> Waveform:
    """Return mergers of two equal black holes, with so many solar masses in all."""
    return lambda cosine, rate, rng: simulate.merger(mass / 2, mass / 2, rate, np.arccos(cosine))


def gaussian(cosine: float, rate: float, rng: np.random.Generator) -> tuple[Any, Any]:
    """Draw a linearly polarised pulse of 1 to 4 ms."""
    return tuple(lalsimulation.SimBurstGaussian(rng.uniform(1e-3, 4e-3), 1e-21, 1 / rate))


def linear(cosine: float, rate: float, rng: np.random.Generator) -> tuple[Any, Any]:
    """Draw a linearly polarised sine-Gaussian of Q 3."""
    return simulate.sine_gaussian(rng.uniform(70, 400), 3, rate, eccentricity=1)


def simulated(path: Path, rate: float) -> Waveform:
    """Return the waveform in a file of uneven times and two polarisations, centred on time zero."""
    times, *polarisations = np.loadtxt(path).T
    fine = np.arange(times[0], times[-1] + 0.25, 1 / (8 * rate))
    # The strain does not end at zero. It is brought there too slowly for a detector to hear.
    fade = np.cos(np.pi / 2 * np.clip((fine - times[-1]) / 0.25, 0, 1)) ** 2
    fade *= np.sin(np.pi / 2 * np.clip((fine - times[0]) / 0.01, 0, 1)) ** 2
    even = [signal.resample_poly(np.interp(fine, times, one) * fade, 1, 8) for one in polarisations]
    wave = tuple(lal_series(values, -np.ptp(times) / 2, rate) for values in even)
    return lambda cosine, rate, rng: wave


FAINT = {
    **{f"Q {q}": elliptical(q) for q in (3, 9, 30)},
    "noise": noise_bursts(0.08),
    **{f"{mass} suns": mergers(mass) for mass in (70, 22)},
}
LOUD = {"Gaussian": gaussian, "Q 3": linear, "Q 9": elliptical(9), "noise": noise_bursts(0.1)}
#: The light merger needs chirps, and so is left out.
BESIDE_GLITCHES = {name: wave for name, wave in FAINT.items() if name != "22 suns"}


def source(sites: list[Detector], time: float, rng: np.random.Generator) -> tuple[Any, float]:
    """Draw (ra, dec, psi) and the cosine of the inclination, as often as a network detects them."""
    while True:
        ra, psi = rng.uniform(0, 2 * np.pi, 2)
        dec, cosine = np.arcsin(rng.uniform(-1, 1)), rng.uniform(-1, 1)
        plus, cross = np.transpose([site.antenna_pattern(ra, dec, psi, time) for site in sites])
        response = np.sqrt(np.mean((plus * (1 + cosine**2) / 2) ** 2 + (cross * cosine) ** 2))
        if rng.uniform() < response**3:
            return (ra, dec, psi), cosine


def population(
    waveforms: dict[str, Waveform],
    snrs: Sequence[float],
    data: TimeSeriesDict,
    seed: int,
    psds: dict[str, Any],
) -> Population:
    """Draw each waveform at each network SNR in turn, through the span of some data.

    The list's column ``second`` has the second largest of the detectors' SNRs.
    """
    rng, sites = np.random.default_rng([seed, 99]), [Detector.from_lal(name) for name in data]
    strain = TimeSeriesDict({name: series * 0 for name, series in data.items()})
    first = next(iter(data.values()))
    (start, end), rate, rows = first.span, first.sample_rate.value, []
    times = np.arange(start + 10, end - 10, SPACING)
    for time, (snr, kind) in zip(times, itertools.cycle(itertools.product(snrs, waveforms))):
        time += rng.uniform()
        direction, cosine = source(sites, time, rng)
        wave = waveforms[kind](cosine, rate, rng)
        seen = {name: project(wave, direction, name, time, start) for name in data}
        each = [
            np.linalg.norm(whitened(values, rate, psds[name])) for name, (_, values) in seen.items()
        ]
        scale = snr / np.linalg.norm(each)
        for name, (at, values) in seen.items():
            strain[name].value[at : at + values.size] += scale * values
        rows.append((time, kind, snr, scale * sorted(each)[-2]))
    return strain, Table(rows=rows, names=("time", "kind", "snr", "second"))


def whitened(values: Any, rate: float, psd: Any) -> Any:
    """Return samples whose norm is a signal's SNR above 20 Hz, and zeros to fill at least 4 s."""
    size = max(2 * values.size, round(4 * rate))
    frequencies = np.fft.rfftfreq(size, 1 / rate)
    density = np.interp(frequencies, psd.frequencies.value, psd.value, right=np.inf)
    weights = np.where(frequencies >= 20, np.sqrt(2 / rate / density), 0)
    return np.fft.irfft(np.fft.rfft(values, size) * weights, size)


def add_glitch_beside(
    strain: TimeSeries, time: float, snr: float, shapes: Shapes, rng: np.random.Generator
) -> float:
    """Add a glitch during a signal, to cover under a third of its energy, and return that share.

    A burst lasts through the middle 90% of its energy. A glitch covers the time in which
    it lasts, within the middle 90% of its spectrum.
    """
    rate = strain.sample_rate.value
    psd = simulate.design_psd(rate)
    first = round((time - 2 - strain.t0.value) * rate)
    own = signal.hilbert(whitened(strain.value[first : first + round(4 * rate)], rate, psd))
    own_times, frequencies = middle_90(np.abs(own) ** 2), np.fft.fftfreq(own.size, 1 / rate)
    while True:
        wave = shapes(rng, rate)
        if wave.data.length / rate / 2 + 2 > np.abs(np.subtract(strain.span, time)).min():
            continue  # it would not fit
        white = signal.hilbert(whitened(wave.data.data, rate, psd))
        times = middle_90(np.abs(white) ** 2)
        band = middle_90(np.abs(np.fft.fft(white)) ** 2) * rate / white.size
        delay = round(rng.uniform(own_times[0] - times[1], own_times[1] - times[0]))
        in_band = np.fft.ifft(
            np.fft.fft(own) * ((frequencies >= band[0]) & (frequencies <= band[1]))
        )
        covered = np.sum(np.abs(in_band[slice(*np.maximum(times + delay, 0))]) ** 2)
        if (share := covered / np.sum(np.abs(own) ** 2)) < 1 / 3:
            simulate.add(strain, wave, time - 2 + delay / rate - float(wave.epoch), snr)
            return float(share)


def middle_90(power: Any) -> Any:
    """Return the indices between which lies the middle 90% of some power."""
    return np.searchsorted(np.cumsum(power), np.array([0.05, 0.95]) * power.sum())


def beside_glitches(
    shapes: Shapes, data: TimeSeriesDict, seed: int, psds: dict[str, Any]
) -> Population:
    """Draw signals of SNR 25, each with a glitch in one detector.

    The list's ``snr`` is the glitch's, and ``covered`` is the share of the signal under it.
    """
    strain, listed = population(BESIDE_GLITCHES, [25], data, seed, psds)
    rng = np.random.default_rng([seed, 98])
    listed["snr"] = rng.choice([10, 20, 40, 70, 100], len(listed))
    listed["covered"] = [
        add_glitch_beside(strain[rng.choice(list(data))], row["time"], row["snr"], shapes, rng)
        for row in listed
    ]
    return strain, listed
