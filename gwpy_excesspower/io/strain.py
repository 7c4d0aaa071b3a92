"""Find a channel in strain files of any format."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from ..table import detector_of
from . import gwf, hdf5_strain
from .atomic import PathLike
from .source import Source


def open_strain(
    paths: Sequence[PathLike],
    channels: Sequence[str] | None = None,
    *,
    every_detector: bool = False,
) -> list[Source]:
    """Return some channels' samples from some files, without reading them yet."""
    files = [(path, _format(path)) for path in map(Path, paths)]
    held = [module.channels(path) for path, module in files]
    names = sorted({name for own in held for name in own})
    wanted: Any = channels or (
        sorted({detector_of(name) for name in names}) if every_detector else [None]
    )
    return [
        Source(
            channel,
            (
                piece
                for (path, module), own in zip(files, held, strict=True)
                if channel in own
                for piece in module.pieces(path, channel)
            ),
        )
        for channel in (_choose(channel, names, files[0][0]) for channel in wanted)
    ]


def _format(path: Path) -> ModuleType:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"IGWD":
        return gwf
    if magic == b"\x89HDF":
        return hdf5_strain
    raise ValueError(f"{path} is neither a GWF frame nor an HDF5 file.")


def _choose(channel: str | None, names: list[str], path: Path) -> str:
    if channel in names:
        return channel
    strain = [name for name in names if "strain" in name.lower()]
    if channel is None:
        likely = strain or names
        if len(likely) == 1:
            return likely[0]
        raise ValueError(f"Say which channel to search with --channel: {', '.join(likely[:10])}.")
    likely = difflib.get_close_matches(channel, names, 5, 0.3) or strain or names
    same = [name for name in strain if detector_of(name) == channel]
    if len(same) == 1:
        return same[0]
    raise ValueError(f"{channel} is not in {path}. Did you mean {', '.join(likely[:5])}?")
