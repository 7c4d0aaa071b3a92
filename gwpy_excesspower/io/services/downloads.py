"""The cache of downloads, which all commands share."""

from __future__ import annotations

import fcntl
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import requests
from tqdm import tqdm

from ..._version import PROGRAM
from ..atomic import atomic
from .failures import TIMEOUT, ServiceError, asking


def cache_folder() -> Path:
    """Return the folder that holds the downloads."""
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return root.absolute() / PROGRAM


def download(url: str, check: Callable[[Path], None]) -> Path:
    """Return the cache's copy of a file, which is fetched if it is absent or has been damaged.

    ``check`` raises `OSError` for a new file that is not whole.
    """
    name = re.sub(r"[^\w.-]", "_", urlsplit(url).path.rpartition("/")[2]).lstrip(".") or "file"
    # Releases can give one name to different files.
    folder = cache_folder() / hashlib.sha256(url.encode()).hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / name
    # The receipt holds the digest of a finished download. Its lock makes other commands wait.
    with (folder / ".receipt").open("a+") as receipt:
        fcntl.flock(receipt, fcntl.LOCK_EX)
        receipt.seek(0)
        if not (path.exists() and receipt.read() == _digest(path)):
            for leftover in (path, *folder.glob(".*.tmp")):
                leftover.unlink(missing_ok=True)
            _fetch(url, path, check)
            receipt.truncate(0)
            receipt.write(_digest(path))
    return path


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _fetch(url: str, path: Path, check: Callable[[Path], None]) -> None:
    with atomic(path) as temporary:
        with (
            asking("The server", urlsplit(url).netloc, path.name),
            requests.get(url, stream=True, timeout=TIMEOUT) as response,
        ):
            response.raise_for_status()
            size = int(response.headers.get("Content-Length", 0)) or None
            bar = tqdm(desc=path.name, total=size, unit="B", unit_scale=True, disable=None)
            with bar, temporary.open("wb") as file:
                for part in response.iter_content(2**18):
                    bar.update(file.write(part))
        try:
            check(temporary)
        except (OSError, ValueError):
            raise ServiceError(f"The download of {url} is broken, and was not kept.") from None
