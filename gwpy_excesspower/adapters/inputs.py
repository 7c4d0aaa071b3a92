"""Check what the user passed, and turn it into what the engine takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from gwpy.timeseries import TimeSeries

from ..io.injections.tables import as_injections
from ..io.strain.sampling import exact_sampling, sample_rate, sampling_of_times
from ..io.strain.source import Piece, Source
from ..keywords import prefix
from ..network.geometry import Detector
from ..pipeline.network_data import NetworkData
from ..simulation.injections import with_injections


def channel_name(series: Any) -> str:
    """Return the best name that a GWpy series has."""
    return str(getattr(series.channel, "name", None) or series.name or "")


def channel_for(key: Any, series: Any) -> str:
    """Return the channel of a dictionary's series: its key, or its own name if that says more."""
    name = channel_name(series) if hasattr(series, "channel") else ""
    return name if prefix(name) == str(key) else str(key)


def series_source(series: TimeSeries, name: str | None = None) -> Source:
    """Return a source that reads a series in place."""
    if not isinstance(series, TimeSeries):
        raise TypeError(f"The search takes a TimeSeries, not {type(series).__name__}.")
    name = channel_name(series) if name is None else name
    label = name or "The series"
    if series.dtype.kind not in "iuf":
        raise ValueError(f"{label} holds {series.dtype} values, and the search needs real numbers.")
    if not series.size:
        raise ValueError(f"{label} has no samples.")
    start, step = sampling(series, label)
    load = partial(np.asarray, series.value)
    return Source(
        name, [Piece(label, start, series.size, sample_rate(step), load, str(series.unit))]
    )


def network_data(
    data: Mapping[str, TimeSeries], detectors: Iterable[Detector], injections: Any
) -> NetworkData:
    """Return the detectors for a dictionary of series, with any injections added."""
    if not isinstance(data, Mapping):
        raise TypeError(f"The coherent search takes a TimeSeriesDict, not {type(data).__name__}.")
    sources = [series_source(series, channel_for(key, series)) for key, series in data.items()]
    signals = None if injections is None else as_injections(injections)
    injected = [with_injections(source, signals) for source in sources]
    return NetworkData.from_sources(injected, detectors)


def sampling(series: TimeSeries, label: str) -> tuple[float, float]:
    """Return the GPS start and the step of a series or a spectrogram, which must be even."""
    unit = series.x0.unit
    if not unit.is_equivalent("s"):
        raise ValueError(f"{label} is not a time series: its axis is in {unit}.")
    # GWpy has no dx for times that it finds uneven.
    step = float(series.dx.to_value(unit)) if hasattr(series, "dx") else None
    # Asking for `times` would build an array as large as the data.
    times = getattr(series, "_xindex", None)
    if times is not None and times.size > 1:
        return sampling_of_times(times.to_value(unit), label, unit.to("s"), step)
    return exact_sampling(float(series.x0.value), step or 0.0, label, unit.to("s"))
