"""Time counts as searched only if a burst there could be found."""

import numpy as np
import pytest
from astropy.table import vstack
from gwpy.timeseries import TimeSeriesDict
from helpers import GW150914, T0, add_burst, assert_same, command, near, offsets, white, white_psd

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.engine.condition import gate
from gwpy_excesspower.simulation import simulate

HIDDEN, SILENT = "hidden by a loud glitch", "nearly silent samples"


def coloured(glitch_snr, bursts, frequency=150, q=2):
    """Return design noise with a glitch at 20 s, and bursts some seconds from it."""
    strain = simulate.noise(40, 1024, T0, "H1:SIM", 3)
    if glitch_snr:
        simulate.add(strain, simulate.sine_gaussian(frequency, q, 1024)[0], T0 + 20, glitch_snr)
    for offset in bursts:
        simulate.add(strain, simulate.sine_gaussian(170, 9, 1024)[0], T0 + 20 + offset, 12)
    return strain


@pytest.mark.parametrize(
    "keywords", [{}, {"method": "short-fft"}, {"psd": simulate.design_psd(1024)}]
)
@pytest.mark.parametrize("snr", [100, 3000, 1e7])
@pytest.mark.parametrize(("frequency", "q"), [(40, 3), (150, 2), (350, 30)])
def test_bursts_beside_a_loud_glitch_are_found_as_they_were(frequency, q, snr, keywords):
    bursts = [-1.7, -0.5, 0.9]
    alone = coloured(0, bursts).excess_power(far=1e-4, **keywords)
    beside = coloured(snr, bursts, frequency, q).excess_power(far=1e-4, **keywords)
    np.testing.assert_allclose(offsets(beside) - 20, [-1.7, -0.5, 0, 0.9], atol=0.03)
    np.testing.assert_allclose(beside["snr"][[0, 1, 3]], alone["snr"], rtol=0.07)
    assert beside["snr"][2] == pytest.approx(snr, rel=0.15)
    assert beside.livetime > 33.8


def test_a_glitch_in_one_detector_leaves_gw150914(open_data):
    data = TimeSeriesDict({name: open_data(name, GW150914[0]) for name in ("H1", "L1")})
    before = near(data.coherent_excess_power(frange=(20, 600)), GW150914[1])
    simulate.add(data["H1"], simulate.sine_gaussian(120, 3, 4096)[0], GW150914[1] + 0.7, 2e4)
    after = near(data.coherent_excess_power(frange=(20, 600)), GW150914[1])
    np.testing.assert_allclose(after["snr"], before["snr"], rtol=0.02)


def accounts_for(search, series, offsets_tried):
    """Check that each burst is found or its time skipped, and return how many were skipped."""
    skipped = 0
    for offset in offsets_tried:
        table = search(add_burst(series.copy(), offset, 12, 100))
        if not len(near(table, T0 + offset, 0.3)):
            assert T0 + offset in table.skipped[HIDDEN]
            assert T0 + offset not in table.analysed
            skipped += 1
    return skipped


def test_the_inside_of_a_long_gate_is_skipped():
    series = add_burst(white(40), 20, 1e5, 100, q=400)
    assert accounts_for(lambda own: own.excess_power(), series, [16, 24]) == 0
    assert accounts_for(lambda own: own.excess_power(), series, [19.1, 19.4, 20.6, 20.9]) >= 2
    triggers = series.excess_power(far=1e-4)
    assert len(triggers) == 1
    assert triggers["time"][0] in triggers.analysed
    assert triggers.livetime + abs(triggers.skipped[HIDDEN]) == pytest.approx(34)


def test_the_ringing_of_a_glitch_that_cannot_be_gated_is_skipped(monkeypatch):
    monkeypatch.setattr(gate, "_LONGEST_FIT", 8)
    series = add_burst(white(40), 20, 400, 100, q=2)
    assert accounts_for(lambda own: own.excess_power(), series, [17.5, 18.5, 21.5, 22.5]) == 2


@pytest.mark.parametrize(("snr", "skipped"), [(80, 0), (400, 1)])
def test_ringing_in_a_spectrogram_is_skipped(snr, skipped):
    def search(series):
        return series.spectrogram2(1 / 16, overlap=1 / 32).excess_power(frange=(30, 400))

    assert accounts_for(search, add_burst(white(40), 20, snr, 100, q=3), [18.5, 24]) == skipped


def test_skipped_time_does_not_depend_on_the_processes():
    series = add_burst(white(200), 60.4, 1e5, 100, q=400)
    triggers = series.excess_power()
    assert_same(series.excess_power(nproc=2), triggers)
    assert 1 < abs(triggers.skipped[HIDDEN]) < 6


@pytest.mark.parametrize("psd", [None, white_psd()])
@pytest.mark.parametrize("length", [0.5, 11])
def test_a_silent_hole_is_skipped_and_biases_nothing(length, psd):
    series = add_burst(add_burst(white(128), 20, 20), 100, 20)
    before = series.excess_power(far=1e-4, psd=psd)
    series.value[45 * 1024 : round((45 + length) * 1024)] *= 1e-3
    with pytest.warns(UserWarning, match=SILENT):
        after = series.excess_power(far=1e-4, psd=psd)
    np.testing.assert_allclose(after["hrss"], before["hrss"], rtol=0.03)
    np.testing.assert_allclose(np.array(after.skipped[SILENT]) - T0, [[45, 45 + length]], atol=0.3)


