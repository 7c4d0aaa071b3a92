"""The search's view of the data, as a spectrogram."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from gwpy.frequencyseries import FrequencySeries
from gwpy.spectrogram import Spectrogram
from gwpy.timeseries import TimeSeries

from ..engine.condition.samples import Span, common
from ..engine.search import Search
from ..engine.settings import positive
from ..engine.transform.painting import paint
from ..io.segments.lists import as_segments
from ..io.strain.source import Source
from ..keywords import Number, Pair, make_settings, plain
from ..pipeline.live_time import OUTSIDE, SILENT, LiveTime, NothingToSearchError
from ..pipeline.single import GivenModels, conclude, prepare
from ..segments import describe, inside
from .inputs import series_source

_COLUMNS = 4096
_MAX_PIXELS = 2e8


def excess_power_gram(
    series: TimeSeries,
    *,
    frange: Pair | None = None,
    bandwidths: Pair | None = None,
    min_duration: Number | None = None,
    max_duration: Number | None = None,
    psd: FrequencySeries | None = None,
    segments: Any = None,
    vetoes: Any = None,
    method: str = "long-fft",
    outseg: tuple[float, float] | None = None,
    tres: Number | None = None,
    fres: Number | None = None,
) -> Spectrogram:
    """Return the best confidence at each time and frequency, for plots.

    The keywords that `excess_power` also has mean the same here.

    Parameters
    ----------
    series : TimeSeries
        Raw data.
    outseg : (start, end), optional
        GPS times to show. All the data still serves to estimate the spectrum.
    tres : float or Quantity, optional
        Pixel length. By default, the finest that gives at most about 4096 columns.
    fres : float or Quantity, optional
        Pixel height. By default, the narrowest bandwidth.

    Returns
    -------
    Spectrogram
        The confidence of the best tile centred at each pixel. NaN marks time not
        searched. Small tiles, such as ``max_duration=1/16, bandwidths=(16, 64)``, give
        the sharpest picture.

    Examples
    --------
    >>> plot = strain.excess_power_gram(outseg=(t - 0.5, t + 0.5)).plot()  # doctest: +SKIP
    """
    settings = make_settings(
        frange=frange,
        bandwidths=bandwidths,
        min_duration=min_duration,
        max_duration=max_duration,
        confidence=20,  # unused, and unlike a rate it suits every tiling
        method=method,
    )
    source = series_source(series)
    return source_gram(
        source,
        prepare(source, settings, GivenModels(psd)),
        LiveTime(source.spans, segments, vetoes),
        None if outseg is None else as_segments([outseg], "outseg").extent(),
        None if tres is None else positive("tres", plain("tres", tres, "s")),
        None if fres is None else positive("fres", plain("fres", fres, "Hz")),
    )


def source_gram(
    source: Source,
    search: Search,
    scope: LiveTime,
    outseg: Span | None = None,
    tres: float | None = None,
    fres: float | None = None,
) -> Spectrogram:
    """Return the picture for a source."""
    tiling, layout = search.tiling, search.layout
    whole = scope.wanted.extent()
    start, end = outseg or (
        whole[0] + layout.edge,
        max(whole[1] - layout.edge, whole[0] + layout.minimum / 2),
    )
    finest = min(shape.time_step for shape in tiling)
    tres = tres or finest * 2 ** max(math.ceil(math.log2((end - start) / _COLUMNS / finest)), 0)
    fres = fres or tiling.bandwidths[0]
    low, high = tiling.frange
    rows, columns = math.ceil((high - low) / fres - 1e-6), math.ceil((end - start) / tres - 1e-3)
    if rows * columns > _MAX_PIXELS:
        raise ValueError(f"The picture would have {rows * columns:.2g} pixels. Raise tres or fres.")
    image = np.zeros((rows, columns), np.float32)
    times, frequencies = np.arange(columns + 1) * tres, low + np.arange(rows + 1) * fres

    for stretch in scope.stretches([source]):
        lead = start - stretch.start
        for number in layout.chunks_in((lead - tiling.longest, lead + times[-1]), stretch.duration):
            chunk = layout.chunk(number, stretch.duration, stretch.read)
            scope.note(stretch.start, [block.owned for block in chunk.blocks], chunk.skipped)
            for block in chunk.blocks:
                whitened = search.condition(block)
                paint(image, lead + times, frequencies, search.planes(whitened), block)
                silences = [common(span, block.owned) for span in whitened.silences]
                scope.take_back(np.add([own for own in silences if own], stretch.start), SILENT)
    analysed, skipped = scope.ledger()
    searched = inside(start + times[:-1] + tres / 2, analysed)
    if analysed or set(skipped) - {OUTSIDE} or outseg is None:
        conclude(scope, source.channel, search)
    if not searched.any():
        raise NothingToSearchError(f"None of {describe([(start, end)])} can be searched.")
    image[:, ~searched] = np.nan
    return Spectrogram(image.T, t0=start, dt=tres, f0=low, df=fres, name=source.channel)
