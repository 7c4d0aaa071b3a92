"""Add strain that the user has made to a source as it is read."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable

import numpy as np

from ..engine.arrays import Array
from ..io.strain.source import Piece, Source
from ..segments import describe
from .injections import InjectedSource

# Strain is a plain number, which GWpy can label with a unit of its own.
_NO_UNIT = ("", "strain")
# The share of a sample by which the strain may be off the data's grid.
_OFF_GRID = 0.01


def strain_digest(strain: Iterable[tuple[str, Piece]]) -> str:
    """Name the strain of some detectors by its content, in whatever order they come."""
    parts = []
    for detector, piece in strain:
        samples = hashlib.sha256(np.ascontiguousarray(piece.load(), float).data).hexdigest()
        parts.append(f"{detector} {piece.start:.6f} {piece.rate:.9g} {samples}")
    return "sha256:" + hashlib.sha256("\n".join(sorted(parts)).encode()).hexdigest()


class WithStrain(InjectedSource):
    """A source with ready-made strain in all of its time, or in a part."""

    def __init__(self, source: Source, strain: Piece, digest: str) -> None:
        super().__init__(source, digest)
        self._strain = strain
        self._check_kind()
        self._check_times()
        if not (is_finite := np.isfinite(strain.load())).all():
            time = strain.start + is_finite.argmin() / strain.rate
            raise ValueError(
                f"{strain.origin} is not finite at {time:.14g}. Give zeros where there is no "
                "signal."
            )

    def _check_kind(self) -> None:
        strain = self._strain
        if not math.isclose(strain.rate, self.rate, rel_tol=1e-9):
            raise ValueError(
                f"{strain.origin} has a sample rate of {strain.rate:.12g} Hz, and the data "
                f"{self.rate:.12g} Hz. Resample it."
            )
        if strain.unit != self.unit and not (strain.unit in _NO_UNIT and self.unit in _NO_UNIT):
            raise ValueError(
                f"{strain.origin} has the unit {strain.unit!r}, and the data {self.unit!r}. Give "
                "it in the data's unit."
            )

    def _check_times(self) -> None:
        strain, (start, end) = self._strain, self.spans.extent()
        half_sample = 0.5 / self.rate
        if strain.start < start - half_sample or strain.end > end + half_sample:
            overlaps = strain.start < end and start < strain.end
            raise ValueError(
                f"{strain.origin} covers {describe([(strain.start, strain.end)])}, which is "
                f"{'partly' if overlaps else 'wholly'} outside the data, {describe(self.spans)}. "
                f"{'Crop it' if overlaps else 'Check its t0'}."
            )
        off_grid = abs(math.remainder((strain.start - start) * self.rate, 1))
        rounding = 2 * math.ulp(end) * self.rate
        if off_grid > _OFF_GRID + rounding:
            raise ValueError(
                f"{strain.origin} has samples that fall between those of the data, "
                f"{off_grid:.2g} of a sample off their grid. Start it at one of the data's times."
            )

    def signals(self, start: float, size: int) -> Array:
        """Return ``size`` samples of the strain, with zeros beyond its ends."""
        strain, added = self._strain, np.zeros(size)
        first = round((strain.start - start) * self.rate)
        low, high = max(first, 0), min(first + strain.size, size)
        if high > low:
            added[low:high] = strain.load()[low - first : high - first]
        return added
