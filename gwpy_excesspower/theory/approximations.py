"""The paper's closed-form approximations to the threshold and the least amplitude."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ._checks import Floats, Result, at_least, probability, volumes
from ._numerics import solve
from .signal import checked_pair


def approximate_false_alarm_probability(energy: ArrayLike, volume: ArrayLike) -> Result:
    """Return the paper's approximation to Q0, which holds when Q0 is small."""
    size = volumes(volume)
    return np.exp(_log_chance(excess(energy, size), size))


def approximate_threshold(false_alarm: ArrayLike, volume: ArrayLike) -> Result:
    """Return the energy at which the approximate Q0 is ``false_alarm``."""
    level, size = np.log(probability("false_alarm", false_alarm)), volumes(volume)
    guess = np.sqrt(-8 * size * level) - 2 * level
    return 2 * size + solve(lambda x, y, v: _log_chance(x, v) - y, guess, 0, level, size)


def approximate_minimum_amplitude(
    false_alarm: ArrayLike, detection: ArrayLike, volume: ArrayLike
) -> Result:
    """Return the least amplitude when the energy is taken to be normally distributed."""
    (chance, wanted), size = checked_pair(false_alarm, detection), volumes(volume)
    power = approximate_threshold(chance, size) - 2 * size
    power = power + 2 * special.ndtri(wanted) * np.sqrt(size + power)
    if np.any(power < 0):
        raise ValueError(
            "detection is too low for this approximation, which is made for 0.5 to 0.99"
        )
    return np.sqrt(power)


def excess(energy: ArrayLike, volume: Floats) -> Floats:
    """Return energy - 2V, which the approximations need to be positive."""
    power = at_least("energy", energy, 0) - 2 * volume
    if (power <= 0).any():
        raise ValueError("energy must be above twice the volume for this approximation")
    return power


def _log_chance(power: Floats, volume: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        front = np.log(2 * volume / np.pi) / 2 - np.log(power)
    return front + volume * np.log1p(power / (2 * volume)) - power / 2
