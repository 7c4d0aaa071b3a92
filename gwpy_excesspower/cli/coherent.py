"""Search several detectors' strain files together, over the whole sky."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..engine.settings import NETWORK_STATISTICS
from .flags import groups, values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    groups.add_files(parser)
    parser.add_argument(
        "--sky-maps",
        type=groups.count,
        default=0,
        metavar="N",
        help="write a FITS map, its picture and the effective strain of the N best events",
    )
    groups.add_output(parser)
    groups.add_times(parser)
    groups.add_settings(parser)
    group = parser.add_argument_group("network")
    group.add_argument("--statistic", choices=NETWORK_STATISTICS, help="(default: aligned)")
    groups.add_network(group)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    from ..io.names import COHERENT_TAG
    from ..io.strain.archive import Archive
    from ..io.triggers.formats import read_stacked
    from ..network.search import NetworkOptions
    from ..pipeline.coherent import search_network
    from ..pipeline.network_data import NetworkData
    from ..pipeline.results.delivery import deliver, output_of
    from ..pipeline.results.tasks import Task
    from ..segments import inside
    from ..simulation.injections import with_injections

    settings = values.settings_from(args, statistic=None)
    choices = NetworkOptions(args.statistic or "aligned", args.slides or 0, bool(args.csd))
    archive = Archive(args.files, skip_bad=args.skip_bad_files)
    wanted = values.channels_from(args) or archive.detectors()
    sites = NetworkData.from_sources(
        with_injections(archive.source(archive.channel(name)), args.injections) for name in wanted
    )
    names = sites.names
    psd = {name: values.models_from(args, name, names).psd for name in names}
    span = values.span_from(args, sites.scope(None, None).wanted.extent())
    times = [values.times_from(args, archive, source, names) for source in sites.sources]
    segments, vetoes = (dict(zip(names, own, strict=True)) for own in zip(*times, strict=True))
    search = sites.search(settings, choices, psd, args.csd)
    channels = {"channels": sites.channels}
    task = Task(
        " ".join(names),
        "".join(names),
        (COHERENT_TAG, COHERENT_TAG),
        sites.sources,
        search.layout,
        span,
        channels | asdict(search.settings) | asdict(choices) | sites.fingerprints(search),
        lambda only: sites.scope(segments, vetoes, span, only),
        lambda scope, progress: search_network(sites, search, scope, progress, args.jobs),
    )
    output = output_of(task, args)
    events = deliver(task, output, args)
    if not args.sky_maps:
        return
    folder = output.folder if args.outdir else Path(output).parent
    for table in [events] if events is not None else read_stacked(output.files()):
        for event in table[inside(table["time"], [args.only or span])]._best(args.sky_maps):
            stem = folder / f"{''.join(names)}-{event['time']:.3f}"
            # In a folder, a rerun makes the maps that it lacks. The strain is written last.
            if args.overwrite or not (args.outdir and Path(f"{stem}-strain.h5").exists()):
                _follow_up(sites, event, psd, stem, args.overwrite or bool(args.outdir))


def _follow_up(sites: Any, event: Any, psd: Any, stem: Path, overwrite: bool) -> None:
    from ..io.atomic import atomic
    from ..pipeline.followup.event import EventData
    from ..report.pictures import plot_sky_map, save

    event_data = EventData.of(sites, event, psd)
    sky = event_data.sky_map()
    sky.write(f"{stem}.fits.gz", overwrite=overwrite)
    save(plot_sky_map(sky), f"{stem}.png", overwrite=overwrite)
    with atomic(f"{stem}-strain.h5", overwrite=overwrite) as path:
        event_data.strain("dominant", None, sites.sources[0].unit).write(path, format="hdf5")
    print(f"Wrote {stem}.fits.gz, {stem}.png and {stem}-strain.h5")
