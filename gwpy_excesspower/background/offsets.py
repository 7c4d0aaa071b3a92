"""The time slides of a coincidence search, and what each adds to the background."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from gwpy.segments import SegmentList

from ..engine.arrays import Array
from ..keywords import Number, seconds
from ..segments import to_segments
from .slides import Slide

#: Some detectors, by their numbers.
Group = tuple[int, ...]


def slide_offsets(
    slides: Any, step: Number | None, names: list[str], usual: float, least: float
) -> Array:
    """Return one row of offsets for each slide, after a row of zeros.

    With a step under ``least``, a signal would coincide with itself in the background.
    """
    if isinstance(slides, int | np.integer):
        if slides < 0:
            raise ValueError(f"slides must be 0 or more, not {slides}.")
        default = max(math.ceil(usual), math.floor(least) + 1)
        spacing = default if step is None else seconds("slide_step", step)
        if spacing <= least:
            raise ValueError(
                "slide_step must be longer than the longest tile, the light time and window "
                f"together, which is {least:.3g} s."
            )
        # 0, +1, -1, +2 ...: small offsets lose the least live time.
        multiples = [(k + 1) // 2 * (1 if k % 2 else -1) for k in range(slides + 1)]
        return np.outer(multiples, np.arange(len(names))) * float(spacing)
    if step is not None:
        raise ValueError("slide_step goes with a number of slides, not with their offsets.")
    rows = {(0.0,) * len(names): (0.0,) * len(names)}
    for vector in slides:
        if absent := [name for name in names if name not in vector]:
            raise ValueError(f"A time slide has no offset for {', '.join(absent)}.")
        row = tuple(float(vector[name]) for name in names)
        if not np.isfinite(row).all():
            raise ValueError(f"A time slide's offsets must be finite, not {dict(vector)}.")
        rows.setdefault(tuple(round(offset - row[0], 9) for offset in row), row)
    return np.array(list(rows.values()))


def live_together(live: Sequence[SegmentList], offsets: Array, least: int = 2) -> SegmentList:
    """Return the slid time in which at least so many detectors are live."""
    bounds = np.concatenate(
        [np.ravel(spans) + offset for spans, offset in zip(live, offsets, strict=True)]
    )
    order = np.argsort(bounds, kind="stable")
    enough = np.cumsum(np.where(order % 2, -1, 1)) >= least
    return to_segments(bounds[order][np.flatnonzero(np.diff(enough, prepend=False))].reshape(-1, 2))


def describe_slides(
    offsets: Array, names: list[str], live: list[SegmentList], least: float
) -> list[Slide]:
    """Return the record of each slide after zero lag: its offsets, live time and any weights.

    A pair of detectors counts in a slide unless it is within ``least`` seconds of zero lag,
    or of its offset in a slide where it counts already. An event counts if all its pairs do.
    """
    fresh = _fresh_pairs(offsets, least)
    every_pair = set(itertools.combinations(range(len(names)), 2))

    def live_time(row: Array, pairs: set[Group]) -> float:
        if pairs == every_pair:
            return float(abs(live_together(live, row)))
        return float(
            abs(to_segments(span for pair in pairs for span in _all_live(live, row, pair)))
        )

    slides: list[dict[str, Any]] = [
        {"offsets": dict(zip(names, row.tolist(), strict=True)), "livetime": live_time(row, pairs)}
        for row, pairs in zip(offsets[1:], fresh, strict=True)
    ]
    if idle := sum(not live_together(live, row) for row in offsets[1:]):
        warnings.warn(
            f"{idle} of the slides move the data apart entirely, and add nothing.", stacklevel=3
        )
    if any(pairs != every_pair for pairs in fresh):
        _add_weights(slides, offsets, fresh, live, least)
    return [Slide(**slide) for slide in slides]


def _fresh_pairs(offsets: Array, least: float) -> list[set[Group]]:
    """Return the pairs that count in each slide. Slides in which they all can count go first."""
    pairs = list(itertools.combinations(range(offsets.shape[1]), 2))
    apart = np.column_stack([offsets[:, b] - offsets[:, a] for a, b in pairs])
    counted = np.zeros(apart.shape, bool)
    counted[0] = True
    for whole in (True, False):
        for slide in np.flatnonzero(~counted.any(axis=1)):
            is_new = ~(counted & (np.abs(apart - apart[slide]) <= least)).any(axis=0)
            if is_new.all() or not whole:
                counted[slide] = is_new
    return [set(itertools.compress(pairs, row)) for row in counted[1:]]


def _add_weights(
    slides: list[dict[str, Any]],
    offsets: Array,
    fresh: list[set[Group]],
    live: list[SegmentList],
    least: float,
) -> None:
    """Weight each group's events, to give it the share of the time that it has at zero lag.

    Otherwise a pair that counts in few slides would make every rate too low.
    """
    names, zero_lag = list(slides[0]["offsets"]), offsets[0]
    background_time = sum(slide["livetime"] for slide in slides)
    for size in range(2, len(names) + 1):
        for group in itertools.combinations(range(len(names)), size):
            counts = [pairs.issuperset(itertools.combinations(group, 2)) for pairs in fresh]
            slid_time = sum(abs(_all_live(live, row, group)) for row in offsets[1:][counts])
            share = abs(_all_live(live, zero_lag, group)) / abs(live_together(live, zero_lag))
            members = ",".join(names[number] for number in group)
            if share and not slid_time:
                warnings.warn(
                    f"No slide moves each of {members} more than {least:.3g} s from the others. "
                    "The background lacks their coincidences, so measured_far is too low.",
                    stacklevel=4,
                )
            weight = share * background_time / slid_time if slid_time else 0.0
            for slide, counted in zip(slides, counts, strict=True):
                slide.setdefault("weights", {})[members] = float(weight) if counted else 0.0


def _all_live(live: list[SegmentList], offsets: Array, group: Group) -> SegmentList:
    return live_together([live[number] for number in group], offsets[list(group)], len(group))
