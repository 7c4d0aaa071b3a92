"""Find the sets of triggers that all overlap one another."""

from __future__ import annotations

import itertools

import numpy as np

from ..engine.arrays import Array, Columns

#: Most events, background included.
MAX_EVENTS = 10_000_000
# Most pairs compared at once.
_BATCH = 2**22


def too_many() -> ValueError:
    """Return the error for passing the limit."""
    return ValueError(
        f"There are more than {MAX_EVENTS:,} coincidences. Cluster the triggers, raise their "
        "threshold, or use fewer slides."
    )


def match(triggers: list[Columns], offsets: Array, windows: list[list[float]]) -> Array:
    """Return one slide's events, as each detector's row or -1.

    The triggers are in order of their start. ``windows`` is the time allowed between each
    pair of detectors.
    """

    def meet(a: int, one: Array, b: int, other: Array) -> Array:
        mine, theirs = triggers[a], triggers[b]
        shift, window = offsets[a] - offsets[b], windows[a][b]
        return (
            (mine["fstart"][one] <= theirs["fend"][other])
            & (theirs["fstart"][other] <= mine["fend"][one])
            & (mine["tstart"][one] - theirs["tend"][other] + shift <= window)
            & (theirs["tstart"][other] - mine["tend"][one] - shift <= window)
        )

    def extend(group: tuple[int, ...], rows: Array, b: int) -> Array:
        """Add to each event of a group every trigger of ``b`` that meets all its members."""
        a, starts = group[0], triggers[b]["tstart"]
        shift, reach = offsets[a] - offsets[b], windows[a][b] + 1e-6
        longest = np.max(triggers[b]["duration"], initial=0)
        first = np.searchsorted(
            starts, triggers[a]["tstart"][rows[:, 0]] + (shift - reach - longest)
        )
        counts = np.searchsorted(starts, triggers[a]["tend"][rows[:, 0]] + (shift + reach)) - first
        parts, total = [], 0
        for part in np.array_split(np.arange(len(rows)), 1 + counts.sum() // _BATCH):
            event = np.repeat(part, counts[part])
            other = np.arange(event.size) + np.repeat(
                first[part] + counts[part] - np.cumsum(counts[part]), counts[part]
            )
            for column, member in enumerate(group):
                keep = meet(member, rows[event, column], b, other)
                event, other = event[keep], other[keep]
            parts.append(np.column_stack([rows[event], other]))
            if (total := total + event.size) > MAX_EVENTS:
                raise too_many()
        return np.concatenate(parts)

    number = len(triggers)
    found: dict[tuple[int, ...], Array] = {
        (a,): np.arange(own["time"].size)[:, None] for a, own in enumerate(triggers)
    }
    for size in range(2, number + 1):
        for group in itertools.combinations(range(number), size):
            found[group] = extend(group[:-1], found[group[:-1]], group[-1])
    events = []
    for group, rows in found.items():
        if len(group) > 1:
            for extra in set(range(number)) - set(group):
                larger = tuple(sorted((*group, extra)))
                rows = rows[~_among(rows, np.delete(found[larger], larger.index(extra), axis=1))]
            events.append(np.full((len(rows), number), -1))
            events[-1][:, group] = rows
    return np.concatenate(events)


def _among(rows: Array, others: Array) -> Array:
    """Mark the rows that are also rows of ``others``."""
    whole = f"V{rows.itemsize * rows.shape[1]}"
    mine, theirs = (np.ascontiguousarray(part).view(whole).ravel() for part in (rows, others))
    return np.isin(mine, theirs)
