"""File names in the field's convention, IFO-TAG-START-DURATION."""

from __future__ import annotations

import math


def trigger_name(ifos: str, span: tuple[float, float], tag: str = "EXCESSPOWER") -> str:
    """Return the name, without a suffix, of a file that covers ``span``."""
    start, end = math.floor(span[0]), math.ceil(span[1])
    return f"{ifos}-{tag}-{start}-{end - start}"
