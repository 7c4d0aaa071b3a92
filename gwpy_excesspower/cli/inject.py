"""Draw a table of simulated signals, isotropic and over a range of hrss."""

from __future__ import annotations

import argparse

from .flags import groups, values

_DEFAULT = ["sine-gaussian:235,9", "gaussian:0.001", "noise-burst:250,100,0.1"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    for flag in ("--start", "--end"):
        parser.add_argument(flag, required=True, metavar="TIME", help="GPS time or UTC date")
    parser.add_argument(
        "--waveform",
        action="append",
        metavar="KIND:NUMBERS",
        help="sine-gaussian:FREQUENCY,Q or gaussian:DURATION or noise-burst:FREQUENCY,BANDWIDTH,"
        f"DURATION or merger:MASS1,MASS2; can be repeated (default: {' '.join(_DEFAULT)})",
    )
    parser.add_argument(
        "--hrss",
        nargs=2,
        type=float,
        default=[1e-23, 1e-21],
        metavar=("LOW", "HIGH"),
        help="(default: 1e-23 1e-21)",
    )
    parser.add_argument(
        "--spacing", type=float, default=20, metavar="SECONDS", help="(default: 20)"
    )
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="the LIGO_LW file to write"
    )
    groups.add_overwrite(parser)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    from ..io.atomic import check_writable
    from ..io.injections.writer import write
    from ..simulation.population import draw

    check_writable(args.output, overwrite=args.overwrite)
    span = values.parse_time("--start", args.start), values.parse_time("--end", args.end)
    signals = draw(args.waveform or _DEFAULT, span, args.spacing, args.hrss, args.seed)
    write(signals, args.output, {"command": args.command}, overwrite=args.overwrite)
    print(f"Wrote {args.output}, with {len(signals)} signals")
