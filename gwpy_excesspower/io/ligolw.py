"""Tables of triggers or of network events as whole LIGO_LW documents."""

from __future__ import annotations

from typing import Any, BinaryIO

from gwpy.table.filter import filter_table

from ..table import TriggerTable, detector_of
from . import bursts, coinc
from .atomic import PathLike
from .document import Reader, Writer, name_of

SUFFIXES = (".xml", ".xml.gz")


def write(table: TriggerTable, path: PathLike, *, overwrite: bool = False) -> None:
    """Write triggers as a whole LIGO_LW document."""
    document = Writer()
    if "detectors" in table._searches[0]["settings"]:
        coinc.add_events(document, table)
    else:
        bursts.add_table(document, table)
    document.write(path, overwrite=overwrite)


def read_all(source: PathLike | BinaryIO) -> dict[str, TriggerTable]:
    """Return a document's network events, or else its triggers, by channel."""
    document = Reader(source)
    if coinc.has_events(document):
        table = coinc.read_events(document)
        return {table.channel: table}
    return bursts.by_channel(document)


def read(source: PathLike | BinaryIO, *, channel: str | None = None, where: Any = None) -> Any:
    """Read network events, or the triggers of one channel, from a LIGO_LW document."""
    table = choose(read_all(source), channel, name_of(source))
    return filter_table(table, where) if where else table


def choose(tables: dict[str, TriggerTable], channel: str | None, name: str) -> TriggerTable:
    """Return the one table that a channel or detector name selects."""
    matches = [key for key in tables if channel in (None, key, detector_of(key))]
    if len(matches) != 1:
        wanted = f"Pass one of them as channel=, not {channel!r}." if channel else "Pass channel=."
        raise ValueError(f"{name} holds the triggers of {', '.join(tables)}. {wanted}")
    return tables[matches[0]]
