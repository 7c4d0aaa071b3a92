"""Paint each pixel of a picture with the confidence of the best tile that covers it."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from .arrays import Array
from .planes import Plane
from .planner import Block


def paint(
    image: Array, times: Array, frequencies: Array, planes: Iterable[Plane], block: Block
) -> None:
    """Raise the pixels of ``image``, whose edges are ``times`` and ``frequencies``."""
    for plane in planes:
        shape = plane.shape
        first, last = plane.columns(block.owned, block.clean)
        # The tiles that overlap a pixel are those in [earliest, latest).
        position = (times - plane.tstart) / shape.time_step
        reach = shape.duration / shape.time_step
        earliest = np.maximum(np.floor(position[:-1] - reach + 1e-6) + 1, first).astype(int)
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
        for fstart, row in zip(plane.fstart - frequencies[0], confidence, strict=True):
            low = max(math.floor(fstart / step + 1e-6), 0)
            high = math.ceil((fstart + shape.bandwidth) / step - 1e-6)
            area = image[low:high, pixels[0] : pixels[-1] + 1]
            np.fmax(area, row[which.ravel()], out=area)
