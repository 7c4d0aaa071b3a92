"""Pool the backgrounds of several periods or searches.

There is one rule: each counts for its own live time at zero lag, however many slides it has. The
pooled rate is the number of events that noise should give in all the live time, over that time.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..engine.arrays import join, take
from .compact import CompactBackground


def pooled(parts: Sequence[CompactBackground], analysed: Sequence[float]) -> CompactBackground:
    """Return all the events of some backgrounds, each of which stands for so many seconds.

    Their weights are scaled, so that the weight above any odds, over the time in all the slides, is
    the pooled rate. A part that has no slides says nothing of that rate.
    """
    slid = np.array([part.livetime for part in parts], float)
    shares = np.where(slid > 0, analysed, 0.0)
    if not shares.any():  # one file of a search can hold its background and no live time
        shares = slid
    scales = np.divide(shares * slid.sum(), slid * shares.sum(), out=0 * slid, where=slid > 0)
    events = join([part.scaled(scale).events for part, scale in zip(parts, scales, strict=True)])
    loudest_first = np.argsort(-events["log_odds"], kind="stable")
    return CompactBackground(take(events, loudest_first), float(slid.sum()))


@dataclass(frozen=True)
class Backgrounds:
    """The background of some live time, without and with the data of its confident events."""

    exclusive: CompactBackground
    #: It is `None` if there were no confident events.
    inclusive: CompactBackground | None
    #: The seconds of live time at zero lag.
    analysed: float

    @classmethod
    def none(cls, detectors: Sequence[str]) -> Backgrounds:
        """Return the background of no data."""
        names = ["log_odds", "frequency", *(f"time_{name}" for name in detectors), "weight"]
        return cls(CompactBackground(dict.fromkeys(names, np.zeros(0)), 0.0), None, 0.0)

    @classmethod
    def pooled(cls, parts: Sequence[Backgrounds]) -> Backgrounds:
        """Return one or more as one, thinned out."""
        analysed = [part.analysed for part in parts]

        def thinned(backgrounds: Sequence[CompactBackground]) -> CompactBackground:
            together = pooled(backgrounds, analysed)
            return CompactBackground.of(together.events, together.livetime)

        inclusive = None
        if any(part.inclusive for part in parts):
            inclusive = thinned([part.inclusive or part.exclusive for part in parts])
        return cls(thinned([part.exclusive for part in parts]), inclusive, sum(analysed))
