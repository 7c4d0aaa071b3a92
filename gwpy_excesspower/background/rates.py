"""Measure false-alarm rates from the backgrounds of one or more searches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array


@dataclass(frozen=True, eq=False)
class Background:
    """The events that noise alone gave in one search."""

    #: Each event's value of the statistic by which events are ordered. Higher is louder.
    ranks: Array
    #: How much each event counts.
    weights: Array
    #: The seconds in which they were found.
    livetime: float
    #: The search kept all its events that rank at or above this, and may lack those below.
    threshold: float = -np.inf

    def count_at_or_above(self, ranks: Array) -> Array:
        """Return the weight of the events that are at least as loud as each of some ranks."""
        order = np.argsort(self.ranks)
        loudest_first = self.weights[order][::-1]
        from_each_up = np.append(np.cumsum(loudest_first)[::-1], 0)
        return from_each_up[np.searchsorted(self.ranks[order], ranks)]


class Rates(NamedTuple):
    """The false-alarm rates of some ranks."""

    #: In hertz.
    far: Array
    #: True where no background event is as loud, and the rate is one over the live time.
    is_limit: Array
    #: The seconds of background behind each rate.
    livetime: Array


def measured_rates(ranks: Array, backgrounds: Sequence[Background]) -> Rates:
    """Return the rate at which noise reaches each rank.

    A background counts only at or above its threshold. Those with the lowest threshold count
    at every rank, since the events below it can only be from their searches.
    """
    louder, livetime = np.zeros((2, ranks.size))
    lowest_threshold = min(background.threshold for background in backgrounds)
    for background in backgrounds:
        is_complete = np.maximum(ranks, lowest_threshold) >= background.threshold
        louder += is_complete * background.count_at_or_above(ranks)
        livetime += is_complete * background.livetime
    with np.errstate(divide="ignore"):
        return Rates(np.maximum(louder, 1) / livetime, louder == 0, livetime)
