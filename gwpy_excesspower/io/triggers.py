"""Trigger files of either format."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from astropy.table import vstack

from ..table import TriggerTable
from . import ligolw, omicron
from .atomic import PathLike, check_writable
from .filelist import read_list
from .text import magic, open_text


def check_output(path: PathLike, *, overwrite: bool) -> None:
    """Raise now the error that writing triggers to ``path`` would raise later."""
    if not os.fspath(path).endswith(ligolw.SUFFIXES + omicron.SUFFIXES):
        raise ValueError(f"Cannot tell the format of {path}. End it in .xml, .xml.gz or .h5.")
    check_writable(path, overwrite=overwrite)


def read_by_channel(paths: Iterable[PathLike]) -> dict[str, TriggerTable]:
    """Read trigger files, or lists of them, into one table for each channel."""
    parts = defaultdict(list)
    for table in _tables(dict.fromkeys(map(Path, paths))):
        parts[table.channel].append(table)
    return {channel: vstack(tables) for channel, tables in sorted(parts.items())}


def _tables(paths: Iterable[Path]) -> Iterator[TriggerTable]:
    for path in paths:
        if magic(path).startswith(b"\x89HDF"):
            yield omicron.read(path)
            continue
        with open_text(path) as file:
            is_xml = file.read(100).lstrip().startswith("<")
        if is_xml:
            yield from ligolw.read_all(path).values()
        else:
            yield from _tables(entry.path for entry in read_list(path))
