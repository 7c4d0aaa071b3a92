"""A strain file that a cache lists, which is opened only when its samples are needed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..record import to_segments
from . import gwf
from .source import NO_DATA, Gaps, Source
from .strain_formats import Formats


@dataclass(frozen=True)
class Listed:
    """The samples that a cache promised of a file."""

    formats: Formats
    path: Path
    channel: str
    start: float
    size: int
    rate: float

    def load(self) -> Any:
        """Return the samples, with NaN where the file has none."""
        if (source := self._source()) is None:
            return np.broadcast_to(np.nan, self.size)
        return _Slices(source, self.start)

    def gaps(self) -> Gaps:
        """Return where the file has no samples, and why."""
        whole = to_segments([(self.start, self.start + self.size / self.rate)])
        if (source := self._source()) is None:
            return [(span, gwf.ABSENT) for span in whole]
        return source.gaps(whole) + [(span, NO_DATA) for span in whole - source.spans]

    def _source(self) -> Source | None:
        held = self.channel in self.formats.channels(self.path)
        if not (pieces := self.formats.pieces(self.path, self.channel) if held else []):
            return None
        source = Source(self.channel, pieces)
        if source.rate != self.rate:
            raise ValueError(
                f"{self.channel} is sampled at {source.rate:g} Hz in {self.path}, not "
                f"{self.rate:g} Hz."
            )
        for piece in source.pieces(self.start, self.start + (self.size - 1) / self.rate):
            if abs(math.remainder((piece.start - self.start) * self.rate, 1)) > 0.1:
                raise ValueError(
                    f"The samples of {self.channel} in {self.path} fall between those of the "
                    "other files in its list. Name the files themselves."
                )
        return source


@dataclass(frozen=True)
class _Slices:
    """A source's samples, counted from a GPS time."""

    source: Source
    start: float

    def __getitem__(self, part: slice) -> Any:
        return self.source.read(self.start + part.start / self.source.rate, part.stop - part.start)
