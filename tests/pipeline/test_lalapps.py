"""The stand-in, beside the real lalapps_power."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gwpy.table import EventTable
from helpers import T0, add_burst, command, run_dag, tool, white, write_frames
from igwn_ligolw import ligolw, lsctables, utils
from igwn_ligolw.utils.search_summary import segmentlistdict_fromsearchsummary_out

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.cli.lalapps import main, parser
from gwpy_excesspower.io.injections.tables import as_injections
from gwpy_excesspower.io.text.filelist import cache_line

pytestmark = pytest.mark.usefixtures("scratch")
FLAGS = (
    f"--channel-name H1:TEST --gps-start-time {T0} --gps-end-time {T0 + 31.5} --resample-rate 4096 "
    "--low-freq-cutoff 96 --bandwidth 64 --high-pass 20 --max-tile-bandwidth 32 "
    "--max-tile-duration 0.25 --tile-stride-fraction 0.5 --window-length 16384 "
    "--filter-corruption 2048 --psd-average-points 65536 --confidence-threshold 30 --user-tag TAG"
).split()
NAME = f"H1-POWER_TAG-{T0}-31.xml"
FRAMES = ["--frame-cache", "data.lcf"]


def write_cache(series, name="data.lcf"):
    folder = Path(name).with_suffix("").absolute()
    folder.mkdir()
    Path(name).write_text("".join(map(cache_line, write_frames(series, folder, 16))))


@pytest.fixture
def strain(scratch):
    series = add_burst(add_burst(white(32, 4096), 8, 20, 128, 20), 21, 30, 120, 30)
    series.value[:] *= 1e-21
    write_cache(series)
    return series


def columns(path):
    tables = utils.load_filename(str(path)).getElementsByTagName(ligolw.Table.tagName)
    return {table.Name: set(table.columnnames) for table in tables}


def test_every_flag_of_the_real_program_is_taken():
    done = subprocess.run(
        [Path(sys.executable).with_name("lalapps_power"), "--help"], capture_output=True, text=True
    )
    assert set(re.findall(r"--[a-z-]+", done.stdout + done.stderr)) == set(
        parser()._option_string_actions
    ) - {"-h"}


@pytest.mark.usefixtures("strain")
def test_same_name_tables_interval_and_meanings(capfd):
    tool("lalapps_power", *FLAGS, *FRAMES)
    Path(NAME).rename("real.xml")
    assert main([*FLAGS, *FRAMES]) == 0
    assert "--high-pass, --psd-average-points" in capfd.readouterr().err
    assert columns(NAME) == columns("real.xml")
    (ours,), (real,) = (
        lsctables.SearchSummaryTable.get_table(utils.load_filename(n)) for n in (NAME, "real.xml")
    )
    assert (ours.in_segment, ours.out_segment, ours.comment) == (
        real.in_segment,
        real.out_segment,
        real.comment,
    )
    programs = lsctables.ProcessTable.get_table(utils.load_filename(NAME))
    assert [row.program for row in programs] == ["lalapps_power", "gwpy-excesspower"]
    tables = [EventTable.read(name, tablename="sngl_burst") for name in (NAME, "real.xml")]
    for time, injected in ((8, 20), (21, 30)):
        found = []
        for table in tables:
            rows = table[np.abs(table["peak_time"] + table["peak_time_ns"] / 1e9 - T0 - time) < 0.5]
            assert len(rows) > 10
            best = rows[np.argmax(rows["confidence"])]
            snr = np.sqrt(best["snr"] * 2 * best["duration"] * best["bandwidth"])
            found.append([snr, best["amplitude"] * 1e21, best["central_freq"]])
        (snr, *ours), (real_snr, *real) = found
        np.testing.assert_allclose(ours, real, rtol=0.25)
        # The real program's samples are correlated, which can double a narrow burst's energy.
        assert snr == pytest.approx(injected, rel=0.15)
        assert 0.85 < real_snr / snr < 1.15 * np.sqrt(2)


def test_seeded_noise_and_the_event_rate_limit(capfd):
    noise = [*FLAGS, "--gaussian-noise-rms", "2", "--confidence-threshold", "6"]
    for seed, name in ((1, "a.xml"), (1, "b.xml"), (2, "c.xml")):
        assert main([*noise, "--seed", str(seed), "--output", name]) == 0
    a, b, c = (TriggerTable.read(f"{name}.xml")["time"].tolist() for name in "abc")
    assert a == b != c
    assert main([*noise, "--max-event-rate", "1"]) == 1
    assert "rate limit exceeded" in capfd.readouterr().err
    assert not Path(NAME).exists()


@pytest.mark.usefixtures("strain")
def test_mdc_frames_and_coincidence_of_its_files():
    mdc = add_burst(white(32, 4096, name="H1:MDC") * 0, 15, 20e-21, 128, 20)
    write_cache(mdc, "mdc.lcf")
    assert main([*FLAGS, *FRAMES, "--mdc-cache", "mdc.lcf", "--mdc-channel", "H1:MDC"]) == 0
    assert set(np.round(TriggerTable.read(NAME)["time"] - T0)) == {8, 15, 21}
    tool("lalapps_power", *FLAGS, *FRAMES, "--output", "real.xml")
    Path("l1.xml").write_text(Path("real.xml").read_text().replace("H1", "L1"))
    tool("lalburst_cluster", "-c", "excesspower", "-p", "lalapps_power", NAME, "l1.xml")
    command("coinc", NAME, "l1.xml", "-o", "coinc.xml")
    assert set(np.round(TriggerTable.read("coinc.xml")["time"] - T0)) == {8, 21}


@pytest.mark.usefixtures("strain")
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--gps-end-time", str(T0 + 40)], "has no data"),
        (["--gaussian-noise-rms", "1"], "exactly one of"),
        (["--calibration-cache", "c", "--injection-file", "i"], "calibration-cache"),
        (["--high-pass", "120"], "cut into the band"),
        (["--user-tag", "a\x07"], "in the comment"),
        (["--window-length", str(2**40)], "do not fit together"),
    ],
)
def test_refusals(capfd, flags, message):
    assert main([*FLAGS, *FRAMES, *flags]) == 1
    assert message in capfd.readouterr().err


def test_a_job_too_long_for_memory(capfd):
    assert main([*FLAGS, "--gaussian-noise-rms", "1", "--gps-end-time", str(T0 + 10**8)]) == 1
    assert "409,600,000,000 samples" in capfd.readouterr().err


def matched_injections(path, differ):
    """Apply lalburst_injfind's own rule. In LALSuite 8.0.2 the program crashes on any file."""
    document = utils.load_filename(path)
    live = segmentlistdict_fromsearchsummary_out(document, "lalapps_power")["H1"]
    slides = lsctables.TimeSlideTable.get_table(document).as_dict()
    bursts = lsctables.SnglBurstTable.get_table(document)
    return [
        sim.time_geocent
        for sim in lsctables.SimBurstTable.get_table(document)
        if sim.time_geocent in live
        and not all(differ(sim, row, slides[sim.time_slide_id]) for row in bursts)
    ]


