"""Shorten the start of a process that runs one command. GWpy's import is most of a short job."""

from __future__ import annotations

import atexit
import gc
import os
from typing import Any

from wrapt import register_post_import_hook


def shorten_startup() -> None:
    """Turn off work that only interactive use needs."""
    # Importing makes a million objects that stay, and the collector would keep revisiting them.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A job has one core, and OpenBLAS would start a thread for each of the machine's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    register_post_import_hook(_leave_docstrings, "astropy.io.registry.core")


def _leave_docstrings(module: Any) -> None:
    """Stop Astropy from rewriting a docstring for each of the formats that GWpy registers."""
    for registry in (module.UnifiedInputRegistry, module.UnifiedOutputRegistry):
        registry._update__doc__ = lambda *_: None
