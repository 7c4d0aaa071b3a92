"""Range checks that name the argument at fault."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
#: An array, or a NumPy scalar when every argument was a scalar.
Result = Any


def _require(name: str, values: Floats, valid: NDArray[np.bool_], rule: str) -> Floats:
    if not valid.all():
        raise ValueError(f"{name} must be {rule}, not {values[~valid].flat[0]:g}")
    return values


def _floats(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number, not {values!r}") from None


def at_least(name: str, values: ArrayLike, least: float) -> Floats:
    """Return ``values`` as floats if they are finite and no less than ``least``."""
    array = _floats(name, values)
    valid = np.isfinite(array) & (array >= least)
    return _require(name, array, valid, f"finite and at least {least:g}")


def positive(name: str, values: ArrayLike) -> Floats:
    """Return ``values`` as floats if they are finite and above zero."""
    array = _floats(name, values)
    return _require(name, array, np.isfinite(array) & (array > 0), "finite and above 0")


def probability(name: str, values: ArrayLike, *, certain: bool = False) -> Floats:
    """Return ``values`` as floats if they lie in (0, 1), or (0, 1] when ``certain``."""
    array = _floats(name, values)
    valid = (array > 0) & ((array <= 1) if certain else (array < 1))
    return _require(name, array, valid, f"above 0 and {'at most' if certain else 'below'} 1")


def volumes(values: ArrayLike) -> Floats:
    """Return time-frequency volumes that hold at least one degree of freedom."""
    return at_least("volume", values, 0.5)
