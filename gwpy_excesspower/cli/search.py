"""Search strain files for bursts, and write the triggers."""

from __future__ import annotations

import argparse
import sys
from dataclasses import asdict
from typing import Any

from .._version import PROGRAM
from .flags import groups, values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    groups.add_files(parser)
    groups.add_output(parser)
    groups.add_times(parser)
    groups.add_settings(parser)
    groups.add_statistic(parser)


def run(args: argparse.Namespace) -> int:
    """Run the command. A channel that fails does not stop the others, but sets the status."""
    settings, wanted = values.settings_from(args), values.channels_from(args) or [None]
    if args.output and len(wanted) > 1:
        raise ValueError("-o names one file, and several channels need one each. Use --outdir.")

    from ..io.strain.archive import Archive
    from ..pipeline.results.delivery import deliver, output_of

    archive = Archive(args.files, skip_bad=args.skip_bad_files)
    failed, ready = False, []

    def attempt(name: Any, action: Any) -> Any:
        nonlocal failed
        try:
            return action()
        except ValueError as error:
            if len(wanted) == 1:
                raise
            print(f"{PROGRAM}: error: {name} was not searched. {error}", file=sys.stderr)
            failed = True

    for name in wanted:
        if task := attempt(name, lambda own=name: _task(archive, own, settings, wanted, args)):
            ready.append((task, output_of(task, args)))
    for task, output in ready:
        attempt(task.label, lambda own=task, where=output: deliver(own, where, args))
    return int(failed)


def _task(
    archive: Any, name: Any, settings: Any, wanted: list[Any], args: argparse.Namespace
) -> Any:
    from ..io.names import TAG, channel_tag
    from ..pipeline.live_time import LiveTime
    from ..pipeline.results.tasks import Task
    from ..pipeline.single import identity, prepare, search_source
    from ..simulation.injections import with_injections
    from ..table.record import detector_of

    source = with_injections(archive.source(archive.channel(name)), args.injections)
    ifo, tag = detector_of(source.channel), channel_tag(source.channel)
    ifos = sorted({ifo, *(detector_of(other) for other in wanted if other)})
    span = values.span_from(args, source.spans.extent())
    segments, vetoes = values.times_from(args, archive, source, ifos)
    search = prepare(source, settings, values.models_from(args, ifo, ifos))
    return Task(
        source.channel,
        ifo,
        (TAG if len(wanted) == 1 else tag, tag),
        [source],
        search.layout,
        span,
        {"channel": source.channel} | asdict(search.settings) | identity(source, search),
        lambda only: LiveTime(source.spans, segments, vetoes, span, only),
        lambda scope, progress: search_source(source, search, scope, progress, args.jobs),
    )
