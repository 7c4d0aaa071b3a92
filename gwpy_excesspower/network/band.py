"""All the detectors' channels at one bandwidth, and the search of the sky in them.

A tile's time is that in the first detector. Another detector's delay is applied as a
shift by whole samples and a turn of phase at the channel's centre. That keeps the
statistic exactly chi-squared in each direction, and makes it depend on the data only
through a few sums for each set of whole-sample lags. Two bounds on those sums rule
out nearly all noise before any direction is tried, and never rule out a tile that
would pass.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..engine.arrays import Array
from ..engine.transform.channels import Channels
from ..engine.transform.tiling import Shape
from . import sky
from .projectors import can_pass, least_total, projector

Pairs = dict[tuple[int, int], Array]
# Most numbers in the arrays for one batch of tiles, and in the store of weights.
_BATCH, _STORE = 2**17, 2**23
# Covers rounding in single precision, so that a bound is always the larger.
_SAFE = 0.9999


@dataclass(frozen=True)
class Streams:
    """Each detector's channels at unit noise level, slid in time or not."""

    series: Sequence[Array]
    energies: Sequence[Array]


class Band:
    """The geometry and weights for one bandwidth of one block."""

    def __init__(
        self,
        network: sky.Network,
        channels: Sequence[Channels],
        noise: Array | None,
        statistic: str,
    ) -> None:
        self.network, self.channels, self.statistic = network, channels, statistic
        self.filters, self.rate = channels[0].filters, channels[0].rate
        self.tops = self.filters.fstart + self.filters.bandwidth
        self.cells = sky.cells(network, self.rate, float(self.tops[0]), float(self.tops[-1]))
        self._members = [self.cells.members[sky.grid_frequency(top)] for top in self.tops.tolist()]
        self.reach = np.abs(self.cells.lags).max(axis=1)
        self.pairs = list(itertools.combinations_with_replacement(range(len(network)), 2))
        self.zero_lag = Streams([own.series for own in channels], [own.energy for own in channels])
        self._noise = noise
        self._weights: dict[int, Array] = {}

    @cached_property
    def gains(self) -> Array:
        """One over each detector's amplitude spectral density, by detector and channel."""
        return np.array([np.sqrt(c.inverse_density) / c.whitened.scale for c in self.channels])

    def slid(self, source: Sequence[Array | None]) -> Streams:
        """Return the streams with each detector's samples taken from the given indices."""
        zero = self.zero_lag
        series, energies = (
            [
                own if index is None else own.take(index, axis=1)
                for own, index in zip(part, source, strict=True)
            ]
            for part in (zero.series, zero.energies)
        )
        return Streams(series, energies)

    def bounds(self, streams: Streams, shapes: dict[int, Shape]) -> Iterator[tuple[Shape, Array]]:
        """Yield each shape with the most that its tiles' single energies can add up to."""
        sums, volume = [energy.ravel() for energy in streams.energies], 1
        while True:
            if shape := shapes.get(volume):
                step = round(shape.time_step * self.rate)
                total = sums[0][::step].copy()
                for own, reach in zip(sums[1:], self.reach[1:], strict=True):
                    total += _running_maximum(own, reach)[::step]
                yield shape, total.reshape(len(self.tops), -1)
            if volume >= max(shapes):
                return
            sums = [_add_later(own, 2 * volume) for own in sums]
            volume *= 2

    def maximise(
        self,
        streams: Streams,
        shape: Shape,
        bound: Array,
        columns: tuple[int, int],
        threshold: float,
    ) -> tuple[Array, Array, Array, Array]:
        """Return the row, column, statistic and direction of the tiles that pass."""
        # Correlated streams are combined with weights of more than unit length.
        needed = (_SAFE * threshold * self._least_noise).astype(np.float32)
        least = least_total(self.statistic, 1, len(self.network)) * needed.astype(float)
        hits = np.flatnonzero(bound[:, slice(*columns)] > least.astype(np.float32)[:, None])
        row, column = np.divmod(hits, max(columns[1] - columns[0], 1))
        column += columns[0]
        value, direction = np.full(row.size, -np.inf), np.zeros(row.size, int)
        cost = self.cells.lags.shape[1] + (2 * self.reach + 1).sum() * shape.volume // 4
        batch = max(_BATCH // cost, 1)
        for start in range(0, row.size, batch):
            part = slice(start, start + batch)
            sums = self.sums(streams, shape, row[part], column[part])
            tile, cell, matrix = self._promising(sums, least[row[part]], needed[row[part]])
            if tile.size:
                found, where = self._try_directions(row[part], tile, cell, matrix)
                np.maximum.at(value, start + tile, found.astype(float))
                won = found == value[start + tile]
                direction[start + tile[won]] = where[won]
        passed = value > threshold
        return row[passed], column[passed], value[passed], direction[passed]

    def sums(self, streams: Streams, shape: Shape, row: Array, column: Array) -> Pairs:
        """Return each pair's cross-energy by tile and by the two lags, and each own energy."""
        first = column * round(shape.time_step * self.rate)
        windows = []
        for series, reach in zip(streams.series, self.reach, strict=True):
            length = 2 * shape.volume - 1
            around = sliding_window_view(series, 2 * reach + length, axis=1)[row, first - reach]
            windows.append(
                np.ascontiguousarray(sliding_window_view(around, length, axis=1)[..., ::2])
            )
        parts = [window.view(np.float32) for window in windows]
        return {
            (a, b): np.einsum("klv,klv->kl", parts[a], parts[a])
            if a == b
            else (windows[a].conj() @ windows[b].swapaxes(1, 2)).conj()
            for a, b in self.pairs
        }

    def _promising(self, sums: Pairs, least: Array, needed: Array) -> tuple[Array, Array, Pairs]:
        """Return the tiles and cells that pass both bounds, and the upper triangle of their M."""
        index = self.cells.lags + self.reach[:, None]
        total = sum(sums[a, a].take(index[a], axis=1) for a in range(len(index)))
        tile, cell = np.nonzero(total > least.astype(np.float32)[:, None])
        matrix = {}
        for (a, b), value in sums.items():
            place = index[a] if a == b else index[a] * value.shape[2] + index[b]
            matrix[a, b] = value.take(tile * value[0].size + place.take(cell))
        keep = np.flatnonzero(can_pass(self.statistic, matrix, needed.take(tile)))
        return tile[keep], cell[keep], {pair: value[keep] for pair, value in matrix.items()}

    def _try_directions(
        self, rows: Array, tile: Array, cell: Array, matrix: Pairs
    ) -> tuple[Array, Array]:
        """Return each (tile, cell)'s largest statistic, and its direction."""
        key = rows[tile] * self.cells.lags.shape[1] + cell
        order = np.argsort(key, kind="stable")
        features = np.ascontiguousarray(_real_parts(matrix).T[order])
        best, direction = np.full(tile.size, -np.inf, np.float32), np.zeros(tile.size, int)
        keys, starts = np.unique(key[order], return_index=True)
        for own, start, end in zip(
            keys.tolist(), starts.tolist(), [*starts[1:], tile.size], strict=True
        ):
            row, number = divmod(own, self.cells.lags.shape[1])
            first, last = self._members[row][1][number : number + 2]
            if first == last:
                continue
            weights, step = self._row_weights(row)[:, first:last], 1 + 4 * _BATCH // (last - first)
            for part in (slice(at, min(at + step, end)) for at in range(start, end, step)):
                values = features[part] @ weights
                top = values.argmax(axis=1)
                best[part], direction[part] = values[np.arange(top.size), top], first + top
        back = np.argsort(order)
        return best[back], direction[back]

    def _row_weights(self, row: int) -> Array:
        if row not in self._weights:
            while sum(weights.size for weights in self._weights.values()) > _STORE:
                del self._weights[next(iter(self._weights))]
            directions = self.directions(row)
            turns = self.turns(row, directions.delays)
            form = projector(
                self.statistic, directions, self.gains[:, row], self.noise(row, directions)
            )
            self._weights[row] = _real_parts(
                {
                    (a, b): form[a, a] if a == b else 2 * form[a, b] * turns[b] * turns[a].conj()
                    for a, b in self.pairs
                }
            )
        return self._weights[row]

    def directions(self, row: int) -> sky.Directions:
        """Return the directions tried in a channel."""
        return self._members[row][0]

    def lags(self, delays: Array) -> Array:
        """Round delays to samples."""
        return np.rint(delays * self.rate).astype(int)

    def turns(self, row: int, delays: Array) -> Array:
        """Return the phase factors that complete the delays, after the shift by `lags`."""
        centre = self.tops[row] - self.filters.bandwidth / 2
        phase = (2 * np.pi * (centre * delays - self.lags(delays) / 2)).astype(np.float32)
        return np.cos(phase) + 1j * np.sin(phase)

    def noise(self, row: int, directions: sky.Directions) -> Array | None:
        """Return the expected Re(M) over 2V in some directions, if the streams are correlated."""
        if self._noise is None:
            return None
        lags, turns = self.lags(directions.delays), self.turns(row, directions.delays)
        a, b = np.indices((len(lags), len(lags), 1))[:2]
        expected = self._noise_by_lag[a, b, row, lags[:, None] - lags]
        return (expected * turns[:, None] * turns.conj()).real

    @cached_property
    def _noise_by_lag(self) -> Array:
        assert self._noise is not None
        series = [[self.filters.series(pair, passes=2) for pair in own] for own in self._noise]
        return np.array(series) / 2

    @cached_property
    def _least_noise(self) -> Array:
        """For each channel, a lower bound on the noise variance of any sum of unit length."""
        if self._noise is None:
            return np.ones(len(self.tops))
        a, b = np.indices((len(self.network),) * 2)
        apart = self.cells.lags.T[:, :, None] - self.cells.lags.T[:, None]
        return np.linalg.eigvalsh(np.moveaxis(self._noise_by_lag, 2, 0)[:, a, b, apart]).min(
            axis=(1, 2)
        )


def _real_parts(matrix: Pairs) -> Array:
    """Stack an upper triangle as real rows, so that a dot product is Re(one * conj(other))."""
    rows = [(value,) if a == b else (value.real, value.imag) for (a, b), value in matrix.items()]
    return np.array(list(itertools.chain(*rows)), np.float32)


def _add_later(values: Array, offset: int) -> Array:
    result = np.empty_like(values)
    np.add(values[:-offset], values[offset:], out=result[:-offset])
    result[-offset:] = 0
    return result


def _running_maximum(values: Array, reach: int) -> Array:
    """Return the largest value within ``reach`` each way. The ends are never used."""
    if not reach:
        return values
    width, top = 1, values
    while width <= 2 * reach:
        step = min(width, 2 * reach + 1 - width)
        top, width = np.maximum(top[:-step], top[step:]), width + step
    return np.concatenate([values[:reach], top, values[-reach:]])
