"""Excess power against a bank of matched filters."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ._checks import Result, at_least, positive, probability, volumes
from .signal import amplitude_for, checked_pair, minimum_amplitude


def matched_filter_threshold(false_alarm: ArrayLike, templates: ArrayLike) -> Result:
    """Return the signal-to-noise threshold of a bank of independent templates.

    Each template is given the false-alarm probability ``false_alarm / templates``.
    """
    each = np.log(probability("false_alarm", false_alarm) / 2)
    return -special.ndtri_exp(each - np.log(at_least("templates", templates, 1)))


def matched_filter_minimum_amplitude(
    false_alarm: ArrayLike, detection: ArrayLike, templates: ArrayLike
) -> Result:
    """Return the least amplitude that such a bank detects with probability ``detection``."""
    chance, wanted = checked_pair(false_alarm, detection)
    return amplitude_for(matched_filter_threshold(chance, templates) ** 2, wanted, np.array(0.5))


def effective_templates(false_alarm: ArrayLike, amplitude: ArrayLike) -> Result:
    """Return how many independent templates give ``false_alarm`` at this threshold."""
    each = special.log_ndtr(-at_least("amplitude", amplitude, 0)) + np.log(2)
    return np.exp(np.log(probability("false_alarm", false_alarm)) - each)


def information_bits(amplitude: ArrayLike, volume: ArrayLike) -> Result:
    """Return log2 of `equivalent_templates`, which stays finite for large volumes."""
    size, threshold = volumes(volume), positive("amplitude", amplitude)
    growth = size * np.log1p(threshold**2 / (2 * size))
    return (growth + np.log(np.sqrt(size) / threshold)) / np.log(2)


def equivalent_templates(amplitude: ArrayLike, volume: ArrayLike) -> Result:
    """Return the size of the bank that has the same threshold amplitude as excess power.

    It is also the effective number of templates in any linear space of signals with
    ``2 * volume`` dimensions.
    """
    return np.exp2(information_bits(amplitude, volume))


def relative_effectiveness(
    false_alarm: ArrayLike, detection: ArrayLike, templates: ArrayLike, volume: ArrayLike
) -> Result:
    """Return the distance that excess power reaches, over that of matched filtering.

    This is the matched filter's least amplitude over excess power's. Its cube is
    the ratio of their event rates.
    """
    matched = matched_filter_minimum_amplitude(false_alarm, detection, templates)
    return matched / minimum_amplitude(false_alarm, detection, volume)
