"""Search strain files for bursts, and write the triggers."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from .flags import groups, values
from .terminal import Terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    groups.add_files(parser)
    groups.add_output(parser)
    groups.add_times(parser)
    groups.add_settings(parser)
    groups.add_statistic(parser)


def run(args: argparse.Namespace) -> int:
    """Run the command. A channel that fails does not stop the others, but sets the status."""
    settings = values.settings_from(args)
    # With no name, the files must hold one strain channel.
    names: Sequence[str | None] = values.channels_from(args) or [None]
    if args.output and len(names) > 1:
        raise ValueError("-o names one file, and several channels need one each. Use --outdir.")

    from ..io.strain.archive import Archive
    from ..pipeline.results.delivery import deliver_channels
    from ..pipeline.results.tasks import Task, channel_task
    from ..simulation.injections import with_injections
    from ..table.record import detector_of

    archive = Archive(args.files, skip_bad=args.skip_bad_files)

    def task_for(name: str | None) -> Task:
        source = with_injections(archive.source(archive.channel(name)), args.injections)
        ifos = sorted(
            {detector_of(source.channel), *(detector_of(other) for other in names if other)}
        )
        return channel_task(values.channel_from(args, archive, source, ifos), settings)

    all_searched = deliver_channels(names, task_for, values.delivery_from(args), Terminal())
    return 0 if all_searched else 1
