"""`network_correlation` and `residual_chisq` mean what they do in coherent WaveBurst."""

import numpy as np
import pytest
from gwpy.timeseries import TimeSeriesDict
from helpers import SMALL, add_burst, network

from gwpy_excesspower.ranking.consistency import consistency

HL, HLV = ("H1", "L1"), ("H1", "L1", "V1")
OFFSETS = np.arange(6.0, 250, 4)


def columns(strain):
    """Return the columns of the bursts in some strain, once it is added to noise."""
    events = network(strain, 256, 1).coherent_excess_power(
        background=100, injections=strain, **SMALL
    )
    bursts = events[events["snr"] > 15]
    # One glitch in seven has a seed of noise beside it, which can outrank it and take its place.
    assert 0.7 * OFFSETS.size < len(bursts) <= OFFSETS.size
    return np.array(bursts["network_correlation"]), np.array(bursts["residual_chisq"])


def silence(names):
    return TimeSeriesDict({name: series * 0 for name, series in network(names, 256).items()})


def test_the_definitions():
    # Each detector has 100 of energy that the other shares, and 16 with the opposite sign.
    first, second = np.zeros((2, 40), complex)
    first[[10, 12]], second[[10, 12]] = (10, 4), (10j, -4j)
    found = consistency([first, second], np.array([10, 12, 14]), 0, [0, 0], np.ones(2))
    assert found["network_correlation"] == pytest.approx((100 - 16) / (100 - 16 + 32))
    assert found["residual_chisq"] == pytest.approx(32 / 3)


@pytest.mark.parametrize("names", [HL, HLV])
@pytest.mark.parametrize("snrs", [(20, -20, 10), (45, 8, 1)])
def test_a_signal_is_correlated_and_leaves_only_noise(names, snrs):
    data, rng = silence(names), np.random.default_rng(0)
    for at in OFFSETS:
        for series, snr in zip(data.values(), snrs, strict=False):
            add_burst(series, at + rng.uniform(-0.004, 0.004), snr, 110)
    correlation, chisq = columns(data)
    assert correlation.min() > 0.7  # the usual cut in coherent WaveBurst
    # A chi-squared of 3 or more degrees of freedom, over that number, has a variance up to 2/3.
    assert chisq.mean() == pytest.approx(1, abs=3 * np.sqrt(2 / 3 / OFFSETS.size))


@pytest.mark.parametrize("names", [HL, HLV])
def test_a_glitch_in_one_detector_is_not(names):
    data = silence(names)
    for at in OFFSETS:
        add_burst(data["L1"], at, 25, 100, q=4)
    correlation, chisq = columns(data)
    assert np.mean(correlation < 0.5) > 0.95
    assert np.median(chisq) > 10


def test_unrelated_waveforms_leave_a_residual():
    data, rng = silence(HL), np.random.default_rng(0)
    for at in OFFSETS:
        for series in data.values():
            series.value[round(at * 512) - 32 :][:64] += rng.normal(0, 6, 64)
    correlation, chisq = columns(data)
    assert np.median(correlation) < 0.7
    assert chisq.min() > 5
