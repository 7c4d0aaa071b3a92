"""Smooth pictures and reconstructions show what is in the data."""

import numpy as np
import pytest
from gwpy.timeseries import TimeSeriesDict
from helpers import GW150914, T0, add_burst, white, white_psd

from gwpy_excesspower import report
from gwpy_excesspower.adapters.inputs import series_source
from gwpy_excesspower.pipeline.followup.closeup import reconstructions
from gwpy_excesspower.pipeline.followup.event import EventData
from gwpy_excesspower.pipeline.network_data import NetworkData
from gwpy_excesspower.simulation import simulate


def peak(gram):
    column, row = np.unravel_index(np.nanargmax(gram.value), gram.shape)
    return gram.times.value[column], gram.frequencies.value[row], gram.value[column, row]


@pytest.mark.parametrize("psd", [None, white_psd(512)])
def test_noise_reaches_a_confidence_c_with_a_chance_of_exp_minus_c(psd):
    around = (T0 + 50, T0 + 70)  # across the border of two blocks
    gram = white(120, 512).excess_power_gram(outseg=around, tres=1 / 2048, smooth=True, psd=psd)
    independent = 20 * 185
    for level in (1, 3):
        chance = np.exp(-level)
        assert np.mean(gram.value > level) == pytest.approx(
            chance, abs=4 * np.sqrt(chance / independent)
        )


@pytest.mark.parametrize("keywords", [{}, {"fres": 2}, {"tres": 0.5}])
@pytest.mark.parametrize("q", [6, 30])
def test_a_sine_gaussian_peaks_at_its_place_with_half_its_squared_snr(q, keywords):
    series = add_burst(white(48), 24.2, 40, 150, q)
    around = (T0 + 23, T0 + 25)
    gram = series.excess_power_gram(outseg=around, smooth=True, psd=white_psd(), **keywords)
    time, frequency, confidence = peak(gram)
    assert time == pytest.approx(T0 + 24.2, abs=max(gram.dt.value, 0.005))
    assert frequency == pytest.approx(150, rel=0.5 / q + 0.02)
    assert np.sqrt(2 * confidence) == pytest.approx(40, abs=3)


def test_gw150914_rises_as_in_a_q_transform(open_data):
    strain, around = open_data("H1", GW150914[0]), (GW150914[1] - 0.2, GW150914[1] + 0.1)
    ours = strain.excess_power_gram(frange=(20, 512), outseg=around, smooth=True)
    theirs = strain.q_transform(frange=(20, 512), outseg=around, logf=True)

    frequencies = np.array([45, 60, 90, 130, 200])

    def track(gram):
        rows = np.searchsorted(gram.frequencies.value, frequencies)
        return gram.times.value[gram.value[:, rows].argmax(axis=0)]

    assert (np.diff(track(ours)) > 0).all()
    assert (np.abs(track(ours) - track(theirs)) < 0.5 / frequencies).all()  # half a cycle
    plot = report.plot_gram(ours)
    assert plot.axes[0].get_ylim() == pytest.approx((20, 512), rel=1e-3)
    plot.close()


def test_a_smooth_picture_marks_gaps_and_refuses_another_method():
    segments = [(T0, T0 + 25), (T0 + 35, T0 + 64)]
    gram = white(64, 256).excess_power_gram(segments=segments, tres=1, smooth=True)
    blank = gram.times.value[np.isnan(gram.value).all(axis=1)] - T0
    assert blank.tolist() == list(range(22, 38))
    with pytest.raises(ValueError, match="takes no method"):
        white(32).excess_power_gram(smooth=True, method="short-fft")


@pytest.mark.parametrize(
    ("wave", "keywords"),
    [
        (simulate.merger(36, 29, 2048, 0.5), {}),
        (simulate.merger(12, 10, 2048, 0.5), {"chirp_mass": (8, 12)}),
        (simulate.sine_gaussian(150, 9, 2048), {}),
    ],
)
def test_a_reconstruction_is_far_nearer_to_the_signal_than_the_data_are(wave, keywords):
    names, direction = ("H1", "L1"), (1.0, -1.2, 0.3)
    noise = {name: simulate.noise(32, 2048, T0, name, seed) for seed, name in enumerate(names)}
    data = TimeSeriesDict({name: series.copy() for name, series in noise.items()})
    simulate.add_to_network(data, wave, T0 + 20, direction, 30)
    events = data.coherent_excess_power(frange=(24, 400), far=1e-4, **keywords)
    sites = NetworkData.from_sources(series_source(data[name]) for name in names)
    pairs = reconstructions(EventData.of(sites, events[events["rank"].argmax()]), names)
    for name, (shown, signal) in zip(names, pairs, strict=True):
        # GWpy whitens the signal alone, with the noise's spectrum.
        alone = (data[name] - noise[name]).whiten(asd=noise[name].asd(4, 2), highpass=20)
        times = signal.times.value - T0
        truth = np.interp(times, alone.times.value - T0, alone.value)
        mismatch = [1 - np.corrcoef(truth, series.value)[0, 1] for series in (signal, shown)]
        assert mismatch[0] < min(0.1, 0.6 * mismatch[1])
