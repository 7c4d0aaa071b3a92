"""The noise level of a channel, by which its energies are divided."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..arrays import Array
from ..condition.robust import exceeded, masked_mean, median, noise_level

# A channel with less than this share of its expected power lies in a notch or a
# stop band. Amplifying it fully would turn leakage into triggers.
LEAST_LEVEL = 0.5
# The independent samples in a short pool, and the fewest such pools that a channel must have.
_POOL, _LEAST_POOLS = 16, 50
# The share of noise's short pools that are clipped, and that are left out.
_CLIPPED, _REJECTED = 0.1, 1e-3


def channel_levels(energy: Array, apart: int, pool_columns: float) -> Array:
    """Return each row's noise power over the 2 that is expected.

    Columns that are ``apart`` apart are independent. A wide channel has so many that leaving out
    its loudest moments adds few false alarms, so faint bursts need not count as its noise. A
    narrow channel is judged in long pools, of ``pool_columns``, as `noise_level` explains.
    """
    if energy.shape[1] >= _LEAST_POOLS * _POOL * apart:
        mean = _without_bursts(energy, apart)
    else:
        mean = noise_level(energy, pool_columns, per_column=1 / apart)
    return np.maximum(mean / 2, LEAST_LEVEL)


def _without_bursts(energy: Array, apart: int) -> Array:
    """Return each row's mean, from those of its short pools that look like noise."""
    rows, per_pool = len(energy), _POOL * apart
    number = energy.shape[1] // per_pool
    weights = np.zeros(per_pool, energy.dtype)
    weights[::apart] = 1 / _POOL
    pools = energy[:, : number * per_pool].reshape(rows, number, per_pool) @ weights
    rough = median(pools)[:, None] / exceeded(_POOL, 0.5)
    clip, limit = exceeded(_POOL, _CLIPPED), exceeded(_POOL, _REJECTED)
    trimmed = masked_mean(np.minimum(pools, clip * rough), pools <= limit * rough)
    # What the same steps leave of noise with a mean of 1.
    below_clip = float(special.gammainc(_POOL + 1, clip * _POOL))
    return trimmed / ((below_clip + clip * (_CLIPPED - _REJECTED)) / (1 - _REJECTED))
