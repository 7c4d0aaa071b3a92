"""Strain as text: GWOSC's header and a sample a line, or columns of time and value."""

from __future__ import annotations

import itertools
import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..text.files import lines, open_text
from .sampling import UnevenTimesError, sample_rate, sampling_of_times
from .source import Piece

_GWOSC_FACTS = (
    r"([\d.]+) samples per second",
    r"starting GPS ([\d.]+)",
    r"duration ([\d.]+)",
)
_HEADER_LINES = 20
# A first column that starts above this is of GPS times.
_HIGHEST_FREQUENCY = 1e5
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|inf|nan)", re.ASCII | re.IGNORECASE)
_DETECTOR = r"(?<![A-Za-z0-9])([GHIKLV]\d)(?![A-Za-z0-9])"


def recognises(path: Path) -> bool:
    """Say whether a file has GWOSC's header, or rows of numbers."""
    rows = (_cells(line) for line in _head(path))
    return bool(_stated(path)) or any(_are_numbers(cells) for cells in rows)


def channels(path: Path) -> list[str]:
    """Return the one channel, of the detector that the header or else the file's name gives."""
    header = " ".join(_head(path))
    match = re.search(r"\bfor ([A-Z]\d)\b", header) or re.search(_DETECTOR, f"{header} {path.name}")
    return [f"{match[1] if match else 'X1'}:Strain"]


def pieces(path: Path, channel: str) -> list[Piece]:
    """Return the file's samples."""
    if stated := _stated(path):
        rate, start, duration = stated
        size = round(rate * duration)
    else:
        table = _columns(path, 2)
        times = table[:, 0].copy()
        if (size := times.size) < 2:
            raise ValueError(f"{path} has only one sample.")
        try:
            start, step = sampling_of_times(times, str(path))
        except UnevenTimesError as error:
            number, _ = next(itertools.islice(_rows(path), error.index, None))
            raise ValueError(f"Line {number} of {error}") from None
        if start < _HIGHEST_FREQUENCY and (table[:, 1] >= 0).all():
            raise ValueError(
                f"{path} is a spectrum, not a time series: its first column starts at {start:g}, "
                "and no value is negative."
            )
        rate = sample_rate(step)
    return [Piece(str(path), start, size, rate, partial(_load, path, 1 if stated else 2, size))]


def quality(path: Path, channel: str) -> dict[str, Any]:
    """Return no quality bits: the format has none."""
    return {}


def _head(path: Path) -> list[str]:
    with open_text(path) as file:
        return list(itertools.islice(iter(partial(file.readline, 999), ""), _HEADER_LINES))


def _stated(path: Path) -> list[float] | None:
    """Return the rate, start and duration, if a header like GWOSC's gives them."""
    text = " ".join(re.sub(r'[",;]', " ", " ".join(_head(path))).split())
    matches = [re.search(pattern, text) for pattern in _GWOSC_FACTS]
    return [float(match[1].rstrip(".")) for match in matches if match] if all(matches) else None


def _load(path: Path, width: int, size: int) -> NDArray[Any]:
    values = _columns(path, width)[:, -1]
    if values.size != size:
        cause = "It is truncated, or its" if values.size < size else "Its"
        raise OSError(f"{path} has {values.size} samples, not {size}. {cause} header is wrong.")
    return np.ascontiguousarray(values)


def _columns(path: Path, width: int) -> NDArray[Any]:
    """Return a file's rows of so many numbers."""
    for delimiter in (None, ","):
        # NumPy is ten times as fast, and reads a file as a program wrote it.
        with open_text(path) as file, warnings.catch_warnings(action="ignore"):
            try:
                table = np.loadtxt(file, delimiter=delimiter, ndmin=2)
            except ValueError:
                continue
        if table.shape[1] == width:
            return table
    return np.fromiter(_numbers(path, width), float).reshape(-1, width)


def _numbers(path: Path, width: int) -> Iterator[float]:
    wanted = "one sample" if width == 1 else "a GPS time and a sample"
    for number, line in _rows(path):
        cells = _cells(line, decimal_comma=width == 1)
        if len(cells) != width or not _are_numbers(cells):
            advice = " Samples alone need GWOSC's header." if _NUMBER.fullmatch(line) else ""
            raise OSError(f"{path}, line {number}: {line[:60]!r} is not {wanted}.{advice}")
        yield from map(float, cells)


def _rows(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that are below any titles and column names."""
    filled = ((number, line) for number, line in lines(path) if _cells(line))
    return itertools.dropwhile(lambda row: _is_heading(row[1]), filled)


def _is_heading(line: str) -> bool:
    """Say whether a line is words. A row with a fault in it mostly still has a sample."""
    cells = _cells(line)
    has_sample = any(_NUMBER.fullmatch(cell) and not cell.isdigit() for cell in cells)
    has_digits = any(character.isdigit() for character in line)
    return not has_sample and (cells[0][0].isalpha() or not has_digits)


def _cells(line: str, *, decimal_comma: bool = False) -> list[str]:
    line = (line.partition("#")[0] or line).replace('"', "").replace("\u2212", "-").strip(",; \r\n")
    # Beside semicolons or tabs, a comma is a decimal mark.
    if ";" in line or ("." not in line and (decimal_comma or "\t" in line)):
        line = line.replace(",", ".")
    return re.sub(r"[,;|]", " ", line).split()


def _are_numbers(cells: list[str]) -> bool:
    return bool(cells) and all(_NUMBER.fullmatch(cell) for cell in cells)
