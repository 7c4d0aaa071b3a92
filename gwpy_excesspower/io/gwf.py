"""Strain in GWF frames, read a frame at a time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import lal
import lalframe
import numpy as np
from gwpy.io.gwf.lalframe import _iter_toc
from gwpy.utils.lal import find_typed_function
from numpy.typing import NDArray

from .source import Piece


@contextmanager
def _quietly(path: Path) -> Iterator[None]:
    """Turn LAL's printed traces and bare errors into one error that names the file."""
    level = lal.GetDebugLevel()
    lal.ClobberDebugLevel(0)
    try:
        yield
    except (RuntimeError, OSError) as error:
        raise OSError(f"Cannot read the frame {path} ({error}). It may be truncated.") from None
    finally:
        lal.ClobberDebugLevel(level)


def _open(path: Path) -> Any:
    return lalframe.FrFileOpenURL(str(path.absolute()))


def channels(path: Path) -> list[str]:
    """Return the names of the channels in a file."""
    with _quietly(path):
        return [name for name, _ in _iter_toc(str(path), count=False)]


def pieces(path: Path, channel: str) -> list[Piece]:
    """Return a piece for each frame in a file."""
    with _quietly(path):
        file = _open(path)
        head = _series(file, channel, 0, "TimeSeriesMetadata")
        rate = float(f"{1 / head.deltaT:.12g}")
        starts = [
            lalframe.FrFileQueryGTime(lal.LIGOTimeGPS(), file, frame)
            for frame in range(lalframe.FrFileQueryNFrame(file))
        ]
        sizes = [round(lalframe.FrFileQueryDt(file, frame) * rate) for frame in range(len(starts))]
    unit = str(head.sampleUnits)
    return [
        Piece(
            str(path),
            float(start + (head.epoch - starts[0])),
            size,
            rate,
            partial(_load, path, channel, frame, size),
            unit,
        )
        for frame, (start, size) in enumerate(zip(starts, sizes, strict=True))
    ]


def _series(file: Any, channel: str, frame: int, kind: str) -> Any:
    code = lalframe.FrFileQueryChanType(file, channel, frame)
    return find_typed_function(code, "FrFileRead", kind, module=lalframe)(file, channel, frame)


def _load(path: Path, channel: str, frame: int, size: int) -> NDArray[Any]:
    with _quietly(path):
        values = _series(_open(path), channel, frame, "TimeSeries").data.data
    if values.size < size:  # a channel need not fill its frame
        return np.concatenate([values, np.full(size - values.size, np.nan)])
    return np.asarray(values)
