"""The set of time-frequency windows that a search tries, within Eqs. (4.1) and (4.2)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Columns
from ..settings import ResolvedSettings
from ..significance.statistics import LEAST_ROBUST_VOLUME
from .chirp_bands import ChirpBand, chirp_bands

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
    #: If the tiles follow chirps, they lie in one band, and ``bands`` counts its chirp masses.
    #: Their duration is then that of the pulse into which a filter turns the chirp.
    chirps: ChirpBand | None = None

    @property
    def volume(self) -> int:
        """Duration times bandwidth: half the degrees of freedom, as in Eq. (2.5)."""
        return round(self.bandwidth * self.duration)

    @property
    def rate(self) -> float:
        """Tiles per second."""
        return self.bands / self.time_step

    def for_one_mass(self, chirp_mass: float) -> Shape:
        """Return a chirping shape with a single row. A mass of NaN gives the plain channel."""
        assert self.chirps is not None
        return replace(self, bands=1, chirps=replace(self.chirps, masses=(chirp_mass,)))

    def is_family_of(self, triggers: Columns) -> Array:
        """Mark the triggers that came from this shape's channels."""
        is_as_wide = np.isclose(triggers["bandwidth"], self.bandwidth)
        is_plain = np.isnan(triggers.get("chirp_mass", np.nan))
        if not self.chirps:
            return is_as_wide & is_plain
        return is_as_wide & ~is_plain & (np.abs(triggers["fstart"] - self.chirps.fstart) < 0.5)


@dataclass(frozen=True)
class Tiling:
    """Tile shapes whose bandwidths and durations double, within a band."""

    frange: tuple[float, float]
    #: The plain shapes, over which a tiling iterates, and those that follow chirps.
    shapes: tuple[Shape, ...]
    chirping: tuple[Shape, ...] = ()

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
        chirping = tuple(
            _chirping_shape(band, volume)
            for band in chirp_bands(settings)
            for volume in band.volumes
        )
        return cls((low, high), shapes, chirping)

    def __iter__(self) -> Iterator[Shape]:
        return iter(self.shapes)

    def __str__(self) -> str:
        lines = [f"{'bandwidth (Hz)':>14} {'duration (s)':>22} {'volume':>12} {'tiles/s':>10}"]
        for shapes in self.families:
            bandwidth, chirps = shapes[0].bandwidth, shapes[0].chirps
            durations = f"{shapes[0].duration:.4g} to {shapes[-1].duration:.4g}"
            volumes = f"{shapes[0].volume} to {shapes[-1].volume}"
            rate = sum(shape.rate for shape in shapes)
            lines.append(f"{bandwidth:>14g} {durations:>22} {volumes:>12} {rate:>10.0f}")
            if chirps:
                lines[-1] += f"  {len(chirps.masses)} chirps from {chirps.fstart:g} Hz"
        return "\n".join(lines)

    @property
    def bandwidths(self) -> list[float]:
        """The bandwidths of the plain tiles, narrowest first."""
        return sorted({shape.bandwidth for shape in self})

    @property
    def families(self) -> list[list[Shape]]:
        """All the shapes, in groups that are sums over the same channels, each shortest first."""
        groups: dict[tuple[float, ChirpBand | None], list[Shape]] = {}
        for shape in (*self.shapes, *self.chirping):
            groups.setdefault((shape.bandwidth, shape.chirps), []).append(shape)
        return list(groups.values())

    @property
    def longest(self) -> float:
        """Duration of the longest tile, in which a chirp counts as its pulse."""
        return max(shape.duration for shape in (*self.shapes, *self.chirping))

    @property
    def longest_chirp(self) -> float:
        """Seconds by which the longest track starts before its pulse."""
        return max((shape.chirps.longest for shape in self.chirping if shape.chirps), default=0.0)

    @property
    def rate(self) -> float:
        """Tiles per second."""
        return sum(shape.rate for shape in (*self.shapes, *self.chirping))

    def usable_band(self, sample_rate: float) -> tuple[float, float]:
        """Return the band searched, widened by the room that the end channels roll off in."""
        low, high = self.frange
        least_room = self.bandwidths[0] / 4
        room_below, room_above = max(low / 10, least_room), max(high / 50, least_room)
        return max(low - room_below, low / 2), min(high + room_above, sample_rate / 2)

    def of_bandwidth(self, bandwidth: float) -> list[Shape]:
        """Return the plain shapes of one bandwidth, shortest first."""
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


def _chirping_shape(band: ChirpBand, volume: int) -> Shape:
    plain = _long_shape(band.bandwidth, volume / band.bandwidth, band.bandwidth)
    return replace(plain, frequency_step=0, bands=len(band.masses), chirps=band)


def _short_shape(bandwidth: float, duration: float, band: float) -> Shape:
    step = max(bandwidth / 4, 0.5 / duration)
    bands = math.floor((band * _ROUNDING - bandwidth) / step) + 1
    return Shape(bandwidth, duration, step, duration / 4, bands)
