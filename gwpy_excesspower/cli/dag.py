"""Write a search as an HTCondor DAG, and as a plain shell script."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..engine.settings import NETWORK_STATISTICS, STATISTICS
from .flags import groups, values

if TYPE_CHECKING:
    from ..workflow.condor import Pool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    groups.add_files(parser)
    group = parser.add_argument_group("output")
    group.add_argument(
        "--outdir", type=Path, metavar="DIR", help="folder for the DAG and its results"
    )
    groups.add_results(group)
    groups.add_overwrite(group)
    group = parser.add_argument_group("pool")
    group.add_argument("--accounting-group", metavar="NAME", help="LIGO's pools need one")
    group.add_argument("--retries", type=groups.count, default=2, help="(default: 2)")
    group.add_argument(
        "--transfer", action="store_true", help="for a pool with no shared file system"
    )
    group.add_argument(
        "--submit", action="append", metavar="KEY=VALUE", help="any further submit command"
    )
    group.add_argument(
        "--python", default=sys.executable, help="the jobs' Python (default: this one)"
    )
    groups.add_times(parser)
    groups.add_settings(parser)
    group = parser.add_argument_group("statistic")
    group.add_argument(
        "--coherent",
        action="store_true",
        help="search the network coherently, in place of coincidence",
    )
    group.add_argument("--statistic", choices=STATISTICS + NETWORK_STATISTICS)
    groups.add_network(group)
    groups.add_signal(group)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    if args.outdir is None:
        raise ValueError("Give a folder for the DAG with --outdir.")
    of_network = args.statistic in NETWORK_STATISTICS
    if (of_network or args.csd) and not args.coherent:
        raise ValueError("--csd and the network statistics need --coherent.")
    if args.background and not args.coherent:
        raise ValueError("--background needs --coherent. For coincidences, use --slides.")
    network = values.network_options_from(args) if args.coherent else None
    settings = values.settings_from(args, **({"statistic": None} if of_network else {}))
    python, pool = _python(args.python), _pool(args)

    from ..io.strain.archive import Archive
    from ..table.record import detector_of
    from ..workflow.planning import Request, write_workflow

    archive = Archive(args.files, skip_bad=args.skip_bad_files)
    asked: Sequence[str | None] = values.channels_from(args)
    if not asked:
        asked = archive.detectors() if args.coherent else [None]
    sources = [archive.source(name) for name in dict.fromkeys(map(archive.channel, asked))]
    ifos = [detector_of(source.channel) for source in sources]
    psds = values.by_detector(args.psd, ifos, "--psd")
    request = Request(
        folder=args.outdir,
        channels=[values.channel_from(args, archive, source, ifos) for source in sources],
        settings=settings,
        network=network,
        network_settings=values.network_settings_from(args) if network else None,
        slides=args.slides or 0,
        psds={ifo: Path(path) for ifo, path in psds.items()},
        signal_spectrum=Path(args.signal_spectrum) if args.signal_spectrum else None,
        injections=Path(args.injections) if args.injections else None,
        job_duration=args.job_duration,
        format=args.format,
        comment=args.comment,
        skip_bad_files=args.skip_bad_files,
        overwrite=args.overwrite,
        transfer=args.transfer,
        python=python,
    )
    path = write_workflow(request, pool, print)
    print(f"Wrote {path}. Submit it with condor_submit_dag, or run {path.with_name('run.sh')}.")


def _pool(args: argparse.Namespace) -> Pool:
    from ..workflow.condor import Pool

    commands: dict[str, str] = {}
    for command in args.submit or ():
        key, mark, value = (part.strip() for part in command.partition("="))
        if not mark:
            raise ValueError(f"--submit takes KEY=VALUE, not {command!r}.")
        if commands.get(key, value) != value:
            warnings.warn(
                f"--submit sets {key} twice, so {commands[key]} is not used.", stacklevel=2
            )
        commands[key] = value
    return Pool(args.accounting_group, args.retries, commands)


def _python(python: str) -> str:
    # The jobs run in the DAG's folder, where a relative path would lead nowhere.
    if os.path.isfile(python) and os.sep in python:
        python = os.path.abspath(python)
    if not shutil.which(python):
        warnings.warn(
            f"--python {python} is not on this machine, where the job that lists the files runs.",
            stacklevel=2,
        )
    return python
