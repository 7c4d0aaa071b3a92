"""Segment lists from objects and files."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

from gwpy.segments import SegmentList

from ..table import to_segments


def as_segments(value: Any, keyword: str) -> SegmentList:
    """Return a file's or an object's segments, sorted and merged."""
    if isinstance(value, str | os.PathLike):
        return to_segments(_read_text(Path(value)))
    try:
        pairs = [(float(start), float(end)) for start, end in getattr(value, "active", value)]
    except (TypeError, ValueError):
        raise ValueError(
            f"{keyword} must be a list of (start, end) pairs, not {value!r}."
        ) from None
    for start, end in pairs:
        if math.isnan(start) or not end >= start:
            raise ValueError(
                f"{keyword} has the segment ({start}, {end}), which ends before it starts."
            )
    return to_segments(pairs)


def _read_text(path: Path) -> list[tuple[float, float]]:
    pairs = []
    for number, line in enumerate(path.read_text().splitlines(), 1):
        if fields := line.partition("#")[0].split():
            try:
                start, end = map(float, fields[1:3] if len(fields) == 4 else fields[:2])
            except ValueError:
                raise ValueError(f"{path}, line {number}: {line!r} is not a segment.") from None
            if not end >= start:
                raise ValueError(f"{path}, line {number}: the segment ends before it starts.")
            pairs.append((start, end))
    return pairs
