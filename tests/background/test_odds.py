"""The parts of the odds, against slow and obvious versions."""

import itertools

import numpy as np
import pytest
from gwpy_excesspower.ranking.sky_average import SkyAverage, draws
from scipy import integrate, stats

from gwpy_excesspower.background.compact import CompactBackground
from gwpy_excesspower.background.slides import TimeSlides
from gwpy_excesspower.background.timeline import Timeline
from gwpy_excesspower.network import Detector
from gwpy_excesspower.ranking.glitch_rates import GlitchRates, tile_kinds
from gwpy_excesspower.ranking.likelihood import log_signal_likelihood
from gwpy_excesspower.ranking.matching import Matcher
from gwpy_excesspower.ranking.odds import _within
from gwpy_excesspower.ranking.whitened_period import Channel
from gwpy_excesspower.segments import to_segments

H1, L1 = Detector.from_lal("H1"), Detector.from_lal("L1")


@pytest.mark.parametrize(("energy", "volume"), [(3, 1), (60, 1), (90, 8), (400, 64), (900, 2)])
def test_the_likelihood_is_the_ratio_of_densities_averaged_over_amplitude(energy, volume):
    def ratio(amplitude):
        signal = stats.ncx2.logpdf(energy, 2 * volume, amplitude**2)
        return 3 * 5**3 / amplitude**4 * np.exp(signal - stats.chi2.logpdf(energy, 2 * volume))

    expected = np.log(integrate.quad(ratio, 5, 60, points=[10, 20, 30], epsabs=0)[0])
    assert log_signal_likelihood(np.array(energy), volume) == pytest.approx(expected, abs=0.02)


def test_a_match_is_the_delayed_waveform_projected_on_the_seeds():
    def pulse(delay):
        time = np.arange(400) / 256 - 0.5 - delay
        return np.exp(-((time / 0.02) ** 2) + 2j * np.pi * 20 * time).astype(np.complex64)

    samples, delay = np.arange(112, 144, 2), 3 / 1024
    seed = pulse(0)[samples]
    matcher = Matcher(
        seed, samples, Channel(100, 128, 256, np.roll(2j * pulse(delay), 300), 1), 0.01
    )
    match, _, energy = (values[0] for values in matcher(np.array([300])))
    best = np.abs(match).argmax()
    assert matcher.lags[best] == pytest.approx(delay)
    assert match[best] == pytest.approx(2j * np.linalg.norm(seed), rel=0.01)
    assert energy[best] == pytest.approx(4 * np.linalg.norm(seed) ** 2, rel=0.01)


def test_the_sky_average_is_that_over_sources_in_a_volume():
    rng, size, energy, frequency = np.random.default_rng(0), 40_000, 50.0, 90.0
    ra, psi = rng.uniform(0, 2 * np.pi, (2, size))
    dec, cosine = np.arcsin(rng.uniform(-1, 1, size)), rng.uniform(-1, 1, size)
    responses = []
    for site, gain in ((H1, 1), (L1, 0.8)):
        plus, cross = site.antenna_pattern(ra, dec, psi, 1e9)
        phase = np.exp(-2j * np.pi * frequency * site.delay(ra, dec, 1e9))
        responses.append(gain * phase * (plus * (1 + cosine**2) / 2 + 1j * cross * cosine))
    first, second = responses
    size = np.hypot(np.abs(first), np.abs(second))
    average = SkyAverage(draws(H1, L1), 0.8, frequency, np.zeros(1), energy, 1, 1.0)
    for match in (0.5, -5.0, 4j, 5.0):
        both = np.abs(first.conj() * np.sqrt(energy) + second.conj() * match) ** 2 / size**2
        ratios = np.exp(log_signal_likelihood(both, 1) - log_signal_likelihood(np.array(energy), 1))
        expected = np.log(np.mean(size**3 * ratios) / np.mean(np.abs(first) ** 3))
        arguments = np.full((1, 1), match, complex), np.full((1, 1), abs(match) ** 2)
        assert average(*arguments)[0][0] == pytest.approx(expected, abs=0.3)


