"""Fetch the open data around an event, search them, and say how rare it is."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Any

from .flags import groups, values
from .terminal import Terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    parser.add_argument("event", metavar="EVENT", help="a name like GW150914, or a GPS time")
    parser.add_argument(
        "--outdir", type=Path, metavar="DIR", help="folder for the results (default: the event)"
    )
    parser.add_argument(
        "--background",
        default="30d",
        metavar="TIME",
        help="background to measure, in seconds or like 10yr (default: %(default)s)",
    )
    parser.add_argument(
        "--detectors", nargs="+", metavar="IFO", help="(default: all that have open data)"
    )
    pair: dict[str, Any] = {"nargs": 2, "type": float, "metavar": ("LOW", "HIGH")}
    parser.add_argument("--frange", **pair, default=(20, 512), help="band in Hz (default: 20 512)")
    parser.add_argument("--chirp-mass", **pair, default=(5, 60), help="(default: 5 60)")
    groups.add_jobs(parser)
    groups.add_overwrite(parser)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    from ..report.event import EVENTS, PAGE, SKY_MAP, EventRequest, event_settings, run_event

    folder = args.outdir or Path(re.sub(r"[^\w.-]+", "_", args.event))
    request = EventRequest(
        event=args.event,
        settings=event_settings(args.frange, args.chirp_mass),
        background=values.parse_duration("--background", args.background),
        detectors=args.detectors or (),
        outdir=folder,
        overwrite=args.overwrite,
        nproc=args.jobs,
        command=args.command,
    )
    with Terminal().progress("Searching") as progress:
        result = run_event(request, progress)
    print(result)
    written = [name for name in (EVENTS, SKY_MAP, PAGE) if (folder / name).exists()]
    print(f"Wrote {', '.join(written)} in {folder}")
