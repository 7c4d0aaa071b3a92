"""The factor by which a second detector changes a seed's odds, in each time slide.

Without a signal, that detector holds noise or a glitch in the seed's tile. With one, it holds any
of the `Hypotheses`, or those and a glitch too. Where it has seeds of its own beside the tile, each
of those is either noise, or a glitch, or the signal.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from ..engine.arrays import Array, Columns
from .hypotheses import LOG_UNSEEN, Hypotheses
from .likelihood import log_burst_likelihood, log_glitch_likelihood, snr_squared
from .sky_prior import RATIO_STEP, SkyPrior

# ln of the prior that a signal's best tile in the second detector is that of a given seed there.
_LOG_OTHER_TILE = -6.5
# The standard deviation of ln of the share of that tile's energy which is in the seed's.
_SHARE_SPREAD = 0.4
# The prior density of what subtracting a glitch leaves in a tile, in ln of its SNR. It falls away
# beyond this share of the energy that was subtracted there.
_LEFT_OVER, _LEFT_SHARE = 0.3, 0.3
# Covers the rounding of single precision.
_ROUNDING = 0.01
# The points on each side of the bound's grid, and its step in the energy of the match.
_GRID, _MATCH_STEP = 32, 1.0
# Larger than any odds, and small enough to subtract again without loss.
_NO_BOUND = 1e6


class Measured(NamedTuple):
    """The second detector's data in the seed's tile, by lag (rows) and slide (columns)."""

    #: Their projection on the seed's waveform, and the energy of that.
    match: Array
    match_energy: Array
    #: Their whole energy.
    energy: Array
    #: Its sensitivity over the first detector's in each slide, in steps of `RATIO_STEP`.
    gain_steps: Array

    def of(self, slides: Array) -> Measured:
        """Return some slides."""
        return Measured(*(values[..., slides] for values in self))


class PairOdds:
    """What one other detector says of one seed."""

    def __init__(
        self, hypotheses: Hypotheses, sky: Mapping[int, SkyPrior], log_glitch_rate: float
    ) -> None:
        """``sky`` has a prior for any `Measured.gain_steps`.

        The rate is the other detector's glitches per tile, of the kind of the seed's.
        """
        self._hypotheses, self._sky, self._log_glitch_rate = hypotheses, sky, log_glitch_rate
        self._volume = hypotheses.volume
        self._quiet: dict[int, float] = {}
        self._grids: dict[int, Array] = {}
        self._energy_step = _MATCH_STEP * max(np.sqrt(self._volume) / 2.5, 1)

    def bound(self, data: Measured) -> Array:
        """Return the most that `log_factor` can be."""
        # The most at any lag is rounded up to a grid, on which the bound is worked out once.
        match_row = np.minimum(_most(data.match_energy) / _MATCH_STEP, _GRID - 1).astype(int)
        excess = np.maximum(_most(data.energy) - 2 * self._volume, 0)
        energy_row = np.minimum(excess / self._energy_step, _GRID - 1).astype(int)
        on_grid, result = match_row * _GRID + energy_row, np.empty(match_row.size)
        for steps, rows in _by_value(data.gain_steps):
            result[rows] = self._bounds(steps).take(on_grid[rows])
        return result

    def _bounds(self, steps: int) -> Array:
        """Return the bound on a grid of the match's energy, and of the energy above the noise."""
        if steps not in self._grids:
            rows = np.arange(1, _GRID + 1)
            match_energy, excess = np.meshgrid(
                rows * _MATCH_STEP, rows * self._energy_step, indexing="ij"
            )
            most = self._hypotheses.bound(
                match_energy, excess + 2 * self._volume, self._sky[steps], steps * RATIO_STEP
            )
            grid = np.maximum(np.logaddexp(most.log_sum(), LOG_UNSEEN), self._quiet_at(steps))
            grid[-1] = grid[:, -1] = _NO_BOUND
            self._grids[steps] = grid + _ROUNDING
        return self._grids[steps]

    def log_factor(self, data: Measured) -> Array:
        """Return ln of the factor, in slides where the other detector has no seed by the tile."""
        return self._against(self._signal_by_lag(data), self._glitch_in_tile(data), data)

    def log_factor_near_seeds(
        self, data: Measured, subtracted: Measured, rows: Array, seeds: Columns
    ) -> Array:
        """Return ln of the factor, in slides where it has some.

        Each of ``seeds`` is met in one of ``rows``. ``subtracted`` is the data less the glitches.
        """
        signal, glitch = self._signal_by_lag(data), self._glitch_in_tile(data)
        # The chances that each seed is a glitch and not noise, were there no signal.
        without_seeds = np.logaddexp(0, glitch)
        with_seed = _sum_by_row(seeds["log_glitch_odds"], rows, signal.shape[1])
        total = np.logaddexp(without_seeds, with_seed)
        are_noise = without_seeds - total + self._against(signal, glitch, data)

        each = seeds["log_glitch_odds"] - np.logaddexp(
            without_seeds[rows], seeds["log_glitch_odds"]
        )
        each += self._seed_is_signal(signal[:, rows], data.energy[:, rows].astype(float), seeds)
        one_is_signal = _sum_by_row(each, rows, signal.shape[1])

        with_glitch = self._log_quiet(data)
        can_tell = np.unique(rows[seeds["is_subtracted"]])
        with_glitch[can_tell] = self._signal_and_glitch(data.of(can_tell), subtracted.of(can_tell))
        return special.logsumexp(
            [are_noise, one_is_signal, with_seed - total + with_glitch], axis=0
        )

    def _seed_is_signal(self, signal: Array, energy: Array, seeds: Columns) -> Array:
        """Return ln of the odds that the other detector's seeds are the signal, and not glitches.

        Their tiles differ from this seed's. Either case explains the energy that lies outside
        this tile, so the two are compared within it. But a signal leaves little outside.
        """
        in_tile = np.maximum(energy - 2 * self._volume, 1)
        log_share = np.log(in_tile / snr_squared(seeds["energy"], seeds["dof"] / 2))
        by_lag = signal - log_glitch_likelihood(energy, self._volume)
        by_lag -= (log_share / _SHARE_SPREAD) ** 2 / 2
        return _LOG_OTHER_TILE + _sum_of_lags(by_lag) - seeds["log_glitch_rate"]

    def _signal_and_glitch(self, data: Measured, subtracted: Measured) -> Array:
        """Return ln of the odds that what a glitch leaves is the signal, and not more of itself."""
        left = subtracted.energy.astype(float)
        too_loud = snr_squared(left, self._volume) / np.maximum(
            _LEFT_SHARE * (data.energy - left), 1
        )
        left_over = log_burst_likelihood(left, self._volume) + np.log(
            _LEFT_OVER / (1 + too_loud**2)
        )
        another = self._log_glitch_rate + log_glitch_likelihood(left, self._volume)
        without_signal = np.logaddexp(0, np.logaddexp(left_over, another))
        seen = _sum_of_lags(self._signal_by_lag(subtracted) - without_signal)
        return np.logaddexp(seen, self._log_quiet(data))

    def _against(self, signal_by_lag: Array, glitch: Array, data: Measured) -> Array:
        """Weigh a signal against noise and a glitch. One that is too faint to see allows both."""
        signal = np.logaddexp(_sum_of_lags(signal_by_lag), LOG_UNSEEN)
        return np.logaddexp(signal, self._log_quiet(data) + glitch) - np.logaddexp(0, glitch)

    def _glitch_in_tile(self, data: Measured) -> Array:
        return self._log_glitch_rate + log_glitch_likelihood(_most(data.energy), self._volume)

    def _signal_by_lag(self, data: Measured) -> Array:
        result = np.empty(data.energy.shape)
        for steps, rows in _by_value(data.gain_steps):
            factors = self._hypotheses(
                data.match[:, rows],
                data.energy[:, rows].astype(float),
                self._sky[steps],
                steps * RATIO_STEP,
            )
            result[:, rows] = factors.log_sum()
        return result

    def _log_quiet(self, data: Measured) -> Array:
        """Return ln of the signal's factor if the tile held no more than its mean noise."""
        result = np.empty(data.gain_steps.size)
        for steps, rows in _by_value(data.gain_steps):
            result[rows] = self._quiet_at(steps)
        return result

    def _quiet_at(self, steps: int) -> float:
        if steps not in self._quiet:
            sky = self._sky[steps]
            noise = np.full((sky.lags.size, 1), 2.0 * self._volume)
            factors = self._hypotheses(0j * noise, noise, sky, steps * RATIO_STEP)
            self._quiet[steps] = np.logaddexp(_sum_of_lags(factors.log_sum()), LOG_UNSEEN).item()
        return self._quiet[steps]


def _by_value(numbers: Array) -> Iterator[tuple[int, Array | slice]]:
    """Yield each value among some whole numbers, and where it is. There is often only one."""
    if not numbers.size:
        return
    least, most = int(numbers.min()), int(numbers.max())
    if least == most:
        yield least, slice(None)
        return
    for value in np.flatnonzero(np.bincount(numbers - least)) + least:
        yield int(value), np.flatnonzero(numbers == value)


def _most(by_lag: Array) -> Array:
    return by_lag.max(axis=0).astype(float)


def _sum_of_lags(logs: Array) -> Array:
    """Return ln of the sum over the lags. This is several times as quick as SciPy's."""
    most = logs.max(axis=0)
    return most + np.log(np.exp(logs - most).sum(axis=0))


def _sum_by_row(logs: Array, rows: Array, number: int) -> Array:
    """Return ln of the sum of the terms that belong to each of so many rows."""
    result = np.full(number, -np.inf)
    np.logaddexp.at(result, rows, logs)
    return result
