"""Write files whole or not at all."""

from __future__ import annotations

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]


def _temporary(path: Path) -> Path:
    # Hidden, and without the real suffix, so that no search for results can match it.
    return path.with_name(f".{secrets.token_hex(8)}.tmp")


def _refuse_existing(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise FileExistsError(
            f"{path} exists. To replace it, pass --overwrite (in Python, overwrite=True)."
        )


def check_writable(path: PathLike, *, overwrite: bool = False) -> None:
    """Raise now the error that writing ``path`` would raise later."""
    path = Path(path)
    _refuse_existing(path, overwrite)
    probe = _temporary(path)
    try:
        probe.touch(exist_ok=False)
    except OSError as error:
        reason = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror
        raise type(error)(f"Cannot write {path}: {reason}.") from None
    probe.unlink()


@contextmanager
def atomic(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary path, and give it the name ``path`` once it is complete."""
    path = Path(path)
    check_writable(path, overwrite=overwrite)
    temporary = _temporary(path)
    try:
        yield temporary
        with temporary.open("rb") as written:
            os.fsync(written.fileno())
        _refuse_existing(path, overwrite)
        temporary.replace(path)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(f"Cannot write {path}: {os.strerror(error.errno)}.") from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, *, overwrite: bool = False) -> None:
    """Write a text file in UTF-8."""
    with atomic(path, overwrite=overwrite) as temporary:
        temporary.write_text(text, encoding="utf-8")
