"""Drive the engine over a source, and gather what it finds into a table."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
from gwpy.frequencyseries import FrequencySeries

from .._version import PROGRAM, __version__
from ..engine.arrays import Columns, count, join, take
from ..engine.samples import Span
from ..engine.search import Search, TooManyTriggersError
from ..engine.settings import Settings
from ..engine.spectrum import Spectrum
from ..io.ligolw import SEARCH
from ..io.source import Source
from ..table import Record, TriggerTable, inside
from .inputs import given_spectrum
from .scope import Scope

#: Most triggers in one table: about 2 GB while it is built.
MAX_TRIGGERS = 10_000_000

#: Told the seconds done and the seconds in all.
Progress = Callable[[float, float], None]


def prepare(source: Source, settings: Settings, psd: FrequencySeries | None) -> Search:
    """Return the engine for a source."""
    frange = settings.at_rate(source.rate).frange
    return Search(settings, source.rate, given_spectrum(psd, frange, source.unit))


def conclude(scope: Scope, name: str, search: Search) -> None:
    """Raise if nothing was searched, and warn of data that could not be."""
    advice = ", or pass psd= from nearby data" if search.psd is None else ""
    scope.conclude(name, search.layout.minimum, advice)


def search_source(
    source: Source,
    settings: Settings,
    *,
    psd: FrequencySeries | None = None,
    segments: Any = None,
    vetoes: Any = None,
    span: Span | None = None,
    progress: Progress | None = None,
) -> TriggerTable:
    """Search one channel."""
    search = prepare(source, settings, psd)
    scope = Scope(source.spans, segments, vetoes, span)
    stretches = scope.stretches([source])
    parts, rows = [], 0
    done, total = 0.0, sum(stretch.duration for stretch in stretches)
    for stretch in stretches:
        numbers = range(search.layout.cells(stretch.duration))
        cells = (search.cell(number, stretch.duration, stretch.read) for number in numbers)
        for number, found in enumerate(search.selector.stitch(cells)):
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
    conclude(scope, source.channel, search)
    used = asdict(search.settings) | {"psd": fingerprint(search.psd)}
    record = make_record(source.channel, source.unit, used, scope)
    return TriggerTable._build(finish(join(parts), scope), [record])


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


def fingerprint(psd: Spectrum | None) -> str | None:
    """Name a given spectrum by its content, so that files say which one was used."""
    if psd is None:
        return None
    return "sha256:" + hashlib.sha256(psd.frequencies.tobytes() + psd.density.tobytes()).hexdigest()


def make_record(channel: str, unit: str, settings: dict[str, Any], scope: Scope) -> Record:
    """Return the record that a table keeps of its search."""
    listed = {
        k: list(value) if isinstance(value, tuple) else value for k, value in settings.items()
    }
    return {
        "program": PROGRAM,
        "version": __version__,
        "search": SEARCH,
        "channel": channel,
        "unit": unit,
        "settings": listed | scope.settings(),
        **scope.record(),
    }
