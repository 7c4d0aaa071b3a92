"""The most that a second detector can add to a seed's odds, which rules out most slides quickly."""

from __future__ import annotations

import numpy as np

from ..engine.arrays import Array
from .hypotheses import LOG_UNSEEN
from .odds import Measured, PairOdds

# The bound is tabulated at this many energies of the match, 1 apart, and of the whole tile.
# Noise seldom passes the last, and beyond it there is no bound.
_POINTS = 32
# Covers the rounding of single precision.
_ROUNDING = 0.01


class FactorBound:
    """A bound on `PairOdds.log_factor`, from the largest energies at any lag."""

    def __init__(self, odds: PairOdds) -> None:
        self._odds, self._noise = odds, 2 * odds.hypotheses.volume
        # The table reaches over six standard deviations above the tile's noise.
        self._step = max(np.sqrt(odds.hypotheses.volume) / 2.5, 1)
        self._tables: dict[int, Array] = {}

    def __call__(self, data: Measured) -> Array:
        """Return the bound in each slide."""
        excess = np.maximum(data.energy.max(axis=0) - self._noise, 0)
        row = np.minimum(data.match_energy.max(axis=0), _POINTS - 1).astype(int)
        column = np.minimum(excess / self._step, _POINTS - 1).astype(int)
        place, result = row * _POINTS + column, np.empty(row.size)
        for steps, slides in data.by_gain():
            result[slides] = self._table(steps).take(place[slides])
        return result

    def _table(self, gain_steps: int) -> Array:
        if gain_steps not in self._tables:
            points = np.arange(1.0, _POINTS + 1)
            match, energy = np.meshgrid(points, self._noise + points * self._step, indexing="ij")
            most = self._odds.hypotheses.bound(match, energy, self._odds.sky[gain_steps])
            signal = np.logaddexp(most.log_sum(), LOG_UNSEEN)
            table = np.maximum(signal, self._odds.log_quiet(gain_steps)) + _ROUNDING
            table[-1] = table[:, -1] = np.inf
            self._tables[gain_steps] = table
        return self._tables[gain_steps]
