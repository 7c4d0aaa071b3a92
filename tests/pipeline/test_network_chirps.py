"""Chirps in a network: events, backgrounds, sky maps, files and commands."""

from pathlib import Path

import numpy as np
import pytest
from gwpy.timeseries import TimeSeriesDict
from helpers import T0, assert_count, assert_same, command, glitchy, near, network, write_frames

from gwpy_excesspower import TriggerTable, efficiency
from gwpy_excesspower.io.triggers.formats import read_stacked
from gwpy_excesspower.simulation import simulate
from gwpy_excesspower.workflow import coincidence

HL, HLV = ("H1", "L1"), ("H1", "L1", "V1")
CHIRPS = {"frange": (24, 300), "bandwidths": (8, 64), "max_duration": 0.125, "chirp_mass": (6, 30)}
FLAGS = ["--frange", 24, 300, "--bandwidths", 8, 64, "--max-duration", 0.125, "--chirp-mass", 6, 30]
#: So few plain tiles that nearly all the trials are those of chirps.
FEW = {"frange": (40, 170), "bandwidths": (8, 8), "max_duration": 0.125, "chirp_mass": (9, 30)}
SOURCE, TIME = (4.0, 0.6, 0.3), T0 + 30


def noise(names, duration=48):
    return TimeSeriesDict(
        {n: simulate.noise(duration, 1024, T0, f"{n}:TEST", [k, 7]) for k, n in enumerate(names)}
    )


def merging(names, snr, duration=48, time=TIME):
    data = noise(names, duration)
    simulate.add_to_network(data, simulate.merger(10, 10, 1024), time, SOURCE, snr)
    return data


@pytest.mark.parametrize(("names", "length"), [(HL, 900), (HLV, 400)])
def test_noise_gives_events_at_the_rate_far(names, length):
    events = network(names, length, 4).coherent_excess_power(far=0.2, **FEW)
    assert np.isfinite(events["chirp_mass"]).mean() > 0.7
    assert_count(len(events), 0.2 * events.livetime, 1.3)


def test_zero_lag_events_come_at_the_measured_rate():
    data = glitchy(network(HL, 1500, 21), every=10, seed=3)
    events = data.coherent_excess_power(background=100_000, **FEW)
    assert np.isfinite(events["chirp_mass"]).mean() > 0.3
    for rate in (0.02, 0.08):
        assert_count((events["measured_far"] < rate).sum(), rate * events.livetime, 1)


@pytest.mark.parametrize("keywords", [{}, {"slides": 3}, {"background": 5000}, {"csd": "estimate"}])
@pytest.mark.parametrize("snr", [14, 150])
def test_a_merger_is_one_event(snr, keywords):
    events = merging(HL, snr).coherent_excess_power(**CHIRPS, **keywords)
    (event,) = events[events["far"] < 1e-4]
    assert event["time"] == pytest.approx(TIME, abs=0.04)
    assert event["chirp_mass"] == pytest.approx(8.7, rel=0.05)
    assert event["snr"] > 0.7 * snr
    if "far_is_limit" in events.colnames:
        assert event["far_is_limit"]


@pytest.mark.parametrize("time", [T0 + 5.6, T0 + 60.7])
def test_the_odds_see_the_whole_track_at_the_start_of_a_block(time):
    # The waveform starts at 20 Hz, so it is added to longer data.
    data = noise(HL, 140)
    simulate.add_to_network(data, simulate.merger(9, 9, 1024), time + 10, SOURCE, 16)
    odds = [
        near(data.coherent_excess_power(background=1e3, segments=[span], **CHIRPS), time + 10)
        for span in ((T0 + 10, T0 + 140), (T0, T0 + 130))
    ]
    assert odds[0]["log_odds"].item() == pytest.approx(odds[1]["log_odds"].item(), abs=2)


@pytest.mark.parametrize("snr", [30, 3000])
def test_a_glitch_on_the_track_costs_little(snr):
    data = merging(HL, 14)
    before = near(data.coherent_excess_power(background=5000, **CHIRPS), TIME)
    simulate.add(data["L1"], simulate.sine_gaussian(60, 2, 1024)[0], TIME - 1.2, snr)
    after = near(data.coherent_excess_power(background=5000, **CHIRPS), TIME)
    assert after["snr"].item() > 0.9 * before["snr"].item()
    assert after["far_is_limit"].item()


