"""The paper's numbers, against its printed values, SciPy and arbitrary precision."""

import inspect
import itertools

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from gwpy_excesspower import theory

mpmath.mp.dps = 40
CUTOFF = 1e-10 ** (1 / 3)


def test_worked_example():
    energy = theory.threshold(1e-16, 100)
    assert energy == pytest.approx(411.288, abs=1e-3)
    assert np.sqrt(energy - 200) == pytest.approx(14.536, abs=1e-3)
    bayesian = theory.bayesian_threshold(0.99, 100, trials=1e14, cutoff=CUTOFF)
    assert bayesian == pytest.approx(534.8, abs=0.05)
    posterior = theory.posterior_probability(bayesian, 100, trials=1e14, cutoff=CUTOFF)
    assert posterior == pytest.approx(0.99)


def test_least_amplitudes():
    found = theory.minimum_amplitude(1e-9, 0.99, [1, 10, 100])
    np.testing.assert_allclose(found, [8.6975, 10.4917, 14.9625], atol=1e-4)
    rough = theory.approximate_minimum_amplitude(1e-9, 0.9, [10, 100])
    np.testing.assert_allclose(rough, theory.minimum_amplitude(1e-9, 0.9, [10, 100]), rtol=0.05)


def test_relative_effectiveness():
    found = theory.relative_effectiveness(
        1 / 1.728e9, 0.99, [1, 1e3, 1e6, 1e10], [[1], [10], [100]]
    )
    expected = [
        [0.9704, 1.0853, 1.1864, 1.3065],
        [0.8059, 0.9014, 0.9854, 1.0851],
        [0.5659, 0.633, 0.692, 0.762],
    ]
    np.testing.assert_allclose(found, expected, atol=6e-4)


def test_matched_filter_threshold_and_templates():
    threshold = theory.matched_filter_threshold(1e-6, 1000)
    assert threshold == pytest.approx(stats.norm.isf(1e-9 / 2))
    assert theory.effective_templates(1e-6, threshold) == pytest.approx(1000)
    assert np.isfinite(theory.matched_filter_minimum_amplitude(1e-300, 0.99, 1e100))
    exact = stats.chi2.sf(200 + 30**2, 200) / (2 * stats.norm.sf(30))
    assert theory.equivalent_templates(30, 100) == pytest.approx(exact, rel=0.01)
    assert theory.information_bits(30, 100) == pytest.approx(np.log2(exact), abs=0.02)


def test_costs():
    assert theory.approximate_short_fft_cost(100, 0.2) == pytest.approx(3.325e6, rel=2e-4)
    assert theory.approximate_long_fft_cost(100, 0.2) == pytest.approx(2.303e5, rel=2e-4)
    assert theory.approximate_cost_ratio(100, 0.2) == pytest.approx(14.44, abs=0.005)
    assert theory.short_fft_cost(2, 2, 0.5) == 2 * (3 + 1.5)
    assert theory.short_fft_cost(1, 500, 0.2) == pytest.approx(3.325e6, rel=0.25)
    size, channels = 2**16, 100
    first = size * (3 * (1 + channels) * 16 + channels)
    second = sum(channels / j * (size * (j - 1) + 500 * (size - 5)) for j in range(1, 101))
    assert theory.long_fft_cost(channels, 5, 500, size) == pytest.approx((first + second) / size)
    windows = [(a, b, n) for a in range(4) for b in range(a, 4) for n in range(3, 8)]
    assert theory.number_of_windows(4, 3, 7) == len(windows)


@pytest.mark.parametrize("volume", [0.5, 1, 7.5, 256, 1e5])
def test_confidence_in_both_tails(volume):
    for energy in (2 * volume * 0.99, 2 * volume + 9, 2.3 * volume + 1300, 1e6, 1e8):
        tail = mpmath.gammainc(volume, energy / 2, mpmath.inf, regularized=True)
        expected = float(-mpmath.log(tail))
        assert theory.confidence(energy, volume) == pytest.approx(expected, rel=1e-9)
        assert theory.threshold_from_confidence(expected, volume) == pytest.approx(energy, rel=1e-9)
    energy = theory.threshold(1e-300, volume)
    assert theory.false_alarm_probability(energy, volume) == pytest.approx(1e-300, 1e-8, 0)
    rough = theory.approximate_threshold(1e-300, volume)
    assert rough == pytest.approx(energy, rel=1e-3)
    assert theory.approximate_false_alarm_probability(rough, volume) == pytest.approx(
        1e-300, 1e-6, 0
    )


@pytest.mark.parametrize("volume", [0.5, 1, 3.5, 38, 100, 1e5])
def test_likelihood_ratio(volume):
    for energy, amplitude in ((0, 2), (1, 1e-3), (30, 5), (400, 3), (2.2e5, 140), (1e8, 0.1)):
        series = mpmath.hyp0f1(volume, mpmath.mpf(amplitude) ** 2 * energy / 4, maxterms=10**6)
        expected = float(mpmath.log(series) - mpmath.mpf(amplitude) ** 2 / 2)
        found = theory.log_likelihood_ratio(energy, amplitude, volume)
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("volume", [0.5, 0.7, 1, 10, 1e3, 1e5])
@pytest.mark.parametrize("amplitude", [0, 1, 12, 300])
def test_signal_distribution_equals_scipy(volume, amplitude):
    law = stats.ncx2(2 * volume, amplitude**2)
    energy = law.ppf([1e-6, 0.1, 0.5, 0.6, 0.9, 1 - 1e-9])
    np.testing.assert_allclose(
        theory.energy_density(energy, amplitude, volume), law.pdf(energy), 1e-6
    )
    found = theory.detection_probability(energy, amplitude, volume)
    np.testing.assert_allclose(found, law.sf(energy), rtol=1e-6)
    assert theory.energy_mean(amplitude, volume) == pytest.approx(law.mean())
    assert theory.energy_variance(amplitude, volume) == pytest.approx(law.var())


