"""A channel's noise level, in samples of known power."""

import numpy as np
import pytest

from gwpy_excesspower.engine.transform.levels import LEAST_LEVEL, channel_levels

ROWS = 2000


def energies(independent, apart=1):
    """Noise of level 1, whose columns repeat ``apart`` times."""
    noise = np.random.default_rng(independent).exponential(2, (ROWS, independent))
    return noise.repeat(apart, axis=1).astype(np.float32)


@pytest.mark.parametrize("apart", [1, 2])
@pytest.mark.parametrize("independent", [200, 799, 800, 4000])
@pytest.mark.parametrize("level", [1, 30])
def test_the_level_of_noise_is_its_mean_power(independent, apart, level):
    found = channel_levels(level * energies(independent, apart), apart, 20 * apart) / level
    scatter = independent**-0.5  # of a plain mean
    assert found.mean() == pytest.approx(1, abs=4 * scatter / ROWS**0.5 + 2 / independent)
    assert found.std() < 1.2 * scatter


@pytest.mark.parametrize("apart", [1, 2])
@pytest.mark.parametrize(("independent", "left_out"), [(799, False), (800, True)])
def test_only_a_channel_of_800_samples_leaves_out_faint_bursts(independent, left_out, apart):
    noise = energies(independent, apart)
    with_bursts = noise.copy()
    with_bursts[:, :: 200 * apart] += 8**2  # an SNR of 8 in four samples
    before, after = (channel_levels(rows, apart, 100 * apart) for rows in (noise, with_bursts))
    in_a_plain_mean = 4 * 8**2 / (2 * independent)
    share = np.mean(after - before) / in_a_plain_mean
    assert share < 0.1 if left_out else share > 0.3


@pytest.mark.parametrize("independent", [200, 800])
def test_a_notch_is_not_amplified_fully(independent):
    assert (channel_levels(1e-6 * energies(independent), 1, 20) == LEAST_LEVEL).all()
