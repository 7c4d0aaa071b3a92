"""Read through the compression of a file, however many times it was applied."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

import h5py

from .atomic import PathLike

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# A web server can gzip a file that is gzipped already. A file can also unzip to itself.
_MOST_LAYERS = 4


def name_of(source: PathLike | BinaryIO) -> str:
    """Return the name of a path or an open file, for messages."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    if isinstance(source, h5py.HLObject):
        return str(source.file.filename) if source else "a file that h5py has closed"
    return str(getattr(source, "name", "") or "the file")


def first_bytes(stream: Any) -> bytes:
    """Return a stream's next few bytes, and leave them to be read."""
    if hasattr(stream, "peek"):
        return bytes(stream.peek(8)[:8])
    place, start = stream.tell(), stream.read(8)
    stream.seek(place)
    return bytes(start)


@contextmanager
def unpacked(source: PathLike | BinaryIO) -> Iterator[BinaryIO]:
    """Yield the content of a path or an open file, and refuse one that has none."""
    name = name_of(source)
    with ExitStack() as layers:
        is_path = isinstance(source, str | os.PathLike)
        stream: Any = layers.enter_context(open(name, "rb")) if is_path else source
        try:
            for _ in range(_MOST_LAYERS):
                if not (start := first_bytes(stream)):
                    raise ValueError(f"{name} is empty.")
                if not (mark := next(filter(start.startswith, _OPENERS), None)):
                    break
                stream = layers.enter_context(_OPENERS[mark](stream))
            yield stream
        except EOFError:
            raise ValueError(f"{name} is truncated, and cannot be unzipped.") from None
        except (zlib.error, lzma.LZMAError, OSError) as error:
            if getattr(error, "errno", None):  # the disk's fault, not the file's
                raise
            raise ValueError(f"{name} is damaged, and cannot be unzipped ({error}).") from None
