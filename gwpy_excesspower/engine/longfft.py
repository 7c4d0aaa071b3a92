"""The paper's long FFT method: channels first, then sums over time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from .arrays import Array, Columns, power
from .channels import Channels, bank
from .planes import ChiSquared, Plane, excess_snr, running_sums
from .planner import Layout
from .tiling import Shape, Tiling
from .whiten import Whitened

# Most samples gathered at once to measure tiles.
_BATCH = 2**20


def split(whitened: Whitened, shape: Shape, tiling: Tiling, layout: Layout) -> Channels:
    """Return a block's channels at the bandwidth of ``shape``."""
    filters = bank(shape, tiling.frange, whitened.band, whitened.block.duration)
    return Channels(whitened, filters, max(layout.fftlength / 2, tiling.longest))


def planes(whitened: Whitened, tiling: Tiling, layout: Layout) -> Iterator[Plane]:
    """Yield the energies of every tile in a block, one shape at a time."""
    for bandwidth in tiling.bandwidths:
        shapes = {shape.volume: shape for shape in tiling.of_bandwidth(bandwidth)}
        channels = split(whitened, shapes[min(shapes)], tiling, layout)
        # A sample stands for the time within 1/(2B) of it.
        tstart = whitened.block.start - 1 / channels.rate
        for volume, energy in running_sums(channels.energy, max(shapes)):
            if shape := shapes.get(volume):
                measure = partial(_measure, channels, shape, energy)
                yield Plane(
                    shape, energy, ChiSquared(volume), tstart, channels.bank.fstart, measure
                )


def _measure(
    channels: Channels, shape: Shape, energies: Array, row: Array, column: Array
) -> Columns:
    time, frequency = centre(channels, shape, row, column)
    energy = energies[row, column].astype(float)
    snr = excess_snr(energy, 2 * shape.volume)
    return {
        "time": time,
        "frequency": frequency,
        "energy": energy,
        "dof": np.full(row.size, 2.0 * shape.volume),
        "snr": snr,
        "hrss": channels.whitened.hrss(snr, channels.inverse_density[row], time),
    }


def centre(channels: Channels, shape: Shape, row: Array, column: Array) -> tuple[Array, Array]:
    """Return the time and frequency of the centre of the excess power in some tiles."""
    offsets = np.arange(-1, 2 * shape.volume)
    first = column * round(shape.time_step * channels.rate)
    lag, turn = np.empty(row.size), np.empty(row.size)
    batch = max(_BATCH // offsets.size, 1)
    for start in range(0, row.size, batch):
        part = slice(start, start + batch)
        samples = channels.series[row[part, None], first[part, None] + offsets]
        samples /= np.sqrt(channels.level[row[part], None])
        energy = power(samples).astype(float)
        # Noise gives 2 a sample. The floor keeps a tile with no excess at its middle.
        weight = np.maximum(energy - 2, 1e-9)
        lag[part] = (weight * offsets).sum(axis=1) / weight.sum(axis=1)
        # The phase advance per sample, which is half a turn in mid-channel.
        turn[part] = np.angle(-(samples[:, 1:] * samples[:, :-1].conj()).sum(axis=1))
    lag = np.clip(lag, offsets[0] + 0.1, offsets[-1] - 0.1)  # strictly inside the tile
    time = channels.whitened.block.start + (first + lag) / channels.rate
    offset = np.clip(0.5 + turn / np.pi, 0, 1) * shape.bandwidth
    return time, channels.bank.fstart[row] + offset
