"""File names in the field's convention, IFO-TAG-START-DURATION."""

from __future__ import annotations

import math
import re

TAG = "EXCESSPOWER"
COHERENT_TAG = f"{TAG}_COHERENT"


def channel_tag(channel: str) -> str:
    """Return the tag under which gwtrigfind looks for a channel's triggers."""
    name = re.sub(r"\W", "_", channel.partition(":")[2] or channel, flags=re.ASCII)
    return f"{name}_{TAG}"


def trigger_name(ifos: str, span: tuple[float, float], tag: str = TAG) -> str:
    """Return the name, without a suffix, of a file that covers ``span``."""
    start, end = math.floor(span[0]), math.ceil(span[1])
    return f"{ifos}-{tag}-{start}-{end - start}"
