"""How much likelier a tile's energy is with a burst in it than without.

All three likelihood ratios are the paper's, Eq. (3.12). They differ in their prior on amplitude.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from .. import theory
from ..engine.arrays import Array

#: The least signal-to-noise ratio that the priors allow a signal or a glitch.
LEAST_SNR = 5.0
# The likelihood is worked out up to this signal-to-noise ratio, and is a power law beyond.
_TABULATED_SNR = 300.0
# The table's step in ln(1 + energy / 2V).
_STEP = 0.004


def snr_squared(energy: Array | float, volume: Array | float) -> Array:
    """Return a tile's energy above the noise, or the least that the priors allow a burst."""
    return np.maximum(energy - 2 * volume, LEAST_SNR**2)


def log_signal_likelihood(energy: Array | float, volume: int) -> Array:
    """Return ln of the ratio for sources that are uniform in space, as in Eq. (3.19)."""
    values, rises = _table(volume)
    place = np.log1p(np.maximum(energy, 0) / (2 * volume)) / _STEP
    row = np.minimum(place.astype(int), values.size - 1)
    return energy / 2 + values[row] + rises[row] * (place - row)


def log_glitch_likelihood(energy: Array | float, volume: int) -> Array:
    """Return the same for glitches, whose number above SNR x falls as 1/x**2, and not 1/x**3."""
    loudness = snr_squared(energy, volume) / LEAST_SNR**2
    return log_signal_likelihood(energy, volume) + np.log(loudness) / 2 + np.log(2 / 3)


def log_burst_likelihood(energy: Array | float, volume: int) -> Array:
    """Return the same for a prior density of 1 in ln SNR. The caller adds the true density."""
    loudness = snr_squared(energy, volume) / LEAST_SNR**2
    return log_signal_likelihood(energy, volume) + 1.5 * np.log(loudness) - np.log(3)


@lru_cache(maxsize=64)
def _table(volume: int) -> tuple[Array, Array]:
    """Return ln of the likelihood less half the energy at each step, and its rise to the next."""
    faint = np.linspace(0, 2 * volume + 40 * np.sqrt(volume) + 100, 60)
    energies = np.append(faint, np.geomspace(faint[-1], 100 * volume + _TABULATED_SNR**2, 60)[1:])
    exact = theory.log_marginal_likelihood(energies, volume, cutoff=LEAST_SNR) - energies / 2
    places = np.log1p(energies / (2 * volume))
    values = CubicSpline(places, exact)(np.arange(0, places[-1], _STEP))
    return values[:-1], np.diff(values)
