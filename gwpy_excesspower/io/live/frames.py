"""Follow folders into which short frames are put as they are made."""

from __future__ import annotations

import os
import re
import time
import warnings
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...segments import to_segments
from ..strain import gwf
from ..strain.archive import UNREADABLE
from ..strain.source import Gaps, Piece
from .feed import Arrival

MISSING = "missing or late frames"
# Seconds between looks at a folder that has nothing new, and between those that read all of it.
_POLL, _RELIST = 0.02, 5.0
_STAMP_NANOSECONDS = 50_000_000
_NAME = re.compile(r"([A-Z][A-Z0-9]*)-[^-]+-(\d+)-([1-9]\d*)\.gwf")


@dataclass
class _Detector:
    """How far one detector's frames have been read, and those that are still to be."""

    channels: Sequence[str]
    reached: int | None
    #: By its start, each file and its end.
    waiting: dict[int, dict[Path, int]] = field(default_factory=lambda: defaultdict(dict))
    #: Their starts, latest first.
    starts: list[int] = field(default_factory=list)
    #: The channels that some frame has held.
    seen: set[str] = field(default_factory=set)


class FrameFolders:
    """Reads frames in order. One still absent ``wait`` seconds after a later one is lost."""

    def __init__(
        self,
        folders: Sequence[Path],
        channels: Mapping[str, Sequence[str]],
        start: int | None,
        wait: float,
        *,
        together: bool,
    ) -> None:
        """``channels`` are by detector. Without a ``start``, reading begins at the oldest frame.

        If the detectors are searched ``together``, one's frames also make another's overdue.
        """
        for folder in folders:
            if not folder.is_dir():
                raise ValueError(f"{folder} is not a folder.")
        self._folders, self._wait, self._reader = folders, wait, gwf.Frames()
        self._detectors = {name: _Detector(names, start) for name, names in channels.items()}
        #: When the folders were last listed, and when each had last changed by then.
        self._listed = -np.inf
        self._stamps: dict[Path, int] = {}
        #: The ends of the last frames that were read, and when they came.
        self._leads: deque[tuple[int, float]] = deque(maxlen=1000 if together else 0)

    def arrivals(self) -> Iterator[Arrival]:
        """Yield the frames that are due, and the spans that are given up."""
        self._list()
        is_idle = True
        while arrival := self._next():
            is_idle = False
            yield arrival
        if is_idle:
            time.sleep(_POLL)

    def close(self) -> None:
        """Do nothing, since no frame is left open."""

    def _list(self) -> None:
        """Note the new frames, in the folders and in those directly under them."""
        is_unchanged = all(_stamp(folder) == stamp for folder, stamp in self._stamps.items())
        if is_unchanged and time.monotonic() < self._listed + _RELIST:
            return
        self._listed, self._stamps = time.monotonic(), {}
        for folder in self._folders:
            for inner in self._list_one(folder):
                self._list_one(inner)
        for detector in self._detectors.values():
            detector.starts = sorted(detector.waiting, reverse=True)
        firsts = [one.starts[-1] for one in self._detectors.values() if one.starts]
        for detector in self._detectors.values():
            if detector.reached is None and firsts:
                detector.reached = min(firsts)

    def _list_one(self, folder: Path) -> list[Path]:
        """Note one folder's frames, and return the folders in it."""
        stamp, inner = _stamp(folder), []
        # A folder that has only just changed can change again without getting a new stamp.
        self._stamps[folder] = stamp if time.time_ns() - stamp > _STAMP_NANOSECONDS else -1
        with suppress(FileNotFoundError), os.scandir(folder) as entries:
            for entry in entries:
                if match := _NAME.fullmatch(entry.name):
                    start, end = int(match[2]), int(match[2]) + int(match[3])
                    for name, detector in self._detectors.items():
                        is_new = detector.reached is None or end > detector.reached
                        if is_new and name[0] in match[1]:
                            detector.waiting[start][Path(entry.path)] = end
                elif not entry.name.startswith(".") and entry.is_dir():
                    inner.append(Path(entry.path))
        return inner

    def _next(self) -> Arrival | None:
        """Move on the detector that is furthest behind, or else any that can be."""
        begun = {name: one for name, one in self._detectors.items() if one.reached is not None}
        for name in sorted(begun, key=lambda name: begun[name].reached or 0):
            if arrival := self._advance(name, begun[name]):
                begun[name].reached = round(arrival.span[1])
                return arrival
        return None

    def _advance(self, name: str, detector: _Detector) -> Arrival | None:
        reached = detector.reached
        assert reached is not None
        while detector.starts and detector.starts[-1] <= reached:
            files = detector.waiting[detector.starts[-1]]
            due = {path: end for path, end in files.items() if end > reached and path.exists()}
            arrival = self._read(name, detector, due) if due else None
            if due and not arrival:
                return None
            del detector.waiting[detector.starts.pop()]
            if arrival:
                self._leads.append((round(arrival.span[1]), arrival.came))
                return arrival
        return self._give_up(name, detector)

    def _give_up(self, name: str, detector: _Detector) -> Arrival | None:
        """Skip time whose frames are overdue: later ones came long ago."""
        assert detector.reached is not None
        overdue, now = [], time.time()
        if detector.starts:
            following = detector.starts[-1]
            came = min(map(_came, detector.waiting[following]))
            overdue += [following] if now - came >= self._wait else []
        overdue += [end for end, came in self._leads if now - came >= self._wait]
        until = min([max(overdue, default=0), *detector.starts[-1:]])
        if until <= detector.reached:
            return None
        self._list()  # it may have come while the others were searched
        if detector.starts and detector.starts[-1] < until:
            return self._advance(name, detector)
        span = (detector.reached, until)
        gaps: dict[str, Gaps] = {channel: [(span, MISSING)] for channel in detector.channels}
        return Arrival(name, span, {}, gaps, now)

    def _read(self, name: str, detector: _Detector, files: dict[Path, int]) -> Arrival | None:
        """Read the files that start together. If one that is new fails, it is tried again."""
        assert detector.reached is not None
        span, came = (detector.reached, max(files.values())), max(map(_came, files))
        pieces: dict[str, list[Piece]] = {}
        gaps: dict[str, Gaps] = {}
        held, failure = [], None
        for path in files:
            try:
                held += (names := self._reader.channels(path))
                for channel in set(detector.channels).intersection(names) - set(pieces):
                    pieces[channel], gaps[channel] = self._samples(path, channel, span)
            except (OSError, ValueError) as error:
                failure = error
        if absent := [channel for channel in detector.channels if channel not in pieces]:
            if time.time() - came < self._wait:
                return None
            if failure:
                warnings.warn(f"Skipping a frame. {failure}", stacklevel=2)
            elif unknown := [channel for channel in absent if channel not in detector.seen]:
                raise ValueError(
                    f"{unknown[0]} is not in {next(iter(files))}, which has {', '.join(held[:8])}."
                )
            gaps |= {channel: [(span, UNREADABLE if failure else gwf.ABSENT)] for channel in absent}
        detector.seen.update(pieces)
        return Arrival(name, span, pieces, gaps, came)

    def _samples(self, path: Path, channel: str, span: tuple[int, int]) -> tuple[list[Piece], Gaps]:
        """Return a file's samples in a span, read now since the file will soon be deleted."""
        whole = self._reader.pieces(path, channel)
        parts = [part for piece in whole for part in piece.within(to_segments([span]))]
        if not parts:
            raise OSError(f"{path} does not hold the time that its name gives.")
        pieces = [
            replace(part, load=partial(np.asarray, part.load()[0 : part.size]), gaps=list)
            for part in sorted(parts, key=lambda part: part.start)
        ]
        return pieces, [gap for piece in whole for gap in piece.gaps()]


def _stamp(folder: Path) -> int:
    with suppress(OSError):
        return folder.stat().st_mtime_ns
    return 0


def _came(path: Path) -> float:
    """Return when a file was written or renamed. One that has gone came long ago."""
    with suppress(OSError):
        return path.stat().st_ctime
    return 0.0
