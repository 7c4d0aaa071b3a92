"""The coherent search of several detectors' data."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from gwpy.frequencyseries import FrequencySeries
from gwpy.segments import SegmentList
from gwpy.timeseries import TimeSeries

from ..engine.arrays import Columns, take
from ..engine.condition.samples import Span
from ..keywords import Number, Pair, make_settings
from ..network.geometry import Detector, sidereal_time
from ..network.search import NetworkOptions, NetworkSearch
from ..pipeline.batch import Progress, SearchResult, collect, make_record
from ..pipeline.live_time import LiveTime
from ..pipeline.network_data import NetworkData
from ..segments import inside, to_segments
from ..table import COLUMNS, TriggerTable


def coherent_excess_power(
    data: Mapping[str, TimeSeries],
    *,
    frange: Pair | None = None,
    bandwidths: Pair | None = None,
    min_duration: Number | None = None,
    max_duration: Number | None = None,
    far: Number | None = None,
    confidence: float | None = None,
    snr: float | None = None,
    psd: FrequencySeries | Mapping[str, FrequencySeries] | None = None,
    segments: Any = None,
    vetoes: Any = None,
    cluster: bool = True,
    method: str = "long-fft",
    statistic: str = "aligned",
    csd: str | Mapping[tuple[str, str], FrequencySeries] | None = None,
    slides: int = 0,
    detectors: Iterable[Detector] = (),
    injections: Any = None,
    nproc: int = 1,
) -> TriggerTable:
    """Search the whole sky for bursts in the time that several detectors share.

    The keywords that `excess_power` also has mean the same here.

    Parameters
    ----------
    data : TimeSeriesDict
        Raw strain, by detector prefix or channel name. Sample rates and start times
        may differ.
    psd : FrequencySeries or dict, optional
        One noise spectrum for all, or one for each detector.
    segments, vetoes : list of (start, end) or dict, optional
        One list for all, or one for each detector.
    statistic : str
        ``"aligned"`` for the network's dominant polarisation, ``"general"`` for both
        polarisations, or ``"cross"`` for the cross-correlation terms alone.
    csd : "estimate" or dict, optional
        Allow for noise that detectors share. A dict maps pairs of detectors, (a, b),
        to cross-spectral densities like ``a.csd(b)``, and needs ``psd`` too.
    slides : int
        Number of time slides with which to measure the background.
    detectors : list of Detector
        Sites to use besides, or instead of, those that LAL knows.

    Returns
    -------
    TriggerTable
        The events in order of time, which is that at the Earth's centre.

    Examples
    --------
    >>> events = TimeSeriesDict(H1=h1, L1=l1).coherent_excess_power(slides=25)  # doctest: +SKIP
    """
    settings = make_settings(
        frange=frange,
        bandwidths=bandwidths,
        min_duration=min_duration,
        max_duration=max_duration,
        far=far,
        confidence=confidence,
        snr=snr,
        cluster=cluster,
        method=method,
    )
    sites = NetworkData.from_series(data, detectors, injections)
    search = sites.search(settings, NetworkOptions(statistic, slides, csd is not None), psd, csd)
    return search_network(sites, search, sites.scope(segments, vetoes), nproc=nproc)


def search_network(
    sites: NetworkData,
    search: NetworkSearch,
    scope: LiveTime,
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
    result = collect(search, sites.sources, scope, progress, nproc)
    scope.conclude(f"The network {' '.join(names)}", search.layout.minimum)
    extra = (
        asdict(options)
        | sites.fingerprints(search)
        | {"detectors": names, "channels": sites.channels}
    )
    channel = ",".join(sites.channels)
    record = make_record(channel, sites.sources[0].unit, search, scope, result, extra)
    record["settings"].pop("amplitude")
    own = [f"{kind}_{name}" for kind in ("snr", "delay", "time", "hrss") for name in names]
    order = [*COLUMNS, "ra", "dec", "coherent_energy", "null_energy", "rank", *own]
    found = _at_geocentre(result, names, scope) or {k: np.zeros(0) for k in (*order, "slide")}
    slide = found["slide"].astype(int)
    if options.slides:
        record["slides"] = _slides(search, result, scope)
        record["background"] = take({k: found[k] for k in order} | {"slide": slide}, slide > 0)
    table = TriggerTable._build(take({k: found[k] for k in order}, slide == 0), [record], order)
    if options.slides:
        table.measure_far()
    return table


def _at_geocentre(result: SearchResult, names: list[str], scope: LiveTime) -> Columns:
    """Time the events at the Earth's centre, and keep those in their own slide's live time."""
    found = result.triggers
    if not found:
        return {}
    lead = found[f"delay_{names[0]}"]
    found = found | {name: found[name] - lead for name in ("time", "tstart", "tend")}
    found["ra"] = (found["longitude"] + sidereal_time(found["time"])) % (2 * np.pi)
    found["dec"] = found["latitude"]
    keep = inside(found["time"], scope.searched() - (scope.vetoes or SegmentList()))
    for name in names:
        keep &= ~inside(found[f"time_{name}"], scope.vetoes or [])
    for slide, blind in result.blind.items():
        keep &= ~((found["slide"] == slide) & inside(found["time"], blind))
    rows = np.flatnonzero(keep)
    return take(found, rows[np.argsort(found["time"][rows], kind="stable")])


def _slides(search: NetworkSearch, result: SearchResult, scope: LiveTime) -> list[dict[str, Any]]:
    """Return each slide's offsets, and its live time after vetoes and blind time."""
    slides, live = search.slides, np.zeros(search.slides.number + 1)
    for origin, owned, clean in result.blocks:
        circle = slides.circle(owned, clean)
        mine = to_segments([owned]) & to_segments([np.array(scope.only) - origin])
        vetoes = _within(scope.vetoes, clean, origin)
        for slide in slides.fitting(circle):
            lost = _within(result.blind.get(slide), clean, origin)
            for offset in slides.offsets(slide):
                lost += slides.moved(vetoes, offset, circle)
            live[slide] += abs(mine - to_segments(lost))
    if result.blocks and (unused := int((live[1:] == 0).sum())):
        warnings.warn(
            f"Only {slides.number - unused} of the {slides.number} slides fit in these data, "
            f"{slides.step:g} s apart. The background's live time counts only those.",
            stacklevel=4,
        )
    names = [detector.name for detector in search.network]
    # LIGO_LW's convention: an offset is added to a detector's times to align them.
    return [
        {
            "offsets": dict(zip(names, (0 - slides.offsets(slide)).tolist(), strict=True)),
            "livetime": float(live[slide]),
        }
        for slide in range(1, slides.number + 1)
    ]


def _within(times: SegmentList | None, span: Span, origin: float) -> list[Span]:
    """Return the GPS times in a span of a stretch, counted like the span from its ``origin``."""
    near = (times or SegmentList()) & to_segments([np.add(span, origin)])
    return [(start - origin, end - origin) for start, end in near]
