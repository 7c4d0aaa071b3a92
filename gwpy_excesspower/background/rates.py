"""Measure false-alarm rates from the backgrounds of one or more searches."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ..table.record import Record

Array = NDArray[Any]


def measured_rates(ranks: Array, searches: Sequence[Record]) -> tuple[Array, Array, Array]:
    """Return each rank's false-alarm rate, whether that is only a limit, and the time behind it.

    An event's rank is at most its confidence, so a search has all its events of a rank above
    its threshold, and may lack those below. It counts only above. The searches with the lowest
    threshold count at every rank, since the events below it can only be their own.
    """
    louder, live = np.zeros((2, ranks.size))
    thresholds = _common_thresholds(searches)
    for search, threshold in zip(searches, thresholds, strict=True):
        counts = np.maximum(ranks, min(thresholds)) >= threshold
        slid = np.asarray(search["background"]["rank"])
        order = np.argsort(slid)
        at_or_above = np.append(np.cumsum(_weights(search)[order][::-1])[::-1], 0)
        louder += counts * at_or_above[np.searchsorted(slid[order], ranks)]
        live += counts * sum(slide["livetime"] for slide in search["slides"])
    with np.errstate(divide="ignore"):
        return np.maximum(louder, 1) / live, louder == 0, live


def counted_background(search: Record) -> dict[str, Array]:
    """Return the columns of a search's slid events, less those that do not count."""
    counts = _weights(search) > 0
    return {name: values[counts] for name, values in search["background"].items()}


def _weights(search: Record) -> Array:
    """Return how much each slid event counts.

    That is 1, unless its slide has ``weights``. Their keys name the detectors in an event.
    """
    events = search["background"]
    weights = np.ones(len(events["rank"]))
    for number, slide in enumerate(search["slides"], 1):
        for members, weight in slide.get("weights", {}).items():
            rows = np.flatnonzero(events["slide"] == number)
            for name in search["settings"]["detectors"]:
                present = np.isfinite(events[f"time_{name}"][rows])
                rows = rows[present == (name in members.split(","))]
            weights[rows] = weight
    return weights


def least_confidence(search: Record) -> float | None:
    """Return the confidence above which a search kept every tile, or `None` if that is unknown."""
    settings = search["settings"]
    for name in ("least_confidence", "confidence", "confidence_threshold"):
        if settings.get(name) is not None:
            return float(settings[name])  # lalapps_power's is text
    if settings.get("snr"):  # the smallest tile has the highest confidence for its snr
        return float(settings["snr"]) ** 2 / 2 + 1
    if settings.get("far") and search.get("windows"):
        return math.log(search["windows"] / settings["far"])
    return None


def _common_thresholds(searches: Sequence[Record]) -> list[float]:
    """Return each search's `least_confidence`, made equal among those that asked for one ``far``.

    The confidence that a ``far`` stands for varies a little with the detectors' sensitivities.
    """
    own = [least_confidence(search) for search in searches]
    lowest = min((value for value in own if value is not None), default=0.0)
    known = [lowest if value is None else value for value in own]
    fars = [search["settings"].get("far") for search in searches]
    highest: dict[float, float] = defaultdict(lambda: -math.inf)
    for far, value in zip(fars, known, strict=True):
        highest[far] = max(highest[far], value)
    return [highest[far] if far else value for far, value in zip(fars, known, strict=True)]
