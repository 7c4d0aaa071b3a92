"""Turn the flags of ``dag`` into a workflow, refusing whatever its jobs would refuse."""

from __future__ import annotations

import argparse
import warnings
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from gwpy.segments import SegmentList

from ..cli.flags import values
from ..engine.condition.samples import Span
from ..engine.planner import Layout
from ..engine.search import Search
from ..engine.settings import Settings, positive
from ..io.injections.tables import as_injections
from ..io.names import COHERENT_TAG, channel_tag
from ..io.strain.archive import Archive
from ..io.strain.source import Source
from ..network.search import NetworkOptions
from ..pipeline.coherent import search_network
from ..pipeline.live_time import LiveTime
from ..pipeline.network_data import NetworkData
from ..pipeline.results.folder import Outdir
from ..pipeline.results.spans import JOB_DURATION
from ..pipeline.single import identity, prepare, search_source
from ..segments import to_segments
from ..simulation.injections import with_injections
from ..table import TriggerTable
from ..table.record import detector_of
from .condor import Pool
from .graph import Channel, Workflow
from .jobs import share_out
from .rehearsal import absent_files, check_coincidence, rehearse


def plan(args: argparse.Namespace, settings: Settings, pool: Pool) -> Workflow:
    """Return the workflow that the flags describe."""
    planner = _Planner(args, settings, pool)
    ifos = planner.ifos
    coincident = not args.coherent and len(set(ifos)) == len(ifos) > 1
    if args.slides and not (coincident or args.coherent):
        raise ValueError("--slides needs one channel from each of two or more detectors.")
    planner.add_channels()
    if args.coherent:
        planner.add_network()
    elif coincident:
        planner.add_coincidence()
    planner.workflow.add_cache()
    planner.workflow.add_report()
    return planner.workflow


