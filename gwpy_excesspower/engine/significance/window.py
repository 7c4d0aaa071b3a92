"""The statistic for one chosen window, straight from the raw samples."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, linalg

from ..arrays import Array, power
from ..condition.spectrum import Spectrum

# Most numbers in the exact form's matrix of basis functions.
_MAX_BASIS = 1e8


class Window:
    """The Fourier bins of ``size`` samples that lie in [low, high)."""

    def __init__(self, size: int, rate: float, frange: tuple[float, float], psd: Spectrum) -> None:
        self.size, self.rate, self.psd = size, rate, psd
        first, last = (math.ceil(edge * size / rate - 1e-9) for edge in frange)
        self.bins = np.arange(max(first, 1), min(last, (size + 1) // 2))
        if not self.bins.size:
            raise ValueError(
                f"A window of {size / rate:g} s has no Fourier bin in frange=({frange[0]:g}, "
                f"{frange[1]:g}). Lengthen it, or widen the band."
            )
        self.frequencies = self.bins * rate / size
        self.density = np.interp(self.frequencies, psd.frequencies, psd.density)

    def powers(self, values: Array) -> Array:
        """Return each bin's power over its mean in noise. The last axis is time."""
        scale = np.sqrt(2 / (self.size * self.rate * self.density))  # Eqs. (2.12) and (2.13)
        return power(fft.rfft(values)[..., self.bins] * scale)

    def fourier_energy(self, values: Array) -> Array:
        """Return the energy with the bins taken as independent: Eq. (2.14)."""
        return 2 * self.powers(values).sum(axis=-1)

    def exact_energy(self, values: Array) -> Array:
        """Return the energy with the inverse of the bins' full covariance matrix: Eq. (2.7)."""
        length, weights = self._fine_grid()
        if 2 * self.bins.size * length > _MAX_BASIS:
            raise ValueError(f"A volume of {self.bins.size} is too large for the exact form.")
        phases = 2 * np.pi * np.outer(self.bins, np.arange(self.size)) / self.size
        basis = np.vstack([np.cos(phases), np.sin(phases)])  # the matrix of Eq. (2.6)
        # The covariance, Eq. (2.8), is R'R. Factoring its root keeps a steep spectrum's digits.
        coloured = fft.rfft(basis, length) * np.sqrt(weights)
        factor = np.linalg.qr(np.hstack([coloured.real, coloured.imag]).T, mode="r")
        whitened = linalg.solve_triangular(factor, basis @ values.T, trans="T")
        return np.square(whitened).sum(axis=0)

    def leakage(self) -> float:
        """Return the bins' mean power in noise over that which the Fourier form assumes."""
        length, weights = self._fine_grid()
        correlation = fft.fft(weights, length).real[: self.size]
        weighted = correlation * (self.size - np.arange(self.size))
        expected = 2 * fft.rfft(weighted).real[self.bins] - weighted[0]
        return float(np.mean(expected * 2 / (self.size * self.rate * self.density)))

    def _fine_grid(self) -> tuple[int, Array]:
        """Return a transform length that resolves the spectrum, and the noise power per bin."""
        finest = np.median(np.diff(self.psd.frequencies))
        length = 2 * max(self.size, min(math.ceil(self.rate / finest / 2 - 1e-6), 2**17))
        frequencies = fft.rfftfreq(length, 1 / self.rate)
        weights = np.interp(frequencies, self.psd.frequencies, self.psd.density) * frequencies[1]
        weights[[0, -1]] /= 2
        return length, weights
