"""Counts of windows and of floating-point operations, per start time.

``shortest`` and ``longest`` are durations in samples, ``channels`` is the widest
bandwidth over the narrowest, and ``alpha`` is the widest over the sample rate.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ._checks import Floats, Result, at_least, positive


def number_of_windows(channels: ArrayLike, shortest: ArrayLike, longest: ArrayLike) -> Result:
    """Return the number of windows of every band and duration in range."""
    bands, (first, last) = at_least("channels", channels, 1), _lengths(shortest, longest)
    return bands * (bands + 1) / 2 * (last - first + 1)


def short_fft_cost(shortest: ArrayLike, longest: ArrayLike, alpha: ArrayLike) -> Result:
    """Return the cost of the short FFT method, summed over durations."""

    def total(first: float, last: float, share: float) -> float:
        n = np.arange(first, last + 1)
        return float((n * (3 * np.log2(n) + 3 * share + share * (n * share - 1) / 2)).sum())

    return np.vectorize(total, otypes=[float])(*_lengths(shortest, longest), _alpha(alpha))[()]


def long_fft_cost(
    channels: ArrayLike, shortest: ArrayLike, longest: ArrayLike, block: ArrayLike
) -> Result:
    """Return the cost of the long FFT method, summed, for blocks of ``block`` samples."""
    bands, (first, last) = at_least("channels", channels, 1), _lengths(shortest, longest)
    size = positive("block", block)
    if (size < last).any():
        raise ValueError("block must be at least longest")
    harmonic = special.digamma(bands + 1) + np.euler_gamma
    transforms = 3 * (1 + bands) * np.log2(size) + bands
    return transforms + bands * (bands - harmonic + harmonic * last * (1 - first / size))


def approximate_short_fft_cost(volume: ArrayLike, alpha: ArrayLike) -> Result:
    """Return the short FFT method's cost when the largest volume is far above 1."""
    size, share = _large(volume), _alpha(alpha)
    return size**2 / (2 * share) * (3 * np.log2(size) / share + size / 3)


def approximate_long_fft_cost(volume: ArrayLike, alpha: ArrayLike) -> Result:
    """Return the long FFT method's cost when the largest volume is far above 1."""
    size = _large(volume)
    return size**2 * np.log(size) / _alpha(alpha)


def approximate_cost_ratio(volume: ArrayLike, alpha: ArrayLike) -> Result:
    """Return how many times dearer the short FFT method is than the long."""
    return approximate_short_fft_cost(volume, alpha) / approximate_long_fft_cost(volume, alpha)


def _lengths(shortest: ArrayLike, longest: ArrayLike) -> tuple[Floats, Floats]:
    first, last = at_least("shortest", shortest, 1), at_least("longest", longest, 1)
    if (last < first).any():
        raise ValueError("longest must be at least shortest")
    return first, last


def _alpha(alpha: ArrayLike) -> Floats:
    share = positive("alpha", alpha)
    if (share > 0.5).any():
        raise ValueError(f"alpha must be at most 0.5, the Nyquist limit, not {share.max():g}")
    return share


def _large(volume: ArrayLike) -> Floats:
    size = positive("volume", volume)
    if (size <= 1).any():
        raise ValueError(f"volume must be above 1 for this approximation, not {size.min():g}")
    return size