def test_glitch_rates_add_up_to_the_glitches_seen_and_leave_out_a_triggers_own():
    fstart = np.arange(20.0, 500, 8)
    each = np.ones(fstart.size)
    kinds = tile_kinds({"fstart": fstart, "bandwidth": 16 * each, "duration": each / 16})
    triggers = {
        "time": np.arange(41) * 250.0,
        "fstart": np.append(np.full(40, 36.0), 400),
        "bandwidth": np.full(41, 16.0),
        "duration": np.full(41, 1 / 16),
        "far": np.full(41, 1e-20),
    }
    rates = GlitchRates(triggers, 1e4, kinds, np.full(fstart.size, 32.0))
    assert 32 * sum(rates.overall(kind) for kind in kinds) == pytest.approx(41 / 1e4, rel=0.03)
    common, lone = rates.at(triggers)[[0, -1]]
    assert 0 < lone < rates.overall(kinds[-12]) / 3 < common / 100


@pytest.mark.parametrize("detectors", [2, 3, 4])
def test_every_pair_moves_in_every_slide_and_no_pairing_repeats(detectors):
    timeline = Timeline([100.0, 200.0], [70, 50], 0.125, detectors)
    slides = timeline.slides(1.25)
    assert len(slides) > 120 - 22 * detectors
    for a, b in itertools.combinations(range(detectors), 2):
        apart = (b - a) * slides % timeline.steps
        assert len(set(apart)) == len(slides)
        assert np.minimum(apart, timeline.steps - apart).min() > 10
    marks = timeline.marks(to_segments([(101, 104.3), (200, 206)]))
    assert marks.sum() / 64 == pytest.approx(9.3, abs=1 / 64)
    own = np.array([np.roll(marks, 30 * number) for number in range(detectors)])
    for slide, live_time in zip(slides, timeline.live_times(own, slides), strict=True):
        moved = [np.roll(own[number], -8 * slide * number) for number in range(detectors)]
        assert live_time == np.all(moved, axis=0).sum() / 64


def test_a_compact_background_keeps_its_counts():
    odds = np.random.default_rng(0).exponential(size=200_000)
    compact = CompactBackground.of({"log_odds": odds, "weight": np.ones(odds.size)}, 1e6)
    assert compact.events["weight"].size < 1000
    levels = np.linspace(0, 11, 200)
    counts = (odds >= levels[:, None]).sum(axis=1)
    kept = compact.ranked.count_at_or_above(levels)
    np.testing.assert_allclose(kept, counts, rtol=0.011)
    np.testing.assert_array_equal(kept[counts <= 500], counts[counts <= 500])


@pytest.mark.parametrize("detectors", [2, 3, 4])
def test_a_timelines_slides_all_count_by_the_rule_of_the_other_searches(detectors):
    timeline = Timeline([0.0], [60], 0.125, detectors)
    slides = np.append(0, timeline.slides(guard=0.5))
    offsets = timeline.offsets(slides) % timeline.length
    rule = TimeSlides(offsets, timeline.step / 2, circle=(0, timeline.length))
    assert slides.size > 10
    assert rule.counting() == list(range(1, slides.size))


@pytest.mark.parametrize("spans", [0, 1, 40])
def test_the_places_within_spans_on_a_circle(spans):
    rng, length = np.random.default_rng(spans), 30
    # Whole numbers often fall on a span's ends. Some spans go more than once round.
    places, starts = rng.integers(-40, 80, 100) * 1.0, rng.integers(-10, 40, spans) * 1.0
    ends = starts + rng.integers(0, 40, spans)
    expected = [
        (row, span)
        for row, span in itertools.product(range(places.size), range(spans))
        if (places[row] - starts[span]) % length < ends[span] - starts[span]
    ]
    assert sorted(zip(*_within(places, starts, ends, length), strict=True)) == expected
