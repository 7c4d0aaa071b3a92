"""How much likelier a tile's energy is with a burst in it than without, at any amplitude."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .. import theory
from ..engine.arrays import Array

#: The least signal-to-noise ratio that the priors allow a signal or a glitch.
LEAST_SNR = 5.0
# The likelihood is tabulated up to this signal-to-noise ratio, and is a power law beyond.
_TABULATED_SNR = 300.0


def log_signal_likelihood(energy: Array, volume: int) -> Array:
    """Return ln of the paper's marginal likelihood ratio, for sources uniform in space."""
    log_energies, rest = _table(volume)
    log_energy = np.log(np.maximum(energy, 1e-3))
    slope = (rest[-1] - rest[-2]) / (log_energies[-1] - log_energies[-2])
    beyond = np.maximum(log_energy - log_energies[-1], 0)
    return energy / 2 + np.interp(log_energy, log_energies, rest) + slope * beyond


def log_glitch_likelihood(energy: Array, volume: int) -> Array:
    """Return the same for glitches, whose number above SNR x falls as 1/x**2, and not 1/x**3."""
    snr = np.sqrt(np.maximum(energy - 2 * volume, LEAST_SNR**2))
    return log_signal_likelihood(energy, volume) + np.log(2 / 3 * snr / LEAST_SNR)


@lru_cache(maxsize=32)
def _table(volume: int) -> tuple[Array, Array]:
    """Return ln of some energies, and ln of their likelihoods less half the energy."""
    faint = np.linspace(1e-3, 2 * volume + 40 * np.sqrt(volume) + 100, 200)
    energies = np.append(faint, np.geomspace(faint[-1], 100 * volume + _TABULATED_SNR**2, 200)[1:])
    likelihoods = theory.log_marginal_likelihood(energies, volume, cutoff=LEAST_SNR)
    return np.log(energies), likelihoods - energies / 2
