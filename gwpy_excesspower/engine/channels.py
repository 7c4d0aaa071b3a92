"""Split a whitened block into narrow-band complex time series."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .arrays import Array, power
from .robust import noise_level
from .samples import Span
from .tiling import Shape
from .whiten import Whitened

# A channel with less than this share of its expected power lies in a notch or a
# stop band. Amplifying it fully would turn leakage into triggers.
LEAST_LEVEL = 0.5


@dataclass(frozen=True)
class Bank:
    """Root-raised-cosine filters of one bandwidth B, overlapping by half.

    With this shape, samples 1/B apart are independent in white noise, so sums of
    their powers are exactly chi-squared.
    """

    bandwidth: float
    duration: float
    #: Each channel's lowest nominal bin. Its filter starts B/2 below that.
    first: Array
    #: One row of 2B hertz for each channel, scaled to give noise an energy of 2.
    filters: Array

    @property
    def fstart(self) -> Array:
        """Lower nominal edge of each channel, in hertz."""
        return self.first / self.duration

    def cut(self, bins: Array, rows: Array | slice = slice(None)) -> Array:
        """Return a copy of the bins under each channel's filter."""
        size = self.filters.shape[1]
        padded = np.zeros(max(bins.size, self.first[-1] + size) + size, bins.dtype)
        padded[size // 4 : size // 4 + bins.size] = bins
        return sliding_window_view(padded, size)[self.first[rows]]

    def series(self, bins: Array) -> Array:
        """Return each channel at 2B samples a second, shifted down by ``fstart - B/2``."""
        cut = self.cut(bins)
        cut *= self.filters
        return fft.ifft(cut, norm="forward", overwrite_x=True)


@lru_cache(maxsize=32)
def bank(shape: Shape, frange: Span, usable: Span, duration: float) -> Bank:
    """Build the filters for the bandwidth of ``shape`` and a block of ``duration``."""
    width = round(shape.bandwidth * duration)
    lowest = math.ceil(frange[0] * duration - 1e-6)
    highest = max(math.floor(frange[1] * duration + 1e-6) - width, lowest)
    first = np.minimum(lowest + np.arange(shape.bands) * width // 2, highest)
    if shape.bands > 1:
        first[-1] = highest
    # Near an end of the band both skirts narrow together, which keeps the samples
    # independent. Cutting off one skirt would not.
    room = np.minimum(first - usable[0] * duration, usable[1] * duration - first - width)
    skirts, which = np.unique(np.clip(room, 0.25, width / 4), return_inverse=True)
    beyond = np.abs(np.arange(2 * width) - (2 * width) // 4 - (width - 1) / 2) - width / 2
    shapes = np.cos(np.pi / 4 * (1 + np.clip(beyond / skirts[:, None], -1, 1)))
    filters = (shapes * math.sqrt(2 / width)).astype(np.complex64)[which]
    return Bank(shape.bandwidth, duration, first, filters)


class Channels:
    """One bank's output for one detector."""

    def __init__(self, whitened: Whitened, filters: Bank, cell: float) -> None:
        """Filter the block. Noise levels are judged in cells of ``cell`` seconds."""
        self.whitened, self.bank = whitened, filters
        self.rate = 2 * filters.bandwidth
        self.series = filters.series(whitened.bins)
        #: The energy of each sample as a tile of unit volume.
        self.energy = power(self.series)
        #: Measured over expected noise power, by which ``energy`` has been divided.
        self.level = np.ones(len(self.series), np.float32)
        if whitened.estimated:
            block = whitened.block
            first, last = (round((time - block.start) * self.rate) for time in block.clean)
            level = noise_level(self.energy[:, first:last], cell * self.rate, 0.5) / 2
            self.level = np.maximum(level, LEAST_LEVEL).astype(np.float32)
            self.energy *= 1 / self.level[:, None]

    def normalise(self) -> None:
        """Bring ``series`` to the same noise level as ``energy``."""
        self.series *= self.level[:, None] ** -0.5

    @cached_property
    def inverse_density(self) -> Array:
        """Each channel's mean of one over the spectrum, as `Whitened.hrss` takes it."""
        return self.whitened.inverse_density(self.bank.fstart, self.bank.bandwidth) / self.level

    def position(self, row: Array, sample: Array, turn: Array) -> tuple[Array, Array]:
        """Return the time and frequency for the results of `centroid`."""
        # The phase advances by half a turn per sample in mid-channel.
        within = np.clip(0.5 + np.angle(-turn) / np.pi, 0, 1)
        time = self.whitened.block.start + sample / self.rate
        return time, self.bank.fstart[row] + within * self.bank.bandwidth
