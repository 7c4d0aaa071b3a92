"""Coincidences between detectors' triggers, at zero lag and in time slides."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gwpy.segments import SegmentList

from .._version import PROGRAM, SEARCH, __version__
from ..background.matching import MAX_EVENTS, match, too_many
from ..background.offsets import describe_slides, live_together, slide_offsets
from ..engine.arrays import Columns, take
from ..io.segments.lists import as_segments
from ..keywords import Number, for_each, prefix, seconds
from ..network.geometry import Detector
from ..segments import inside, to_pairs
from ..table import COLUMNS, TriggerTable
from ..table.coincidences import combine
from ..table.record import COINCIDENCE, Kind, SearchRecord
from .live_time import VETOED
from .network_data import sites_of


def coincidence(
    tables: Iterable[TriggerTable] | Mapping[str, TriggerTable],
    *,
    slides: int | Sequence[Mapping[str, float]] = 0,
    slide_step: Number | None = None,
    window: Number = 0,
    vetoes: Any = None,
    detectors: Iterable[Detector] = (),
) -> TriggerTable:
    """Find the triggers of two or more detectors that overlap in time and frequency.

    Two tiles coincide when their bands overlap and their times do too, allowing for
    light travel. In an event every pair coincides, and no further trigger could join.

    Parameters
    ----------
    tables : list or dict of TriggerTable
        One table for each detector, from this package or from ``lalapps_power``.
    slides : int or list of dict
        The number of time slides, or each slide's offsets in seconds by detector. A pair of
        detectors that a slide leaves at zero lag, or at its offset in another slide, adds
        neither events nor time to the background.
    slide_step : float, optional
        Seconds between slides. By default ``window`` and twice the longest tile, rounded up.
    window : float
        Seconds to allow beyond the light time.
    vetoes : list of (start, end), path or dict, optional
        Times to leave out: one list for all, or one for each detector.
    detectors : list of Detector
        Sites to use besides those that LAL knows.

    Returns
    -------
    TriggerTable
        The zero-lag events. With slides, they have a ``measured_far``.
    """
    given = sorted(
        tables.values() if isinstance(tables, Mapping) else tables, key=lambda t: t.channel
    )
    channels = [table.channel for table in given]
    names = [prefix(channel) for channel in channels]
    if len(set(names)) < max(len(names), 2) or any(t._kind is not Kind.TRIGGERS for t in given):
        raise ValueError(
            "Coincidence needs single-detector triggers of one channel from each of two or "
            f"more detectors, not {' and '.join(channels) or 'none'}."
        )
    window, sites = seconds("window", window), sites_of(channels, detectors)
    searched = [table.analysed for table in given]
    live = [
        spans - as_segments([] if own is None else own, "vetoes")
        for spans, own in zip(searched, for_each("vetoes", vetoes, channels), strict=True)
    ]
    analysed = live_together(live, np.zeros(len(names)))
    if not analysed:
        raise ValueError(
            f"No two of {', '.join(names)} have analysed time in common, less any vetoes."
        )
    triggers = [_usable(table, spans) for table, spans in zip(given, live, strict=True)]
    longest = max(np.max(own["duration"], initial=0) for own in triggers)
    windows = [[one.light_time(other) + window for other in sites] for one in sites]
    least_shift = longest + np.max(windows)
    offsets = slide_offsets(slides, slide_step, names, 2 * longest + window, least_shift)

    found, total = [], 0
    for own_offsets in offsets:
        found.append(match(triggers, own_offsets, windows))
        if (total := total + len(found[-1])) > MAX_EVENTS:
            raise too_many()
    slide = np.repeat(np.arange(len(found)), [len(rows) for rows in found])
    members = dict(zip(names, np.concatenate(found).T, strict=True))
    by_name = dict(zip(names, triggers, strict=True))
    zero_lag = combine(by_name, take(members, slide == 0))
    settings = {
        "method": COINCIDENCE,
        "detectors": names,
        "channels": channels,
        "window": window,
    }
    if all("injections" in table.settings for table in given):
        digests = {table.settings["injections"] for table in given}
        settings["injections"] = digests.pop() if len(digests) == 1 else "several"
    vetoed = live_together(searched, np.zeros(len(names))) - analysed
    record = SearchRecord(
        program=PROGRAM,
        version=__version__,
        search=SEARCH,
        channel=",".join(channels),
        settings=settings,
        analysed=to_pairs(analysed),
        skipped={VETOED: to_pairs(vetoed)} if vetoed else {},
    )
    if len(offsets) > 1:
        record = replace(
            record,
            settings=settings | {"least_confidence": _threshold(given)},
            slides=describe_slides(offsets, names, live, least_shift),
            background=combine(by_name, take(members, slide > 0)) | {"slide": slide[slide > 0]},
        )
    table = TriggerTable._build(
        take(zero_lag, np.argsort(zero_lag["time"], kind="stable")), [record]
    )
    if len(offsets) > 1:
        table.measure_far()
    return table


def _usable(table: TriggerTable, live: SegmentList) -> Columns:
    """Return the triggers in live time, each once, in order of their start."""
    columns = {name: np.asarray(table[name], float) for name in COLUMNS}
    needed = ("time", "tstart", "tend", "fstart", "fend", "confidence")
    if missing := [name for name in needed if not np.isfinite(columns[name]).all()]:
        raise ValueError(f"The triggers of {table.channel} lack {', '.join(missing)}.")
    table._check_searched_once()
    kept = np.flatnonzero(inside(columns["time"], live))
    return take(columns, kept[np.argsort(columns["tstart"][kept], kind="stable")])


def _threshold(tables: Sequence[TriggerTable]) -> float | None:
    """Return the confidence above which all the tables are complete, if they say."""
    own = [search.least_confidence for table in tables for search in table._searches]
    return max((round(value, 2) for value in own if value is not None), default=None)
