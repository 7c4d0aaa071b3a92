"""The strain files behind a result, so that a rerun can tell whether they have changed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...engine.condition.samples import Span
from ...io.fingerprint import fingerprint
from ...io.strain.source import Source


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


def inputs_of(sources: Sequence[Source], span: Span, margin: float) -> list[Input]:
    """Return the files that are there for a span, and for a margin on each side of it."""
    result = []
    for source in sources:
        times: dict[Path, list[float]] = defaultdict(list)
        for piece in source.pieces(span[0] - margin, span[1] + margin):
            times[Path(piece.origin)] += [piece.start, piece.end]
        for path, bounds in times.items():
            with suppress(OSError):  # the search reports a file that it needs and cannot read
                content = fingerprint(path)
                result.append(Input(source.channel, min(bounds), max(bounds), path.name, content))
    return result
