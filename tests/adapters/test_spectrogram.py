import numpy as np
import pytest
from helpers import GW150914, T0, assert_same, loudest, offsets, white, with_bursts

import gwpy_excesspower

KINDS = {
    "half-overlap": lambda x: x.spectrogram2(1 / 16, overlap=1 / 32),
    "no-overlap": lambda x: x.spectrogram2(1 / 8, overlap=0),
    "dense": lambda x: x.spectrogram2(1 / 4, overlap=7 / 32),
    "boxcar": lambda x: x.spectrogram2(1 / 4, overlap=1 / 8, window="boxcar"),
    "median": lambda x: x.spectrogram(0.5, 0.25, 0.125),
    "mean": lambda x: x.spectrogram(1, 0.25, method="welch"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_far_holds(kind):
    triggers = KINDS[kind](white(600, seed=4)).excess_power(far=0.2)
    assert 1 / 3 < len(triggers) / (0.2 * triggers.livetime) < 3


def test_bursts_come_back_once_with_their_strength(scratch):
    times = [10, 30.3, 127.9, 140]
    gram = KINDS["half-overlap"](with_bursts(160, times))
    triggers = gram.excess_power(far=1e-4)
    np.testing.assert_allclose(offsets(triggers), times, atol=0.03)
    np.testing.assert_allclose(triggers["frequency"], 153.6, rtol=0.1)
    # Half-overlapping Hann windows weigh a short burst's power by 2/3 to 4/3.
    np.testing.assert_allclose(triggers["snr"], 20, atol=20 * (1 - np.sqrt(2 / 3)) + 2)
    np.testing.assert_allclose(triggers["hrss"], triggers["snr"] / 32, rtol=0.05)
    assert_same(gwpy_excesspower.excess_power(gram, far=1e-4), triggers)
    triggers.write("x.xml")
    assert_same(type(triggers).read("x.xml"), triggers)


def test_gaps_segments_and_vetoes():
    gram = KINDS["no-overlap"](with_bursts(128, [10.06, 30.06, 100.06]))
    gram.value[400:408] = np.nan
    with pytest.warns(UserWarning, match="left out 1 s"):
        triggers = gram.excess_power(
            far=1e-4, segments=[(T0, T0 + 90)], vetoes=[(T0 + 29, T0 + 31)]
        )
    np.testing.assert_allclose(offsets(triggers), [10.06], atol=0.1)
    assert np.array_equal(np.array(triggers.analysed) - T0, [(0, 29), (31, 50), (51, 90)])


def test_gw150914(open_data):
    strain = open_data("H1", GW150914[0])
    gram = strain.whiten(4, 2).crop(1126259448, 1126259476).spectrogram2(1 / 16, overlap=1 / 32)
    best = loudest(gram.excess_power())
    assert best["time"] == pytest.approx(GW150914[1], abs=0.05)
    assert best["snr"] > 12
    for frange in (None, (30, 300)):
        with pytest.raises(ValueError, match=r"leakage.*Whiten"):
            strain.spectrogram2(1 / 16, overlap=1 / 32).excess_power(frange=frange)


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (lambda gram: gram**0.5, {}, "Pass its square"),
        (lambda gram: -gram, {}, "negative"),
        (lambda gram: gram[:20], {}, "the search needs"),
        (lambda gram: gram, {"frange": (100, 101)}, "at least two"),
        (lambda gram: gram, {"method": "short-fft"}, "already transformed"),
    ],
)
def test_refusals(change, keywords, message):
    with pytest.raises(ValueError, match=message):
        change(KINDS["no-overlap"](white(32))).excess_power(**keywords)


@pytest.mark.parametrize("fftlength", [0.1, 51 / 1024])
def test_a_stride_that_gwpy_rounds_is_refused(fftlength):
    # GWpy steps by 102 samples and calls that 0.1 s, which is 0.2 s late after 56 s.
    series = with_bursts(64, [56], snr=40)
    with pytest.raises(ValueError, match=r"drift.*0\.099609375 s"):
        series.spectrogram(0.1, fftlength, 0, method="welch").excess_power()
    gram = series.spectrogram(0.099609375, fftlength, 0, method="welch")
    assert loudest(gram.excess_power())["time"] - T0 == pytest.approx(56, abs=0.05)


def test_times_hold_when_a_transform_is_not_a_whole_number_of_steps():
    # GWpy's row at time t is then the one transform from t to t + 0.25 s.
    times = 10 + 5.013 * np.arange(20)
    gram = with_bursts(120, times, snr=40).spectrogram2(1 / 4, overlap=7 / 64)
    errors = offsets(gram[:-1].excess_power(far=1e-6)) - times  # it leaves the last row empty
    assert abs(errors.mean()) < 0.02


def test_an_fftgram_is_not_to_be_squared():
    with pytest.raises(ValueError, match="spectrogram2"):
        white(32).fftgram(1 / 4).excess_power()
