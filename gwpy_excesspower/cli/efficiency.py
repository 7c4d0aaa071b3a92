"""Match injections with triggers, and print each waveform's efficiency curve."""

from __future__ import annotations

import argparse
import math

from .flags import groups, values
from .terminal import print_rows

_FORMATS = {
    "hrss": ".2e",
    "injected": "d",
    "found": "d",
    "efficiency": ".2f",
    "lower": ".2f",
    "upper": ".2f",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    groups.add_trigger_files(parser)
    parser.add_argument(
        "--injections", required=True, metavar="FILE", help="as given to the search"
    )
    parser.add_argument(
        "--window",
        type=float,
        default=0.1,
        metavar="SECONDS",
        help="most time from a signal to its tile (default: 0.1)",
    )


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    from ..simulation.efficiency import efficiency

    for triggers in values.triggers_from(args):
        name = f"{triggers.channel} {triggers._kind.value}"
        for label, curve in efficiency(triggers, args.injections, window=args.window).items():
            half, most = (
                "out of range" if math.isnan(value) else f"{value:.3g}"
                for value in (curve.meta["hrss50"], curve.meta["hrss90"])
            )
            print(f"{name}, {label}: hrss at 50% is {half}, and at 90% is {most}")
            print_rows(curve, _FORMATS)
