"""Share out the time to search between jobs."""

from __future__ import annotations

import functools
import operator
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gwpy.segments import SegmentList

from ..engine.condition.samples import Span
from ..engine.planner import Layout
from ..engine.search import Search
from ..engine.settings import Settings, positive
from ..io.atomic import PathLike
from ..io.strain.archive import Archive
from ..io.strain.source import Source
from ..keywords import Number, for_each, plain
from ..pipeline.live_time import LiveTime
from ..pipeline.results.spans import JOB_DURATION, cut, read_margin


@dataclass(frozen=True)
class Job:
    """One job's share of a search. Together, the jobs find what one process would."""

    #: One channel, or several for a coherent search.
    channels: tuple[str, ...]
    #: The GPS times whose triggers this job gives.
    span: Span
    #: The unbroken data around it, which fixes the grid of blocks.
    stretch: Span
    #: The files that it reads.
    files: tuple[Path, ...]

    def arguments(self, caches: Iterable[PathLike], outdir: PathLike) -> list[str]:
        """Return the words after ``gwpy-excesspower``. Add the search's own flags to them.

        ``caches`` must list the whole stretch, though only ``files`` need be there.
        """
        return [
            "search" if len(self.channels) == 1 else "coherent",
            *(os.path.abspath(cache) for cache in caches),
            *(f"--channel={channel}" for channel in self.channels),
            f"--outdir={outdir}",
            *self._times(),
        ]

    def _times(self) -> list[str]:
        start, end, *only = (repr(float(time)) for time in (*self.stretch, *self.span))
        return ["--start", start, "--end", end, "--only", *only]


def share_out(
    sources: Sequence[Source], wanted: SegmentList, layout: Layout, duration: float
) -> list[Job]:
    """Return the jobs for some sources. A stretch too short to search gets none."""
    channels, margin = tuple(source.channel for source in sources), read_margin(layout)

    def files(span: Span) -> tuple[Path, ...]:
        pieces = (
            p for source in sources for p in source.pieces(span[0] - margin, span[1] + margin)
        )
        return tuple(dict.fromkeys(Path(piece.origin) for piece in pieces))

    return [
        Job(channels, span, (stretch[0], stretch[1]), files(span))
        for stretch in wanted
        if abs(stretch) >= layout.minimum
        for span in cut(stretch, duration)
    ]


def plan_jobs(
    files: PathLike | Sequence[PathLike],
    channels: str | Sequence[str],
    *,
    segments: Any = None,
    job_duration: Number = JOB_DURATION,
    coherent: bool = False,
) -> list[Job]:
    """Return the jobs of a search with the default tiles, for a workflow of your own.

    Parameters
    ----------
    files : path or list of path
        LAL caches or FFL lists. Only one file of each kind is opened.
    channels : str or list of str
        The channels to search, each on its own or, with ``coherent``, together.
    segments : list of (start, end), path or dict, optional
        The time to search: one list for all, or one for each channel or detector.
    job_duration : float
        The most seconds in one job.
    """
    archive = Archive([files] if isinstance(files, str | os.PathLike) else files)
    names = [
        archive.channel(name) for name in ([channels] if isinstance(channels, str) else channels)
    ]
    sources, lists = list(map(archive.source, names)), for_each("segments", segments, names)
    wanted = [LiveTime(s.spans, own, None).wanted for s, own in zip(sources, lists, strict=True)]
    groups = [([source], own) for source, own in zip(sources, wanted, strict=True)]
    if coherent:
        groups = [(sources, functools.reduce(operator.and_, wanted))]
    duration = positive("job_duration", plain("job_duration", job_duration, "s"))
    return [
        job
        for group, times in groups
        for job in share_out(
            group, times, Search(Settings().at_rate(min(s.rate for s in group))).layout, duration
        )
    ]
