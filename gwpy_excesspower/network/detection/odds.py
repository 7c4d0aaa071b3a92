"""The odds that a seed is part of a signal, in each time slide.

With L the paper's likelihood ratio averaged over amplitude, and g a detector's glitches per tile,

    log_odds = ln L(network) - sum over detectors of ln(1 + g L(that detector alone)).

L(network) is that of the seed's detector, times a factor from each of the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...background.glitch_rates import GlitchRates, tile_kinds
from ...background.likelihood import log_glitch_likelihood, log_signal_likelihood
from ...background.timeline import Timeline
from ...engine.arrays import Array, Columns, count, join, joined_ranges, power, take
from ...engine.tracks import lent_amplitude
from ...engine.transform.chirps import time_to_end, track_lengths
from ..sky import Network
from .matching import Matcher, tile_samples
from .sky_average import SkyAverage, draws
from .unpolarised import filled_volume
from .whitened_period import Channel, WhitenedPeriod

# A signal's tile in one detector can miss this share of what its best tile in another holds.
_MISSED = 0.25
# A glitch that a chirp's track crosses is charged if it could have lent this share of its energy.
_LENT = 0.15
# Most numbers in the arrays for one batch of slides.
_BATCH = 2**17


def with_glitch_terms(seeds: Columns, glitch_rates: Sequence[GlitchRates]) -> Columns:
    """Add to each seed ln g for its tile, and ln L for a glitch in it."""
    rates, likelihoods = np.empty((2, count(seeds)))
    for number, detector in enumerate(glitch_rates):
        rows = seeds["detector"] == number
        rates[rows] = detector.at(take(seeds, rows))
    for dof in np.unique(seeds["dof"]):
        rows = seeds["dof"] == dof
        likelihoods[rows] = log_glitch_likelihood(seeds["energy"][rows], round(dof / 2))
    return seeds | {"log_glitch_rate": np.log(rates), "log_glitch_likelihood": likelihoods}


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
        channels = np.column_stack([bands, bandwidths, masses])
        which = np.unique(channels, axis=0, return_inverse=True)[1].ravel()
        return [np.flatnonzero(which == number) for number in range(which.max(initial=-1) + 1)]

    def candidates(self, group: Array, slides: Array, least_odds: float) -> Columns:
        """Return the ``seed``, ``slide`` and ``log_odds`` of all that reach ``least_odds``."""
        fstart, bandwidth = (float(self.seeds[name][group[0]]) for name in ("fstart", "bandwidth"))
        chirp_mass = float(self._chirp_masses[group[0]])
        channels = [detector.channel(fstart, bandwidth, chirp_mass) for detector in self.whitened]
        return join([self._follow(int(seed), channels, slides, least_odds) for seed in group])

    def _follow(
        self, number: int, channels: Sequence[Channel], slides: Array, least_odds: float
    ) -> Columns:
        seed = {name: values[number] for name, values in self.seeds.items()}
        detector, volume = int(seed["detector"]), round(seed["dof"] / 2)
        samples = tile_samples(channels[detector], seed["place"], volume)
        waveform = channels[detector].samples.take(samples, mode="wrap").astype(complex)
        energy = power(waveform).sum()
        # A source is seen from a distance that goes as the gain, and their number as its cube.
        # A large tile is one of few, so it gets a larger share of the prior.
        best_gain = max(data.best_gain for data in self.whitened)
        prior = 3 * np.log(channels[detector].gain / best_gain) + np.log(volume)
        glitch = seed["log_glitch_rate"] + log_glitch_likelihood(energy, volume)
        alone = prior + log_signal_likelihood(energy, volume) - np.logaddexp(0, glitch)
        others = [
            _Other(self, seed, other, channels, waveform, samples)
            for other in range(len(channels))
            if other != detector
        ]
        for other in others:
            slides = slides[other.is_live(slides)]
        batch, parts = max(_BATCH // max(other.matcher.cost for other in others), 1), []
        for start in range(0, slides.size, batch):
            some = slides[start : start + batch]
            measured = [other.measure(some) for other in others]
            bounds = [
                other.bound(*values[1:]) for other, values in zip(others, measured, strict=True)
            ]
            odds = alone + np.sum(bounds, axis=0)
            # Each detector's bound gives way to its true factor, for the slides still in reach.
            for other, (match, _, whole), bound in zip(others, measured, bounds, strict=True):
                rows = np.flatnonzero(odds >= least_odds)
                odds[rows] += other.log_factor(some[rows], match[rows], whole[rows]) - bound[rows]
            kept = odds >= least_odds
            parts.append({"slide": some[kept], "log_odds": odds[kept]})
        in_reach = join(parts)
        return in_reach and in_reach | {"seed": np.full(count(in_reach), number)}


class _Other:
    """One of the other detectors, as it bears on one seed."""

    def __init__(
        self,
        follow_up: FollowUp,
        seed: dict[str, float],
        number: int,
        channels: Sequence[Channel],
        waveform: Array,
        samples: Array,
    ) -> None:
        detector, channel, seeds = int(seed["detector"]), channels[number], follow_up.seeds
        sites = follow_up.network[detector], follow_up.network[number]
        self._timeline, self._live, self._seed = follow_up.timeline, follow_up.live, seed
        self._number, self._seed_detector, self._rate = number, detector, channel.rate
        self._light_time, self._volume = sites[0].light_time(sites[1]), samples.size
        self.matcher = Matcher(waveform, samples, channel, self._light_time)
        self._average = SkyAverage(
            draws(*sites),
            channel.gain / channels[detector].gain,
            channel.frequency,
            self.matcher.lags,
            float(power(waveform).sum()),
            samples.size,
            filled_volume(waveform),
        )
        (kind,) = tile_kinds({name: np.array([value]) for name, value in seed.items()})
        self._log_glitch_rate = np.log(follow_up.glitch_rates[number].overall(kind))
        in_band = (seeds["fstart"] < seed["fend"]) & (seed["fstart"] < seeds["fend"])
        self._seeds_in_band = take(seeds, in_band & (seeds["detector"] == number))
        self._meets_from, self._meets_until = self._meeting_places(self._seeds_in_band)

    def _meeting_places(self, others: Columns) -> tuple[Array, Array]:
        """Return the first and last place at which the seed's tile would meet each other's."""
        seed = self._seed
        shared = np.clip([others["fstart"], others["fend"]], seed["fstart"], seed["fend"])
        # By how much the seed's track is the earlier, at each end of the band that they share.
        earlier = time_to_end(shared, seed.get("chirp_mass", np.nan))
        earlier = earlier - time_to_end(shared, others.get("chirp_mass", np.nan))
        first = others["place"] - seed["duration"] + earlier.min(axis=0)
        last = others["place"] + others["duration"] + earlier.max(axis=0)
        return first - self._light_time, last + self._light_time

    def _offsets(self, slides: Array) -> Array:
        offsets = self._timeline.offsets(slides)
        return offsets[:, self._number] - offsets[:, self._seed_detector]

    def is_live(self, slides: Array) -> Array:
        """Mark the slides that pair the seed with this detector's live time."""
        place = self._seed["place"] + self._seed["time"] - self._seed["tstart"]
        return self._timeline.is_marked(self._live, place + self._offsets(slides))

    def measure(self, slides: Array) -> tuple[Array, Array, Array]:
        """Return what `Matcher` gives for some slides."""
        return self.matcher(np.rint(self._offsets(slides) * self._rate).astype(int))

    def bound(self, match_energy: Array, energy: Array) -> Array:
        """Return the most that `log_factor` can be."""
        most = self._average.bound(
            match_energy.max(axis=1).astype(float), energy.max(axis=1).astype(float)
        )
        return np.maximum(most, self._average.quiet) + 0.01

    def log_factor(self, slides: Array, match: Array, energy: Array) -> Array:
        """Return ln of the factor by which this detector changes the odds."""
        signal, best_energy = self._average(match, energy)
        in_tile = log_glitch_likelihood(best_energy, self._volume)
        glitch = self._log_glitch_rate + in_tile
        # A glitch is charged at its own best tile, or a narrow seed could borrow its energy.
        seeds, (row, met) = self._seeds_in_band, self._glitches_met(slides, best_energy)
        at_best = np.maximum(in_tile[row], (1 - _MISSED) * seeds["log_glitch_likelihood"][met])
        np.maximum.at(glitch, row, seeds["log_glitch_rate"][met] + at_best)
        # A signal that this detector does not see can still come with a glitch in it.
        return np.logaddexp(signal, self._average.quiet + glitch) - np.logaddexp(0, glitch)

    def _glitches_met(self, slides: Array, energy: Array) -> tuple[Array, Array]:
        """Return each pair of a slide and a seed of this detector to which it owes ``energy``."""
        seed, length = self._seed, self._timeline.length
        places = seed["place"] + self._offsets(slides)
        row, met = _within(places, self._meets_from, self._meets_until, length)
        if np.isnan(seed.get("chirp_mass", np.nan)):
            return row, met
        crossed = take(self._seeds_in_band, met)
        since_start = (places[row] - crossed["place"] + length / 2) % length - length / 2
        lent = lent_amplitude(crossed, seed, since_start - crossed["duration"])
        counts = np.isfinite(crossed["chirp_mass"]) | (lent**2 > _LENT * energy[row])
        return row[counts], met[counts]


def _within(places: Array, starts: Array, ends: Array, length: float) -> tuple[Array, Array]:
    """Return each pair of a place and a span that holds it, on a circle of some length."""
    order = np.argsort(places % length)
    once_round = places[order] % length
    twice_round = np.concatenate([once_round, once_round + length])
    first = np.searchsorted(twice_round, starts % length)
    held = np.searchsorted(twice_round, starts % length + np.minimum(ends - starts, length)) - first
    return np.tile(order, 2)[joined_ranges(first, held)], np.repeat(np.arange(starts.size), held)
