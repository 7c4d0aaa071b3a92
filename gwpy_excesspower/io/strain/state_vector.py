"""A state channel, whose samples are bits that say whether a detector's data are good."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from gwpy.segments import SegmentList

from ...segments import to_segments
from .quality import spans_where
from .source import Source

# Most samples read at once.
_BATCH = 2**20
# Samples pass through double precision, which holds this many bits.
_BITS = 53


class StateVector(NamedTuple):
    """A channel, and the bits that must all be set."""

    channel: str
    bits: tuple[int, ...]

    @classmethod
    def of(cls, channel: str, bits: Any) -> StateVector:
        """Take the bits' numbers as one, as a list, or as text like ``0,1``."""
        words = re.split(r"[,\s]+", bits.strip()) if isinstance(bits, str) else np.ravel(bits)
        numbers = [int(word) for word in map(str, words) if re.fullmatch(r"[0-9]+", word)]
        if not numbers or len(numbers) < len(words) or max(numbers) >= _BITS:
            raise ValueError(
                f"The bits of {channel} must be their numbers, from 0 to {_BITS - 1}, like 0,1. "
                f"They are {bits!r}."
            )
        return cls(channel, tuple(numbers))

    def judge(self, source: Source, values: Any) -> tuple[Any, Any]:
        """Mark the samples that are known, and those that pass."""
        is_known = np.isfinite(values)
        whole = np.where(is_known, values, 0)
        if (whole % 1).any():
            raise ValueError(f"{source.channel} is no state vector: it holds fractions.")
        mask = sum(1 << bit for bit in set(self.bits))
        return is_known, (whole.astype(np.int64) & mask) == mask

    def read(self, source: Source, times: SegmentList) -> tuple[SegmentList, SegmentList]:
        """Return the part of some times in which the state is known, and in which it is good."""
        known, good, rate = SegmentList(), SegmentList(), source.rate
        for held in source.spans:
            for start, end in times & to_segments([held]):
                first, last = int((start - held[0]) * rate), int(np.ceil((end - held[0]) * rate))
                for index in range(first, last, _BATCH):
                    time = held[0] + index / rate
                    values = source.read(time, min(_BATCH, last - index))
                    is_known, is_good = self.judge(source, values)
                    known.extend(spans_where(is_known, time, 1 / rate))
                    good.extend(spans_where(is_good, time, 1 / rate))
        return known.coalesce() & times, good.coalesce() & times
