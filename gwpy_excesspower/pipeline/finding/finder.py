"""Find each channel's files and times. Segments come first, so that no more is fetched."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol
from urllib.parse import urlsplit

from gwpy.segments import SegmentList

from ...engine.condition.samples import Span
from ...engine.settings import Settings
from ...io.segments.veto_definer import read_veto_definer
from ...io.services import datafind, open_data
from ...io.services.failures import NotFoundError
from ...io.strain.archive import Archive
from ...io.strain.source import Source
from ...io.strain.state_vector import StateVector
from ...io.text.filelist import Entry
from ...segments import describe, to_segments
from ...table.record import detector_of
from ..live_time import Times
from .findings import Findings
from .request import DataRequest
from .times import ChosenTimes


@dataclass(frozen=True)
class FoundChannel:
    """A channel's data, and the times in which to search them."""

    source: Source
    archive: Archive
    segments: Times | None
    vetoes: Times | None
    findings: Findings
    #: The band that its list gives it. A lower end of 0 is the default, and an upper end can be
    #: infinite.
    band: Span | None


class Finder:
    """Answers a request, asking each question once."""

    def __init__(self, request: DataRequest) -> None:
        self.request = request
        definer = read_veto_definer(request.veto_definer) if request.veto_definer else []
        self._vetoes = [veto for veto in definer if veto.category <= (request.veto_category or 0)]
        self._given = None
        if request.files:
            self._given = Archive(request.files, skip_bad=request.skip_bad_files)
        self._flagged, self._found = cache(self._ask_database), cache(self._find_files)
        self._state = cache(self._read_state)

    def names(self, *, as_network: bool = False) -> list[str | None]:
        """Return the channels to search. `None` is the one strain channel of the files."""
        names: list[str | None] = [*self.request.names]
        if not names and self._given:
            names = [*self._given.detectors()] if as_network else [None]
        detectors = self.detectors(names)
        states = [state.channel for state in self.request.state_vectors]
        for name in (*self.request.flags, *states):
            if detector_of(name) not in detectors:
                raise ValueError(f"{name} is not of any detector searched: {', '.join(detectors)}.")
        return names

    def detectors(self, names: list[str | None]) -> list[str]:
        """Return the detectors of some channels."""
        given = self._given
        return sorted(
            {detector_of(name or (given.channel(None) if given else "")) for name in names}
        )

    def channel(self, name: str | None) -> FoundChannel:
        """Return the data and times of a channel, or of a detector's strain."""
        request = self.request
        if self._given:
            archive = self._given
            source = archive.source(archive.channel(name))
            times = self._flagged(detector_of(source.channel), self.span(source.spans))
        else:
            assert name is not None
            is_open = detector_of(name) in request.open_data
            frametype = None if is_open else request.frametype_of(name)
            archive, times = self._found(detector_of(name), frametype)
            source = archive.source(archive.channel(name))
        times = times.copy()
        for state in request.state_vectors:
            if detector_of(state.channel) == detector_of(source.channel):
                self._apply_state(state, times, archive)
        for bit in request.quality_segments:
            times.keep(archive.quality(source.channel, bit), f"from {bit}")
        for bit in request.quality_vetoes:
            failing = source.spans - archive.quality(source.channel, bit)
            times.veto_lists.append(Times(failing, f"from {bit}"))
        band = request.listed(name).band
        return FoundChannel(source, archive, times.segments, times.vetoes, times.findings, band)

    def span(self, held: SegmentList | None = None) -> Span:
        """Return the span asked for, by default that which some data cover."""
        first, last = held.extent() if held else (-math.inf, math.inf)
        start = first if self.request.start is None else self.request.start
        end = last if self.request.end is None else self.request.end
        if end <= start:
            raise ValueError(
                f"--start and --end leave nothing to search: they give {start:.14g} to {end:.14g}, "
                f"and the data cover {first:.14g} to {last:.14g}."
            )
        return start, end

    def _ask_database(self, detector: str, span: Span) -> ChosenTimes:
        """Return the time that the flags and the veto definer leave to a detector."""
        request, times = self.request, ChosenTimes(span, to_segments([span]))
        if detector in request.segments:
            times.keep(request.segments[detector], "given")
        for flag in dict.fromkeys(request.flags):
            if detector_of(flag) == detector:
                times.apply_flag(flag)
        if request.veto_definer:
            rows = [veto for veto in self._vetoes if detector_of(veto.flag) == detector]
            if not to_segments(veto.valid for veto in rows) & to_segments([span]):
                warnings.warn(
                    f"{request.veto_definer} has no vetoes up to category {request.veto_category} "
                    f"for {detector} in {describe([span])}.",
                    stacklevel=2,
                )
            times.apply_vetoes(rows, f"from {request.veto_definer}")
        return times

    def _find_files(self, detector: str, frametype: str | None) -> tuple[Archive, ChosenTimes]:
        """Return a detector's frames of one type, or else its open data."""
        times = self._flagged(detector, self.span()).copy()
        if frametype is None:
            return self._fetch_open_data(detector, times), times
        entries = datafind.find_frames(detector, frametype, times.span)
        times.asked("gwdatafind", datafind.host(), f"{detector[0]} {frametype}")
        held = to_segments(entry.span for entry in entries)
        times.keep_known(held, f"of {frametype}", f"no frames of type {frametype}")
        label = f"the frames of type {frametype}"
        return Archive(entries, skip_bad=self.request.skip_bad_files, name=label), times

    def _fetch_open_data(self, detector: str, times: ChosenTimes) -> Archive:
        rate = open_data_rate(self.request.highest_frequency)
        offers = open_data.find_files(detector, times.span, rate)
        # The folders' names say which releases these are.
        folders = sorted({urlsplit(url).path.rpartition("/")[0] for url, _ in offers})
        releases = ", ".join(folders if len(folders) <= 3 else [os.path.commonpath(folders)])
        times.asked("GWOSC", open_data.host(), f"{detector} strain from {releases}")
        if not offers:
            raise NotFoundError(
                f"GWOSC at {open_data.host()} has no open data for {detector} in "
                f"{describe([times.span])}, at {rate} samples a second or more."
            )
        origin, reason = "of GWOSC", f"no open data for {detector}"
        times.keep(to_segments(offer.span for offer in offers), origin, reason)
        offers = [offer for offer in offers if times.remaining & to_segments([offer.span])]
        paths = {url: open_data.fetch(url) for url in dict.fromkeys(url for url, _ in offers)}
        entries = [Entry(paths[url], span, detector) for url, span in offers]
        archive = Archive(entries, name=f"GWOSC's files of {detector}")
        times.keep(archive.quality(archive.channel(detector), "DATA"), origin, reason)
        return archive

    def _apply_state(self, state: StateVector, times: ChosenTimes, archive: Archive) -> None:
        request = self.request
        if not self._given and state.channel not in archive.channels:
            # A list can give a detector several types of frame, of which one has the state.
            detector = detector_of(state.channel)
            for name in request.names:
                if detector_of(name) == detector and detector not in request.open_data:
                    other = self._found(detector, request.frametype_of(name))[0]
                    archive = other if state.channel in other.channels else archive
        known, good = self._state(state, archive, times.span)
        origin = f"from {state.channel}"
        times.queries.append(f"{state.channel}: bits {','.join(map(str, state.bits))}")
        times.keep_known(known, origin, f"no samples of {state.channel}")
        times.keep(good, origin)

    def _read_state(
        self, state: StateVector, archive: Archive, span: Span
    ) -> tuple[SegmentList, SegmentList]:
        source = archive.source(archive.channel(state.channel))
        return state.read(source, self._flagged(detector_of(state.channel), span).remaining)


def open_data_rate(highest_frequency: float) -> int:
    """Return the lower of GWOSC's sample rates that holds a band."""
    low, high = open_data.RATES
    return low if highest_frequency <= low / 2 else high


class _HasBand(Protocol):
    @property
    def source(self) -> Source: ...
    @property
    def band(self) -> Span | None: ...


def listed_band(channels: Sequence[_HasBand]) -> Span | None:
    """Return the band that some channels' lists give to all of them, if they give any."""
    if not (bands := [channel.band for channel in channels if channel.band]):
        return None
    rate = min(channel.source.rate for channel in channels)
    high = min(rate / 2, *(high for _, high in bands))
    low = max(low for low, _ in bands) or min(Settings().band_at(rate)[0], high / 4)
    if low >= high:
        raise ValueError(
            f"The listed band of {channels[0].source.channel} starts at {low:g} Hz, and the search "
            f"cannot go above {high:g} Hz. Give --frange."
        )
    return low, high
