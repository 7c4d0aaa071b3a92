"""Paint each pixel of a picture with the confidence of the best tile centred there.

A tile is drawn one grid step long and high, around its centre. Drawn whole, the
large tiles that hold a loud burst would hide its shape.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ..arrays import Array
from ..planes import Plane, owned_columns
from ..planner import Block


def paint(
    image: Array, times: Array, frequencies: Array, planes: Iterable[Plane], block: Block
) -> None:
    """Raise the pixels of ``image``, whose edges are ``times`` and ``frequencies``."""
    for plane in planes:
        shape = plane.shape
        first, last = owned_columns(shape, plane.tstart, block.owned, block.clean)
        # The tiles drawn on a pixel are those in [earliest, latest).
        position = (times - plane.tstart - shape.duration / 2) / shape.time_step + 0.5
        earliest = np.maximum(np.floor(position[:-1] + 1e-6), first).astype(int)
        latest = np.minimum(np.ceil(position[1:] - 1e-6), last).astype(int)
        pixels = np.flatnonzero(latest > earliest)
        if not pixels.size:
            continue
        # Small pixels share their tiles, so work out each distinct range once.
        pairs = np.stack([earliest[pixels], latest[pixels]], axis=1)
        ranges, which = np.unique(pairs, axis=0, return_inverse=True)
        values = plane.statistic[:, : latest[pixels[-1]] + 1]
        best = np.maximum.reduceat(values, ranges.ravel(), axis=1)[:, ::2]
        confidence = plane.tail.confidence(best.astype(float)).astype(image.dtype)
        step = frequencies[1] - frequencies[0]
        lows = plane.fstart - frequencies[0] + (shape.bandwidth - shape.frequency_step) / 2
        for bottom, row in zip(lows, confidence, strict=True):
            low = max(math.floor(bottom / step + 1e-6), 0)
            high = math.ceil((bottom + shape.frequency_step) / step - 1e-6)
            area = image[low:high, pixels[0] : pixels[-1] + 1]
            np.maximum(area, row[which.ravel()], out=area)