def test_an_existing_dag_with_only_the_executable_swapped(pool, scratch, lalburst):
    write_cache(white(32, 4096) * 1e-21)
    tool("lalburst_gen_timeslides", "--instrument=H1=0:0:1", "slides.xml")
    population = (
        f"--gps-start-time {T0 + 6} --gps-end-time {T0 + 27} --time-step 7 --seed 1 --q 20 "
        "--population all_sky_sinegaussian --min-frequency 120 --max-frequency 135 "
        "--min-hrss 2e-22 --max-hrss 3e-22 --time-slide-file slides.xml --output sims.xml"
    )
    tool("lalapps_binj", *population.split())
    programs, found = Path(sys.executable).parent, []
    for program in ("lalapps_power", "gwpy-excesspower-lalapps"):
        steps = {
            "power": (program, " ".join([*FLAGS, *FRAMES, "--injection-file", "sims.xml"])),
            "cluster": ("lalburst_cluster", f"-c excesspower -p lalapps_power {NAME}"),
        }
        for name, (executable, arguments) in steps.items():
            lines = [
                f"executable = {programs / executable}",
                f"arguments = {arguments}",
                "should_transfer_files = NO",
            ]
            (scratch / f"{name}.sub").write_text(
                "\n".join([*lines, f"error = {name}.err", "queue\n"])
            )
        (scratch / f"{program}.dag").write_text(
            "JOB A power.sub\nJOB B cluster.sub\nPARENT A CHILD B\n"
        )
        assert run_dag(f"{program}.dag") == 0
        tool("igwn_ligolw_add", NAME, "sims.xml", "-o", "all.xml")
        Path(NAME).unlink()
        found.append(matched_injections("all.xml", lalburst.binjfind.ExcessPowerSnglCompare))
    assert len(found[0]) == 4  # at 6, 13, 20 and 27 s
    assert found[1] == found[0]


@pytest.mark.usefixtures("strain")
def test_the_real_program_takes_our_injections():
    times = ["--start", T0 + 10, "--end", T0 + 20, "--spacing", 10]
    kind = ["--waveform", "sine-gaussian:128,9", "--hrss", 1e-19, 1e-19]
    command("inject", *times, *kind, "-o", "sims.xml")
    tool("lalapps_power", *FLAGS, *FRAMES, "--injection-file", "sims.xml")
    triggers = TriggerTable.read(NAME)
    (signal,) = as_injections("sims.xml")
    assert triggers["time"][triggers["confidence"].argmax()] == pytest.approx(signal.time, abs=0.1)
