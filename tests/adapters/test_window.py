"""The statistics for one chosen window, and the paper's Monte Carlo."""

import numpy as np
import pytest
from gwpy.frequencyseries import FrequencySeries
from gwpy.timeseries import TimeSeries
from helpers import T0, add_burst, assert_count, white, white_psd
from scipy import signal, stats

from gwpy_excesspower.engine.condition.spectrum import Spectrum
from gwpy_excesspower.engine.significance.statistics import KnownSpectrum, NonGaussian
from gwpy_excesspower.engine.significance.window import Window

RATE = 1024


def filtered(numerator, denominator, size, seed):
    """Return noise from a recursive filter, and its exact spectrum."""
    noise = np.random.default_rng(seed).standard_normal(size + 8192)
    frequencies = np.arange(8 * RATE + 1) / 16
    response = signal.freqz(numerator, denominator, frequencies, fs=RATE)[1]
    psd = FrequencySeries(np.abs(response) ** 2 * 2 / RATE, df=1 / 16)
    return signal.lfilter(numerator, denominator, noise)[8192:], psd


def test_exact_form_is_chi_squared_where_the_fourier_form_is_not():
    values, psd = filtered([1], np.poly([0.95] * 3), 200 * 256, 0)
    series = TimeSeries(values, t0=T0, sample_rate=RATE)

    def energies(exact):
        spans = [(start, start + 0.125) for start in T0 + np.arange(200) / 4]
        keywords = {"frange": (64, 128), "psd": psd, "exact": exact}
        return [series.window_statistic(span=span, **keywords).energy for span in spans]

    assert stats.kstest(energies(True), stats.chi2(16).cdf).pvalue > 1e-3
    with pytest.warns(UserWarning, match="Leakage"):
        fourier = energies(False)
    assert stats.kstest(fourier, stats.chi2(16).cdf).pvalue < 1e-20


def test_both_forms_are_the_plain_sum_in_white_noise():
    series = add_burst(white(32), 16.25, 20)
    keywords = {"span": (T0 + 16, T0 + 16.5), "frange": (100, 200)}
    bins = np.fft.rfft(series.value[16 * RATE :][:512])[50:100]
    expected = 2 * np.sum(np.abs(bins) ** 2) / 512
    for exact in (False, True):
        result = series.window_statistic(psd=white_psd(), exact=exact, **keywords)
        assert (result.value, result.dof) == (pytest.approx(expected), 100)
        assert result.confidence == pytest.approx(-stats.chi2.logsf(expected, 100))
        assert result.threshold(0.01) == pytest.approx(stats.chi2.isf(0.01, 100))
    assert series.window_statistic(**keywords).snr == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize("coloured", [False, True])
@pytest.mark.parametrize("amplitude", [0, 5])
def test_the_papers_monte_carlo(coloured, amplitude):
    size, trials, volume = 4096, 600, 10
    model = ([1, -0.8], [1.3145, -1.2944, 0.64]) if coloured else ([1], [1])
    values, psd = filtered(*model, size * trials, 1)
    band = np.array([595, 605]) * RATE / size
    window = Window(size, RATE, band, Spectrum(psd.frequencies.value, psd.value))
    j = np.arange(size)
    wave = np.exp(-16 * (2 * j / size - 1) ** 2) * np.cos(2 * np.pi * j * 600 / size)
    inside = np.fft.rfft(wave)[595:605] / RATE
    density = np.interp(np.arange(595, 605) * RATE / size, psd.frequencies.value, psd.value)
    wave *= amplitude / np.sqrt(4 * np.sum(np.abs(inside) ** 2 / density) * RATE / size)
    energy = window.fourier_energy(values.reshape(trials, size) + wave)
    assert stats.kstest(energy, stats.ncx2(2 * volume, amplitude**2).cdf).pvalue > 1e-3