@pytest.mark.parametrize("length", [2, 12])
def test_noise_that_only_dips_is_searched_and_makes_no_triggers(length):
    series = white(64)
    series.value[30 * 1024 : (30 + length) * 1024] *= 0.5
    triggers = series.excess_power(far=1e-3)
    assert (len(triggers), triggers.livetime) == (0, 58)


@pytest.mark.parametrize("factor", [1e-4, 100])
@pytest.mark.parametrize("span", [(5, 55), (40, 140)])
def test_each_side_of_a_lasting_jump_is_searched_with_its_own_spectrum(span, factor):
    series = add_burst(add_burst(white(200), span[1] - 10, 15), span[1] + 10, 15)
    series.value[span[0] * 1024 : span[1] * 1024] *= factor
    with pytest.warns(UserWarning, match="left out"):
        triggers = series.excess_power(far=1e-4)
    if span[0] > 16 or factor < 1:  # or else the 5 s of quiet at the start are a silence
        np.testing.assert_allclose(offsets(triggers), [span[1] - 10, span[1] + 10], atol=0.01)
    assert T0 + span[1] in triggers.skipped["a jump in the noise"]
    np.testing.assert_allclose(near(triggers, T0 + span[1] - 10)["snr"], [15], rtol=0.2)


def test_a_given_spectrum_shows_a_silence_that_fills_most_of_a_block():
    series = white(128)
    series.value[5 * 1024 : 58 * 1024] *= 1e-2
    with pytest.warns(UserWarning, match="left out"):
        triggers = series.excess_power(psd=white_psd())
    assert not triggers.analysed.intersects_segment((T0 + 5.1, T0 + 57.9))


def test_a_silent_hole_in_a_spectrogram():
    series = white(64)
    series.value[30 * 1024 : 41 * 1024] *= 1e-3
    with pytest.warns(UserWarning, match=SILENT):
        triggers = series.spectrogram2(1 / 8, overlap=1 / 16).excess_power(far=1e-3)
    assert not len(triggers)
    np.testing.assert_allclose(np.array(triggers.skipped[SILENT]) - T0, [[30, 41]], atol=0.3)


def test_a_burst_in_another_band_during_a_long_narrow_glitch():
    series = add_burst(white(40), 20, 150, 25, q=50)
    accounts_for(lambda own: own.excess_power(), series, [19.7, 20.3])
    assert abs(series.excess_power().skipped[HIDDEN]) < 2


@pytest.mark.parametrize("snr", [100, 300, 1000])
def test_a_loud_merger_gives_one_trigger(snr):
    strain = simulate.noise(40, 2048, T0, "H1:SIM", 3)
    simulate.add(strain, simulate.merger(25, 25, 2048)[0], T0 + 25, snr)
    triggers = strain.excess_power(far=1e-4)
    assert len(triggers) == 1
    assert T0 + 25 in triggers.analysed


@pytest.mark.parametrize("veto", ["", f"{T0 + 45} {T0 + 49.6}\n{T0 + 50.3} {T0 + 55}\n"])
def test_a_folder_keeps_the_scraps_of_time_at_a_jobs_end(scratch, veto):
    series = add_burst(white(100), 49.8, 3000, 60, q=150)
    add_burst(series, 50.2, 20, 350).write("data.h5")
    (scratch / "vetoes.txt").write_text(f"{T0} {T0 + 1}\n{veto}")
    flags = ["search", "data.h5", "--vetoes", "vetoes.txt", "--far", 1]
    command(*flags, "-o", "whole.h5")
    command(*flags, "--outdir", "out", "--job-duration", 50, "--format", "h5")
    parts = vstack([TriggerTable.read(path) for path in scratch.glob("out/**/*.h5")])
    parts.sort("time")
    assert_same(parts, TriggerTable.read("whole.h5"))


def test_noise_beside_a_long_loud_tone_is_not_called_silent():
    series = white(64)
    time = np.arange(24 * 1024) / 1024
    series.value[: time.size] += 100 * np.sin(2 * np.pi * (30 + time) * time)
    assert SILENT not in series.excess_power().skipped


def test_an_inpainted_hole_in_real_data(data):
    strain = TimeSeriesDict.read(data / "networks" / "GW170403.h5")["H1"]
    with pytest.warns(UserWarning, match=SILENT):
        triggers = strain.excess_power(far=1e-3)
    assert abs(triggers.skipped[SILENT]) == pytest.approx(11, abs=0.5)
    assert (triggers["snr"] < 8).all()


def test_a_picture_is_blank_in_a_silent_hole():
    series = white(40)
    series.value[20 * 1024 : 24 * 1024] *= 1e-3
    with pytest.warns(UserWarning, match=SILENT):
        gram = series.excess_power_gram(tres=0.5)
    blank = gram.times.value[np.isnan(gram.value).all(axis=1)] - T0
    assert blank.tolist() == np.arange(20, 24, 0.5).tolist()
