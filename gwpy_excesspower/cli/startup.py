"""Shorten the start of a process that runs one command. GWpy's import is most of a short job."""

from __future__ import annotations

import atexit
import gc
import os


def shorten_startup() -> None:
    """Spare the garbage collector and OpenBLAS work that one command does not need."""
    # Importing makes a million objects that stay, and the collector would keep revisiting them.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A job has one core, and OpenBLAS would start a thread for each of the machine's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
