"""LIGO_LW documents, seen as tables of columns."""

from __future__ import annotations

import codecs
import io
import itertools
import os
import re
from collections import namedtuple
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any, BinaryIO
from xml.parsers.expat import errors
from xml.sax import SAXParseException

import numpy as np
from igwn_ligolw import ligolw, lsctables, tokenizer, utils
from numpy.typing import ArrayLike, NDArray

from ..atomic import PathLike, atomic
from ..packing import first_bytes, name_of, unpacked
from .quoting import hide_escapes, pad, reveal

_FORBIDDEN = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_UTF16_STARTS = {
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
# What the parser says when the text stops before the document does.
_EARLY_ENDS = (
    errors.XML_ERROR_NO_ELEMENTS,
    errors.XML_ERROR_UNCLOSED_TOKEN,
    errors.XML_ERROR_PARTIAL_CHAR,
)


class _RowBuilder(tokenizer.RowBuilder):
    """Packs tokens into rows, and can tell whether any text is left over."""

    _tokens: Any = None

    def append(self, tokens: Any) -> Any:
        self._tokens = tokens
        return super().append(tokens)

    def is_cut_short(self) -> bool:
        # A spare delimiter after the last row leaves one empty cell, which is no loss.
        has_cells_left = self.i > 1
        return has_cells_left or (self._tokens is not None and bool(self._tokens.data.strip()))


class _Rows(ligolw.Table.Stream):
    """Parses a table's text with its escapes hidden, and refuses a last row that is cut short."""

    _held = ""
    _has_escapes = False

    def RowBuilder(self, *args: Any) -> _RowBuilder:  # noqa: N802
        self._builder = _RowBuilder(*args)
        return self._builder

    def appendData(self, content: str) -> None:  # noqa: N802
        if self._held or "\\" in content:
            content, self._has_escapes = hide_escapes(self._held + content), True
            # The text comes in pieces, and one can end in the middle of an escape.
            self._held = "\\" if content.endswith("\\") else ""
            content = content.removesuffix("\\")
        super().appendData(content)

    def endElement(self) -> None:  # noqa: N802
        super().endElement()
        table = self.parentNode
        if self._builder.is_cut_short():
            raise ValueError(f"the last row of {table.Name} is incomplete")
        if self._has_escapes:
            for row, name in itertools.product(table, table.columnnames):
                if isinstance(cell := getattr(row, name), str):
                    setattr(row, name, reveal(cell))


class _PlainTable(ligolw.Table):
    """A table that no standard one's rules are applied to, whatever its name."""

    Stream = _Rows

    def __new__(cls, *args: Any) -> Any:
        return list.__new__(cls)


class _Loose(ligolw.LIGOLWContentHandler):
    """Reads every table as a plain one, so that old column names and ids pass."""

    def startTable(self, parent: Any, attrs: Any) -> Any:  # noqa: N802
        return _PlainTable(attrs)


def utf16_encoding(start: bytes) -> str | None:
    """Return which UTF-16 a document that starts so is in, if it is in one."""
    return _UTF16_STARTS.get(start[:2])


def _parse(stream: BinaryIO, name: str) -> Any:
    try:
        if encoding := utf16_encoding(first_bytes(stream)):
            # An editor or a shell that saves UTF-16 leaves the declaration saying UTF-8.
            text = re.sub(r"^<\?xml.*?\?>", "", stream.read().decode(encoding))
            stream = io.BytesIO(text.encode())
        return utils.load_fileobj(stream, contenthandler=_Loose)
    except SAXParseException as error:
        line, reason = error.getLineNumber(), error.getMessage()
        if reason in _EARLY_ENDS:
            raise ValueError(
                f"{name} is not a whole LIGO_LW document: it is truncated at line {line}."
            ) from None
        raise ValueError(f"{name} is not valid XML at line {line}: {reason}.") from None
    except (ligolw.ElementError, ValueError, TypeError, KeyError) as error:
        raise ValueError(f"{name} is not valid LIGO_LW: {error}.") from None


class Reader:
    """The tables of a document on disk."""

    def __init__(self, source: PathLike | BinaryIO) -> None:
        self.name = name_of(source)
        with unpacked(source) as stream:
            self.is_utf16 = bool(utf16_encoding(first_bytes(stream)))
            root = _parse(stream, self.name)
        self._tables: dict[str, list[Any]] = {}
        for table in root.getElementsByTagName(ligolw.Table.tagName):
            self._tables.setdefault(table.Name, []).append(table)

    @property
    def tables(self) -> list[str]:
        """The names of the tables."""
        return list(self._tables)

    def columns(self, table: str) -> list[str]:
        """Return the names of a table's columns, or none if it is absent."""
        return list(self._tables[table][0].columnnames) if table in self._tables else []

    def has(self, table: str, column: str | None = None) -> bool:
        """Tell whether the document has a table, or a column in it."""
        return table in self._tables and column in (None, *self._tables[table][0].columnnames)

    def rows(self, table: str, *needed: str) -> list[Any]:
        """Return a table's rows, or none if it is absent. They have the ``needed`` columns."""
        found = self._tables.get(table, [[]])
        if len(found) > 1:
            raise ValueError(
                f"{self.name} has {len(found)} {table} tables. Merge them with igwn_ligolw_add."
            )
        if found[0] and (missing := [name for name in needed if not self.has(table, name)]):
            raise ValueError(f"The {table} table of {self.name} has no {', '.join(missing)}.")
        return found[0]

    def values(self, table: str, column: str) -> list[Any]:
        """Return a column, with `None` where it is absent."""
        if not self.has(table, column):
            return [None] * len(self.rows(table))
        return [getattr(row, column) for row in self.rows(table)]

    def floats(self, table: str, column: str) -> NDArray[np.float64]:
        """Return a numeric column, with NaN where it is absent."""
        return np.array(self.values(table, column), float)

    def times(self, table: str, column: str) -> NDArray[np.float64]:
        """Return the GPS times in a column and its nanosecond partner."""
        nanoseconds = np.nan_to_num(self.floats(table, f"{column}_ns"))
        return self.floats(table, column) + nanoseconds / 1e9

    def spans(self, table: str, prefix: str = "") -> list[tuple[float, float]]:
        """Return each row's start and end."""
        starts, ends = (self.times(table, f"{prefix}{end}_time") for end in ("start", "end"))
        return list(zip(starts.tolist(), ends.tolist(), strict=True))

    def time_slides(self) -> dict[Any, dict[str, float]]:
        """Return each time slide's offsets by detector, under the slide's id."""
        slides: dict[Any, dict[str, float]] = {}
        for row in self.rows("time_slide", "time_slide_id", "instrument", "offset"):
            offsets = slides.setdefault(row.time_slide_id, {})
            where = f"{self.name}, time slide {row.time_slide_id}: the offset for {row.instrument}"
            if row.offset is None or not np.isfinite(row.offset):
                raise ValueError(f"{where} is {'empty' if row.offset is None else row.offset}.")
            if offsets.get(row.instrument, row.offset) != row.offset:
                raise ValueError(f"{where} is both {offsets[row.instrument]} and {row.offset}.")
            offsets[row.instrument] = row.offset
        return slides


class _PaddedDocument(ligolw.Document):
    """A document whose text any program reads whole."""

    def write(self, fileobj: Any, **keywords: Any) -> None:
        # igwn-ligolw writes each row in one call.
        super().write(SimpleNamespace(write=lambda text: fileobj.write(pad(text))), **keywords)


class Writer:
    """A document under construction."""

    def __init__(self) -> None:
        self._root = _PaddedDocument()
        self._body = self._root.appendChild(ligolw.LIGO_LW())
        self._tables: dict[str, Any] = {}

    def size(self, table: str) -> int:
        """Return the number of rows so far, which is the table's next free id."""
        return len(self._tables.get(table, ()))

    def add(self, table: str, rows: int, columns: Mapping[str, Any]) -> None:
        """Append rows to a table. A single value fills its whole column."""
        if table not in self._tables:
            cls = lsctables.TableByName[table]
            full = {name.split(":")[-1]: name for name in cls.validcolumns}
            self._tables[table] = self._body.appendChild(cls.new([full[name] for name in columns]))
        row = namedtuple("row", columns)  # type: ignore[misc]
        values = (_cells(value, rows) for value in columns.values())
        list.extend(self._tables[table], map(row._make, zip(*values, strict=True)))

    def write(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the document, gzipped if the name ends in ``.gz``."""
        compress = "gz" if os.fspath(path).endswith(".gz") else None
        with atomic(path, overwrite=overwrite) as temporary, temporary.open("wb") as stream:
            utils.write_fileobj(self._root, stream, compress=compress)


def _cells(value: Any, rows: int) -> Iterable[Any]:
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
        return list(value.tolist())
    many = isinstance(value, list | range | np.ndarray)
    for cell in set(value) if many else {value}:
        if isinstance(cell, str) and _FORBIDDEN.search(cell):
            raise ValueError(f"XML cannot hold the control character in {cell!r}.")
    return list(value) if many else itertools.repeat(value, rows)


def gps_columns(name: str, times: ArrayLike) -> dict[str, NDArray[np.int64]]:
    """Split GPS times into a column of seconds and one of nanoseconds."""
    values = np.asarray(times, float)
    if not (np.abs(values) < 2**31 - 1).all():
        raise ValueError(f"LIGO_LW cannot hold {name} {np.abs(values).max():g} as a GPS time.")
    seconds = np.floor(values)
    carry, nanoseconds = np.divmod(np.rint((values - seconds) * 1e9).astype(np.int64), 10**9)
    return {name: seconds.astype(np.int64) + carry, f"{name}_ns": nanoseconds}


def span_columns(spans: Any, prefix: str = "") -> dict[str, NDArray[np.int64]]:
    """Return the start and end columns for (start, end) pairs."""
    starts, ends = np.array(spans, float).reshape(-1, 2).T
    return gps_columns(f"{prefix}start_time", starts) | gps_columns(f"{prefix}end_time", ends)
