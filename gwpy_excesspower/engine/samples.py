"""Evenly spaced samples, and the parts of them that cannot be searched."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Array

NOT_FINITE = "NaN or infinite samples"
CONSTANT = "zero or constant samples"

Span = tuple[float, float]


def first_sample(time: float, rate: float) -> int:
    """Return the index of the first sample at or after ``time``.

    A GPS time in a float is good to 1e-7 s, which is 1% of a sample at 65,536 Hz.
    """
    return math.ceil(time * rate - 0.02)


def shortest_flat(rate: float) -> int:
    """Return how many equal samples in a row mark a channel as stuck."""
    return int(np.clip(rate / 2, 8, 64))


@dataclass(frozen=True)
class Samples:
    """Values at ``rate`` per second, the first of them at ``start``."""

    values: Array
    rate: float
    start: float = 0.0

    def crop(self, start: float, end: float) -> Samples:
        """Return a view of the samples in [start, end)."""
        first, last = (max(first_sample(t - self.start, self.rate), 0) for t in (start, end))
        return Samples(self.values[first:last], self.rate, self.start + first / self.rate)

    def faults(self) -> list[tuple[Span, str]]:
        """Return the spans that hold no usable data, each with its reason."""
        values, found = self.values, []
        finite = np.isfinite(values)
        if not finite.all():
            found += [(first, last, NOT_FINITE) for first, last in _runs(~finite)]
        least = shortest_flat(self.rate)
        # A long enough run must repeat a value in this much smaller array.
        sparse = values[:: least // 2]
        if (sparse[1:] == sparse[:-1]).any():
            runs = _runs((values[1:] == values[:-1]) & finite[1:])
            long = runs[runs[:, 1] - runs[:, 0] >= least - 1]
            found += [(first, last + 1, CONSTANT) for first, last in long]
        return [
            ((self.start + first / self.rate, self.start + last / self.rate), reason)
            for first, last, reason in found
        ]


def _runs(mask: Array) -> Array:
    """Return the [first, last) index pairs of each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
