"""The short cuts in whitening, against slow and obvious versions."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import T0, assert_same, loudest, near, white, white_psd, with_bursts
from scipy import signal

from gwpy_excesspower.engine.condition import whiten
from gwpy_excesspower.engine.condition.decimate import decimate
from gwpy_excesspower.engine.condition.samples import Samples
from gwpy_excesspower.engine.condition.spectrum import Spectrum, estimate
from gwpy_excesspower.engine.fourier import quick_size
from gwpy_excesspower.engine.transform.filters import channel_filters
from gwpy_excesspower.engine.transform.tiling import Shape


@pytest.mark.parametrize(("top", "rate"), [(2090, 8192), (1080, 4096), (100, 256), (4000, 16384)])
@pytest.mark.parametrize("size", [65536, 50001])
def test_decimation_keeps_the_band_and_stops_its_aliases(top, rate, size):
    times = np.arange(size) / 16384
    wanted = np.cos(2 * np.pi * top * times + 1) + 1e3 * np.sin(2 * np.pi * 3 * times)
    alias = 1e6 * np.cos(2 * np.pi * (rate - top) * times) * (rate < 16384)
    result = decimate(Samples(wanted + alias, 16384, 0.25), top, 256, 65536)
    assert (result.rate, result.start) == (rate, 0.25)
    expected = wanted[:: 16384 // rate]
    assert result.values.size == expected.size
    np.testing.assert_allclose(result.values[40:-40], expected[40:-40], rtol=0, atol=1e-4)


@pytest.mark.parametrize("skipped", [0, 1, 7])
def test_a_burst_is_the_same_in_decimated_data(skipped, monkeypatch):
    series = with_bursts(40, [], rate=4096)
    time = series.times.value - T0 - 20
    series.value[:] += 9 * np.exp(-((time / 0.02) ** 2)) * np.cos(2 * np.pi * 150 * time)
    series.value[: 4096 + skipped] = np.nan  # the block's first sample is off the coarse grid
    with pytest.warns(UserWarning, match="NaN"):
        quick = loudest(series.excess_power(frange=(30, 200)))
    monkeypatch.setattr(whiten, "decimate", lambda samples, *_: samples)
    with pytest.warns(UserWarning, match="NaN"):
        slow = loudest(series.excess_power(frange=(30, 200)))
    assert quick["time"] == pytest.approx(slow["time"], abs=1e-5, rel=0)
    for name in ("snr", "hrss", "frequency"):
        assert quick[name] == pytest.approx(slow[name], rel=2e-3)


def test_the_spectrum_of_quiet_data_is_welchs():
    values = white(64, 256).value / 5
    spectrum, drift = estimate(Samples(values, 256), 4, (20, 100))
    density = signal.welch(values, 256, nperseg=1024, detrend=False)[1]
    expected = np.convolve(density, [0.25, 0.5, 0.25], "same")[81:400]
    assert drift is None
    np.testing.assert_allclose(spectrum.density[1:-1], expected, rtol=1e-5)


def test_the_gain_is_that_of_a_filter_cut_short_in_time():
    frequencies = np.arange(513) / 4
    density = 1 + 1e8 / (1 + frequencies) ** 6 + 1e6 * (np.abs(frequencies - 60) < 1)
    response = np.fft.irfft(density**-0.5)
    lags = np.arange(-512, 512)
    padded = np.zeros(16 * 1024)
    padded[lags] = response[lags] * np.cos(np.pi * lags / 1024) ** 4
    expected = np.fft.rfft(padded).real[: 100 * 64]
    gain = whiten._short_filter(Spectrum(frequencies, density), 64, 4)
    np.testing.assert_allclose(gain[: expected.size], expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("strength", [1e3, 1e9])
def test_noise_far_below_an_offset_is_not_lost_to_rounding(strength):
    series = with_bursts(40, [20])
    expected = near(series.excess_power(), T0 + 20)
    series.value[:] += strength
    assert_same(near(series.excess_power(), T0 + 20), expected, rtol=1e-3)


@pytest.mark.parametrize("duration", [16, 18.5])  # an even and an odd number of bins
def test_channels_are_filtered_slices_of_the_bins(duration):
    width, rng = round(2 * duration), np.random.default_rng(0)
    bins = (rng.normal(size=(2, round(41 * duration))).T @ [1, 1j]).astype(np.complex64)
    filters = channel_filters(Shape(2, 0.5, 1, 0.25, 29), (10, 40), (9.5, 40.25), duration)
    series = filters.series(bins)
    for row, low in enumerate(filters.fstart):
        skirt = min(0.5, 40.25 - low - 2)
        index = round(low * duration) - width // 2 + np.arange(2 * width)
        beyond = np.abs((index + 0.5) / duration - low - 1) - 1
        gain = np.sqrt((1 - np.sin(np.pi / 2 * np.clip(beyond / skirt, -1, 1))) / width)
        expected = np.fft.ifft(bins.take(index, mode="clip") * gain, norm="forward")
        np.testing.assert_allclose(series[row], expected, atol=1e-5)
    np.testing.assert_allclose(filters.energy(bins), np.abs(series) ** 2, rtol=1e-5)


def test_threads_do_not_share_their_transforms():
    data = [with_bursts(130, [20 + seed, 100], seed=seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(lambda series: series.excess_power(), data))
    for table, series in zip(tables, data, strict=True):
        assert_same(table, series.excess_power())


@pytest.mark.parametrize("scale", [1e-23, 1e23])
def test_a_window_is_the_same_in_any_unit(scale):
    series = with_bursts(40, [20])
    window = {"span": (T0 + 19.875, T0 + 20.125), "frange": (100, 200)}
    expected = series.window_statistic(**window).energy
    assert (series * scale).window_statistic(**window).energy == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("power", [-46, 46])
def test_a_spectrum_in_the_wrong_unit_is_measured(power):
    with pytest.raises(ValueError, match=rf"have 1\.\de.{abs(power)} times the power"):
        (white(20) * 1.2).excess_power(psd=white_psd() / 10.0**power)


def test_a_quick_size_is_the_least_of_its_kind():
    sizes = sorted(factor * 2**n for factor in (1, 5) for n in range(12))
    for least in range(1, 2049):
        assert quick_size(least) == next(size for size in sizes if size >= least)
