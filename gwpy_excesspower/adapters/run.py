"""Drive any kind of search through its scope, and gather what it finds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .._version import PROGRAM, __version__
from ..engine.arrays import Columns, count, join, take
from ..engine.search import Scan
from ..engine.selection import TooManyTriggersError
from ..io.ligolw import SEARCH
from ..io.source import Source
from ..table import Record, inside
from .scope import Scope

#: Most triggers in one table: about 2 GB while it is built.
MAX_TRIGGERS = 10_000_000

#: Told the seconds done and the seconds in all.
Progress = Callable[[float, float], None]


def collect(
    search: Scan, sources: Sequence[Source], scope: Scope, progress: Progress | None = None
) -> Columns:
    """Run a search through a scope, and return its triggers in order of GPS time."""
    stretches = scope.stretches(sources)
    parts, rows = [], 0
    done, total = 0.0, sum(stretch.duration for stretch in stretches)
    for stretch in stretches:
        numbers = range(search.layout.cells(stretch.duration))
        cells = (search.cell(number, stretch.duration, stretch.read) for number in numbers)
        for number, found in enumerate(search.stitch(cells)):
            scope.note(stretch.start, found.analysed, found.skipped)
            parts.append(to_gps(found.triggers, stretch.start))
            rows += count(found.triggers)
            if rows > MAX_TRIGGERS:
                raise TooManyTriggersError(
                    f"The search has passed its limit of {MAX_TRIGGERS:,} triggers. Raise the "
                    "threshold, or search less time at once."
                )
            if progress:
                progress(done + search.layout.span(number, stretch.duration)[1], total)
        done += stretch.duration
    return finish(join(parts), scope)


def to_gps(triggers: Columns, origin: float) -> Columns:
    """Add the tiles' sizes, and count their times from the GPS epoch."""
    if not triggers:
        return {}
    return triggers | {
        "duration": np.round(triggers["tend"] - triggers["tstart"], 9),
        "bandwidth": np.round(triggers["fend"] - triggers["fstart"], 9),
        **{name: triggers[name] + origin for name in ("time", "tstart", "tend")},
    }


def finish(triggers: Columns, scope: Scope) -> Columns:
    """Drop vetoed triggers, and put the rest in order of time."""
    if not triggers:
        return {}
    kept = np.flatnonzero(inside(triggers["time"], scope.ledger()[0]))
    return take(triggers, kept[np.argsort(triggers["time"][kept], kind="stable")])


def make_record(
    channel: str, unit: str, search: Scan, scope: Scope, extra: dict[str, Any]
) -> Record:
    """Return the record that a table keeps of its search. ``extra`` adds to the settings."""
    settings = asdict(search.settings) | extra
    listed = {
        k: list(value) if isinstance(value, tuple) else value for k, value in settings.items()
    }
    return {
        "program": PROGRAM,
        "version": __version__,
        "search": SEARCH,
        "channel": channel,
        "unit": unit,
        "windows": search.windows,
        "settings": listed | scope.settings(),
        **scope.record(),
    }
