"""What is particular to the short FFT search. The rest is tested with the long one."""

import numpy as np
import pytest
from gwpy.frequencyseries import FrequencySeries
from helpers import T0, assert_count, near, white, white_psd

SHORT = {"method": "short-fft"}
# Most of the power is within 10 Hz of 100 Hz or of 400 Hz, which no one tile isolates.
FREQUENCIES = np.arange(513.0)
TWO_LINES = FrequencySeries(sum(np.exp(-(((FREQUENCIES - f) / 8) ** 2)) for f in (100, 400)), df=1)
STATISTICS = {
    "weighted": {"statistic": "known-spectrum", "signal_spectrum": TWO_LINES},
    "likelihood": {"statistic": "known-spectrum", "signal_spectrum": TWO_LINES, "amplitude": 7},
    "non-gaussian": {"statistic": "non-gaussian"},
}


def test_energies_are_sums_over_short_transforms():
    series = white(12)
    keywords = {"frange": (32, 480), "bandwidths": (8, 64), "min_duration": 1 / 8, **SHORT}
    tiles = series.excess_power(confidence=4, cluster=False, psd=white_psd(), **keywords)
    tiles = tiles[(tiles["fstart"] > 150) & (tiles["fend"] < 350)]
    assert set(tiles["dof"]) == {2, 4, 8, 16, 32, 64}
    expected = []
    for tile in tiles:
        size = round(tile["duration"] * 1024)
        values = series.value[round((tile["tstart"] - T0) * 1024) :][:size]
        frequencies = tile["fstart"] + (np.arange(tile["dof"] / 2) + 0.5) / tile["duration"]
        bins = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(size) / 1024)) @ values
        expected.append(2 * np.sum(np.abs(bins) ** 2) / size)
    # The search resamples the band, which moves a window's ends by under a sample.
    ratio = tiles["energy"] / expected
    assert np.median(ratio) == pytest.approx(1, abs=0.01)
    assert np.abs(ratio - 1).max() < 0.2


@pytest.mark.parametrize("name", STATISTICS)
def test_far_is_true_for_every_statistic(name):
    keywords = {"frange": (32, 480), "bandwidths": (8, 128), "max_duration": 0.25}
    triggers = white(400, seed=1).excess_power(far=0.2, **keywords, **SHORT, **STATISTICS[name])
    assert_count(len(triggers), 0.2 * triggers.livetime, 1.5)


def found(series, times, **keywords):
    triggers = series.excess_power(frange=(32, 480), far=0.01, **SHORT, **keywords)
    return sum(len(near(triggers, T0 + time, 0.3)) > 0 for time in times)


@pytest.mark.parametrize("name", ["weighted", "likelihood"])
def test_known_spectrum_finds_more_of_its_signals(name):
    series, rng, times = white(410, seed=2), np.random.default_rng(2), 5 + 2 * np.arange(200)
    for time in times:
        amplitudes = np.sqrt(TWO_LINES.value[::8]) * np.exp(2j * np.pi * rng.uniform(size=65))
        wave = np.fft.irfft(amplitudes)
        series.value[time * 1024 :][:128] += 7 * wave / np.linalg.norm(wave)
    ours, plain = found(series, times, **STATISTICS[name]), found(series, times)
    assert ours - plain > 4 * np.sqrt(ours + plain)


def test_non_gaussian_ranks_signals_above_narrow_glitches():
    series, rng, times = white(210, seed=3), np.random.default_rng(3), 5 + 4 * np.arange(50)
    for time in times:  # a broad signal, and two seconds later a louder narrow glitch
        series.value[time * 1024 :][:512] += rng.standard_normal(512)
        ringing = np.hanning(512) * np.sin(2 * np.pi * rng.uniform(0.05, 0.45) * np.arange(512))
        series.value[(time + 2) * 1024 :][:512] += 25 * ringing / np.linalg.norm(ringing)

    def above_all_glitches(**keywords):
        table = series.excess_power(frange=(32, 480), min_duration=0.5, **SHORT, **keywords)
        signal = (table["time"] - T0 - 4.5) % 4 < 2
        return (table["confidence"][signal] > np.max(table["confidence"][~signal], initial=0)).sum()

    assert above_all_glitches(statistic="non-gaussian") >= 40 > 5 >= above_all_glitches()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"statistic": "non-gaussian"}, 'needs method="short-fft"'),
        ({"amplitude": 5, **SHORT}, "amplitude needs"),
        ({"signal_spectrum": TWO_LINES, **SHORT}, "go together"),
        ({"statistic": "non-gaussian", "snr": 5, **SHORT}, "not snr"),
    ],
)
def test_options_that_do_not_fit(keywords, message):
    with pytest.raises(ValueError, match=message):
        white(32).excess_power(**keywords)
