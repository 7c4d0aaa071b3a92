"""Refuse a given spectrum that does not describe the data."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ..arrays import Array, power

# A given spectrum further than this factor from the data's is a mistake.
_TOLERATED_FACTOR = 30.0


def check_level(bins: Array, filled: float) -> None:
    """Refuse whitened bins that are far from unit power over most of their band.

    ``filled`` is the share of the block that holds data.
    """
    # The lower quartile over frequency is deaf to all but the widest loud glitches.
    level = np.quantile(power(bins), 0.25) / -math.log(0.75) / filled
    if level < 1 / _TOLERATED_FACTOR or (level > _TOLERATED_FACTOR and _steady(bins)):
        raise ValueError(
            f"The data have {level:.2g} times the power that psd gives. It must be a one-sided "
            "power spectral density in the data's unit squared per hertz; if it is an "
            "amplitude spectrum, pass its square."
        )


def _steady(bins: Array) -> bool:
    """Tell whether the excess lasts through the block, as a glitch's does not."""
    series = fft.ifft(bins * np.hanning(bins.size), norm="ortho")
    return bool(np.median(power(series)) > _TOLERATED_FACTOR / 4)
