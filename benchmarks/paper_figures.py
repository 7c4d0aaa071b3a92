"""Redraw the paper's figures into docs/figures, with its Monte Carlo run through our code."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from scipy import signal, stats

from gwpy_excesspower import theory
from gwpy_excesspower.engine.condition.spectrum import Spectrum
from gwpy_excesspower.engine.significance.window import Window

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
SIZE, CENTRE, TRIALS = 4096, 600, 10_000
VOLUMES = (1, 10, 100)
NOISES = {"white": ("o", [1], [1]), "coloured": ("^", [1, -0.8], [1.3145, -1.2944, 0.64])}


def energies(noise: str, volume: int, amplitude: float, trials: int) -> Any:
    """Return the Fourier statistic of independent trials, with the paper's test signal."""
    _, *model = NOISES[noise]
    rng = np.random.default_rng([len(noise), volume, round(100 * amplitude)])
    frequencies = np.arange(SIZE // 2 + 1.0)
    density = np.abs(signal.freqz(*model, frequencies, fs=SIZE)[1]) ** 2 * 2 / SIZE
    low = CENTRE - volume // 2
    window = Window(SIZE, SIZE, (low, low + volume), Spectrum(frequencies, density))
    j = np.arange(SIZE)
    wave = np.exp(-16 * (2 * j / SIZE - 1) ** 2) * np.cos(2 * np.pi * j * CENTRE / SIZE)
    wave *= amplitude / np.sqrt(window.fourier_energy(wave))
    values = signal.lfilter(*model, rng.standard_normal((trials, SIZE)))
    return window.fourier_energy(values + wave)


def report(name: str, chi_squared: float, dof: int) -> None:
    """Print a goodness of fit."""
    chance = stats.chi2.sf(chi_squared, dof)
    print(f"{name:<36} reduced chi-squared {chi_squared / dof:.2f} ({dof} dof, p = {chance:.2f})")


def distributions() -> Any:
    """Draw the three chi-squared panels."""
    figure, (central, shifted, least) = pyplot.subplots(1, 3, figsize=(13, 4), layout="constrained")
    energy, power, volumes = (
        np.geomspace(1, 500, 300),
        np.linspace(0, 120, 200),
        np.geomspace(1, 500),
    )
    for volume in VOLUMES:
        label = f"2V = {2 * volume}"
        central.loglog(energy, theory.false_alarm_probability(energy, volume), label=label)
        found = theory.detection_probability(theory.threshold(0.01, volume), power**0.5, volume)
        shifted.plot(power, found, label=label)
    for chance in (1e-3, 1e-6, 1e-9):
        needed = theory.minimum_amplitude(chance, 0.99, volumes) ** 2
        least.loglog(2 * volumes, needed, label=f"$Q_0$ = {chance:g}")
    central.set(xlabel="Threshold energy", ylabel="False-alarm probability", ylim=(1e-10, 2))
    shifted.set(xlabel="Signal power $A^2$", ylabel="Detection probability at $Q_0$ = 0.01")
    least.set(xlabel="Degrees of freedom 2V", ylabel="$A^2$ for 99% detection")
    return figure


def effectiveness() -> Any:
    """Draw the reach relative to matched filtering."""
    figure, axes = pyplot.subplots(figsize=(6.5, 4), layout="constrained")
    volumes = np.geomspace(1, 1000)
    for power in (0, 3, 6, 10):
        reach = theory.relative_effectiveness(1 / 1.728e9, 0.99, 10.0**power, volumes)
        axes.semilogx(volumes, reach, label=f"$10^{{{power}}}$ templates")
    axes.set(xlabel="Volume V", ylabel="Relative effectiveness")
    return figure


def false_alarms() -> Any:
    """Draw the false-alarm probability, with simulations."""
    figure, axes = pyplot.subplots(figsize=(6.5, 4), layout="constrained")
    for volume in VOLUMES:
        grid = theory.threshold(np.geomspace(1e-3, 0.95, 100), volume)
        (line,) = axes.loglog(
            grid, theory.false_alarm_probability(grid, volume), label=f"V = {volume}"
        )
        for noise, (marker, *_) in NOISES.items():
            energy = energies(noise, volume, 0, TRIALS)
            share = (energy[:, None] > grid[::11]).mean(axis=0)
            label = noise if volume == VOLUMES[-1] else None
            axes.plot(grid[::11], share, marker, color=line.get_color(), mfc="none", label=label)
            counts = np.histogram(theory.false_alarm_probability(energy, volume), 50, (0, 1))[0]
            report(f"false alarm, {noise}, V = {volume}", stats.chisquare(counts).statistic, 49)
    axes.set(xlabel="Threshold energy", ylabel="False-alarm probability")
    return figure


def detections(trials: int = 1000) -> Any:
    """Draw the detection probability, with simulations."""
    figure, axes = pyplot.subplots(figsize=(6.5, 4), layout="constrained")
    for volume in VOLUMES:
        threshold = theory.threshold(0.01, volume)
        grid = np.linspace(0, theory.minimum_amplitude(0.01, 0.98, volume) ** 2, 61)
        expected = theory.detection_probability(threshold, grid**0.5, volume)
        (line,) = axes.plot(grid, expected, label=f"V = {volume}")
        powers, expected = grid[5::5], expected[5::5]
        for noise, (marker, *_) in NOISES.items():
            share = [(energies(noise, volume, p**0.5, trials) > threshold).mean() for p in powers]
            label = noise if volume == VOLUMES[-1] else None
            axes.plot(powers, share, marker, color=line.get_color(), mfc="none", label=label)
            misfit = trials * (share - expected) ** 2 / (expected * (1 - expected))
            report(f"detection, {noise}, V = {volume}", misfit.sum(), powers.size)
    axes.set(xlabel="Signal power $A^2$", ylabel="Detection probability at $Q_0$ = 0.01")
    return figure


def main() -> None:
    """Write the figures, and print the fits."""
    FOLDER.mkdir(exist_ok=True)
    pyplot.style.use("tableau-colorblind10")
    for draw in (distributions, effectiveness, false_alarms, detections):
        figure = draw()
        for axes in figure.axes:
            axes.legend()
        figure.savefig(FOLDER / f"{draw.__name__}.png", dpi=90)


if __name__ == "__main__":
    main()
