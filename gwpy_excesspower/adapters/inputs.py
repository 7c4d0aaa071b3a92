"""Check what the user passed, and turn it into what the engine takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from astropy import units
from gwpy.frequencyseries import FrequencySeries
from gwpy.timeseries import TimeSeries

from ..engine.condition.spectrum import Spectrum
from ..engine.settings import Settings, positive
from ..io.strain.sampling import exact_sampling, sample_rate, sampling_of_times
from ..io.strain.source import Piece, Source

#: A plain number in hertz or seconds, or a quantity.
Number: TypeAlias = float | units.Quantity
Pair: TypeAlias = Sequence[Number] | units.Quantity

_UNITS = {"frange": "Hz", "bandwidths": "Hz", "min_duration": "s", "max_duration": "s", "far": "Hz"}


def plain(name: str, value: Any, unit: str) -> Any:
    """Strip the units from a quantity or a pair of them."""
    if isinstance(value, units.Quantity):
        try:
            return value.to_value(unit)
        except units.UnitsError:
            wanted = f"convertible to {unit}" if unit else "a plain number"
            raise ValueError(f"{name} must be {wanted}, not {value}.") from None
    if isinstance(value, list | tuple):
        return [plain(name, item, unit) for item in value]
    return value


def seconds(name: str, value: Number) -> float:
    """Return a length of time that must be finite, and can be zero."""
    number = plain(name, value, "s")
    return 0.0 if np.array_equal(number, 0) else positive(name, number)


def make_settings(**keywords: Any) -> Settings:
    """Return checked settings from keywords that may carry units."""
    return Settings(**{k: plain(k, value, _UNITS.get(k, "")) for k, value in keywords.items()})


def channel_name(series: Any) -> str:
    """Return the best name that a GWpy series has."""
    return str(getattr(series.channel, "name", None) or series.name or "")


def channel_for(key: Any, series: Any) -> str:
    """Return the channel of a dictionary's series: its key, or its own name if that says more."""
    own = channel_name(series) if hasattr(series, "channel") else ""
    return own if prefix(own) == str(key) else str(key)


def prefix(channel: Any) -> str:
    """Return the detector that a prefix or a channel names, whether LAL knows it or not."""
    return str(channel).partition(":")[0]


def for_each(keyword: str, value: Any, channels: Sequence[str]) -> list[Any]:
    """Return a keyword's value for each channel, from one for all or from a dictionary.

    The keys are channels or detectors. Some can be missing or spare, but both at once
    is taken for a misspelling.
    """
    if not isinstance(value, Mapping):
        return [value] * len(channels)
    given = {str(key): item for key, item in value.items()}
    keys = [channel if channel in given else prefix(channel) for channel in channels]
    missing = [channel for channel, key in zip(channels, keys, strict=True) if key not in given]
    spare = [key for key in given if key not in {*channels, *map(prefix, channels)}]
    if missing and spare:
        raise ValueError(
            f"{keyword} names {spare[0]}, which is not among the data, and has nothing for "
            f"{missing[0]}. Key it by channel or by detector, with None where there is nothing."
        )
    return [given.get(key) for key in keys]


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


def given_spectrum(
    psd: FrequencySeries | None, frange: tuple[float, float] | None, unit: str
) -> Spectrum | None:
    """Return the usable part of a spectrum, which must describe the whole band."""
    if psd is None:
        return None
    if not isinstance(psd, FrequencySeries) or psd.dtype.kind not in "iuf" or psd.size < 2:
        raise ValueError(f"psd must be a real FrequencySeries, not {type(psd).__name__}.")
    assert frange is not None
    low, high = frange
    if psd.unit.is_equivalent(units.Unit(unit, parse_strict="silent") * units.Hz**-0.5):
        raise ValueError(
            f"psd has the unit {psd.unit}: it is an amplitude spectrum. Pass its square."
        )
    frequencies, density = psd.frequencies.to_value("Hz"), psd.value.astype(float)
    if not (np.diff(frequencies) > 0).all():
        raise ValueError("The frequencies of psd must increase.")
    step = np.diff(frequencies)
    if frequencies[0] - step[0] > low or frequencies[-1] + step[-1] < high:
        raise ValueError(
            f"psd covers {frequencies[0]:g} to {frequencies[-1]:g} Hz, and the search needs "
            f"{low:g} to {high:g} Hz. Narrow frange, or give a wider psd."
        )
    good = np.isfinite(density) & (density > 0)
    bad = frequencies[~good & (frequencies > low) & (frequencies < high)]
    if bad.size or not good.any():
        where = f"{bad[0]:g} to {bad[-1]:g} Hz" if bad.size else "every frequency"
        cause = " A psd in single precision underflows." if psd.dtype == np.float32 else ""
        raise ValueError(
            f"psd is zero, negative or not finite at {bad.size} frequencies in the band, from "
            f"{where}.{cause} Mend it, or move frange clear of them."
        )
    return Spectrum(frequencies[good], density[good])


def signal_spectrum(spectrum: FrequencySeries | None) -> Spectrum | None:
    """Return a signal's power spectrum, scaled to a peak of 1."""
    if spectrum is None:
        return None
    if not isinstance(spectrum, FrequencySeries) or spectrum.dtype.kind not in "iuf":
        raise ValueError("signal_spectrum must be a real FrequencySeries of power.")
    density = spectrum.value.astype(float)
    if not (np.isfinite(density) & (density >= 0)).all() or not density.any():
        raise ValueError("signal_spectrum must be finite, never negative, and not all zero.")
    frequencies = spectrum.frequencies.to_value("Hz")
    if not (np.diff(frequencies) > 0).all():
        raise ValueError("The frequencies of signal_spectrum must increase.")
    return Spectrum(frequencies, density / density.max())
