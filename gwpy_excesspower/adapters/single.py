"""The search of one detector's data."""

from __future__ import annotations

from typing import Any

from gwpy.frequencyseries import FrequencySeries
from gwpy.timeseries import TimeSeries

from ..table import TriggerTable
from .inputs import Number, Pair, make_settings, series_source
from .run import search_source


def excess_power(
    series: TimeSeries,
    *,
    frange: Pair | None = None,
    bandwidths: Pair | None = None,
    min_duration: Number | None = None,
    max_duration: Number | None = None,
    far: Number | None = None,
    confidence: float | None = None,
    snr: float | None = None,
    psd: FrequencySeries | None = None,
    segments: Any = None,
    vetoes: Any = None,
    cluster: bool = True,
    method: str = "long-fft",
) -> TriggerTable:
    """Search a time series for bursts of excess power.

    Parameters
    ----------
    series : TimeSeries
        Raw data. The search whitens a copy, and never changes its input.
    frange : pair of float or Quantity, optional
        Band to search. By default, 20 Hz to the lesser of 2048 Hz and 0.4 of the
        sample rate. Below 200 samples a second it starts at a quarter of its top.
    bandwidths : pair of float or Quantity, optional
        Narrowest and widest tile, by default (2, 512) Hz. Bandwidths double from
        the narrowest, as far as the band allows.
    min_duration, max_duration : float or Quantity, optional
        Shortest and longest tile. By default, one over the bandwidth and 0.5 s.
    far : float or Quantity, optional
        Threshold, as triggers per second in Gaussian noise. The default is 0.01.
    confidence : float, optional
        Threshold on a tile's -ln(false-alarm probability), in place of ``far``.
    snr : float, optional
        Threshold on a tile's amplitude, in place of ``far``. Noise alone gives the
        largest default tiles an amplitude of 12 now and then.
    psd : FrequencySeries, optional
        One-sided power spectral density of the noise. By default it is estimated.
    segments, vetoes : list of (start, end), DataQualityFlag or path, optional
        Data outside ``segments`` is never used. Triggers inside ``vetoes`` are
        dropped, and so is that live time.
    cluster : bool
        Give one trigger for each burst. `False` gives every tile above threshold.
    method : str
        ``"long-fft"``.

    Returns
    -------
    TriggerTable
        The triggers in order of time, with the time searched as ``analysed``.

    Examples
    --------
    >>> triggers = strain.excess_power(frange=(32, 512), far=1e-3)  # doctest: +SKIP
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
    return search_source(series_source(series), settings, psd=psd, segments=segments, vetoes=vetoes)
