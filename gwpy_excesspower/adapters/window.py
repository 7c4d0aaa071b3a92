"""The statistic for one window that the user chooses."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from gwpy.frequencyseries import FrequencySeries
from gwpy.timeseries import TimeSeries

from ..engine.condition.samples import Samples, first_sample
from ..engine.significance.window import Window
from ..io.segments.lists import as_segments
from ..keywords import Pair, make_settings, plain
from ..pipeline.followup.window import WindowResult, _estimate, _evaluate
from ..pipeline.single import GivenModels
from ..segments import describe
from .inputs import series_source


def window_statistic(
    series: TimeSeries,
    *,
    span: Any,
    frange: Pair,
    psd: FrequencySeries | None = None,
    exact: bool = False,
    statistic: str = "power",
    signal_spectrum: FrequencySeries | None = None,
    amplitude: float | None = None,
    noise_density: Callable[[Any], Any] | None = None,
) -> WindowResult:
    """Return the statistic for one time-frequency window.

    The window's samples are transformed as they are, with no taper or whitening.
    The keywords that `excess_power` also has mean the same here.

    Parameters
    ----------
    series : TimeSeries
        The data. Without ``psd``, the 64 s around the window give the spectrum.
    span : (start, end)
        The window's GPS times.
    frange : pair of float or Quantity
        The window's band. It takes the Fourier bins in [low, high).
    exact : bool
        Use the inverse covariance matrix of the bins, and do not assume that they
        are independent. This stays chi-squared however steep the spectrum, which
        must then be known from 0 Hz to the Nyquist frequency.

    Examples
    --------
    >>> white.window_statistic(span=(t, t + 0.125), frange=(32, 256)).snr  # doctest: +SKIP
    """
    source = series_source(series)
    settings = make_settings(
        frange=frange, method="short-fft", statistic=statistic, amplitude=amplitude
    ).at_rate(source.rate)
    assert settings.frange is not None
    if exact and statistic != "power":
        raise ValueError('exact=True needs statistic="power": the others assume independent bins.')
    known = GivenModels(psd, signal_spectrum, noise_density)
    models = known.models(statistic, settings.frange, source.unit)
    spans = as_segments([plain("span", span, "s")], "span")
    if not spans or spans - source.spans:
        raise ValueError(f"span must lie within the data, {describe(source.spans)}, not at {span}.")
    samples = Samples(series.value, source.rate, source.spans[0][0])
    first = first_sample(spans[0][0] - samples.start, source.rate)
    values = samples.values[first : first + round(abs(spans) * source.rate)].astype(float)
    if not np.isfinite(values).all():
        raise ValueError(f"The window {describe(spans)} has NaN or infinite samples.")
    spectrum = models.psd or _estimate(samples, *spans[0])
    step = np.diff(spectrum.frequencies).max()
    if exact and (
        spectrum.frequencies[0] > step or spectrum.frequencies[-1] + step < source.rate / 2
    ):
        raise ValueError(f"The exact form needs a positive psd from 0 to {source.rate / 2:g} Hz.")
    window = Window(values.size, source.rate, settings.frange, spectrum)
    if not exact and (leakage := window.leakage()) > 1.5:
        warnings.warn(
            f"Leakage from other frequencies gives this window {leakage:.3g} times the noise "
            "power that the Fourier form assumes. Whiten the data, or pass exact=True.",
            stacklevel=2,
        )
    energy = float(window.exact_energy(values) if exact else window.fourier_energy(values))
    value, tail = _evaluate(window, values, statistic, settings.amplitude, models)
    return WindowResult(energy if value is None else value, energy, 2 * window.bins.size, tail)
