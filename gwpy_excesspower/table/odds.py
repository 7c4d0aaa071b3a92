"""The rates of events that are ranked by ``log_odds``, from the backgrounds of their searches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gwpy.segments import SegmentList

from ..background.compact import CompactBackground
from ..background.rates import Rates
from ..engine.arrays import Array, Columns, take
from ..segments import inside, to_segments
from .record import SearchRecord

# A search with less than this part of its share of the background sets its own events' limits.
_TOO_LITTLE = 0.5
# The settings that decide which events there are, and what their odds mean.
_MUST_AGREE = (
    *("detectors", "channels", "sites"),
    *("frange", "bandwidths", "min_duration", "max_duration", "chirp_mass"),
    *("far", "confidence", "snr"),
)


@dataclass(frozen=True)
class OddsSearch:
    """One search's background, and the time for which it stands."""

    background: CompactBackground
    analysed: SegmentList


def odds_searches(records: Sequence[SearchRecord], *, inclusive: bool = False) -> list[OddsSearch]:
    """Return each search once. The parts of a search that was cut up all hold its background."""
    parts: dict[Any, list[SearchRecord]] = defaultdict(list)
    for number, record in enumerate(records):
        if record.odds_background:
            whole = (record.channel, *record.part_of) if record.part_of else number
            parts[whole, record.odds_background.livetime].append(record)
    searches = []
    for of_one in parts.values():
        first = of_one[0]
        background = (inclusive and first.inclusive_background) or first.odds_background
        assert background is not None
        analysed = to_segments(pair for part in of_one for pair in part.analysed)
        searches.append(OddsSearch(background, analysed))
    return searches


def check_comparable(records: Sequence[SearchRecord]) -> None:
    """Refuse searches whose backgrounds cannot be pooled by ``log_odds``."""
    first = next(record for record in records if record.odds_background)
    for record in records:
        if not record.odds_background:
            kind = "slides=, which ranks by rank" if record.slides else "no background"
            raise ValueError(
                "This table stacks a search with background=, which ranks by log_odds, and one "
                f"with {kind}. Keep one table for each."
            )
        for name in _MUST_AGREE:
            one, other = first.settings.get(name), record.settings.get(name)
            if one != other:
                raise ValueError(
                    f"This table stacks searches that differ in {name} ({one} and {other}), so "
                    "one's background does not stand for the other's events. Keep one table for "
                    "each."
                )


def pooled_events(searches: Sequence[OddsSearch]) -> Columns:
    """Return all the searches' background events, loudest first.

    Each ``weight`` is scaled to its search's share of the live time. The weight at or above any
    odds, over the whole background's time, is then the mean of the searches' rates.
    """
    total = sum(search.background.livetime for search in searches)
    parts = []
    for search, share in zip(searches, _shares(searches), strict=True):
        events, livetime = search.background.events, search.background.livetime
        scale = share * total / livetime if livetime else 0.0
        parts.append(events | {"weight": events["weight"] * scale})
    events = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return take(events, np.argsort(-events["log_odds"], kind="stable"))


def pooled_rates(searches: Sequence[OddsSearch], odds: Array, times: Array | None = None) -> Rates:
    """Return the rate at which noise reaches some odds: the searches' mean, by live time.

    No rate is below one over the background's time. If the ``times`` of events are given, that
    is shortened for those whose own search has less than half its share of the background.
    """
    total = sum(search.background.livetime for search in searches)
    louder = CompactBackground(pooled_events(searches), total).ranked.count_at_or_above(odds)
    behind = np.full(odds.size, total) if times is None else _time_behind(searches, times, total)
    with np.errstate(divide="ignore"):
        return Rates(np.maximum(louder / (total or 1), 1 / behind), louder == 0, behind)


def _shares(searches: Sequence[OddsSearch]) -> Array:
    """Return each search's share of the live time. One that has no background has none."""
    lengths = np.array(
        [abs(search.analysed) if search.background.livetime else 0.0 for search in searches]
    )
    if not lengths.any():  # a part of a search can be without live time
        lengths = np.array([search.background.livetime for search in searches], float)
    return lengths / (lengths.sum() or 1)


def _time_behind(searches: Sequence[OddsSearch], times: Array, total: float) -> Array:
    """Return the seconds of background that can vouch for the events at some times.

    Noise puts an event above all of a search's N slides about once in N times, however much
    background the other searches have.
    """
    livetime = sum(abs(search.analysed) for search in searches)
    behind = np.full(times.size, total)
    order = np.argsort(times)
    ordered = times[order]
    for search in searches:
        if search.analysed:
            first, last = np.searchsorted(ordered, search.analysed.extent())
            rows = order[first:last][inside(ordered[first:last], search.analysed)]
            own = search.background.livetime * (livetime / abs(search.analysed))
            if own < _TOO_LITTLE * total:
                behind[rows] = own or min(livetime, total)
    return behind
