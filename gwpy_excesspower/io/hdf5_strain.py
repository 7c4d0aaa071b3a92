"""Strain in HDF5, as GWOSC publishes it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from .source import Piece

_STRAIN = "strain/Strain"


@contextmanager
def opened(path: Any) -> Iterator[Any]:
    """Open an HDF5 file to read, naming it in any error."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except OSError as error:
        raise OSError(f"Cannot read {path} ({error}). It may be truncated.") from None


@dataclass(frozen=True)
class _Slices:
    """Reads only the samples asked for."""

    path: Path
    dataset: str

    def __getitem__(self, part: slice) -> Any:
        with opened(self.path) as file:
            return file[self.dataset][part]


def channels(path: Path) -> list[str]:
    """Return the names of the channels in a file."""
    with opened(path) as file:
        return [f"{file['meta/Detector'].asstr()[()]}:Strain"] if _STRAIN in file else []


def pieces(path: Path, channel: str) -> list[Piece]:
    """Return the file's samples of a channel."""
    with opened(path) as file:
        data = file[_STRAIN]
        start, rate = float(data.attrs["Xstart"]), float(f"{1 / data.attrs['Xspacing']:.12g}")
        return [Piece(str(path), start, data.size, rate, partial(_Slices, path, data.name))]
