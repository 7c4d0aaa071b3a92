"""Circular time slides within a block."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

import numpy as np

from ..engine.arrays import Array
from ..engine.condition.samples import Span, common
from ..engine.transform.tiling import Tiling


@dataclass(frozen=True)
class Slide:
    """What one time slide adds to a search's background."""

    #: The seconds added to each detector's times to align them, as in LIGO_LW.
    offsets: Mapping[str, float]
    #: In seconds.
    livetime: float
    #: How much an event counts, by the detectors in it, like ``"H1,L1"``. Without, each counts 1.
    weights: Mapping[str, float] | None = None
    #: Whatever else a file says of the slide, kept to be written again.
    extra: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Self:
        """Return the slide that `to_plain` turned into a dictionary."""
        extra = dict(plain)
        return cls(extra.pop("offsets"), extra.pop("livetime"), extra.pop("weights", None), extra)

    def to_plain(self) -> dict[str, Any]:
        """Return the slide as data that fit in JSON."""
        plain = {"offsets": dict(self.offsets), "livetime": self.livetime, **self.extra}
        if self.weights:
            plain["weights"] = dict(self.weights)
        return plain


@dataclass(frozen=True)
class Slides:
    """Offsets that put every detector at least ``step`` from every other."""

    number: int
    detectors: int
    step: float
    #: The circle's ends are multiples of this, which every channel's sampling divides.
    grain: float

    @classmethod
    def for_tiling(cls, number: int, detectors: int, tiling: Tiling, delay: float) -> Slides:
        """Space the slides further apart than the longest tile and the light time."""
        grain = 0.5 / tiling.bandwidths[0]
        return cls(
            number, detectors, grain * (math.floor((tiling.longest + 2 * delay) / grain) + 1), grain
        )

    def offsets(self, slide: int) -> Array:
        """Return how much later each detector's data is taken from. Slide 0 is zero lag.

        Detector j moves by j steps a slide, counted round a modulus that shares no factor with
        any j. No two slides then give a pair of detectors the same offset.
        """
        modulus = self.number + 1
        while math.gcd(modulus, math.factorial(self.detectors - 1)) > 1:
            modulus += 1
        return self.step * (slide * np.arange(self.detectors) % modulus)

    def circle(self, owned: Span, clean: Span) -> Span:
        """Return the time around which a block's data is turned.

        Blocks overlap. Two detectors that are both slid must keep to the block's own time, or
        they would be paired again as they were in the block before.
        """
        start, end = clean if self.detectors == 2 else owned
        first, last = math.ceil(start / self.grain - 1e-6), math.floor(end / self.grain + 1e-6)
        return first * self.grain, last * self.grain

    def fitting(self, circle: Span) -> list[int]:
        """Return the slides in which no pair comes round to zero lag, or to an earlier slide."""
        return _fitting(self, round(circle[1] - circle[0], 9))

    @staticmethod
    def source(times: Array, offset: float, circle: Span) -> Array:
        """Return the true times of the data that a slide puts at ``times``."""
        start, end = circle
        return start + (times - start + offset + 1e-9) % (end - start) - 1e-9 if offset else times

    @staticmethod
    def moved(spans: Iterable[Span], offset: float, circle: Span) -> list[Span]:
        """Return the times at which a slide puts some spans of one detector's data."""
        if not offset:
            return list(spans)
        length = circle[1] - circle[0]
        parts = [part for span in spans if (part := common(span, circle))]
        shifts = (-offset, length - offset, 2 * length - offset)
        return [(start + shift, end + shift) for start, end in parts for shift in shifts]


@lru_cache(maxsize=16)
def _fitting(slides: Slides, length: float) -> list[int]:
    earlier, later = np.triu_indices(slides.detectors, 1)
    kept, taken = [], [np.zeros(earlier.size)]
    for slide in range(1, min(slides.number, math.floor(length / slides.step)) + 1):
        offsets = slides.offsets(slide)
        apart = offsets[later] - offsets[earlier]
        distance = np.abs((apart - taken + length / 2) % length - length / 2)
        if offsets.max() < length and distance.min() > slides.step - 1e-6:
            kept.append(slide)
            taken.append(apart)
    return kept
