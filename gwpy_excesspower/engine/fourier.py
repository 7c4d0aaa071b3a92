"""The transforms that every block repeats, with their arrays kept from one use to the next.

FFTW runs these half as fast again as SciPy. Plans are estimated, never timed, so that
they take no time to make and every process rounds alike.
"""

from __future__ import annotations

import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyfftw

from .arrays import Array


class Transform(NamedTuple):
    """An unnormalised transform of each row of ``input``, which starts as zeros."""

    input: Array
    plan: pyfftw.FFTW

    def run(self) -> Array:
        """Return the transform, in an array that the next run overwrites. ``input`` is kept."""
        self.plan.execute()
        return self.plan.output_array


def forward(size: int, precision: type) -> Transform:
    """Return this thread's transform of one real row."""
    return _forward(size, precision, threading.get_ident())


def backward(rows: int, size: int) -> Transform:
    """Return this thread's inverse transform of complex rows, in single precision."""
    return _backward(rows, size, threading.get_ident())


def quick_size(least: int) -> int:
    """Return a size that is a power of two, or five times one. Others take up to twice as long."""
    power_of_two = 1 << (least - 1).bit_length()
    five_eighths = 5 * power_of_two // 8
    return five_eighths if five_eighths >= least else power_of_two


def padded_inverse(bins: Array, size: int) -> Array:
    """Return the unnormalised inverse transform of some bins, with zeros after them.

    The next call can overwrite the result.
    """
    transform = _padded_inverse(size, bins.dtype.name, threading.get_ident())
    transform.input[0, : bins.size], transform.input[0, bins.size :] = bins, 0
    return transform.run()[0]


@lru_cache(maxsize=8)
def _padded_inverse(size: int, precision: str, thread: int) -> Transform:
    bins = pyfftw.zeros_aligned((1, size), precision)
    return _plan(bins, pyfftw.empty_aligned(bins.shape, precision), "BACKWARD")


@lru_cache(maxsize=8)
def _forward(size: int, precision: type, thread: int) -> Transform:
    bins = pyfftw.empty_aligned((1, size // 2 + 1), np.result_type(precision, np.complex64))
    return _plan(pyfftw.zeros_aligned((1, size), precision), bins, "FORWARD")


@lru_cache(maxsize=64)
def _backward(rows: int, size: int, thread: int) -> Transform:
    bins = pyfftw.zeros_aligned((rows, size), np.complex64)
    return _plan(bins, pyfftw.empty_aligned(bins.shape, bins.dtype), "BACKWARD")


def _plan(given: Array, result: Array, direction: str) -> Transform:
    plan = pyfftw.FFTW(given, result, direction=f"FFTW_{direction}", flags=["FFTW_ESTIMATE"])
    return Transform(given, plan)
