"""Events and strain from the Gravitational Wave Open Science Center."""

from __future__ import annotations

import math
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import requests
from gwosc import datasets, locate, timeline, utils
from gwosc.api import DEFAULT_URL
from gwpy.segments import SegmentList

from ...engine.condition.samples import Span
from ...segments import describe, to_segments
from ..strain import hdf5_strain
from .downloads import download
from .failures import NotFoundError, asking, checked_name

#: The sample rates that GWOSC offers.
RATES = (4096, 16384)
# The most seconds in one of its files.
_LONGEST_FILE = 4096
# Its client would try ten times, and so take minutes to give up.
_TRIES, _LONGEST_WAIT = 3, 10


class Event(NamedTuple):
    """What GWOSC knows of an event."""

    time: float
    detectors: list[str]


class Offer(NamedTuple):
    """A file, and a span for which to use it."""

    url: str
    span: Span


def host() -> str:
    """Return the server's address."""
    return os.environ.get("GWOSC_SERVER_URL", DEFAULT_URL).rstrip("/")


class _Impatient(requests.Session):
    """Gives up on a server that fails several times in a row."""

    failures = 0

    def send(self, request: requests.PreparedRequest, **keywords: Any) -> requests.Response:
        try:
            response = super().send(request, **keywords)
        except requests.Timeout:
            if self.failures:
                raise requests.ConnectionError("it did not answer in time") from None
            self.failures += 1
            raise
        self.failures = 0 if response.ok else self.failures + 1
        wait = response.headers.get("Retry-After", "")
        if self.failures >= _TRIES or (wait.isdigit() and int(wait) > _LONGEST_WAIT):
            response.raise_for_status()
        return response


@contextmanager
def _server(wanted: str) -> Iterator[dict[str, Any]]:
    """Yield the keywords for the client's functions."""
    with asking("GWOSC", host(), wanted), _Impatient() as session:
        yield {"host": host(), "session": session}


def find_event(name: str) -> Event:
    """Look up an event by its name."""
    checked_name("an event's name", name, r"\w[\w.@-]*", "GW150914")
    with _server(f"the event {name}") as server:
        time = float(datasets.event_gps(name, **server))
        return Event(time, sorted(datasets.event_detectors(name, **server)))


def find_files(detector: str, span: Span, rate: int) -> list[Offer]:
    """Return the files that hold a detector's data in a span, without overlaps.

    They are at ``rate`` samples a second, or at a higher rate if there are none at that.
    """
    checked_name("a detector", detector, r"[A-Z]\d", "H1")
    start, end = math.floor(span[0]), math.ceil(span[1])
    observing = SegmentList()
    # A detector that has been in no observing run has no timeline.
    with suppress(NotFoundError), _server(f"the segments of {detector}") as server:
        observing = to_segments(timeline.get_segments(f"{detector}_DATA", start, end, **server))
    wanted = to_segments([(start, end)])
    with _server(f"the data of {detector} in {describe([span])}") as server:
        for sample_rate in (offered for offered in RATES if offered >= rate):
            if offers := _offers(detector, wanted, observing & wanted, sample_rate, server):
                _warn_of_missing(detector, observing & wanted, offers)
                return offers
    return []


def _warn_of_missing(detector: str, observing: SegmentList, offers: list[Offer]) -> None:
    if missing := observing - to_segments(offer.span for offer in offers):
        warnings.warn(
            f"GWOSC says that {detector} was observing in {describe(missing)}, but has no file.",
            stacklevel=2,
        )


def _offers(
    detector: str, wanted: SegmentList, observing: SegmentList, rate: int, server: dict[str, Any]
) -> list[Offer]:
    """Take an event's file if one holds all the time, and else the files of observing runs."""
    start, end = map(int, wanted.extent())
    needed = observing or wanted
    if end - start <= _LONGEST_FILE:
        for url in sorted(_event_urls(detector, start, end, rate, server), key=_length):
            if not needed - _held_by(url):
                return _share_out([url], needed)
    runs = datasets.find_datasets(type="run", detector=detector, segment=(start, end), **server)
    urls = [
        url
        for run in (runs if observing else ())
        for url in locate.get_run_urls(run, detector, start, end, sample_rate=rate, **server)
    ]
    offers = _share_out(urls, needed)
    # Data around an event are often published before those of its run.
    if rest := needed - to_segments(offer.span for offer in offers):
        start, end = map(int, rest.extent())
        urls = _event_urls(detector, start, end, rate, server)
        offers += _share_out(sorted(urls, key=_length, reverse=True), rest)
    return offers


def _event_urls(
    detector: str, start: int, end: int, rate: int, server: dict[str, Any]
) -> list[str]:
    """Return the events' files that overlap a span, the latest versions first."""
    around = (start - _LONGEST_FILE, end)
    events = datasets.find_datasets(type="event", detector=detector, segment=around, **server)
    events.sort(key=lambda name: [int(number) for number in re.findall(r"-v(\d+)$", name)])
    keywords = {"detector": detector, "start": start, "end": end, "sample_rate": rate}
    urls = []
    for event in reversed(events):
        # For an event with no files, the client asks for those of its run, which may be unknown.
        with suppress(NotFoundError), asking("GWOSC", host(), f"the files of {event}"):
            urls += locate.get_event_urls(event, **keywords, **server)
    return urls


def _held_by(url: str) -> SegmentList:
    return to_segments([utils.url_segment(url)])


def _length(url: str) -> float:
    return float(abs(_held_by(url)))


def _share_out(urls: list[str], needed: SegmentList) -> list[Offer]:
    """Give each second to the first file that holds it. Two releases can differ in their values."""
    offers = []
    for url in urls:
        offers += [Offer(url, span) for span in needed & _held_by(url)]
        needed = needed - _held_by(url)
    return offers


def fetch(url: str) -> Path:
    """Return the path of one of GWOSC's files, which is downloaded if it has not been."""
    return download(url, partial(_read_whole, utils.url_segment(url)))


def _read_whole(span: Span, path: Path) -> None:
    """Raise unless a file reads to its end, and holds the span that its name gives."""
    (channel,) = hdf5_strain.channels(path)
    hdf5_strain.quality(path, channel)
    for piece in hdf5_strain.pieces(path, channel):
        if abs(piece.start - span[0]) + abs(piece.end - span[1]) > 1:
            raise OSError(f"{path} holds other times.")
        samples = piece.load()
        for first in range(0, piece.size, 2**22):
            samples[first : first + 2**22]
