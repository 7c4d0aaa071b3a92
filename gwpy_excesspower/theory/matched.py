"""Excess power against a bank of matched filters."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ._checks import Result, at_least, positive, probability, volumes
from .signal import amplitude_for, checked_pair, minimum_amplitude


def matched_filter_threshold(false_alarm: ArrayLike, templates: ArrayLike) -> Result:
    """Return the threshold of a bank of independent templates, from Eq. (2.26).

    Each template is given the false-alarm probability ``false_alarm / templates``.

    Parameters
    ----------
    false_alarm : array_like
        Q0, the probability that noise alone passes the threshold.
    templates : array_like
        The number of independent templates, at least 1.

    Returns
    -------
    float or ndarray
        The threshold, as a signal-to-noise ratio.

    Examples
    --------
    >>> print(f"{matched_filter_threshold(1e-9, 1e6):.2f}")
    8.03
    """
    each = np.log(probability("false_alarm", false_alarm) / 2)
    return -special.ndtri_exp(each - np.log(at_least("templates", templates, 1)))


def matched_filter_minimum_amplitude(
    false_alarm: ArrayLike, detection: ArrayLike, templates: ArrayLike
) -> Result:
    """Return the least amplitude that a bank of matched filters detects: Eq. (2.30).

    Parameters
    ----------
    false_alarm : array_like
        Q0, the probability that noise alone passes the threshold.
    detection : array_like
        QA, the probability that the signal passes it. It must exceed ``false_alarm``.
    templates : array_like
        The number of independent templates, at least 1.

    Returns
    -------
    float or ndarray
        The amplitude, as a signal-to-noise ratio.

    Examples
    --------
    >>> print(f"{matched_filter_minimum_amplitude(1e-9, 0.99, 1e6):.2f}")
    10.35
    """
    chance, wanted = checked_pair(false_alarm, detection)
    return amplitude_for(matched_filter_threshold(chance, templates) ** 2, wanted, np.array(0.5))


def effective_templates(false_alarm: ArrayLike, amplitude: ArrayLike) -> Result:
    """Return how many independent templates give ``false_alarm`` at a threshold: Eq. (2.26).

    Parameters
    ----------
    false_alarm : array_like
        Q0, the probability that noise alone passes the threshold.
    amplitude : array_like
        The threshold, as a signal-to-noise ratio.

    Returns
    -------
    float or ndarray
        The effective number of templates.

    Examples
    --------
    >>> print(f"{effective_templates(1e-9, 8):.3g}")
    8.04e+05
    """
    each = special.log_ndtr(-at_least("amplitude", amplitude, 0)) + np.log(2)
    return np.exp(np.log(probability("false_alarm", false_alarm)) - each)


def information_bits(amplitude: ArrayLike, volume: ArrayLike) -> Result:
    """Return log2 of `equivalent_templates`, which is the information of Eq. (2.28).

    Parameters
    ----------
    amplitude : array_like
        The threshold, as a signal-to-noise ratio.
    volume : array_like
        The window's duration (s) times its bandwidth (Hz), at least 1/2.

    Returns
    -------
    float or ndarray
        The information in bits, which stays finite for large volumes.

    Examples
    --------
    >>> print(f"{information_bits(8, 10):.1f}")
    19.4
    """
    size, threshold = volumes(volume), positive("amplitude", amplitude)
    growth = size * np.log1p(threshold**2 / (2 * size))
    return (growth + np.log(np.sqrt(size) / threshold)) / np.log(2)


def equivalent_templates(amplitude: ArrayLike, volume: ArrayLike) -> Result:
    """Return the size of the bank that has excess power's threshold amplitude: Eq. (2.34).

    It is also the effective number of templates in any linear space of signals with ``2 *
    volume`` dimensions. Eq. (2.27) prints twice that number.

    Parameters
    ----------
    amplitude : array_like
        The threshold, as a signal-to-noise ratio.
    volume : array_like
        The window's duration (s) times its bandwidth (Hz), at least 1/2.

    Returns
    -------
    float or ndarray
        The number of independent templates.

    Examples
    --------
    >>> print(f"{equivalent_templates(8, 10):.3g}")
    6.75e+05
    """
    return np.exp2(information_bits(amplitude, volume))


def relative_effectiveness(
    false_alarm: ArrayLike, detection: ArrayLike, templates: ArrayLike, volume: ArrayLike
) -> Result:
    """Return the distance that excess power reaches, over that of matched filtering.

    This is the matched filter's least amplitude over excess power's. Eq. (2.31) prints it
    upside down.

    Parameters
    ----------
    false_alarm : array_like
        Q0, the probability that noise alone passes the threshold.
    detection : array_like
        QA, the probability that the signal passes it. It must exceed ``false_alarm``.
    templates : array_like
        The number of independent templates, at least 1.
    volume : array_like
        The window's duration (s) times its bandwidth (Hz), at least 1/2.

    Returns
    -------
    float or ndarray
        The ratio of distances. Its cube is the ratio of event rates.

    Examples
    --------
    >>> print(f"{relative_effectiveness(1 / 1.728e9, 0.99, 1e6, 10):.3f}")
    0.985
    """
    matched = matched_filter_minimum_amplitude(false_alarm, detection, templates)
    return matched / minimum_amplitude(false_alarm, detection, volume)