def test_detection_in_the_far_tails():
    # With one degree of freedom the root of the energy is a folded normal.
    for energy, amplitude in ((40**2, 3), (1e8, 1e4 - 36), (1e8, 1e4 + 1), (0, 5)):
        root = np.sqrt(energy)
        expected = stats.norm.sf(root - amplitude) + stats.norm.sf(root + amplitude)
        found = theory.detection_probability(energy, amplitude, 0.5)
        assert found == pytest.approx(expected, rel=1e-6, abs=0)
    amplitude = theory.minimum_amplitude(1e-300, 0.5, 1e5)
    assert stats.ncx2.sf(stats.chi2.isf(1e-300, 2e5), 2e5, amplitude**2) == pytest.approx(0.5)


def test_moment_generating_function():
    expected = integrate.quad(lambda e: np.exp(0.1 * e) * stats.ncx2.pdf(e, 6, 4), 0, 400)[0]
    assert theory.moment_generating_function(0.1, 2, 3) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("energy", "volume", "cutoff"),
    [(2, 1, 0.1), (40, 1, CUTOFF), (60, 8, 3), (20, 8, 9), (300, 100, 1)],
)
def test_marginal_likelihood_equals_quadrature(energy, volume, cutoff):
    def ratio(amplitude):
        law = stats.ncx2.pdf(energy, 2 * volume, amplitude**2)
        return law / stats.chi2.pdf(energy, 2 * volume)

    def average(density, low, high):
        edges = np.geomspace(low, high, 30)
        pieces = itertools.pairwise(edges)
        return np.log(sum(integrate.quad(lambda a: ratio(a) * density(a), *p)[0] for p in pieces))

    def power_law(a):
        return np.where(a >= cutoff, 3 * cutoff**3 / a**4, 0)

    expected = average(power_law, cutoff, 1000)
    found = theory.log_marginal_likelihood(energy, volume, cutoff=cutoff, trials=10)
    assert found + np.log(10) == pytest.approx(expected, abs=1e-5)
    flat = stats.uniform(3, 2).pdf
    for density, value in ((power_law, expected), (flat, average(flat, 3, 5))):
        found = theory.log_marginal_likelihood(energy, volume, amplitude_prior=density)
        assert found == pytest.approx(value, abs=2e-3)


def test_laplace_approximation_and_the_link_between_thresholds():
    model = {"trials": 1e14, "cutoff": CUTOFF}
    for energy, volume in ((534.8, 100), (1e8, 1e5)):
        rough = theory.approximate_log_marginal_likelihood(energy, volume, **model)
        assert rough == pytest.approx(
            theory.log_marginal_likelihood(energy, volume, **model), abs=0.1
        )
    bayesian, frequentist = 534.8 - 200, 411.288 - 200
    factor = theory.threshold_factor(bayesian**0.5, frequentist**0.5, 100, cutoff=CUTOFF)
    left = -99 * np.log1p(bayesian / 200) + bayesian / 2
    right = np.log(factor) - 100 * np.log1p(frequentist / 200) + frequentist / 2
    assert left == pytest.approx(right, abs=0.15)


GOOD = {
    **{"energy": 60, "volume": 4, "amplitude": 5, "false_alarm": 1e-3, "detection": 0.9},
    **{"templates": 10, "trials": 100, "cutoff": 0.1, "prior": 0.5, "posterior": 0.9, "t": 0.1},
    **{"channels": 4, "shortest": 2, "longest": 8, "alpha": 0.2, "block": 64},
    **{"confidence": 9, "bayesian_amplitude": 7, "frequentist_amplitude": 6},
}


@pytest.mark.parametrize("name", theory.__all__)
def test_every_argument_broadcasts_and_is_checked(name):
    function = getattr(theory, name)
    good = {key: GOOD[key] for key in inspect.signature(function).parameters if key in GOOD}
    single = function(**good)
    assert isinstance(single, float)
    for key, value in good.items():
        np.testing.assert_allclose(function(**good | {key: np.full((2, 1), value)}), [[single]] * 2)
        for bad in (np.nan, np.inf, 1 if key == "t" else -1):
            with pytest.raises(ValueError, match=f"^{key} must"):
                function(**good | {key: [value, bad]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.minimum_amplitude(0.5, 0.1, 1), "detection must be above false_alarm"),
        (lambda: theory.approximate_false_alarm_probability(5, 4), "energy must be above twice"),
        (lambda: theory.log_marginal_likelihood(9, 1), "either cutoff"),
        (
            lambda: theory.log_marginal_likelihood(9, 1, amplitude_prior=np.ones_like),
            "integrate to 1",
        ),
        (lambda: theory.bayesian_threshold(1e-9, 1, trials=1, cutoff=0.1), "posterior is so low"),
    ],
)
def test_impossible_combinations(call, message):
    with pytest.raises(ValueError, match=message):
        call()
