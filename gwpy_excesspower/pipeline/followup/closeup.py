"""One channel's data around one trigger."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import Row
from gwpy.spectrogram import Spectrogram
from gwpy.timeseries import TimeSeries
from scipy import fft

from ...engine.search import Search
from ...engine.settings import Settings
from ...engine.transform.chirps import delaying_phases, time_to_end
from ...io.injections.tables import Injection
from ...io.strain.archive import Archive
from ...io.strain.source import Source
from ...network.locate import band_around
from ...simulation.injections import with_injections
from ...table import TriggerTable
from ..live_time import LiveTime
from .gram import source_gram


def strain_for(
    tables: Sequence[TriggerTable], files: Sequence[str], injections: list[Injection] | None
) -> dict[str, Source]:
    """Return the channels that some tables are from, as their searches saw them."""
    if injections is None and any(table.settings.get("injections") for table in tables):
        raise ValueError("The search had injections. Give --injections too, so that they show.")
    archive = Archive(files)
    names = {name for table in tables for name in table.settings.get("channels") or [table.channel]}
    return {
        name: with_injections(archive.source(archive.channel(name)), injections) for name in names
    }


def is_chirp(tile: Row) -> bool:
    """Tell whether a trigger's best tile followed a chirp."""
    return "chirp_mass" in tile.colnames and bool(np.ma.filled(tile["chirp_mass"] > 0, False))


def close_up(
    source: Source, time: float, tile: Row, used: dict[str, Any]
) -> tuple[Spectrogram, TimeSeries]:
    """Return a sharp picture of a trigger, and its whitened waveform in units of the noise.

    ``used`` is the settings and the span of the search that found it. A chirp's picture holds its
    track, and its waveform is the pulse into which the search gathered it.
    """
    frange = used.get("frange") if isinstance(used.get("frange"), tuple) else None
    narrow = float(np.clip(tile["bandwidth"] / 4, 2, 16))
    settings = Settings(
        frange=frange, bandwidths=(narrow, 4 * narrow), max_duration=1 / narrow, confidence=20
    )
    track = float(time_to_end(tile["fstart"], tile["chirp_mass"])) if is_chirp(tile) else 0.0
    search, half = Search(settings.at_rate(source.rate)), max(2 * (tile["duration"] - track), 0.25)
    span = (time - half, time + half)
    live_time = LiveTime(source.spans, used.get("segments"), None, used["span"])
    with warnings.catch_warnings(action="ignore"):  # the search has told of gaps already
        gram = source_gram(source, search, live_time, (span[0] - track, span[1]))
    layout = replace(search.layout, longest_chirp=track)
    block, origin = live_time.block_at([source], layout, time)
    whitened = search.condition(block)
    if track:
        phases = delaying_phases(whitened.frequencies, tile["fstart"], tile["chirp_mass"])
        whitened = whitened.for_chirps().turned(phases)
    bins, window = band_around((tile["fstart"], tile["fend"]), [whitened])
    spectrum = np.zeros(bins.stop, complex)
    spectrum[bins] = whitened.bins_during((span[0] - origin, span[1] - origin))[bins] * window
    spectrum /= np.sqrt(2 * np.square(window).sum())
    rate = max(source.rate, 8 * tile["fend"])  # enough points to draw each cycle
    values = fft.irfft(spectrum, round(block.duration * rate), norm="forward")
    within_block = np.clip(np.array(span) - origin, *block.clean) - block.start
    first, last = np.rint(within_block * rate).astype(int)
    return gram, TimeSeries(
        values[first:last],
        t0=origin + block.start + first / rate,
        sample_rate=rate,
        name=source.channel,
    )