class _Planner:
    """The channels that the flags name, and the workflow that is to search them."""

    def __init__(self, args: argparse.Namespace, settings: Settings, pool: Pool) -> None:
        self.args, self.settings = args, settings
        duration = JOB_DURATION if args.job_duration is None else args.job_duration
        self.duration = positive("--job-duration", duration)
        archive = Archive(args.files, skip_bad=args.skip_bad_files)
        asked = values.channels_from(args) or (archive.detectors() if args.coherent else [None])
        self.sources = [archive.source(name) for name in dict.fromkeys(map(archive.channel, asked))]
        self.ifos = [detector_of(source.channel) for source in self.sources]
        self.scopes = [
            LiveTime(
                source.spans,
                *values.times_from(args, archive, source, self.ifos),
                values.span_from(args, source.spans.extent()),
            )
            for source in self.sources
        ]
        psds = values.by_detector(args.psd, self.ifos, "--psd")
        self.spectra = {ifo: values.models_from(args, ifo, self.ifos) for ifo in set(self.ifos)}
        channels = [
            Channel(source, scope.vetoes, Path(psds[ifo]) if ifo in psds else None)
            for source, scope, ifo in zip(self.sources, self.scopes, self.ifos, strict=True)
        ]
        signals = as_injections(args.injections) if args.injections else None
        self.injected = [with_injections(source, signals) for source in self.sources]
        self.workflow = Workflow(
            args.outdir, channels, pool, args.injections and Path(args.injections)
        )

    def add_channels(self) -> None:
        """Add the jobs that search each channel on its own."""
        signal, rehearsed_rates = self.args.signal_spectrum, set()
        for source, scope, ifo in zip(self.injected, self.scopes, self.ifos, strict=True):
            search = prepare(source, self.settings, self.spectra[ifo])
            used = {"channel": source.channel} | asdict(search.settings) | identity(source, search)
            self._check_earlier_results(ifo, channel_tag(source.channel), used, scope)
            self._add([source], scope.wanted, search.layout, [], signal and Path(signal))
            # Without a given spectrum, one channel speaks for all at its rate.
            if self.spectra[ifo].psd is not None or source.rate not in rehearsed_rates:
                rehearsed_rates.add(source.rate)
                trial = partial(_search_span, source, search)
                rehearse([source], scope.wanted, search.layout.minimum, trial)

    def add_network(self) -> None:
        """Add the jobs of the coherent search."""
        args, sites = self.args, NetworkData.from_sources(self.injected)
        choices = NetworkOptions(args.statistic or "aligned", args.slides or 0, bool(args.csd))
        psds = {ifo: spectra.psd for ifo, spectra in self.spectra.items()}
        search = sites.search(self.settings, choices, psds, args.csd)
        by_channel = dict(
            zip((source.channel for source in self.sources), self.scopes, strict=True)
        )
        scope = sites.scope(
            {channel: own.wanted for channel, own in by_channel.items()},
            {channel: own.vetoes for channel, own in by_channel.items()},
        )
        used = {"channels": sites.channels} | asdict(search.settings) | asdict(choices)
        self._check_earlier_results(
            "".join(sites.names), COHERENT_TAG, used | sites.fingerprints(search), scope
        )
        more = _flags({"statistic": choices.statistic, "slides": args.slides, "csd": args.csd})
        self._add(self.sources, scope.wanted, search.layout, more)
        zero_lag = sites.search(self.settings, replace(choices, slides=0), psds, args.csd)

        def trial(span: Span) -> TriggerTable:
            return search_network(sites, zero_lag, sites.scope(None, None, span, span))

        rehearse(self.sources, scope.wanted, search.layout.minimum, trial)

    def add_coincidence(self) -> None:
        """Add the job that finds coincidences."""
        live = [scope.wanted - (scope.vetoes or SegmentList()) for scope in self.scopes]
        check_coincidence([source.channel for source in self.sources], live, self.args.slides or 0)
        self.workflow.add_coincidence(_flags({"slides": self.args.slides}))

    def _check_earlier_results(
        self, ifos: str, tag: str, settings: dict[str, Any], scope: LiveTime
    ) -> None:
        """Refuse to build on results that were made in another way."""
        if self.args.overwrite:
            return
        suffix = f".{self.args.format or 'xml.gz'}"
        folder = Outdir(self.args.outdir / "triggers", ifos, tag, suffix)
        # A job looks only within its own stretch, so results outside the segments can stay.
        done = to_segments(receipt["span"] for receipt in folder.receipts().values())
        vetoes = scope.vetoes or SegmentList()
        folder.done(settings, vetoes, scope.wanted | done, scope.wanted.extent())

    def _add(
        self,
        sources: list[Source],
        wanted: SegmentList,
        layout: Layout,
        more: list[str],
        signal: Path | None = None,
    ) -> None:
        args, label = self.args, " ".join(source.channel for source in sources)
        if not (jobs := share_out(sources, wanted, layout, self.duration)):
            raise ValueError(
                f"{label} has no stretch of the {layout.minimum:g} s that the search needs."
            )
        if (absent := absent_files(jobs)) and not args.skip_bad_files:
            missing = f"This machine lacks {len(absent)} of the files listed, such as {absent[0]}"
            if args.transfer:
                raise ValueError(
                    f"{missing}, so --transfer cannot send them. To search without them, pass "
                    "--skip-bad-files."
                )
            warnings.warn(f"{missing}. A job that lacks one will fail.", stacklevel=2)
        shared = {name: getattr(args, name) for name in ("format", "comment", "skip_bad_files")}
        flags = _flags(asdict(self.settings) | shared)
        flags.append(f"--job-duration={self.duration + 2}")  # so that a job is not cut again
        self.workflow.add_search(jobs, flags + more, signal)
        covered = sum(job.span[1] - job.span[0] for job in jobs)
        lost = abs(wanted) - covered
        short = f", leaving out {lost:.10g} s too short to search" if lost > 1e-3 else ""
        print(f"{label}: {len(jobs)} jobs for {covered:.10g} s{short}")


def _search_span(source: Source, search: Search, span: Span) -> TriggerTable:
    return search_source(source, search, LiveTime(source.spans, None, None, span, span))


def _flags(values: dict[str, Any]) -> list[str]:
    """Return the command-line words for some settings."""
    words = []
    for name, value in values.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, tuple):
            words += [flag, *map(repr, value)]
        elif name == "cluster":
            words += [] if value else ["--no-cluster"]
        elif value and (name, value) != ("statistic", "power"):
            words.append(flag if value is True else f"{flag}={value}")
    return words
