"""What is not a burst must make no triggers, and bias no amplitude."""

import numpy as np
import pytest
from gwpy.timeseries import TimeSeriesDict
from helpers import T0, add_burst, offsets, white, white_psd

TIME = np.arange(130 * 1024) / 1024
BURSTS = [8, 56, 100]


def tone(frequency, amplitude):
    return amplitude * np.sin(2 * np.pi * frequency * TIME + frequency + 1)


def with_test_bursts(series, sign=1):
    for offset in BURSTS:
        add_burst(series, offset, sign * 30, 150)
    return series


@pytest.mark.parametrize("method", ["long-fft", "short-fft"])
@pytest.mark.parametrize(
    "added",
    [
        tone(60, 1e5),
        tone(144.37, 1e7),
        tone(19.1, 1e5) + tone(430.2, 1e6),
        tone(300, 1e5) + tone(300.4, 1e5),
        1e5 * np.sin(2 * np.pi * 60 * TIME + np.sin(TIME / 11)),
        tone(0.001, 1e9),
        tone(0.7, 1e9) + tone(60.3, 1e5),
    ],
    ids=["line", "near", "outside", "doublet", "wandering", "drift", "both"],
)
def test_strong_lines_and_huge_drifts_change_nothing(added, method):
    assert_changes_nothing(added, method=method)


def test_a_given_spectrum_need_not_know_of_a_steady_line_or_a_drift():
    assert_changes_nothing(tone(60.3, 1e5) + tone(0.001, 1e9), psd=white_psd())


def test_a_glitch_does_not_pull_the_fit_of_a_line():
    series = add_burst(white(130), 30, 3000, 60, q=5)
    series.value[:] += tone(60.2, 1e5)
    np.testing.assert_allclose(offsets(series.excess_power(far=1e-4)), [30], atol=0.01)


def assert_changes_nothing(added, **keywords):
    series = with_test_bursts(white(130))
    before = series.excess_power(far=1e-4, **keywords)
    series.value[:] += added
    after = series.excess_power(far=1e-4, **keywords)
    np.testing.assert_allclose(offsets(after), BURSTS, atol=0.01)
    np.testing.assert_allclose(after["hrss"], before["hrss"], rtol=0.02)
    assert after.analysed == before.analysed


@pytest.mark.parametrize(
    "level",
    [2 ** (TIME / 64 - 1), 1 + tone(1 / 20, 0.3), 1 + tone(1 / 45, 0.3)],
    ids=["rising", "quick", "slow"],
)
def test_drifting_noise_biases_no_amplitude(level):
    data = TimeSeriesDict(H1=white(130, seed=1), L1=white(130, seed=2, name="L1:TEST"))
    for series, sign in zip(data.values(), (1, -1), strict=True):
        series.value[:] *= level
        with_test_bursts(series, sign)
    hrss = 30 / np.sqrt(1024)
    # Noise scatters an amplitude by one part in the SNR, which is 20 or more.
    np.testing.assert_allclose(data["H1"].excess_power(far=1e-4)["hrss"], [hrss] * 3, rtol=0.15)
    events = data.coherent_excess_power(far=1e-4, max_duration=1 / 8)
    for name in ("hrss_H1", "hrss_L1"):
        np.testing.assert_allclose(events[name], [hrss] * 3, rtol=0.15)
    peaks = [np.abs(data.effective_strain(event).value).max() for event in events]
    np.testing.assert_allclose(peaks, np.mean(peaks), rtol=0.2)


@pytest.mark.parametrize(("fill", "message"), [(0, "zero or constant"), (np.nan, "NaN")])
def test_a_window_names_what_spoils_its_spectrum(fill, message):
    series = white(64)
    series.value[: 10 * 1024] = fill
    with pytest.raises(ValueError, match=rf"{message}.* in \[1000000000, 1000000010\)"):
        series.window_statistic(span=(T0 + 24, T0 + 24.25), frange=(32, 128))
