"""Follow each detector's seeds up in the others, and find their odds in many time slides.

    log_odds = ln prior + ln L(signal) - ln(1 + g L(glitch)) + the others' `PairOdds`.

L is a likelihood ratio for the seed's tile, and g is its detector's glitches per tile.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..background.timeline import Timeline
from ..engine.arrays import Array, Columns, count, join, joined_ranges, power, take
from ..engine.transform.chirps import time_to_end, track_lengths
from ..network.geometry import Detector
from ..network.sky import Network
from .glitch_rates import GlitchRates, tile_kinds
from .hypotheses import Hypotheses
from .likelihood import log_glitch_likelihood, log_signal_likelihood
from .matching import Matcher, lags_tried, tile_samples
from .odds import Measured, PairOdds
from .sky_prior import RATIO_STEP, SkyPrior
from .whitened_period import ChannelFilter, PeriodChannel, WhitenedPeriod

# Tiles above this volume get more of the prior, since a signal must be louder to be seen in them.
_SMALL_VOLUME = 4
# A glitch is counted in its best tile, but is loud in about this many of a like kind.
_TILES_LIT = 5.0
# Most numbers in the arrays for one batch of slides.
_BATCH = 2**18


def with_glitch_terms(seeds: Columns, glitch_rates: Sequence[GlitchRates]) -> Columns:
    """Add to each seed ln g for its tile, and ln g L: the odds of a glitch against noise."""
    rates, likelihoods = np.empty((2, count(seeds)))
    for number, detector in enumerate(glitch_rates):
        rows = seeds["detector"] == number
        rates[rows] = detector.at(take(seeds, rows))
    for dof in np.unique(seeds["dof"]):
        rows = seeds["dof"] == dof
        likelihoods[rows] = log_glitch_likelihood(seeds["energy"][rows], round(dof / 2))
    return seeds | {
        "log_glitch_rate": np.log(rates),
        "log_glitch_odds": np.log(rates) + likelihoods,
    }


@dataclass(frozen=True)
class FollowUp:
    """A network's seeds and whitened data on one timeline."""

    network: Network
    timeline: Timeline
    whitened: Sequence[WhitenedPeriod]
    #: The columns of `with_glitch_terms`, and the ``place`` of each tile's start.
    seeds: Columns
    glitch_rates: Sequence[GlitchRates]
    #: The timeline's marks of the time in which a detector's data may be used.
    live: Array

    @property
    def _chirp_masses(self) -> Array:
        return self.seeds.get("chirp_mass", np.full(count(self.seeds), np.nan))

    def by_channel(self) -> list[Array]:
        """Return the seeds' numbers, in groups that share a channel."""
        bandwidths, lengths = self.seeds["bandwidth"], track_lengths(self.seeds)
        bands = np.rint(self.seeds["fstart"] / np.where(lengths, 1, bandwidths / 16))
        masses = np.nan_to_num(self._chirp_masses)
        channels = np.column_stack([bandwidths, bands, masses])
        which = np.unique(channels, axis=0, return_inverse=True)[1].ravel()
        return [np.flatnonzero(which == number) for number in range(which.max(initial=-1) + 1)]

    def candidates(self, group: Array, slides: Array, least_odds: float) -> Columns:
        """Return the ``seed``, ``slide`` and ``log_odds`` of all that reach ``least_odds``."""
        fstart, bandwidth = (float(self.seeds[name][group[0]]) for name in ("fstart", "bandwidth"))
        chirp_mass = float(self._chirp_masses[group[0]])
        channel = _NetworkChannel(
            self, ChannelFilter(self.whitened[0], fstart, bandwidth, chirp_mass)
        )
        return join([self._follow(int(seed), channel, slides, least_odds) for seed in group])

    def _follow(
        self, number: int, channel: _NetworkChannel, slides: Array, least_odds: float
    ) -> Columns:
        seed = _Seed({name: values[number] for name, values in self.seeds.items()}, channel)
        others = [
            _Other(self, seed, other, channel)
            for other in range(len(self.network))
            if other != seed.detector
        ]
        for other in others:
            slides = slides[other.is_live(slides)]
        batch, parts = max(_BATCH // max(other.matcher.cost for other in others), 1), []
        for start in range(0, slides.size, batch):
            some = slides[start : start + batch]
            odds = self._log_prior(seed, channel, others, some) + seed.log_odds_alone
            slid = [other.slid(some) for other in others]
            # Each detector's bound gives way to its true factor, for the slides still in reach.
            bounds = [one.bound() if np.isfinite(least_odds) else 0 * odds for one in slid]
            odds += np.sum(bounds, axis=0)
            for one, bound in zip(slid, bounds, strict=True):
                rows = np.flatnonzero(odds >= least_odds)
                odds[rows] += one.log_factor(rows) - bound[rows]
            kept = odds >= least_odds
            parts.append({"slide": some[kept], "log_odds": odds[kept]})
        in_reach = join(parts)
        return in_reach and in_reach | {"seed": np.full(count(in_reach), number)}

    def _log_prior(
        self, seed: _Seed, channel: _NetworkChannel, others: Sequence[_Other], slides: Array
    ) -> Array:
        """Return ln of the prior on a signal in the seed's tile.

        A source is seen from a distance that goes as the gain, and their number as its cube. The
        gain is a share of the network's best, at the times that each slide brings together. A
        large tile is one of few, so it gets more of the prior.
        """
        log_gain = channel.detectors[seed.detector].log_gains[seed.step]
        best = [self.whitened[seed.detector].log_best_gains[seed.step]]
        best += [
            self.whitened[other.number].log_best_gains[other.steps(slides)] for other in others
        ]
        squares = sum(np.exp(2 * (one - log_gain)) for one in best)
        volume = seed.waveform.size
        return np.log(volume * max(volume / _SMALL_VOLUME, 1)) - 1.5 * np.log(squares)


class _NetworkChannel:
    """One channel of every detector."""

    def __init__(self, follow_up: FollowUp, channel_filter: ChannelFilter) -> None:
        self.filter, self.timeline = channel_filter, follow_up.timeline
        self.detectors = [PeriodChannel(data, channel_filter) for data in follow_up.whitened]
        self.sky = {
            (one, other): _SkyPriors(first, second, channel_filter)
            for one, first in enumerate(follow_up.network)
            for other, second in enumerate(follow_up.network)
            if one != other
        }


class _SkyPriors(dict[int, SkyPrior]):
    """A pair's priors in one channel, by the ratio of sensitivities. Each is made when needed."""

    def __init__(self, first: Detector, second: Detector, channel: ChannelFilter) -> None:
        self.light_time = first.light_time(second)
        self.lags = lags_tried(channel.bandwidth, self.light_time)
        self._sites, self._frequency = (first, second), channel.frequency

    def __missing__(self, gain_steps: int) -> SkyPrior:
        self[gain_steps] = SkyPrior(*self._sites, self._frequency, self.lags, gain_steps)
        return self[gain_steps]


class _Seed:
    """One seed, and its waveform in its own detector."""

    def __init__(self, row: dict[str, float], channel: _NetworkChannel) -> None:
        self.row, self.detector, volume = row, int(row["detector"]), round(row["dof"] / 2)
        #: The place of its peak, and the timeline's step that holds that.
        self.peak = row["place"] + row["time"] - row["tstart"]
        self.step = int(self.peak // channel.timeline.step) % channel.timeline.steps
        self.samples = tile_samples(channel.filter, row["place"], volume)
        own = channel.detectors[self.detector].samples
        self.waveform = own.take(self.samples, mode="wrap").astype(complex)
        self.hypotheses = Hypotheses(self.waveform)
        (self.kind,) = tile_kinds({name: np.array([value]) for name, value in row.items()})
        energy = power(self.waveform).sum()
        glitch = row["log_glitch_rate"] + log_glitch_likelihood(energy, volume)
        self.log_odds_alone = log_signal_likelihood(energy, volume) - np.logaddexp(0, glitch)


class _Other:
    """One of the other detectors, as it bears on one seed."""

    def __init__(
        self, follow_up: FollowUp, seed: _Seed, number: int, channel: _NetworkChannel
    ) -> None:
        self.number, self._seed, self._timeline = number, seed, follow_up.timeline
        self._live, self._channel = follow_up.live, channel.detectors[number]
        self._samples_per_step = round(channel.filter.rate * self._timeline.step)
        self._seed_log_gain = channel.detectors[seed.detector].log_gains[seed.step]
        sky = channel.sky[seed.detector, number]
        self.matcher = Matcher(seed.waveform, seed.samples, sky.lags * channel.filter.rate)
        glitch_rate = follow_up.glitch_rates[number].overall(seed.kind)
        self.odds = PairOdds(seed.hypotheses, sky, np.log(_TILES_LIT * glitch_rate))
        own = follow_up.whitened[number].seeds
        self.seeds = take(own, (own["low"] < seed.row["fend"]) & (seed.row["fstart"] < own["high"]))
        self._meets = self._meeting_steps(sky.light_time)

    def _meeting_steps(self, light_time: float) -> tuple[Array, Array]:
        """Return the fewest and most steps that would move the seed's tile onto each of its own."""
        seed, own = self._seed.row, self.seeds
        shared = np.clip([own["low"], own["high"]], seed["fstart"], seed["fend"])
        # By how much the seed's track is the earlier, at each end of the band that they share.
        earlier = time_to_end(shared, seed.get("chirp_mass", np.nan))
        earlier = earlier - time_to_end(shared, own.get("chirp_mass", np.nan))
        least = own["first"] - seed["duration"] + earlier.min(axis=0) - light_time - seed["place"]
        most = own["last"] + earlier.max(axis=0) + light_time - seed["place"]
        step = self._timeline.step
        return np.ceil(least / step).astype(int), np.floor(most / step).astype(int)

    def _moved(self, slides: Array) -> Array:
        """Return the steps by which each slide moves this detector, from the seed's."""
        return slides * (self.number - self._seed.detector)

    def steps(self, slides: Array) -> Array:
        """Return the step of this detector's data that each slide pairs with the seed."""
        return (self._seed.step + self._moved(slides)) % self._timeline.steps

    def is_live(self, slides: Array) -> Array:
        """Mark the slides that pair the seed with this detector's live time."""
        places = self._seed.peak + self._moved(slides) * self._timeline.step
        return self._timeline.is_marked(self._live, places)

    def measure(self, slides: Array, *, without_glitches: bool = False) -> Measured:
        """Return this detector's data in the seed's tile."""
        samples = self._channel.without_glitches if without_glitches else self._channel.samples
        log_gains = self._channel.log_gains[self.steps(slides)] - self._seed_log_gain
        matched = self.matcher(samples, self._moved(slides) * self._samples_per_step)
        return Measured(*matched, np.rint(log_gains / RATIO_STEP).astype(int))

    def slid(self, slides: Array) -> _Slid:
        """Return this detector in some slides."""
        rows, met = _within(self._moved(slides), *self._meets, self._timeline.steps)
        return _Slid(self, slides, rows, take(self.seeds, met))


class _Slid:
    """Another detector's data for one seed, in a batch of slides."""

    def __init__(self, other: _Other, slides: Array, rows: Array, seeds: Columns) -> None:
        """Its own ``seeds`` meet the tile in those ``rows`` of the slides."""
        self._odds, self._data = other.odds, other.measure(slides)
        self._near_seeds, among_them = np.unique(rows, return_inverse=True)
        self._known = np.full(slides.size, np.nan)
        if rows.size:
            data = subtracted = self._data.of(self._near_seeds)
            if seeds["is_subtracted"].any():
                subtracted = other.measure(slides[self._near_seeds], without_glitches=True)
            self._known[self._near_seeds] = self._odds.log_factor_near_seeds(
                data, subtracted, among_them, seeds
            )

    def bound(self) -> Array:
        """Return the most that the log factor can be in each slide."""
        return np.where(np.isnan(self._known), self._odds.bound(self._data), self._known)

    def log_factor(self, rows: Array) -> Array:
        """Return the log factor in some of the slides."""
        result = self._known[rows]
        if (is_unknown := np.isnan(result)).any():
            result[is_unknown] = self._odds.log_factor(self._data.of(rows[is_unknown]))
        return result


def _within(moved: Array, first: Array, last: Array, circle: int) -> tuple[Array, Array]:
    """Return each pair of a number of steps and a range that holds it, round a circle of steps.

    No two of ``moved`` are the same on the circle.
    """
    row_at = np.full(circle, -1)
    row_at[moved % circle] = np.arange(moved.size)
    sizes = np.clip(last - first + 1, 0, circle)
    rows, ranges = (
        row_at[joined_ranges(first, sizes) % circle],
        np.repeat(np.arange(sizes.size), sizes),
    )
    return rows[rows >= 0], ranges[rows >= 0]