def test_the_sky_map_and_the_strain_follow_the_chirp():
    data = merging(HLV, 30)
    (event,) = data.coherent_excess_power(far=1e-5, **CHIRPS)
    sky = data.sky_map(event)
    assert sky.credible_level(*SOURCE[:2]) < 0.99
    assert sky.area() < 500
    strain = data.effective_strain(event, whiten=True)
    assert strain.span[0] < TIME - event["duration"]
    plus, cross = simulate.merger(10, 10, 1024)
    first = round((strain.t0.value - TIME - float(plus.epoch)) * 1024)
    wave = np.zeros(strain.size, complex)
    part = (plus.data.data + 1j * cross.data.data)[first : first + strain.size]
    wave[: part.size] = part
    assert (
        np.abs(np.vdot(wave, strain.value)) / np.linalg.norm(wave) > 0.3 * 30 * strain.value.std()
    )


@pytest.mark.parametrize("background", [None, 1000])
def test_gw151226(open_data, background):
    data = TimeSeriesDict({name: open_data(name, 1135136334) for name in HL})
    events = data.coherent_excess_power(chirp_mass=(5, 60), background=background)
    event = events[events["rank"].argmax()]
    # Published: a chirp mass of 9.7 in the detector's frame, and an SNR of 13 by matched filter.
    assert event["time"] == pytest.approx(1135136350.65, abs=0.04)
    assert event["chirp_mass"] == pytest.approx(9.7, rel=0.05)
    assert 10 < event["snr"] < 13


@pytest.mark.parametrize(("frequency", "number"), [(150, 1), (39, 2)])
def test_chirps_coincide_along_their_tracks(frequency, number, scratch):
    data = merging(HL, 25)
    simulate.add(data["H1"], simulate.sine_gaussian(frequency, 9, 1024)[0], TIME - 1, 20)
    events = coincidence(data.excess_power(far=1e-4, **CHIRPS), slides=2)
    assert len(events) == number
    assert events[-1]["time"] == pytest.approx(TIME, abs=0.04)
    assert events[-1]["chirp_mass_L1"] == pytest.approx(8.7, rel=0.05)
    events.write("events.xml")
    assert_same(TriggerTable.read("events.xml"), events, 1e-5)


def test_an_injection_is_found_at_a_chirps_end_and_not_along_its_track():
    triggers = merging(HL, 25)["H1"].excess_power(far=1e-4, **CHIRPS)
    signal = {"waveform": "Gaussian", "duration": 0.01, "hrss": 1e-26, "ra": 0, "dec": 0, "psi": 0}
    for time, found in ((TIME, 1), (TIME - 1, 0)):
        with pytest.warns(UserWarning, match="given no injections"):
            (curve,) = efficiency(triggers, [signal | {"time_geocent_gps": time}]).values()
        assert curve["found"].sum() == found


@pytest.mark.parametrize("suffix", ["xml.gz", "h5"])
def test_files_keep_the_chirp_mass(suffix, scratch):
    data = merging(HL, 20)
    simulate.add(data["H1"], simulate.sine_gaussian(200, 30, 1024)[0], T0 + 20, 20)
    single, events = data["H1"].excess_power(**CHIRPS), data.coherent_excess_power(**CHIRPS)
    for table in (single, events):
        assert 0 < np.isnan(table["chirp_mass"]).sum() < len(table)
        table.write(f"t.{suffix}", overwrite=True)
        read = TriggerTable.read(f"t.{suffix}")
        assert_same(read, table, rtol=1e-5)
        assert read.settings["chirp_mass"] == (6, 30)
    areas = [data.sky_map(near(table, TIME)[0], nside=32).area() for table in (events, read)]
    assert areas[0] == pytest.approx(areas[1])


def test_short_jobs_give_the_calls_results(scratch):
    data = merging(HL, 60, duration=400, time=T0 + 201)
    frames = [path for series in data.values() for path in write_frames(series, scratch, 200)]
    flags = [*frames, *FLAGS, "--far", 0.2, "--job-duration", 200, "--format", "h5"]
    command("search", *flags, "--channel", "H1:TEST", "--outdir", "out")
    command("coherent", *flags, "--outdir", "out")
    expected = {
        "H1": data["H1"].excess_power(far=0.2, **CHIRPS),
        "H1L1": data.coherent_excess_power(far=0.2, **CHIRPS),
    }
    for folder, table in expected.items():
        files = sorted(Path("out", folder).rglob("*.h5"))
        assert len(files) > 1
        assert_same(read_stacked(files)[0], table)
    command("dag", *flags, "--coherent", "--outdir", "dag")
    assert Path("dag/job.sh").read_text().count("--chirp-mass 6.0 30.0") == 3


def test_the_report_draws_the_track(scratch, capfd):
    frames = [path for s in merging(HL, 25).values() for path in write_frames(s, scratch, 48)]
    command("coherent", *frames, *FLAGS, "-o", "events.xml")
    assert "chirp_mass" in capfd.readouterr().out
    command("report", "events.xml", "--strain", *frames, "--close-ups", 1)
    page = Path("report.html").read_text("utf-8")
    assert "Chirp mass" in page
    assert page.count("track dashed") >= 2
