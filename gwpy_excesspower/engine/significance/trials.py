"""The number of independent windows, which links a tile's probability to a rate.

The number in a whole search is the factor between the two probabilities in Eq. (3.14).

Noise gives a trigger where a tile passes the threshold and no overlapping tile
beats it. The rate is therefore the sum over tiles of the tile's false-alarm
probability times its chance of being such a local maximum.

Write each tile's significance as a normal score. Given a rare tile of score ``z``,
the volume that a neighbour shares with it sets the neighbour's expected score,
``r z``. Taking the pair as bivariate normal, the neighbour wins with probability
Phi(-z sqrt((1 - r) / (1 + r))). Summing gives the expected number of winners, K.

Winners come in groups. Around a parabolic peak in ``d`` dimensions the chance of
having none tends to ``c / K``, with c = Gamma(d) / (Gamma(d/2) Gamma(d/2 + 1)), so
the chance is taken as 1 / (1 + K / c). The dimensions are those of time, frequency,
bandwidth and duration that the tiling varies.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array
from ..transform.tiling import Shape, Tiling

LEVELS = np.array([3.0, 6, 10, 15, 25, 50, 100, 400])
# Shapes further apart than this factor in bandwidth or duration share too little.
_FURTHEST_RATIO = 4.5
# Two chirps are compared in so many slices of their band, and each with so many neighbours.
_SLICES, _NEAREST_MASSES = 16, 11


@dataclass(frozen=True)
class Trials:
    """Independent windows per second, tabulated at the confidences `LEVELS`."""

    log_windows: Array

    def windows(self, confidence: ArrayLike) -> Array:
        """Return the independent windows per second at a confidence."""
        return np.exp(np.interp(np.asarray(confidence, float), LEVELS, self.log_windows))

    def far(self, confidence: ArrayLike) -> Array:
        """Return the rate of noise triggers at least this significant."""
        return self.windows(confidence) * np.exp(-np.asarray(confidence, float))

    def confidence(self, far: float) -> float:
        """Return the confidence that noise triggers exceed at the rate ``far``."""
        level = 15.0
        for _ in range(30):  # contracts fast: the count depends weakly on the level
            level = math.log(self.windows(level)) - math.log(far)
        if level < 1:
            raise ValueError(
                f"far={far:g} per second is more than this tiling can give: it has about "
                f"{self.windows(1):.3g} independent windows per second. Give a lower far."
            )
        return level


def count_trials(tiling: Tiling, cluster: bool) -> Trials:
    """Work out the independent windows of a tiling."""
    return Trials(np.log(windows_by_shape(tiling, cluster).sum(axis=0)))


@lru_cache(maxsize=32)
def windows_by_shape(tiling: Tiling, cluster: bool) -> Array:
    """Return each shape's independent windows at each level, the plain shapes first.

    Unclustered, every tile counts.
    """
    varies_frequency = tiling.shapes[0].bands > 1
    varies_bandwidth = len(tiling.bandwidths) > 1
    varies_duration = len(tiling.shapes) > len(tiling.bandwidths)
    dimensions = 1 + varies_frequency + varies_bandwidth + varies_duration
    windows = np.empty((len(tiling.shapes) + len(tiling.chirping), LEVELS.size))
    for row, shape in enumerate(tiling):
        rivals = sum(_winners(shape, other) for other in tiling) if cluster else 0
        windows[row] = shape.rate / (1 + rivals / grouping(dimensions))
    # Chirps vary in time, mass, band and duration. Only the heaviest are much like plain tiles.
    for row, shape in enumerate(tiling.chirping, len(tiling.shapes)):
        rivals = sum(_chirping_winners(shape, other) for other in tiling.chirping) if cluster else 0
        windows[row] = shape.rate / (1 + rivals / grouping(4))
    return windows


def grouping(dimensions: int) -> float:
    """Return the constant ``c`` for a peak in some number of dimensions."""
    half = dimensions / 2
    return math.gamma(dimensions) / (math.gamma(half) * math.gamma(half + 1))


def wins(shared: Array, volume: float, other_volume: float) -> Array:
    """Return the chance that a neighbour beats a rare tile, by level and shared volume."""
    score = -special.ndtri_exp(-LEVELS)[:, None]
    excess = _mean_power(score, volume) - 1
    correlation = np.clip(_score(1 + excess * shared / other_volume, other_volume) / score, 0, 1)
    return special.ndtr(-score * np.sqrt((1 - correlation) / (1 + correlation)))


def _winners(shape: Shape, other: Shape) -> Array | float:
    """Return how many tiles of ``other`` are expected to beat a rare tile of ``shape``."""
    ratios = (other.bandwidth / shape.bandwidth, other.duration / shape.duration)
    if not all(1 / _FURTHEST_RATIO < ratio < _FURTHEST_RATIO for ratio in ratios):
        return 0.0
    time_overlap, time_weight, _ = _overlaps(
        shape.duration, other.duration, other.time_step, shape.time_step
    )
    band_overlap, band_weight, band_offsets = _overlaps(
        shape.bandwidth, other.bandwidth, other.frequency_step, shape.frequency_step
    )
    shared = np.outer(time_overlap, band_overlap).ravel()
    # Near the ends of the band a tile has fewer neighbours.
    weight = np.outer(time_weight, band_weight * _present(band_offsets, shape, other)).ravel()
    if other == shape:
        weight[shared.argmax()] = 0
    volume, other_volume = shape.bandwidth * shape.duration, other.bandwidth * other.duration
    return (wins(shared, volume, other_volume) * weight).sum(axis=1)


def _chirping_winners(shape: Shape, other: Shape) -> Array | float:
    """Return the same for tiles that follow chirps, of which the middle mass stands for all."""
    assert shape.chirps is not None
    assert other.chirps is not None
    low = max(shape.chirps.fstart, other.chirps.fstart)
    high = min(shape.chirps.fstart + shape.bandwidth, other.chirps.fstart + other.bandwidth)
    if not 1 / _FURTHEST_RATIO < other.duration / shape.duration < _FURTHEST_RATIO:
        return 0.0
    # How much earlier each of the nearest tracks is, in each slice of the band that they share.
    frequencies = low + (np.arange(_SLICES) + 0.5) / _SLICES * (high - low)
    earlier = other.chirps.delays(frequencies) - shape.chirps.delays(frequencies)[shape.bands // 2]
    earlier = earlier[np.argsort(np.abs(earlier[:, 0]))[:_NEAREST_MASSES]]
    fine, touching = min(shape.time_step, other.time_step), (shape.duration + other.duration) / 2
    reach = math.ceil(2 * touching / fine)
    aligned = np.rint(np.median(earlier, axis=1) / fine)
    offsets = (aligned[:, None] + np.arange(-reach, reach + 1)) * fine
    apart = np.abs(offsets[:, :, None] - earlier[:, None])
    overlap = np.clip(touching - apart, 0, min(shape.duration, other.duration))
    shared = np.sort(overlap.mean(axis=2) * (high - low), axis=None)
    if other == shape:
        shared = shared[:-1]
    shared = shared[shared > 0.1 * min(shape.volume, other.volume)]
    return wins(shared, shape.volume, other.volume).sum(axis=1) * fine / other.time_step


@lru_cache(maxsize=4096)
def _overlaps(length: float, other: float, step: float, tile_step: float) -> tuple[Array, ...]:
    """Return the overlap, weight and offset of each neighbour along one axis.

    Where the neighbours' grid is the coarser, a tile sits on it in several ways,
    and the weights average over them.
    """
    fine = min(step, tile_step)
    reach = math.ceil((length + other) / 2 / fine) - 1
    offsets = np.arange(-reach, reach + 1) * fine
    overlap = np.minimum((length + other) / 2 - np.abs(offsets), min(length, other))
    return overlap, np.full(offsets.size, fine / step), offsets


def _present(offsets: Array, shape: Shape, other: Shape) -> Array:
    """Return the share of ``shape``'s bands that have a neighbour at each offset."""
    extent, other_extent = shape.bands * shape.frequency_step, other.bands * other.frequency_step
    overlap = (extent + other_extent) / 2 - np.abs(offsets)
    return np.clip(overlap, 0, min(extent, other_extent)) / extent


def _score(mean_power: Array, volume: float) -> Array:
    """Return Wilson and Hilferty's normal score of a tile's power per unit volume."""
    return (np.cbrt(mean_power) - 1 + 1 / (9 * volume)) * 3 * math.sqrt(volume)


def _mean_power(score: Array, volume: float) -> Array:
    return (score / (3 * math.sqrt(volume)) + 1 - 1 / (9 * volume)) ** 3
