"""The backgrounds that the records of searches hold, in the form that rates are measured from."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..background.rates import Background
from ..background.slides import Slide
from ..engine.arrays import Array, Columns
from .record import SearchRecord


def ranked_backgrounds(searches: Sequence[SearchRecord]) -> list[Background]:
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


def counted_events(search: SearchRecord) -> Columns:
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
