"""What a live source delivers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol

from ...engine.condition.samples import Span
from ..strain.source import Gaps, Piece


class Arrival(NamedTuple):
    """The next span of one detector's channels. Each span starts where the last one ended."""

    detector: str
    span: Span
    #: The samples of each channel that has any.
    pieces: Mapping[str, list[Piece]]
    #: For each channel, why it lacks samples, where that is known.
    gaps: Mapping[str, Gaps]
    #: When it came, in seconds of the computer's clock.
    came: float


class Feed(Protocol):
    """A live source of some detectors' channels."""

    def arrivals(self) -> Iterator[Arrival]:
        """Yield what has come, in order of time. If nothing has, wait a moment and end."""

    def close(self) -> None:
        """Let go of the source."""
