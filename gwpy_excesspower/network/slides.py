"""Circular time slides within a block."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..engine.arrays import Array
from ..engine.samples import Span
from ..engine.tiling import Tiling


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
        """Return how much later each detector's data is taken from. Slide 0 is zero lag."""
        if not slide:
            return np.zeros(self.detectors)
        others = (slide - 1 + np.arange(self.detectors - 1)) % max(
            self.number, self.detectors - 1
        ) + 1
        return self.step * np.append(0, others)

    def circle(self, clean: Span) -> Span:
        """Return the time around which a block's data is turned."""
        first, last = (
            math.ceil(clean[0] / self.grain - 1e-6),
            math.floor(clean[1] / self.grain + 1e-6),
        )
        return first * self.grain, last * self.grain

    def fitting(self, clean: Span) -> list[int]:
        """Return the slides that do not come round to zero lag in a block."""
        start, end = self.circle(clean)
        room = end - start - self.step + 1e-6
        return [slide for slide in range(1, self.number + 1) if self.offsets(slide).max() <= room]

    def source(self, times: Array, offset: float, clean: Span) -> Array:
        """Return the true times of the data that a slide puts at ``times``."""
        start, end = self.circle(clean)
        return start + (times - start + offset + 1e-9) % (end - start) - 1e-9 if offset else times
