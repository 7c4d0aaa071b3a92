"""One detector's whitened data over a whole timeline, from which any channel can be made."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...background.timeline import Timeline
from ...engine.arrays import Array, power
from ...engine.condition.samples import Span, common
from ...engine.condition.whitened import PULSE_AFTER_GATE
from ...engine.planner import Layout
from ...engine.transform.chirps import delaying_phases
from ...engine.transform.filters import chirp_skirt
from ...engine.transform.levels import channel_levels


class Channel(NamedTuple):
    """A band of whitened data round a timeline. Noise has an energy of 2 in each sample."""

    #: The band's middle, which has been shifted to 0 Hz.
    frequency: float
    bandwidth: float
    rate: float
    samples: Array
    #: One over the noise's amplitude spectral density.
    gain: float


class WhitenedPiece(NamedTuple):
    """The whitened data of one block, with a row for each detector."""

    start: float
    #: As many in each step of the timeline as `samples_per_step` says.
    samples: Array
    #: One over the amplitude spectral density, evenly spaced through the band.
    gains: Array
    #: The samples with the loud glitches left in, and the times of each detector's gates.
    ungated: Array
    gates: Sequence[Sequence[Span]]


def samples_per_step(band: Span, step: float) -> int:
    """Return how many whitened samples are kept in ``step`` seconds."""
    return fft.next_fast_len(math.ceil(2.05 * band[1] * step), real=True)


def _gate_places(
    pieces: Sequence[WhitenedPiece], detector: int, timeline: Timeline, band: Span
) -> Iterator[Span]:
    """Yield where one detector's gates are on the timeline."""
    rate = samples_per_step(band, timeline.step) / timeline.step
    for piece in pieces:
        held = (piece.start, piece.start + piece.samples.shape[1] / rate)
        shift = float(timeline.place(np.array(piece.start))) - piece.start
        for gate in piece.gates[detector]:
            if part := common(gate, held):
                yield max(part[0] + shift, 0), part[1] + shift


class WhitenedPeriod:
    """The transform of one detector's whitened pieces, joined end to end."""

    def __init__(
        self,
        pieces: Sequence[WhitenedPiece],
        detector: int,
        band: Span,
        timeline: Timeline,
        layout: Layout,
    ) -> None:
        self._band, self._timeline, self._layout = band, timeline, layout
        self._gains = np.median([piece.gains[detector] for piece in pieces], axis=0)
        #: The gain where the detector is at its most sensitive.
        self.best_gain = float(np.quantile(self._gains, 0.95))
        quanta = fft.next_fast_len(math.ceil(timeline.length / layout.quantum - 1e-9), real=True)
        self._duration = quanta * layout.quantum
        size = round(self._duration / timeline.step) * samples_per_step(band, timeline.step)
        series = np.concatenate([piece.samples[detector] for piece in pieces])
        self._bins = fft.rfft(series, size, norm="ortho")
        self._gates = list(_gate_places(pieces, detector, timeline, band))
        if self._gates:
            series = np.concatenate([piece.ungated[detector] for piece in pieces])
            self._ungated = fft.rfft(series, size, norm="ortho")

    def channel(self, fstart: float, bandwidth: float, chirp_mass: float) -> Channel:
        """Filter one channel, with a root-raised cosine as the search's own channels are."""
        duration, timeline = self._duration, self._timeline
        middle = round((fstart + bandwidth / 2) * duration)
        room = min(fstart - self._band[0], self._band[1] - fstart - bandwidth)
        is_chirp = math.isfinite(chirp_mass)
        if is_chirp:
            room = min(room, chirp_skirt(fstart))
        skirt = float(np.clip(room, 1 / duration, bandwidth / 4))
        reach = math.floor((bandwidth / 2 + skirt) * duration)
        offsets = np.arange(max(-reach, -middle), min(reach + 1, self._bins.size - middle))
        beyond = (np.abs(offsets, dtype=np.float32) / duration - bandwidth / 2) / skirt
        taps = np.cos(np.pi / 4 * (1 + np.maximum(beyond, -1))) * math.sqrt(
            2 / bandwidth / duration
        )
        # A slide must move it by whole samples.
        rate = max(2 * bandwidth, 1 / timeline.step)
        if is_chirp:
            taps = taps * delaying_phases((middle + offsets) / duration, fstart, chirp_mass)

        def filtered(bins: Array) -> Array:
            shifted = np.zeros(round(rate * duration), np.complex64)
            in_band, below = bins[middle + offsets[0] :][: taps.size] * taps, -offsets[0]
            shifted[: taps.size - below] = in_band[below:]
            shifted[shifted.size - below :] = in_band[:below]
            series = fft.ifft(shifted, norm="forward", overwrite_x=True)
            return series[: round(timeline.length * rate)]

        samples = filtered(self._bins)
        if self._gates:  # as in `Whitened.filtered`, a glitch is put back without its ringing
            with_glitches = filtered(self._ungated)
            for start, end in self._gates:
                end += PULSE_AFTER_GATE * is_chirp
                in_gate = slice(math.floor(start * rate), math.ceil(end * rate) + 1)
                samples[in_gate] = with_glitches[in_gate]
        self._trim_level(samples, rate, bandwidth)
        frequencies = np.linspace(*self._band, self._gains.size)
        within = np.linspace(fstart, fstart + bandwidth, 32)
        gain = np.sqrt(np.mean(np.interp(within, frequencies, self._gains / self.best_gain) ** 2))
        return Channel(middle / duration, bandwidth, rate, samples, float(gain * self.best_gain))

    def _trim_level(self, samples: Array, rate: float, bandwidth: float) -> None:
        """Divide each block's length of a channel by its own noise level."""
        parts = max(round(samples.size / rate / self._layout.block), 1)
        length = samples.size // parts
        rows = samples[: parts * length].reshape(parts, length)
        apart, pool_columns = round(rate / bandwidth), self._layout.pool_length * rate
        rows *= channel_levels(power(rows), apart, pool_columns).astype(np.float32)[:, None] ** -0.5
