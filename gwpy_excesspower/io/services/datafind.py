"""Frame files from a gwdatafind server."""

from __future__ import annotations

import math
import os
from pathlib import Path
from urllib.parse import unquote, urlsplit

import gwdatafind
from gwpy.io.cache import file_segment

from ...engine.condition.samples import Span
from ...segments import describe
from ..text.filelist import Entry
from .failures import TIMEOUT, NotFoundError, ServiceError, asking, checked_name


def host() -> str:
    """Return the server's address."""
    address = os.environ.get("GWDATAFIND_SERVER") or os.environ.get("LIGO_DATAFIND_SERVER")
    if not address:
        raise ServiceError("To find frames by their type, set GWDATAFIND_SERVER to a server.")
    return address


def find_frames(detector: str, frametype: str, span: Span) -> list[Entry]:
    """Return the local frames of one type that overlap a span."""
    checked_name("a frame type", frametype, r"\w+", "H1_HOFT_C00")
    wanted = f"frames of type {frametype} for {detector}"
    start, end = math.floor(span[0]), math.ceil(span[1])
    with asking("gwdatafind", host(), wanted, "gwdatafind.read"):
        urls = gwdatafind.find_urls(
            detector[0], frametype, start, end, on_gaps="ignore", host=host(), timeout=TIMEOUT
        )
        paths = [Path(unquote(urlsplit(url).path)) for url in urls]
    if not paths:
        raise NotFoundError(f"gwdatafind at {host()} has no local {wanted} in {describe([span])}.")
    # A server can know several copies of one file. Any that this machine has will do.
    by_name = {path.name: path for path in sorted(paths, key=os.path.exists)}
    spans = {path: file_segment(name) for name, path in sorted(by_name.items())}
    return [Entry(path, (float(a), float(b)), frametype) for path, (a, b) in spans.items()]
