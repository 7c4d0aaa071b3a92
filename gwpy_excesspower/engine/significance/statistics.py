"""The statistics of Appendix A: sums of a function of each Fourier bin's power.

A bin's power is scaled so that it has the density exp(-x) in Gaussian noise.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import special

from ..arrays import Array
from ..condition.spectrum import Spectrum
from .tails import Tail, sum_of_terms

#: The non-Gaussian statistic is bounded, so fewer bins than this are never significant.
LEAST_ROBUST_VOLUME = 8

# The powers of Gaussian noise, evenly spaced in their roots, and their relative probabilities.
_ROOTS = (np.arange(400) + 0.5) / 20
_GAUSSIAN_POWERS = _ROOTS**2
_GAUSSIAN_PROBABILITIES = _ROOTS * np.exp(-_GAUSSIAN_POWERS)
# Powers from 0 to 1e6, evenly spaced in ln(1 + x).
_STEP = np.log1p(1e6) / 4000
_EDGES = np.expm1(_STEP * np.arange(4001))
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2


def band_means(spectrum: Spectrum, edges: Array) -> Array:
    """Return a spectrum's mean between each pair of edges. It is zero beyond its ends."""
    frequencies, density = spectrum.frequencies, spectrum.density
    inner = frequencies[(frequencies > edges[0]) & (frequencies < edges[-1])]
    points = np.union1d(edges, inner)
    middles = np.interp((points[1:] + points[:-1]) / 2, frequencies, density, left=0, right=0)
    areas = np.add.reduceat(middles * np.diff(points), np.searchsorted(points, edges[:-1]))
    return areas / np.diff(edges)


class KnownSpectrum:
    """The statistic of Appendix A 1, for a signal of known spectrum and unknown phases."""

    def __init__(self, ratio: Array, amplitude: float | None) -> None:
        """``ratio`` is the signal's spectrum over the noise's, bin by bin, at any scale.

        With an ``amplitude`` the statistic is the log likelihood ratio, from Eq. (A2). Without,
        it is the locally optimal one of Eq. (A3): the weighted mean power.
        """
        if not ratio.max() > 0:
            raise ValueError("signal_spectrum is zero throughout the band searched.")
        # Weights in steps of 5% lose nothing measurable, and leave few kinds of bin.
        relative = np.maximum(ratio / ratio.max(), 1e-5)
        rounded = np.exp(np.round(np.log(relative) * 20) / 20)
        weights = np.where(relative > 1e-4, rounded, 0)
        self.weights, self.amplitude = weights / weights.sum(), amplitude

    def __call__(self, powers: Array) -> Array:
        """Return the statistic of powers whose last axis is frequency."""
        return self._terms(powers, self.weights).sum(axis=-1)

    @cached_property
    def tail(self) -> Tail:
        """The statistic's distribution in Gaussian noise."""
        weights, counts = np.unique(self.weights[self.weights > 0], return_counts=True)
        terms = self._terms(_GAUSSIAN_POWERS, weights[:, None])
        return sum_of_terms(terms, _GAUSSIAN_PROBABILITIES, counts)

    def _terms(self, powers: Array, weights: Array) -> Array:
        if self.amplitude is None:
            return weights * powers  # Eq. (A3)
        # The logarithm of one factor of Eq. (A2), without its misprinted 2 pi.
        argument = self.amplitude * np.sqrt(2 * weights * powers)
        return np.log(special.i0e(argument)) + argument - self.amplitude**2 * weights / 2


class BinScores(Protocol):
    """A statistic that gives every bin a score from its power alone, and adds up a tile's."""

    def score(self, powers: Array) -> Array:
        """Return each bin's term."""

    def tail(self, volume: int, sample: Array | None = None) -> Tail:
        """Return the distribution in noise of a sum of ``volume`` terms.

        A search offers a ``sample`` of the powers in its block. A single window has none.
        """


def heavy_tailed(power: Array) -> Array:
    """Return the paper's example of a density with heavy tails, from Appendix A 2."""
    return (1 + power / 2) ** -2 / 2


class NonGaussian:
    """The locally optimal statistic, Eq. (A8), for noise whose bin powers have a given density."""

    def __init__(self, density: Callable[[Array], Any] | None = None) -> None:
        values = np.broadcast_to(np.asarray((density or heavy_tailed)(_MIDDLES), float), 4000)
        usable = np.logical_and.accumulate(values > 1e-290)
        if (
            not (np.isfinite(values) & (values >= 0)).all()
            or _MIDDLES[usable.sum() - 1] < 5
            or not usable[0]
        ):
            raise ValueError("noise_density must be finite and above 0 for powers from 0 up.")
        self._powers = _MIDDLES[usable]
        self._probabilities = (values * np.diff(_EDGES))[usable]
        # Eq. (A7), g = (x f'' + f') / f, from the derivatives of ln f.
        slope = np.gradient(np.log(values[usable]), self._powers, edge_order=2)
        bend = np.gradient(slope, self._powers, edge_order=2)
        self._scores = self._powers * (bend + slope**2) + slope
        #: Names the density in files.
        self.table = self._scores if density else None

    def score(self, powers: Array) -> Array:
        """Return each bin's term, g(x) of Eq. (A7)."""
        return np.interp(powers, self._powers, self._scores)

    def tail(self, volume: int, sample: Array | None = None) -> Tail:
        """Return the distribution of a sum of ``volume`` terms.

        The powers follow the model's density, or else that seen in ``sample``.
        """
        probabilities = self._probabilities
        if sample is not None:
            histogram_bin = np.minimum(np.log1p(sample) / _STEP, probabilities.size - 1).astype(int)
            probabilities = np.bincount(histogram_bin.ravel(), minlength=probabilities.size)
        return sum_of_terms(self._scores[None], probabilities, np.array([volume]))
