"""The likelihood of a signal in two detectors, averaged over where it could come from.

A draw is one direction, polarisation angle and inclination. It fixes the second detector's
delay, phase and amplitude relative to the first's. Unlike the best of them, their average counts
against a combination that few sources would give.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from ...background.likelihood import log_signal_likelihood
from ...engine.arrays import Array, power
from ..geometry import Detector, unit_vectors
from ..sky import Directions
from .unpolarised import LEAST_EXCESS, is_evidence, log_unpolarised

# Draws that are averaged, and those from which they are chosen.
_DRAWS, _POOL = 1024, 2**14
# The detectors' waveforms may differ by this share of the fainter one's energy, for errors of
# calibration, slopes of the spectrum and the gaps between draws. It sets in at this energy.
_TOLERANCE, _TOLERANT_FROM = 0.3, 3000.0
# The weight of a draw that the second detector does not see at all, as a share of the others'.
_UNSEEN = 1e-5
# Larger than any odds, and small enough to subtract again without loss.
_NO_BOUND = 1e6
# Most numbers in the arrays for one batch.
_BATCH = 2**17
# The exponentials of smaller numbers are slow. NumPy compares with a row faster than with a number.
_LEAST_EXPONENTS = np.full(_DRAWS, -60, np.float32)


class Draws(NamedTuple):
    """Sources as two detectors see them."""

    #: Seconds from the first detector to the second.
    delays: Array
    #: Each detector's complex response.
    first: Array
    second: Array
    #: The share of all sources that each stands for.
    shares: Array


@lru_cache(maxsize=64)
def draws(first: Detector, second: Detector) -> Draws:
    """Draw sources evenly, and keep more of those that the pair sees from further away."""
    longitude, height, angle, face_on = qmc.Sobol(4, seed=0).random(_POOL).T
    vectors = unit_vectors(2 * np.pi * longitude, np.arcsin(2 * height - 1))
    seen = Directions.towards((first, second), vectors)
    cosine, sine, face_on = np.cos(2 * np.pi * angle), np.sin(2 * np.pi * angle), 2 * face_on - 1
    plus, cross = seen.plus * cosine + seen.cross * sine, seen.cross * cosine - seen.plus * sine
    responses = plus * (1 + face_on**2) / 2 + 1j * cross * face_on
    volumes = power(responses).sum(axis=0) ** 1.5
    by_delay = np.argsort(seen.delays[1])
    even = (np.arange(_DRAWS) + 0.5) / _DRAWS * volumes.sum()
    kept = by_delay[np.searchsorted(np.cumsum(volumes[by_delay]), even)]
    shares = volumes.mean() / volumes[kept] / _DRAWS
    return Draws(seen.delays[1, kept], responses[0, kept], responses[1, kept], shares)


class SkyAverage:
    """What a second detector adds to the likelihood of a seed's tile in the first."""

    def __init__(
        self,
        sources: Draws,
        relative_gain: float,
        frequency: float,
        lags: Array,
        energy: float,
        volume: int,
        filled: float,
    ) -> None:
        """``relative_gain`` is the second detector's sensitivity over the first's.

        ``lags`` are the evenly spaced delays at which the second will be measured. ``energy``
        and ``volume`` are those of the seed, and ``filled`` is its `filled_volume`.
        """
        self._filled = filled
        self._may_be_unpolarised = is_evidence(filled, energy - 2 * volume)
        self._energy, self._volume = energy, volume
        first = sources.first
        second = sources.second * relative_gain * np.exp(-2j * np.pi * frequency * sources.delays)
        total = power(first) + power(second)
        # A source counts by the volume of space in which it would be this loud.
        weights = sources.shares * total**1.5 / (sources.shares @ np.abs(first) ** 3)
        self._weights = weights.astype(np.float32)
        self._log_total_weight = float(np.log(weights.sum() + _UNSEEN))
        self._alone = float(log_signal_likelihood(np.array(energy), volume))
        # A draw's energy less the seed's is linear in these, at the lag nearest to its delay.
        self._nearest = np.abs(sources.delays[:, None] - lags).argmin(axis=1)
        share, mixed = power(second) / total, 2 * np.sqrt(energy) * second * first.conj() / total
        terms = np.zeros((3, lags.size, _DRAWS), np.float32)
        terms[:, self._nearest, np.arange(_DRAWS)] = [mixed.real, mixed.imag, share]
        self._terms = terms.reshape(-1, _DRAWS)
        #: The log factor for a second detector that holds only its mean noise.
        self.quiet = float(
            self(np.zeros((1, lags.size)), np.full((1, lags.size), 2.0 * volume))[0][0]
        )

    def bound(self, match_energy: Array, energy: Array) -> Array:
        """Return the most that the log factor can be, given the largest values at any lag."""
        half_gap = (self._energy - energy) / 2
        best = self._energy - half_gap + np.sqrt(half_gap**2 + self._energy * match_energy)
        best = np.minimum(best + self._tolerated(energy), self._energy + energy)
        most = log_signal_likelihood(best, self._volume) + self._log_total_weight - self._alone
        if self._may_be_unpolarised:
            most[energy - 2 * self._volume > LEAST_EXCESS] = _NO_BOUND
        return most

    def __call__(self, match: Array, energy: Array) -> tuple[Array, Array]:
        """Return the log factor for each row, and the second detector's energy at the best delay.

        The columns are the lags. ``match`` is the second detector's data projected on the seed's
        waveform, and ``energy`` is its whole energy in the tile.
        """
        features = np.hstack([match.real, match.imag, energy - self._energy], dtype=np.float32)
        result, best_energy = np.empty((2, len(match)))
        for start in range(0, len(match), _BATCH // _DRAWS):
            rows = slice(start, start + _BATCH // _DRAWS)
            gains = features[rows] @ self._terms
            top = gains.argmax(axis=1)
            gain = gains[np.arange(top.size), top]
            second = best_energy[rows] = energy[rows][np.arange(top.size), self._nearest[top]]
            best, tolerated = self._energy + gain.astype(float), self._tolerated(second)
            unexplained = np.maximum(self._energy + second - best - 2 * self._volume, 0)
            best = np.maximum(best + np.minimum(unexplained, tolerated), 1e-3)
            # Near the best draw, ln L is a straight line in the energy.
            slope = np.maximum(1 - 2 * self._volume / best, 0.1) / (2 + tolerated / 20)
            gains -= gain[:, None]
            gains *= slope.astype(np.float32)[:, None]
            np.maximum(gains, _LEAST_EXPONENTS, out=gains)
            average = np.exp(gains, out=gains) @ self._weights
            result[rows] = log_signal_likelihood(best, self._volume) + np.log(average) - self._alone
            if self._may_be_unpolarised:
                unpolarised = log_unpolarised(
                    second, self._fainter(second), unexplained, self._volume, self._filled
                )
                result[rows] = np.logaddexp(result[rows], unpolarised)
        return np.logaddexp(result, np.log(_UNSEEN)), best_energy

    def _fainter(self, energy: Array) -> Array:
        """Return the lesser of the two detectors' energies above the noise."""
        return np.maximum(np.minimum(energy, self._energy) - 2 * self._volume, 0)

    def _tolerated(self, energy: Array) -> Array:
        fainter = self._fainter(energy)
        return _TOLERANCE * fainter**2 / (fainter + _TOLERANT_FROM)
