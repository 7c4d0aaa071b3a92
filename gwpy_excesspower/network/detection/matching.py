"""Compare a seed's waveform with another detector's data, at every delay and many time slides."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...engine.arrays import Array, power
from .whitened_period import Channel

# Delays are tried this many times in one over the bandwidth, which loses under 1.3% of the energy.
_LAGS_PER_SAMPLE = 8
# Samples on each side from which the data at a delay are interpolated.
_INTERPOLATED = 5


def tile_samples(channel: Channel, start: float, volume: int) -> Array:
    """Return the indices of the independent samples in the tile that starts at a place."""
    first = round((start + 0.5 / channel.bandwidth) * channel.rate)
    return first + round(channel.rate / channel.bandwidth) * np.arange(volume)


class Matcher:
    """One seed's waveform as a filter."""

    def __init__(self, waveform: Array, samples: Array, other: Channel, light_time: float) -> None:
        """``waveform`` is the seed's data at ``samples``. ``other`` is another detector's."""
        most = round(light_time * other.bandwidth * _LAGS_PER_SAMPLE)
        #: The delays tried, in seconds.
        self.lags = np.arange(-most, most + 1) / other.bandwidth / _LAGS_PER_SAMPLE
        margin = math.ceil(self.lags[-1] * other.rate) + (_INTERPOLATED if most else 0)
        window = np.arange(samples[0] - margin, samples[-1] + margin + 1)
        # From a sample of the tile to those around it once they are delayed, by sample and lag.
        apart = np.arange(-margin, margin + 1)[:, None] - self.lags * other.rate
        kernel = np.sinc(apart) * np.sinc(apart / _INTERPOLATED) * (np.abs(apart) < _INTERPOLATED)
        unit_waveform = waveform.conj() / np.linalg.norm(waveform)
        self._template = _spread(unit_waveform, samples, kernel).astype(np.complex64)
        triangle = np.maximum(1 - np.abs(apart), 0)
        self._summing = _spread(np.ones(samples.size), samples, triangle).astype(np.float32)
        self._is_one_sample = samples.size == 1
        self._window, self._data = window, other.samples

    @property
    def cost(self) -> int:
        """The numbers held for each shift."""
        return self._window.size + self.lags.size

    def __call__(self, shifts: Array) -> tuple[Array, Array, Array]:
        """Return the match, its energy and the whole energy, by shift in samples and by lag."""
        size, width = self._data.size, self._window.size
        starts = (self._window[0] + shifts) % size
        windows = sliding_window_view(self._data, width)[np.minimum(starts, size - width)]
        wraps = np.flatnonzero(starts > size - width)
        windows[wraps] = self._data.take(starts[wraps, None] + np.arange(width), mode="wrap")
        match = windows @ self._template
        match_energy = power(match)
        if self._is_one_sample:
            return match, match_energy, match_energy
        return match, match_energy, np.maximum(power(windows) @ self._summing, match_energy)


def _spread(values: Array, samples: Array, kernel: Array) -> Array:
    """Convolve some values, which stand at ``samples``, with each column of a kernel."""
    width = len(kernel)
    padded = np.zeros(samples[-1] - samples[0] + 2 * width - 1, values.dtype)
    padded[samples - samples[0] + width - 1] = values
    return sliding_window_view(padded, width) @ kernel[::-1]
