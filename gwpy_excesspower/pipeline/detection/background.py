"""Measure one period's background, with and without the data of its confident events.

Faint events are so common that a few hundred slides give their rate. The other slides are
searched only for events as loud as the loudest of those, which is many times as quick.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from gwpy.segments import SegmentList

from ...background.compact import CompactBackground
from ...engine.arrays import Array, Columns, join, take
from ...engine.transform.chirps import track_lengths
from ...segments import to_segments
from .period import Period

# The slides that are searched whole, and how many of their events are louder than the cut.
_WHOLE_SLIDES, _ABOVE_CUT = 300, 150
# An event is confident if a slide has one as loud this seldom. So many slides can tell.
_CONFIDENT, _LEAST_SLIDES = 0.01, 100
# A burst can reach this many seconds beyond its tile. No slide is shorter than that and the
# longest tile, and so much is removed on each side of a confident event.
BURST_MARGIN = 1.0
# The share of the work that the whole slides are, roughly.
_FIRST_SHARE = 0.25


@dataclass(frozen=True)
class Measured:
    """A period's events at zero lag, and its background."""

    zero_lag: Columns
    #: The weighted events of the slides, and their live time, without confident events' data.
    events: Columns
    livetime: float
    #: The same with those data.
    inclusive_events: Columns
    inclusive_livetime: float
    has_confident: bool


def measure_background(
    period: Period, seconds: float, progress: Callable[[float], None], nproc: int
) -> Measured:
    """Search zero lag, and as many slides as give ``seconds`` of background, or all there are."""
    timeline, all_marks = period.timeline, period.live_marks(period.followed)
    margin = period.longest_tile + BURST_MARGIN
    possible = timeline.slides(margin)
    whole = timeline.enough(possible[:_WHOLE_SLIDES], all_marks, seconds)
    tried = possible[: max(whole.size, _LEAST_SLIDES)]
    events = period.events(
        np.append(0, tried), progress=lambda share: progress(_FIRST_SHARE * share), nproc=nproc
    )
    zero_lag, faint = take(events, events["slide"] == 0), take(events, events["slide"] != 0)
    remaining = _without_confident(period, zero_lag, faint, tried.size, margin)

    slides = timeline.enough(possible, period.live_marks(remaining), seconds)
    faint = take(faint, np.isin(faint["slide"], whole))
    loudest_first = np.sort(faint["log_odds"])[::-1]
    cut = loudest_first[_ABOVE_CUT] if loudest_first.size > _ABOVE_CUT else -np.inf
    loud = take(faint, faint["log_odds"] >= cut)
    faint = take(faint, faint["log_odds"] < cut)
    if slides.size > whole.size:

        def rest(share: float) -> None:
            progress(_FIRST_SHARE + (1 - _FIRST_SHARE) * share)

        loud = join([loud, period.events(slides[whole.size :], cut, rest, nproc)])

    def weighted(followed: SegmentList) -> tuple[Columns, float]:
        live_times = timeline.live_times(period.live_marks(followed), slides)
        livetime, whole_time = live_times.sum(), live_times[: whole.size].sum()
        weights = (1.0, livetime / whole_time if whole_time else 0.0)
        parts = [
            _columns(period, take(events, _lies_in(period, events, followed)), weight)
            for events, weight in zip((loud, faint), weights, strict=True)
        ]
        return join(parts), float(livetime)

    has_confident = remaining != period.followed
    exclusive = weighted(remaining)
    inclusive = weighted(period.followed) if has_confident else exclusive
    return Measured(zero_lag, *exclusive, *inclusive, has_confident)


def _without_confident(
    period: Period, zero_lag: Columns, slid: Columns, slides: int, margin: float
) -> SegmentList:
    """Return the time that was followed up, less the time around each confident event.

    They go from the loudest down, so that one signal's data do not hide the next.
    """
    timeline, remaining = period.timeline, period.followed
    for row in np.argsort(-zero_lag["log_odds"]):
        odds = slid["log_odds"][_lies_in(period, slid, remaining)]
        if np.count_nonzero(odds >= zero_lag["log_odds"][row]) > _CONFIDENT * slides:
            break
        time = float(timeline.time(zero_lag["place"][row]))
        track = track_lengths(take(period.follow_up.seeds, zero_lag["seed"][row]))
        remaining = remaining - to_segments([(time - track - margin, time + margin)])
    return remaining


def _lies_in(period: Period, events: Columns, times: SegmentList) -> Array:
    """Mark the events for which every detector's data is in some times."""
    marks = period.timeline.marks(times)
    return np.all([period.timeline.is_marked(marks, at) for at in period.places(events)], axis=0)


def _columns(period: Period, events: Columns, weight: float) -> Columns:
    """Return what a background keeps of some events, with no more digits than mean anything."""
    follow_up = period.follow_up
    times = {
        f"time_{site.name}": period.timeline.time(places).round(3)
        for site, places in zip(follow_up.network, period.places(events), strict=True)
    }
    return {
        "log_odds": events["log_odds"].round(4),
        "frequency": follow_up.seeds["frequency"][events["seed"]].round(1),
        **times,
        "weight": np.full(events["seed"].size, weight),
    }


def pooled(
    parts: list[Measured], detectors: list[str]
) -> tuple[CompactBackground, CompactBackground | None]:
    """Return several periods' background as one, without and with confident events' data."""
    names = ["log_odds", "frequency", *(f"time_{name}" for name in detectors), "weight"]
    events = join([dict.fromkeys(names, np.zeros(0)), *(part.events for part in parts)])
    exclusive = CompactBackground.of(events, sum(part.livetime for part in parts))
    if not any(part.has_confident for part in parts):
        return exclusive, None
    events = join([part.inclusive_events for part in parts])
    return exclusive, CompactBackground.of(events, sum(part.inclusive_livetime for part in parts))
