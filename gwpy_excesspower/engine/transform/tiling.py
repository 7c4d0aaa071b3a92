"""The set of time-frequency windows that a search tries, within Eqs. (4.1) and (4.2)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..settings import ResolvedSettings
from ..significance.statistics import LEAST_ROBUST_VOLUME

#: Most tiles that one block may hold. The default search has about 1e7.
MAX_BLOCK_TILES = 4e8
# Lets a length that rounding has left just short of a limit reach it.
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Shape:
    """All the tiles of one bandwidth and one duration."""

    bandwidth: float
    duration: float
    frequency_step: float
    time_step: float
    #: Number of tiles across the band at each start time.
    bands: int

    @property
    def volume(self) -> int:
        """Duration times bandwidth: half the degrees of freedom, as in Eq. (2.5)."""
        return round(self.bandwidth * self.duration)

    @property
    def rate(self) -> float:
        """Tiles per second."""
        return self.bands / self.time_step


@dataclass(frozen=True)
class Tiling:
    """Tile shapes whose bandwidths and durations double, within a band."""

    frange: tuple[float, float]
    shapes: tuple[Shape, ...]

    @classmethod
    def from_settings(cls, settings: ResolvedSettings) -> Tiling:
        """Lay out the shapes that the settings ask for."""
        low, high = settings.frange
        narrowest, widest = settings.bandwidths
        shortest = (settings.min_duration or 0) / _ROUNDING
        sizes = [
            (bandwidth, duration)
            for bandwidth in doublings(narrowest, min(widest, high - low))
            for duration in doublings(1 / bandwidth, settings.max_duration)
            if duration >= shortest
        ]
        if settings.statistic == "known-spectrum":  # the spectrum says where in the band to look
            durations = sorted({duration for _, duration in sizes})
            sizes = [(_widest_in(high - low, duration), duration) for duration in durations]
        elif settings.statistic == "non-gaussian":
            sizes = [
                (bandwidth, duration)
                for bandwidth, duration in sizes
                if bandwidth * duration * _ROUNDING >= LEAST_ROBUST_VOLUME
            ]
        make_shape = _long_shape if settings.method == "long-fft" else _short_shape
        shapes = tuple(make_shape(*size, high - low) for size in sizes)
        if not shapes:
            raise ValueError(
                f"No tile fits frange=({low:g}, {high:g}), bandwidths=({narrowest:g}, {widest:g}) "
                f"and durations from {shortest:.6g} to {settings.max_duration:g} s. A tile is no "
                "wider than the band and lasts 1, 2, 4 ... times one over its bandwidth."
            )
        return cls((low, high), shapes)

    def __iter__(self) -> Iterator[Shape]:
        return iter(self.shapes)

    def __str__(self) -> str:
        lines = [f"{'bandwidth (Hz)':>14} {'duration (s)':>22} {'volume':>12} {'tiles/s':>10}"]
        for bandwidth in self.bandwidths:
            shapes = self.of_bandwidth(bandwidth)
            durations = f"{shapes[0].duration:.4g} to {shapes[-1].duration:.4g}"
            volumes = f"{shapes[0].volume} to {shapes[-1].volume}"
            rate = sum(shape.rate for shape in shapes)
            lines.append(f"{bandwidth:>14g} {durations:>22} {volumes:>12} {rate:>10.0f}")
        return "\n".join(lines)

    @property
    def bandwidths(self) -> list[float]:
        """The bandwidths in use, narrowest first."""
        return sorted({shape.bandwidth for shape in self})

    @property
    def longest(self) -> float:
        """Duration of the longest tile."""
        return max(shape.duration for shape in self)

    @property
    def rate(self) -> float:
        """Tiles per second."""
        return sum(shape.rate for shape in self)

    def usable_band(self, sample_rate: float) -> tuple[float, float]:
        """Return the band searched, widened by the room that the end channels roll off in."""
        low, high = self.frange
        least_room = self.bandwidths[0] / 4
        room_below, room_above = max(low / 10, least_room), max(high / 50, least_room)
        return max(low - room_below, low / 2), min(high + room_above, sample_rate / 2)

    def of_bandwidth(self, bandwidth: float) -> list[Shape]:
        """Return the shapes of one bandwidth, shortest first."""
        return [shape for shape in self if shape.bandwidth == bandwidth]


def doublings(first: float, last: float) -> list[float]:
    """Return ``first`` and its doublings, up to ``last``."""
    octaves = math.floor(math.log2(last * _ROUNDING / first))
    return [first * 2**octave for octave in range(octaves + 1)]


def _widest_in(band: float, duration: float) -> float:
    """Return the widest bandwidth within ``band`` hertz that gives a tile a whole volume."""
    volume = math.floor(band * _ROUNDING * duration)
    return volume / duration


def _long_shape(bandwidth: float, duration: float, band: float) -> Shape:
    # A last channel is set against the top of the band, unless it would nearly
    # repeat the one before.
    bands = math.ceil(2 * (band - bandwidth) / bandwidth - 0.125) + 1
    return Shape(bandwidth, duration, bandwidth / 2, max(duration / 4, 0.5 / bandwidth), bands)


def _short_shape(bandwidth: float, duration: float, band: float) -> Shape:
    step = max(bandwidth / 4, 0.5 / duration)
    bands = math.floor((band * _ROUNDING - bandwidth) / step) + 1
    return Shape(bandwidth, duration, step, duration / 4, bands)
