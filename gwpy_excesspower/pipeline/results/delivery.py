"""Run a search from the command line, into one file or into a folder."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

from astropy.table import vstack

from ...cli.terminal import print_summary, progress_bar
from ...engine.settings import positive
from ...io.names import trigger_name
from ...io.triggers.formats import check_output
from ...segments import to_segments
from ...table import TriggerTable
from ..live_time import LiveTime, NothingToSearchError
from .folder import Outdir
from .inputs import inputs_of
from .spans import JOB_DURATION, cut, read_margin
from .tasks import Task

_SHOWN = 5


def output_of(task: Task, args: argparse.Namespace) -> Any:
    """Return the file or folder for a task, having checked that it can be written."""
    suffix = f".{args.format or 'xml.gz'}"
    if args.outdir:
        folder = Outdir(args.outdir, task.ifos, task.tags[1], suffix)
        folder.prepare()
        return folder
    path = args.output or trigger_name(task.ifos, args.only or task.span, task.tags[0]) + suffix
    if args.format and not path.endswith(suffix):
        raise ValueError(f"--format {args.format} does not agree with the name {path}.")
    check_output(path, overwrite=args.overwrite)
    return path


def deliver(task: Task, output: Any, args: argparse.Namespace) -> TriggerTable | None:
    """Search, write and summarise. The triggers are returned unless they went into a folder."""
    if isinstance(output, Outdir):
        _into_folder(task, output, args)
        return None
    table = _search(task, task.scope(args.only and tuple(args.only)), args)
    table.write(output, overwrite=args.overwrite)
    print(f"Wrote {output}")
    print_summary(table)
    return table


def _search(task: Task, scope: LiveTime, args: argparse.Namespace) -> TriggerTable:
    with progress_bar(task.label) as progress:
        table = task.search(scope, progress)
    table._set_command(args.command)
    if args.comment:
        table.comment = args.comment
    return table


def _into_folder(task: Task, folder: Outdir, args: argparse.Namespace) -> None:
    part = tuple(args.only) if args.only else None
    whole = task.scope(part)
    if args.overwrite:
        folder.clear(part)
    done = folder.done(task.settings, whole.vetoes or to_segments([]), whole.wanted, task.span)
    wanted = whole.wanted & to_segments([part or task.span])
    searchable = partial(whole.searchable, task.sources, task.layout)
    inputs = partial(inputs_of, task.sources, margin=read_margin(task.layout))
    done -= folder.changed(wanted, inputs, searchable) | folder.outdated(wanted, searchable)
    duration = positive(
        "--job-duration", JOB_DURATION if args.job_duration is None else args.job_duration
    )
    best, total = [], 0
    for span in (own for segment in wanted - done for own in cut(segment, duration)):
        files = inputs(span)  # first, so that a file that changes during the search is noticed
        table = _search(task, task.scope(span), args)
        folder.store(table, span, task.settings, files)
        total += len(table)
        best.append(table._best(_SHOWN))
    if part is None and not folder.files():
        folder.clear()
        reasons = {reason for table in best for reason in table.skipped}
        raise NothingToSearchError(
            f"{task.label} has nothing to search: {', '.join(sorted(reasons))}."
        )
    if done:
        print(f"{task.label}: {abs(done):.10g} s were already done")
    if best:
        print(f"Wrote {folder.folder}")
        print_summary(vstack(best), _SHOWN, total)
