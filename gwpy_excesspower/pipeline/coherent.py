"""The coherent search of several detectors' data, in memory or in files."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np
from gwpy.segments import SegmentList

from ..background.livetime import SlidBlock, coherent_slides
from ..engine.arrays import Columns, take
from ..engine.condition.samples import Span
from ..network.geometry import sidereal_time
from ..network.search import NetworkSearch
from ..segments import inside, to_segments
from ..table import COLUMNS, TriggerTable
from .batch import Progress, SearchResult, collect, make_record
from .live_time import LiveTime
from .network_data import NetworkData


def search_network(
    sites: NetworkData,
    search: NetworkSearch,
    live_time: LiveTime,
    progress: Progress | None = None,
    nproc: int = 1,
) -> TriggerTable:
    """Search a network's sources."""
    options, names = search.options, sites.names
    if options.statistic == "general" and len(names) == 2:
        warnings.warn(
            "Two polarisations can explain any data in two detectors, so the general statistic "
            "is the sum of their energies and carries no direction. ra and dec come from a fit "
            'of one polarisation. Use statistic="aligned", or a third detector.',
            stacklevel=3,
        )
    result = collect(search, sites.sources, live_time, progress, nproc)
    live_time.conclude(f"The network {' '.join(names)}", search.layout.minimum)
    extra = (
        asdict(options)
        | sites.fingerprints(search)
        | {"detectors": names, "channels": sites.channels}
    )
    channel = ",".join(sites.channels)
    record = make_record(channel, sites.sources[0].unit, search, live_time, result, extra)
    settings = {name: value for name, value in record.settings.items() if name != "amplitude"}
    record = replace(record, settings=settings)
    per_detector = [f"{kind}_{name}" for kind in ("snr", "delay", "time", "hrss") for name in names]
    order = [*COLUMNS, "ra", "dec", "coherent_energy", "null_energy", "rank", *per_detector]
    found = _at_geocentre(result, names, live_time) or dict.fromkeys([*order, "slide"], np.zeros(0))
    events, slide = {name: found[name] for name in order}, found["slide"].astype(int)
    if options.slides:
        background = take(events | {"slide": slide}, slide > 0)
        slides = coherent_slides(search.slides, names, _slid_blocks(search, result, live_time))
        record = replace(record, slides=slides, background=background)
    table = TriggerTable._build(take(events, slide == 0), [record], order)
    if options.slides:
        table.measure_far()
    return table


def _at_geocentre(result: SearchResult, names: list[str], live_time: LiveTime) -> Columns:
    """Time the events at the Earth's centre, and keep those in their own slide's live time."""
    found = result.triggers
    if not found:
        return {}
    lead = found[f"delay_{names[0]}"]
    found = found | {name: found[name] - lead for name in ("time", "tstart", "tend")}
    found["ra"] = (found["longitude"] + sidereal_time(found["time"])) % (2 * np.pi)
    found["dec"] = found["latitude"]
    keep = inside(found["time"], live_time.searched() - (live_time.vetoes or SegmentList()))
    for name in names:
        keep &= ~inside(found[f"time_{name}"], live_time.vetoes or [])
    for slide, blind in result.blind.items():
        keep &= ~((found["slide"] == slide) & inside(found["time"], blind))
    rows = np.flatnonzero(keep)
    return take(found, rows[np.argsort(found["time"][rows], kind="stable")])


def _slid_blocks(
    search: NetworkSearch, result: SearchResult, live_time: LiveTime
) -> Iterator[SlidBlock]:
    """Yield the times of each block that was searched, counted from the start of its stretch."""
    for origin, owned, clean in result.blocks:
        slides = search.slides.of_block(owned, clean)
        wanted = to_segments([np.array(live_time.only) - origin])
        yield SlidBlock(
            slides,
            searched=to_segments([owned]) & wanted,
            vetoes=_within(live_time.vetoes, clean, origin),
            blind={
                slide: _within(result.blind.get(slide), clean, origin)
                for slide in slides.counting()
            },
        )


def _within(times: SegmentList | None, span: Span, origin: float) -> list[Span]:
    """Return the GPS times in a span of a stretch, counted like the span from its ``origin``."""
    near = (times or SegmentList()) & to_segments([np.add(span, origin)])
    return [(start - origin, end - origin) for start, end in near]
