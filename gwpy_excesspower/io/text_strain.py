"""Strain in GWOSC's text format: three lines of header, then one sample a line."""

from __future__ import annotations

import itertools
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .source import Piece
from .text import open_text

_FACTS = (
    r"\bfor ([A-Z]\d)\b",
    r"([\d.]+) samples per second",
    r"starting GPS ([\d.]+)",
    r"duration ([\d.]+)",
)


def header(path: Path) -> list[str] | None:
    """Return the detector, rate, start and duration, if the file is of this kind."""
    with open_text(path) as file:
        text = " ".join(
            " ".join(itertools.islice(iter(partial(file.readline, 999), ""), 8)).split()
        )
    found = [match[1] for pattern in _FACTS if (match := re.search(pattern, text))]
    return found if len(found) == len(_FACTS) else None


def channels(path: Path) -> list[str]:
    """Return the names of the channels in a file."""
    return [f"{facts[0]}:Strain"] if (facts := header(path)) else []


def pieces(path: Path, channel: str) -> list[Piece]:
    """Return the file's samples."""
    rate, start, duration = map(float, (header(path) or [])[1:])
    size = round(rate * duration)
    return [Piece(str(path), start, size, rate, partial(_load, path, size))]


def quality(path: Path, channel: str) -> dict[str, Any]:
    """Return no quality bits: the format has none."""
    return {}


def _load(path: Path, size: int) -> Any:
    with open_text(path) as file:
        try:
            values = np.loadtxt((line for line in file if line.strip()), ndmin=1)
        except ValueError as error:
            raise OSError(f"{path} has a line that is not one number: {error}") from None
    if values.shape != (size,):
        raise OSError(f"{path} has {values.size} samples, not {size}. It may be truncated.")
    return values
