"""Tell a chirp from a glitch that its track only crosses.

A merger puts energy into its whole track. Scattered light, or any other glitch, meets a track
within a narrow range of frequencies.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..arrays import Array
from .tiling import Shape

#: A tile is no chirp if one part of its track holds more than this share of its energy.
MOST_SHARE = 0.65
# A chirp is beyond doubt only if no part holds more than this.
_EVEN_SHARE = 0.5
# A part is half an octave, and at most this share of the band.
_WIDEST_PART = 0.25
# Seconds of data around a pulse that resolve those parts.
_SECONDS = 0.25
# More amplitude than any glitch that is not gated can lend.
_PLENTY = 100.0
# Most samples gathered at once.
_BATCH = 2**18


def largest_share(
    series: Sequence[Array], row: Array, firsts: Sequence[Array], shape: Shape
) -> Array:
    """Return, for each of some tiles, the share of its energy in the loudest part of its track.

    ``series`` has each detector's channels, and ``firsts`` the tiles' first samples in each.
    """
    assert shape.chirps is not None
    size = max(2 ** round(np.log2(2 * shape.bandwidth * _SECONDS)), 4 * shape.volume)
    offsets = np.arange(size) - size // 2 + shape.volume
    in_tile = (offsets >= 0) & (offsets < 2 * shape.volume) & (offsets % 2 == 0)
    # A channel's spectrum starts half a bandwidth below its band.
    frequencies = shape.chirps.fstart + shape.bandwidth * (2 * np.arange(size) / size - 0.5)
    widths = np.maximum(frequencies, shape.chirps.fstart) * (np.sqrt(2) - 1)
    widths = np.minimum(widths, _WIDEST_PART * shape.bandwidth)
    ends = np.searchsorted(frequencies, frequencies + widths)
    shares = np.empty(row.size)
    for start in range(0, row.size, _BATCH // size):
        batch = slice(start, start + _BATCH // size)
        below = np.zeros((row[batch].size, size + 1))
        for channels, first in zip(series, firsts, strict=True):
            samples = channels[row[batch, None], first[batch, None] + offsets].astype(complex)
            # By Parseval's theorem, these add up to the tile's energy.
            by_frequency = (fft.fft(samples) * fft.fft(samples * in_tile).conj()).real
            below[:, 1:] += np.cumsum(by_frequency, axis=1)
        shares[batch] = (below[:, ends] - below[:, :-1]).max(axis=1) / below[:, -1]
    return shares


def amplitude_to_spare(share: Array, statistic: Array, threshold: float) -> Array:
    """Return the amplitude that one glitch could have given some chirps, which would still pass.

    It is huge for those that pass without the loudest part of their track.
    """
    stands_alone = (share < _EVEN_SHARE) & (statistic * (1 - share) > threshold)
    return np.where(stands_alone, _PLENTY, np.sqrt(np.abs(statistic)) - np.sqrt(max(threshold, 0)))
