"""Measure the whole network at the seeds that have become events."""

from __future__ import annotations

import numpy as np

from ..engine.arrays import Columns, count, join, take
from ..engine.planner import Block
from ..engine.transform.tiling import Shape
from ..network import events
from ..network.band import Band
from ..network.search import BlockScan, NetworkSearch
from ..network.trials import tail
from .consistency import consistency

# The network's best chirp can end this many seconds from one detector's.
_SAME_CHIRP = 0.06


def measure_at_seeds(search: NetworkSearch, block: Block, seeds: Columns) -> tuple[Columns, float]:
    """Return the network's best tile at each seed in a block, and its windows a second.

    The seeds' ``log_odds`` go with them. Those marked ``is_notable`` get a refined direction.
    """
    scan, parts = BlockScan(search, search.condition(block)), []
    for family in search.tiling.families:
        rows = np.flatnonzero(family[0].is_family_of(seeds))
        of_family = [take(seeds, row) for row in rows[:, None]]
        if family[0].chirps:
            parts += [_at_chirp(scan, family, seed) for seed in of_family]
        elif of_family:
            band = scan.band(scan.data.streams, None, family[0])
            parts += [_at_seed(scan, band, family, seed) for seed in of_family]
    triggers = join(parts)
    triggers["far"] = scan.selector.trials.far(triggers["confidence"])
    scan.place(triggers, 0, triggers.pop("is_notable"))
    return triggers, scan.selector.windows


def _at_chirp(scan: BlockScan, family: list[Shape], seed: Columns) -> Columns:
    """Return the seed's own chirp or, for a notable seed, any better one that ends near it."""
    shapes = [shape.for_one_mass(seed["chirp_mass"].item()) for shape in family]
    own = _at_seed(scan, scan.band(scan.data.streams, None, shapes[0]), shapes, seed)
    if not seed["is_notable"].item():
        return own
    start, end = np.clip(seed["tstart"] + [-_SAME_CHIRP, _SAME_CHIRP], *scan.block.owned)
    others = scan.chirps_in((start, end))
    if not count(others) or others["confidence"].max() <= own["confidence"].item():
        return own
    best = take(others, np.argsort(others["confidence"])[-1:])
    return {name: best.get(name, values) for name, values in own.items()}


def _at_seed(scan: BlockScan, band: Band, shapes: list[Shape], seed: Columns) -> Columns:
    """Return the best tile of a seed's shape and band, within the light time of it."""
    search, block = scan.search, scan.block
    (shape,) = (shape for shape in shapes if 2 * shape.volume == seed["dof"].item())
    tstart = block.start - 1 / band.rate
    middle = round((seed["tstart"].item() - tstart) / shape.time_step)
    # The network's tiles are timed in the first detector.
    reach = round(search.slack / shape.time_step) if seed["detector"].item() else 0
    columns = np.arange(middle - reach, middle + reach + 1)
    row = int(np.abs(band.filters.fstart - seed["fstart"]).argmin())
    rows, columns, values, directions = band.best_tile(shape, row, columns, seed["energy"].item())
    distribution = tail(search.network, scan.gains, band.statistic, shape.volume)
    start, low = tstart + columns * shape.time_step, band.filters.fstart[rows]
    measured = events.measure(band, band.zero_lag, band.zero_lag, shape, rows, columns, directions)
    tile = {
        "tstart": start,
        "tend": start + shape.duration,
        "fstart": low,
        "fend": low + shape.bandwidth,
        "confidence": distribution.confidence(values),
    }
    passed_on = [name for name in ("log_odds", "is_notable", "chirp_mass") if name in seed]
    measured |= _consistency(scan, band, shape, row, middle, seed)
    return measured | tile | {name: seed[name] for name in passed_on}


def _consistency(
    scan: BlockScan, band: Band, shape: Shape, row: int, column: int, seed: Columns
) -> Columns:
    """Fit one waveform to the seed's tile and a sample on each side, so that some is left over."""
    network, detector = scan.search.network, int(seed["detector"].item())
    samples = column * round(shape.time_step * band.rate) + 2 * np.arange(-1, shape.volume + 1)
    channels = [series[row].copy() for series in band.zero_lag.series]
    for channel in channels:
        channel[1::2] *= -1  # which shifts the middle of its band to 0 Hz
    most_lags = [network[detector].light_time(site) * band.rate for site in network]
    drifts = [single.relative_noise(seed["tstart"]).item() for single in scan.data.singles]
    return consistency(channels, samples, detector, most_lags, band.gains[:, row] / drifts)
