"""The strain files behind a result, so that a rerun can tell whether they have changed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gwpy.segments import SegmentList

from ...io.fingerprint import fingerprint
from ...io.strain.source import Source
from .spans import pieces_near


class Input(NamedTuple):
    """A file, and the time for which it gave a channel."""

    channel: str
    start: float
    end: float
    name: str
    fingerprint: str

    def replaces(self, earlier: Sequence[Input]) -> bool:
        """Say whether this is a new file for time that one of some earlier files gave."""
        same_channel = [other for other in earlier if other.channel == self.channel]
        overlapping = [
            other.fingerprint
            for other in same_channel
            if min(self.end, other.end) - max(self.start, other.start) > 1e-3
        ]
        return bool(overlapping) and self.fingerprint not in overlapping


def inputs_of(sources: Sequence[Source], times: SegmentList, margin: float) -> list[Input]:
    """Return the files that are there for some times, and for a margin around them."""
    result = []
    for source in sources:
        given: dict[Path, list[float]] = defaultdict(list)
        for piece in pieces_near(source, times, margin):
            given[Path(piece.origin)] += [piece.start, piece.end]
        for path, bounds in given.items():
            with suppress(OSError):  # the search reports a file that it needs and cannot read
                content = fingerprint(path)
                result.append(Input(source.channel, min(bounds), max(bounds), path.name, content))
    return result
