"""Search several detectors' strain files together, over the whole sky."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from ..engine.settings import NETWORK_STATISTICS
from . import options
from .terminal import print_summary, progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    options.add_files(parser)
    parser.add_argument(
        "--sky-maps",
        type=int,
        default=0,
        metavar="N",
        help="write a FITS map, its picture and the effective strain of the N best events",
    )
    options.add_times(parser)
    options.add_settings(parser)
    add_network(parser)


def add_network(parser: argparse.ArgumentParser) -> None:
    """Add the flags that only a network has."""
    group = parser.add_argument_group("network")
    group.add_argument(
        "--statistic",
        dest="network_statistic",
        choices=NETWORK_STATISTICS,
        help="(default: aligned)",
    )
    group.add_argument("--slides", type=int, metavar="N", help="time slides for the background")
    group.add_argument("--csd", choices=["estimate"], help="allow for noise that detectors share")
    group.add_argument(
        "--psd", action="append", metavar="[IFO=]FILE", help="noise spectrum; can be repeated"
    )


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    settings = options.settings_from(args)

    from ..adapters.coherent import search_network
    from ..adapters.network_inputs import Observatories
    from ..io.atomic import check_writable
    from ..io.names import trigger_name
    from ..io.psd import read_psd
    from ..io.strain import open_strain
    from ..network.search import NetworkOptions

    choices = NetworkOptions(args.network_statistic or "aligned", args.slides or 0, bool(args.csd))
    sites = Observatories.from_sources(open_strain(args.files, args.channel, every_detector=True))
    given = options.by_detector(args.psd, sites.names)
    psd = {name: read_psd(path) for name, path in given.items()}
    span = options.span_from(args, sites.scope(None, None).wanted.extent())
    segments, vetoes = (
        options.by_detector(paths, sites.names) or None for paths in (args.segments, args.vetoes)
    )
    scope = sites.scope(segments, vetoes, span)
    output = (
        args.output or trigger_name("".join(sites.names), span, "EXCESSPOWER_COHERENT") + ".xml.gz"
    )
    check_writable(output, overwrite=args.overwrite)
    with progress_bar(" ".join(sites.names)) as progress:
        events = search_network(
            sites, sites.search(settings, choices, psd, args.csd), scope, progress
        )
    events.meta["searches"][0]["command"] = args.command
    events.write(output, format="ligolw", overwrite=args.overwrite)
    print(f"Wrote {output}")
    for number in events.argsort("rank", reverse=True)[: args.sky_maps]:
        _follow_up(sites, events[number], psd, Path(output).parent, args.overwrite)
    print_summary(events)


def _follow_up(sites: Any, event: Any, psd: Any, folder: Path, overwrite: bool) -> None:
    from ..adapters.followup import Revisit
    from ..io.atomic import atomic
    from ..report.pictures import plot_sky_map, save

    revisit = Revisit.of(sites, event, psd)
    stem = folder / f"{''.join(sites.names)}-{event['time']:.3f}"
    sky = revisit.sky_map()
    sky.write(f"{stem}.fits.gz", overwrite=overwrite)
    save(plot_sky_map(sky), f"{stem}.png", overwrite=overwrite)
    with atomic(f"{stem}-strain.h5", overwrite=overwrite) as path:
        revisit.strain("dominant", None, sites.sources[0].unit).write(path, format="hdf5")
    print(f"Wrote {stem}.fits.gz, {stem}.png and {stem}-strain.h5")
