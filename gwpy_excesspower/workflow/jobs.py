"""Share out the time to search between jobs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from ..engine.samples import Span


def cut(span: Span, duration: float) -> Iterator[Span]:
    """Cut a span at whole seconds into equal parts of about ``duration`` at most."""
    start, end = span
    parts = max(math.ceil((end - start) / duration), 1)
    inner = sorted({round(start + (end - start) * k / parts) for k in range(1, parts)})
    return itertools.pairwise([start, *(float(t) for t in inner if start < t < end), end])
