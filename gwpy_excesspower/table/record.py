"""The record of a search that a table keeps: what was searched, when and how."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from enum import Enum
from typing import Any

from ..segments import to_segments

#: One search: ``program``, ``version``, ``search``, ``channel``, ``unit``, ``settings``,
#: ``analysed`` (pairs of times) and ``skipped`` (pairs by reason). It can have ``span`` (outside
#: which no data was used), ``windows`` (independent ones a second), ``comment`` and ``command``.
#: With time slides it has ``slides`` and the columns of their events, ``background``. Those are
#: arrays, and all else fits in JSON.
#: A table keeps a list of these in its metadata, which Astropy joins when it stacks tables.
Record = dict[str, Any]

# With the channel and the time analysed, these tell one search from another.
_IDENTITY = ("settings", "skipped", "slides")

#: The ``method`` in the settings of a table of coincidences.
COINCIDENCE = "coincidence"


class Kind(Enum):
    """What a table's rows are."""

    COHERENT = "coherent events"
    COINCIDENCES = "coincidences"
    TRIGGERS = "triggers"

    @classmethod
    def of(cls, record: Record) -> Kind:
        """Return what a search gives."""
        settings = record["settings"]
        if not isinstance(settings.get("detectors"), list):  # another program's would be text
            return cls.TRIGGERS
        return cls.COINCIDENCES if settings["method"] == COINCIDENCE else cls.COHERENT


def distinct(searches: Iterable[Record]) -> list[Record]:
    """Return each search once. The parts of a table repeat its record when they are stacked."""
    kept: dict[Any, list[Record]] = defaultdict(list)
    for search in searches:
        alike = kept[search["channel"], *map(tuple, search["analysed"])]
        if not any(all(search.get(key) == other.get(key) for key in _IDENTITY) for other in alike):
            alike.append(search)
    return [search for alike in kept.values() for search in alike]


def searched_twice(groups: Iterable[Iterable[Record]]) -> str | None:
    """Say so if some groups of searches, such as those of several files, share time."""
    spans: dict[str, list[Any]] = defaultdict(list)
    for group in groups:
        pairs: dict[str, list[Any]] = defaultdict(list)
        for search in group:
            pairs[search["channel"]] += search["analysed"]
        for channel, own in pairs.items():
            spans[channel].extend(to_segments(own))
    for channel, own in spans.items():
        if (again := sum(map(abs, own)) - abs(to_segments(own))) > 1e-3 * len(own):
            return (
                f"{again:g} s of {channel} was searched more than once, so its triggers count "
                "twice. Leave out the overlapping files."
            )
    return None


def blank_record() -> Record:
    """Return the record of a search of which nothing is known."""
    return {"program": "", "version": "", "unit": "", "settings": {}, "analysed": [], "skipped": {}}


def detector_of(channel: str) -> str:
    """Return a channel's detector prefix, or X1 if its name has none."""
    match = re.match(r"([A-Z][A-Z0-9])(:|$)", channel)
    return match[1] if match else "X1"
