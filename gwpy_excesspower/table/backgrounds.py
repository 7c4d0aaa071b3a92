"""The backgrounds that the records of searches hold, in the form that rates are measured from."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..background.rates import Background, Rates, measured_rates
from ..background.slides import Slide
from ..engine.arrays import Array, Columns
from .odds import check_comparable, odds_searches, pooled_events, pooled_rates
from .record import SearchRecord

#: The columns that `TriggerTable.measure_far` adds to every table.
MEASURED = ("measured_far", "far_is_limit", "background_time")
#: The column that it also adds to one that is ranked by odds.
INCLUSIVE = "measured_far_inclusive"


def ranking(searches: Sequence[SearchRecord]) -> str:
    """Return the column by which some searches' events are compared with their background."""
    if any(search.odds_background for search in searches):
        check_comparable(searches)
        return "log_odds"
    if not all(search.slides for search in searches):
        raise ValueError(
            "This table has no background. Search with background= or slides= to measure one."
        )
    return "rank"


def background_events(searches: Sequence[SearchRecord]) -> Columns:
    """Return the columns of the events in all the searches' slides."""
    if ranking(searches) == "log_odds":
        return pooled_events(odds_searches(searches))
    parts = [_counted_events(search) for search in searches]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def background_time(searches: Sequence[SearchRecord]) -> float:
    """Return the seconds in all the searches' slides."""
    in_slides = sum(slide.livetime for search in searches for slide in search.slides)
    return float(in_slides + sum(search.background.livetime for search in odds_searches(searches)))


def rates_at(searches: Sequence[SearchRecord], values: Array, *, inclusive: bool = False) -> Rates:
    """Return the rates at which the background reaches some values of the `ranking`."""
    if ranking(searches) == "log_odds":
        return pooled_rates(odds_searches(searches, inclusive=inclusive), values)
    return measured_rates(values, _ranked_backgrounds(searches))


def rate_columns(searches: Sequence[SearchRecord], events: Mapping[str, Any]) -> Columns:
    """Return the columns that give the measured rates of some events."""
    if ranking(searches) == "rank":
        return dict(zip(MEASURED, rates_at(searches, np.asarray(events["rank"])), strict=True))
    odds, times = np.asarray(events["log_odds"]), np.asarray(events["time"])
    rates = pooled_rates(odds_searches(searches), odds, times)
    inclusive = pooled_rates(odds_searches(searches, inclusive=True), odds, times)
    return dict(zip(MEASURED, rates, strict=True)) | {INCLUSIVE: inclusive.far}


def _ranked_backgrounds(searches: Sequence[SearchRecord]) -> list[Background]:
    """Return each search's background, ordered by ``rank``.

    An event's rank is at most its confidence, so a search has all its events of a rank above
    its threshold of confidence.
    """
    backgrounds = []
    for search, threshold in zip(searches, _common_thresholds(searches), strict=True):
        slides = list(search.slides)
        backgrounds.append(
            Background(
                ranks=np.asarray(search.background["rank"]),
                weights=_event_weights(search, slides),
                livetime=sum(slide.livetime for slide in slides),
                threshold=threshold,
            )
        )
    return backgrounds


def _counted_events(search: SearchRecord) -> Columns:
    """Return the columns of a search's slid events, less those that do not count."""
    is_counted = _event_weights(search, search.slides) > 0
    return {name: values[is_counted] for name, values in search.background.items()}


def _event_weights(search: SearchRecord, slides: Sequence[Slide]) -> Array:
    """Return how much each slid event counts. That is 1, unless its slide has weights."""
    events = search.background
    weights = np.ones(len(events["slide"]))
    for number, slide in enumerate(slides, 1):
        for members, weight in (slide.weights or {}).items():
            rows = np.flatnonzero(events["slide"] == number)
            for detector in search.detectors:
                is_present = np.isfinite(events[f"time_{detector}"][rows])
                is_member = detector in members.split(",")
                rows = rows[is_present == is_member]
            weights[rows] = weight
    return weights


def _common_thresholds(searches: Sequence[SearchRecord]) -> list[float]:
    """Return each search's least confidence, made equal among those that asked for one ``far``.

    The confidence that a ``far`` stands for varies a little with the detectors' sensitivities.
    A search that does not say is given the lowest of the others'.
    """
    stated = [search.least_confidence for search in searches]
    lowest = min((value for value in stated if value is not None), default=0.0)
    thresholds = [lowest if value is None else value for value in stated]
    fars = [search.settings.get("far") for search in searches]
    highest: dict[float | None, float] = defaultdict(lambda: -math.inf)
    for far, threshold in zip(fars, thresholds, strict=True):
        highest[far] = max(highest[far], threshold)
    return [
        highest[far] if far else threshold for far, threshold in zip(fars, thresholds, strict=True)
    ]
