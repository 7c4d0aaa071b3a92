"""Tables of triggers or of network events as whole LIGO_LW documents."""

from __future__ import annotations

import warnings
from typing import BinaryIO

from ...table import TriggerTable
from ...table.record import Kind, distinct, searched_twice
from ..atomic import PathLike
from ..ligolw.document import Reader, Writer, utf16_encoding
from ..ligolw.provenance import read_records
from . import bursts, coinc

NAME = "LIGO_LW"
SUFFIXES = (".xml", ".xml.gz")


def recognises(head: bytes) -> bool:
    """Tell whether a file that starts so is a LIGO_LW document."""
    narrow = head.replace(b"\0", b"") if utf16_encoding(head) else head
    return b"<!DOCTYPE LIGO_LW" in narrow or b"<LIGO_LW" in narrow


def write(table: TriggerTable, path: PathLike, *, overwrite: bool = False) -> None:
    """Write triggers as a whole LIGO_LW document."""
    document = Writer()
    if table._kind is Kind.TRIGGERS:
        bursts.add_table(document, table)
    else:
        coinc.add_events(document, table)
    document.write(path, overwrite=overwrite)


def read_all(source: PathLike | BinaryIO, channel: str | None) -> list[TriggerTable]:
    """Return a document's network events and triggers, which always name their channels."""
    document = Reader(source)
    if document.is_utf16:
        raise ValueError(
            f"{document.name} is in UTF-16, which no search writes and LAL's tools cannot read. "
            "Save it as UTF-8."
        )
    records = read_records(document)
    tables = coinc.read_events(document, records) + bursts.read_triggers(document, records)
    if not tables:
        raise ValueError(f"{document.name} has no triggers and names no channel.")
    for table in tables:
        searches = table._records
        is_repeated = len(distinct(searches)) < len(searches)
        if is_repeated and (message := searched_twice([search] for search in searches)):
            warnings.warn(f"{document.name} was merged from copies: {message}", stacklevel=2)
    return tables
