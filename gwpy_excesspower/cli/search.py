"""Search strain files for bursts, and write the triggers."""

from __future__ import annotations

import argparse

from . import options
from .terminal import print_summary, progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    options.add_files(parser)
    options.add_times(parser)
    options.add_settings(parser)
    options.add_statistic(parser)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    settings = options.settings_from(args)

    from ..adapters.scope import Scope
    from ..adapters.series import search_source
    from ..io.atomic import check_writable
    from ..io.names import trigger_name
    from ..io.strain import open_strain
    from ..table import detector_of

    (source,) = open_strain(args.files, args.channel)
    span = options.span_from(args, source.spans.extent())
    output = args.output or trigger_name(detector_of(source.channel), span) + ".xml.gz"
    check_writable(output, overwrite=args.overwrite)
    with progress_bar(source.channel) as progress:
        ifo = detector_of(source.channel)
        segments, vetoes = (
            options.by_detector(v, [ifo]).get(ifo) for v in (args.segments, args.vetoes)
        )
        scope = Scope(source.spans, segments, vetoes, span)
        triggers = search_source(source, settings, options.knowledge_from(args), scope, progress)
    triggers.meta["searches"][0]["command"] = args.command
    triggers.write(output, format="ligolw", overwrite=args.overwrite)
    print(f"Wrote {output}")
    print_summary(triggers)
