"""Text files, however an editor or a spreadsheet saved them."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A spreadsheet's error value, which is no comment.
_BAD_CELL = re.compile(r"#(N/A|[A-Z/0]+[!?])[,;\t]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?(inf|nan)", re.ASCII | re.I)


def magic(path: Path) -> bytes:
    """Return a file's first bytes."""
    with path.open("rb") as file:
        return file.read(8)


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open a file, gzipped or not, in the encoding that it marks."""
    opener: Any = gzip.open if magic(path).startswith(b"\x1f\x8b") else open
    try:
        with opener(path, "rb") as raw:
            head = raw.peek(4)[:4]
            encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "")
            if not encoding and b"\0" in head[:2]:
                encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
            # Bytes that are not UTF-8 pass through, as they do in file names.
            errors = "strict" if encoding else "surrogateescape"
            with io.TextIOWrapper(raw, encoding or "utf-8-sig", errors) as text:
                yield text
    except (EOFError, zlib.error, gzip.BadGzipFile, UnicodeError) as error:
        raise OSError(f"Cannot read {path} ({error}). It may be truncated.") from None


def lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that are neither blank nor comments."""
    with open_text(path) as text:
        for number, line in enumerate(text, 1):
            line = line.strip().strip("\x1a\ufeff")
            if line and (_BAD_CELL.match(line) or not line.lstrip('"').startswith(("#", "%"))):
                yield number, line


def number_rows(path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """Return the last header's words, and the numbered rows of numbers below it, as text."""
    header: list[str] = []
    rows: list[tuple[int, list[str]]] = []
    for number, line in lines(path):
        line = (
            (line.partition("#")[0] or line)
            .replace('"', "")
            .replace("'", "")
            .replace("\u2212", "-")
        )
        # Beside semicolons or tabs, a comma is a decimal mark.
        marked = ";" in line or ("\t" in line and ",\t" not in line and "\t," not in line)
        fields = re.sub(r"[;,|]", " ", line.replace(",", ".") if marked else line).split()
        numeric = [bool(_NUMBER.fullmatch(field)) for field in fields]
        if not fields:
            continue
        if all(numeric) and (not rows or len(fields) == len(rows[0][1])):
            rows.append((number, fields))
        elif not rows and not numeric[0] and not re.search(r"\d[\d.]{5}", line):
            header = [field.lower() for field in fields]
        else:
            wanted = f"{len(rows[0][1])} plain numbers" if rows else "plain numbers"
            raise ValueError(f"{path}, line {number}: {line[:60]!r} is not a row of {wanted}.")
    return header, rows
