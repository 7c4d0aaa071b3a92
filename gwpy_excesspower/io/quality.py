"""GWOSC's quality bits, as the times that pass each test."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from gwpy.segments import SegmentList

from ..table import to_segments

#: The names of the bits in each mask channel of GWOSC's frames, which do not carry them.
FRAME_BITS = {
    "DQMASK": ("DATA", *(f"{kind}_CAT{n}" for kind in ("CBC", "BURST") for n in (1, 2, 3))),
    "INJMASK": tuple(f"NO_{kind}_HW_INJ" for kind in ("CBC", "BURST", "DETCHAR", "CW", "STOCH")),
}


def passing(mask: Any, names: Sequence[str], start: float, step: float) -> dict[str, SegmentList]:
    """Return the times at which each named bit is set."""
    bits = np.nan_to_num(mask).astype(np.int64)
    result = {}
    for number, name in enumerate(names):
        changes = np.flatnonzero(np.diff(bits >> number & 1, prepend=0, append=0))
        result[name] = to_segments(start + step * changes.reshape(-1, 2))
    return result
