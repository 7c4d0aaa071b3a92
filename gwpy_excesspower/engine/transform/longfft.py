"""The paper's long FFT method (Sec. IV C): channels first, then sums over time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..arrays import Array, Columns
from ..condition.whitened import Whitened
from ..planes import Plane, strength
from ..planner import Layout
from ..significance.tails import ChiSquared
from .centroid import centroid
from .channels import Channels
from .filters import channel_filters
from .spread import largest_shares
from .sums import along_rows
from .tiling import Shape, Tiling


def split(
    whitened: Whitened, shape: Shape, tiling: Tiling, layout: Layout, keep: bool = False
) -> Channels:
    """Return a block's channels at the bandwidth of ``shape``. ``keep`` is as for `Channels`."""
    duration, level = whitened.block.duration, None
    if shape.chirps:  # all have the noise of the plain channel, in which a glitch stays short
        filters = channel_filters(
            shape.for_one_mass(np.nan), tiling.frange, whitened.band, duration
        )
        level = Channels(whitened, filters, layout.pool_length, keep=False).level.item()
        whitened = whitened.for_chirps()
    filters = channel_filters(shape, tiling.frange, whitened.band, duration)
    return Channels(whitened, filters, layout.pool_length, keep, level)


def planes(whitened: Whitened, tiling: Tiling, layout: Layout) -> Iterator[Plane]:
    """Yield the energies of every tile in a block, one shape at a time."""
    for family in tiling.families:
        shapes = {shape.volume: shape for shape in family}
        channels = split(whitened, family[0], tiling, layout)
        # A sample stands for the time within 1/(2B) of it.
        tstart = whitened.block.start - 1 / channels.rate
        for volume, energy in along_rows(channels.energy, max(shapes)):
            if shape := shapes.get(volume):
                measure = partial(_measure, channels, shape, energy)
                share = partial(_largest_shares, channels, shape)
                fstart = channels.filters.fstart
                yield Plane(shape, energy, ChiSquared(volume), tstart, fstart, measure, share)


def _series(channels: Channels, row: Array) -> tuple[Array, Array]:
    """Return the channels that hold some tiles, and each tile's row among them."""
    rows, place = np.unique(row, return_inverse=True)
    return channels.samples_of(rows), place


def _largest_shares(channels: Channels, shape: Shape, row: Array, column: Array) -> Array:
    first = column * round(shape.time_step * channels.rate)
    series, place = _series(channels, row)
    return largest_shares([series], place, [first], shape)


def _measure(channels: Channels, shape: Shape, energy: Array, row: Array, column: Array) -> Columns:
    first = column * round(shape.time_step * channels.rate)
    series, place = _series(channels, row)
    lag, turn = centroid(series, place, first, shape.volume, 1 / channels.level[row])
    time, frequency = channels.position(row, first + lag, turn)
    columns = strength(energy[row, column], 2 * shape.volume)
    hrss = channels.whitened.hrss(columns["snr"], channels.inverse_density[row], time)
    return columns | {"time": time, "frequency": frequency, "hrss": hrss}
