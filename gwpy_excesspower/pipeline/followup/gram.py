"""The search's view of the data, as a spectrogram."""

from __future__ import annotations

import math

import numpy as np
from gwpy.spectrogram import Spectrogram

from ...engine.condition.samples import Span, common
from ...engine.search import Search
from ...engine.transform.painting import paint
from ...io.strain.source import Source
from ...segments import describe, inside
from ..live_time import OUTSIDE, SILENT, LiveTime, NothingToSearchError
from ..single import conclude

_COLUMNS = 4096


_MAX_PIXELS = 2e8


def source_gram(
    source: Source,
    search: Search,
    live_time: LiveTime,
    outseg: Span | None = None,
    tres: float | None = None,
    fres: float | None = None,
) -> Spectrogram:
    """Return the picture for a source."""
    tiling, layout = search.tiling, search.layout
    whole = live_time.wanted.extent()
    last = max(whole[1] - layout.edge, whole[0] + layout.minimum / 2)
    start, end = outseg or (whole[0] + layout.edge, last)
    finest = min(shape.time_step for shape in tiling)
    if tres is None:
        doublings = math.ceil(math.log2((end - start) / _COLUMNS / finest))
        tres = finest * 2 ** max(doublings, 0)
    fres = fres or tiling.bandwidths[0]
    low, high = tiling.frange
    rows, columns = math.ceil((high - low) / fres - 1e-6), math.ceil((end - start) / tres - 1e-3)
    if rows * columns > _MAX_PIXELS:
        raise ValueError(f"The picture would have {rows * columns:.2g} pixels. Raise tres or fres.")
    image = np.zeros((rows, columns), np.float32)
    times, frequencies = np.arange(columns + 1) * tres, low + np.arange(rows + 1) * fres

    for stretch in live_time.stretches([source]):
        lead = start - stretch.start
        for number in layout.chunks_in((lead - tiling.longest, lead + times[-1]), stretch.duration):
            chunk = layout.chunk(number, stretch.duration, stretch.read)
            live_time.note(stretch.start, [block.owned for block in chunk.blocks], chunk.skipped)
            for block in chunk.blocks:
                whitened = search.condition(block)
                paint(image, lead + times, frequencies, search.planes(whitened), block)
                silences = [common(span, block.owned) for span in whitened.silences]
                live_time.take_back(
                    np.add([span for span in silences if span], stretch.start), SILENT
                )
    analysed, skipped = live_time.ledger()
    searched = inside(start + times[:-1] + tres / 2, analysed)
    if analysed or set(skipped) - {OUTSIDE} or outseg is None:
        conclude(live_time, source.channel, search)
    if not searched.any():
        raise NothingToSearchError(f"None of {describe([(start, end)])} can be searched.")
    image[:, ~searched] = np.nan
    return Spectrogram(image.T, t0=start, dt=tres, f0=low, df=fres, name=source.channel)