def gaussian_bins(rng, shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def assert_detects_more(ours, plain):
    """McNemar's test on the same trials."""
    gained, lost = (ours & ~plain).sum(), (plain & ~ours).sum()
    assert gained - lost > 5 * np.sqrt(gained + lost)


@pytest.mark.parametrize("amplitude", [None, 5])
def test_known_spectrum_has_true_thresholds_and_detects_more(amplitude):
    rng, spectrum = np.random.default_rng(2), np.exp(-np.arange(64) / 4)
    statistic = KnownSpectrum(spectrum, amplitude)
    noise = statistic(rng.exponential(size=(100_000, 64)))
    for chance in (0.1, 1e-3):
        above = (noise > statistic.tail.threshold(-np.log(chance))).sum()
        assert_count(above, chance * noise.size, 1.05)
    powers = (
        np.abs(gaussian_bins(rng, (2000, 64)) + 5 * np.sqrt(spectrum / spectrum.sum() / 2)) ** 2
    )
    ours = statistic(powers) > statistic.tail.threshold(-np.log(1e-3))
    assert_detects_more(ours, 2 * powers.sum(axis=1) > stats.chi2.isf(1e-3, 128))


def test_flat_known_spectrum_is_chi_squared_far_into_the_tail():
    tail = KnownSpectrum(np.ones(4), None).tail
    for level in (5, 30, 100):
        assert 8 * tail.threshold(level) == pytest.approx(stats.chi2.isf(np.exp(-level), 8), 2e-3)


def test_non_gaussian_scores():
    x = np.array([0.01, 0.5, 1, 4, 30, 500])
    np.testing.assert_allclose(NonGaussian().score(x), (x - 1) / (1 + x / 2) ** 2, atol=1e-4)
    np.testing.assert_allclose(NonGaussian(lambda x: np.exp(-x)).score(x), x - 1, atol=1e-4)


@pytest.mark.parametrize("volume", [8, 64])
def test_non_gaussian_has_true_thresholds_and_detects_more(volume):
    rng, model = np.random.default_rng(3), NonGaussian()
    powers = 2 * rng.pareto(1, size=(100_000, volume))
    threshold = model.tail(volume).threshold(-np.log(1e-3))
    assert_count((model.score(powers).sum(axis=1) > threshold).sum(), 100, 1.05)
    bins = np.sqrt(powers[:5000]) * np.exp(2j * np.pi * rng.uniform(size=(5000, volume)))
    loud = np.abs(bins + 1.7) ** 2
    plain = loud.sum(axis=1) > np.quantile(powers.sum(axis=1), 1 - 1e-3)
    assert_detects_more(model.score(loud).sum(axis=1) > threshold, plain)


def test_appendix_statistics_through_the_method():
    series = white(4)
    keywords = {"span": (T0 + 1, T0 + 1.5), "frange": (100, 200), "psd": white_psd()}
    x = np.abs(np.fft.rfft(series.value[RATE:][:512])[50:100]) ** 2 / 512
    robust = series.window_statistic(statistic="non-gaussian", **keywords)
    assert robust.value == pytest.approx(np.sum((x - 1) / (1 + x / 2) ** 2), abs=1e-3)
    keywords |= {"statistic": "known-spectrum", "signal_spectrum": white_psd()}
    assert series.window_statistic(**keywords).value == pytest.approx(x.mean())
    likelihood = np.log(np.i0(3 * np.sqrt(2 * x / 50))).sum() - 3**2 / 2
    assert series.window_statistic(amplitude=3, **keywords).value == pytest.approx(likelihood)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"span": (T0 + 3, T0 + 5)}, "span must lie within the data"),
        ({"frange": (101, 102)}, "no Fourier bin"),
        ({"psd": None}, "needs 16 s"),
        ({"psd": white_psd()[40:], "exact": True}, "from 0 to 512 Hz"),
        ({"statistic": "known-spectrum"}, "go together"),
        ({"statistic": "non-gaussian", "noise_density": lambda x: 1 - x}, "noise_density must"),
    ],
)
def test_bad_windows(keywords, message):
    good = {"span": (T0 + 1, T0 + 1.25), "frange": (100, 200), "psd": white_psd()}
    with pytest.raises(ValueError, match=message):
        white(4).window_statistic(**good | keywords)
