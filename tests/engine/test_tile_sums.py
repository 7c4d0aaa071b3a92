"""The fast tile sums against a slow, obvious version."""

import numpy as np
import pytest
from helpers import T0, white, white_psd

RATE, DURATION = 200, 12


def pulse(times, centre, bandwidth, skirt):
    """Return a root-raised-cosine pulse of unit norm, built one frequency at a time."""
    result = np.zeros(times.size, complex)
    # The bins of a band [f, f + B) are centred half a bin below its middle.
    middle = centre - 0.5 / DURATION
    for frequency in np.arange(RATE * DURATION // 2) / DURATION:
        beyond = abs(frequency - middle) - bandwidth / 2
        if beyond < skirt:
            gain = 1 if beyond < -skirt else np.sqrt((1 - np.sin(np.pi * beyond / skirt / 2)) / 2)
            result += gain * np.exp(2j * np.pi * frequency * times)
    return result / np.linalg.norm(result)


def slow_energy(values, tile):
    """Project the data on each of a tile's V pulses, and add the powers."""
    bandwidth, times = tile["bandwidth"], np.arange(values.size) / RATE
    # The band (30, 94) may spill a tenth of its lower end and a fiftieth of its upper.
    skirt = min(bandwidth / 4, tile["fstart"] - 27, 94 * 1.02 - tile["fend"])
    energy = 0.0
    for sample in range(round(tile["dof"] / 2)):
        at = tile["tstart"] - T0 + (sample + 0.5) / bandwidth
        shape = pulse(times - at, tile["fstart"] + bandwidth / 2, bandwidth, skirt)
        energy += 2 * abs(np.vdot(shape, values)) ** 2
    return energy


@pytest.fixture(scope="module")
def searched():
    series = white(DURATION, RATE)
    keywords = {"frange": (30, 94), "bandwidths": (4, 32), "psd": white_psd(RATE)}
    return series, series.excess_power(confidence=1e-300, cluster=False, **keywords)


def test_fast_energies_equal_slow_ones(searched):
    series, tiles = searched
    rng = np.random.default_rng(0)
    shapes = tiles.group_by(["bandwidth", "dof"]).groups
    assert len(shapes) == 2 + 3 + 4 + 5
    for group in shapes:
        middle = group[np.abs(group["tstart"] - T0 - 5.75) < 1]
        ends = np.argmin(middle["fstart"]), np.argmax(middle["fend"])
        for row in (*ends, rng.integers(len(middle))):
            expected = slow_energy(series.value, middle[row])
            assert middle["energy"][row] == pytest.approx(expected, rel=5e-3, abs=0.02)


def test_tiles_cover_the_band_and_the_time_once(searched):
    _, tiles = searched
    for group in tiles.group_by(["bandwidth", "dof"]).groups:
        assert (group["fstart"].min(), group["fend"].max()) == (30, 94)
        assert np.diff(np.unique(group["fstart"])).max() <= group["bandwidth"][0] / 2
        starts = np.unique(group["tstart"])
        assert np.diff(starts).max() <= group["duration"][0] / 2
        assert T0 + 3 <= starts[0] < T0 + 3 + group["duration"][0] / 2
        assert T0 + 9 - group["duration"][0] / 2 < group["tend"].max() <= T0 + 9
        assert len(group) == starts.size * np.unique(group["fstart"]).size
