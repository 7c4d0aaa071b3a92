"""`--background`: one file, a folder and a DAG all give the Python call's events."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    SMALL,
    T0,
    add_burst,
    assert_same,
    command,
    glitchy,
    network,
    refusal,
    run_dag,
    write_frames,
)

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.io.skymap import SkyMap
from gwpy_excesspower.io.text.filelist import cache_line
from gwpy_excesspower.io.triggers.formats import read_stacked
from gwpy_excesspower.pipeline.detection import search

FILES = ["data.lcf", "--frange", 40, 170, "--bandwidths", 8, 64, "--max-duration", 1 / 8]
#: Half of the time is in the first two.
SEGMENTS = T0 + np.array([(0, 40), (50, 130), (140, 260)])
GAPPY = [*FILES, "--segments", "segments"]
DAY, SIGNAL = 86400, T0 + 90
RATES = ["measured_far", "measured_far_inclusive", "far_is_limit", "background_time"]


@pytest.fixture(autouse=True)
def data(scratch):
    data = glitchy(network(("H1", "L1"), 288, 5), every=10, seed=6)
    add_burst(data["H1"], SIGNAL - T0, 14, 110)
    add_burst(data["L1"], SIGNAL - T0, -14, 110)
    frames = [path for series in data.values() for path in write_frames(series, scratch, 96)]
    Path("data.lcf").write_text("".join(map(cache_line, frames)))
    np.savetxt("segments", SEGMENTS, "%d")
    return data


@pytest.fixture
def in_two_periods(data, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(search, "_PERIOD", 120)
        return data.coherent_excess_power(background=DAY, segments=SEGMENTS, **SMALL)


def pooled(folder):
    (events,) = read_stacked(sorted(Path(folder).glob("H1L1/*/*/*.xml.gz")))
    events.measure_far()
    return events


def receipts(folder):
    return sorted(Path(folder).glob("H1L1/*/receipts/*.json"))


def assert_pooled(events, expected):
    """Each span rounds its share up to whole slides, and counts for its own live time."""
    others = [name for name in expected.colnames if name not in RATES]
    assert_same(events[others], expected[others])
    assert DAY <= events.background_time < DAY + 240
    np.testing.assert_allclose(events["measured_far"], expected["measured_far"], rtol=0.1)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        (["--background", "2h"], {}),
        (["--background", 7200, "--jobs", 2, "--snr", 5], {"snr": 5}),
        (["--config", "a.ini"], {"far": 0.05}),
    ],
)
def test_the_command_is_the_python_call(data, flags, keywords):
    Path("a.ini").write_text("far = 0.05\n[coherent]\nbackground = 120 min  # for now")
    command("coherent", *GAPPY, *flags, "-o", "out.h5")
    expected = data.coherent_excess_power(background=7200, segments=SEGMENTS, **SMALL, **keywords)
    events = TriggerTable.read("out.h5")
    assert_same(events, expected)
    assert events.settings["far"] == expected.settings["far"]
    assert events.background_time == expected.background_time


@pytest.mark.parametrize("start", [["coherent"], ["dag", "--coherent"]])
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--background", "10m"], "s, min, h, d or yr, not '10m'"),
        (["--background", "ages"], "s, min, h, d or yr"),
        (["--background", "0"], "--background must be"),
        (["--background", "inf"], "--background must be"),
        (["--slides", 2], "background or slides"),
        (["--csd", "estimate"], "correlated noise"),
        (["--statistic", "cross"], "no cross statistic"),
        (["--no-cluster"], "cluster"),
        (["--channel", "H1"], "two or more detectors"),
        (["--vetoes", "most", "--end", T0 + 40], "too short for a background"),
    ],
)
def test_refusals(capfd, start, flags, message):
    Path("most").write_text(f"{T0} {T0 + 36}")
    amount = [] if "--background" in flags else ["--background", 10]
    assert message in refusal(capfd, *start, *FILES, *amount, *flags, "--outdir", "out")
    assert not [path for path in Path("out").rglob("*") if path.is_file()]


def test_a_few_seconds_are_enough_and_the_flags_need_their_partners(capfd):
    Path("most").write_text(f"{T0} {T0 + 33}")
    flags = [*FILES, "--vetoes", "most", "--end", T0 + 40, "--background", 10]
    command("dag", *flags, "--coherent", "--outdir", "run")
    command("coherent", *flags, "--outdir", "out")
    assert pooled("out").background_time >= 10
    assert "needs --coherent" in refusal(capfd, "dag", *flags, "--outdir", "other")
    assert "needs --background" in refusal(capfd, "coherent", *FILES, "--background-from", 9)


def test_a_folder_pools_its_spans_and_resumes(in_two_periods, capfd):
    words = ["coherent", *GAPPY, "--outdir", "out", "--job-duration", 120]
    command(*words, "--background", "1d", "--sky-maps", 1)
    assert_pooled(pooled("out"), in_two_periods)
    (path,) = Path("out").rglob("*.fits.gz")
    assert float(path.name[5:-8]) == pytest.approx(SIGNAL, abs=0.05)
    assert SkyMap.read(path).area() < 41253 / 4

    first, second = receipts("out")
    written = second.stat().st_mtime_ns
    first.unlink()
    capfd.readouterr()
    command(*words, "--background", DAY)
    printed = capfd.readouterr()
    assert second.stat().st_mtime_ns == written
    assert_pooled(pooled("out"), in_two_periods)
    assert "120 s were already done" in printed.out
    assert f"{len(in_two_periods)} triggers in 222 s" in printed.out
    assert "<1.2e-05" in printed.out  # once a day, which neither span shows alone
    assert not printed.err

    assert "background=86400.0, not 172800.0" in refusal(capfd, *words, "--background", "2d")
    assert "background=86400.0, not None" in refusal(capfd, *words)


@pytest.mark.parametrize("start", [["coherent"], ["dag", "--coherent"]])
def test_a_folder_with_the_first_odds_is_not_resumed(capfd, start):
    flags = [*FILES, "--background", 2000, "--outdir"]
    command("coherent", *flags, "out/triggers", "--end", T0 + 100)
    (path,) = receipts("out/triggers")
    receipt = json.loads(path.read_text())
    del receipt["settings"]["odds_version"]
    path.write_text(json.dumps(receipt))
    words = [*start, *flags, "out" if "dag" in start else "out/triggers"]
    assert re.search("version 1 of log_odds.* --outdir.* --overwrite", refusal(capfd, *words))
    assert receipts("out/triggers") == [path]
    command(*words, "--overwrite")
    assert not path.exists()


def test_time_that_is_added_later_is_not_lost(capfd):
    words = ["coherent", *GAPPY, "--outdir", "out", "--background", 2000]
    command(*words, "--end", T0 + 100)
    command(*words, "--end", T0 + 175)
    command(*words)
    assert pooled("out").livetime == 240 - 3 * 6
    np.savetxt("segments", [(T0, T0 + 130), *SEGMENTS[2:]], "%d")
    assert f"Delete {receipts('out')[0]}" in refusal(capfd, *words)
    receipts("out")[0].unlink()
    command(*words)
    assert pooled("out").livetime == 250 - 2 * 6


@pytest.mark.parametrize(("amount", "jobs"), [("1d", 3), ("36h", 2), ("3d", 1)])
def test_jobs_are_long_enough_for_their_shares(capfd, amount, jobs):
    flags = ["--coherent", "--background", amount, "--job-duration", 80]
    command("dag", *GAPPY, *flags, "--outdir", "run")
    printed = capfd.readouterr()
    assert f"H1:TEST L1:TEST: {jobs} jobs for 240 s" in printed.out
    assert (f"each job has {240 // jobs} s" in printed.err) == (jobs < 3)
    assert "asked for" not in printed.err
    # The seeds' threshold is not for the searches of single detectors.
    assert re.findall(r"--far=(\S+)", Path("run/job.sh").read_text()) == ["0.01", "0.01", "0.1"]


def test_too_little_background_is_foretold_and_reported(capfd):
    flags = [*GAPPY, "--end", T0 + 100, "--background", "10yr"]
    command("dag", *flags, "--coherent", "--outdir", "run")
    (foretold,) = re.findall(r"only about (\S+) s .* 3.156e\+08 s asked", capfd.readouterr().err)
    job = Path("run/run.sh").read_text().splitlines()[-3].split()
    subprocess.run(job, cwd="run", check=True, capture_output=True)
    measured = pooled("run/triggers").background_time
    assert float(foretold) == pytest.approx(measured, rel=0.15)
    for words in (["coherent", *flags, "--outdir"], ["report"]):
        command(*words, "run/triggers")
        assert f"together have only {measured:.4g} s" in capfd.readouterr().err


def test_a_dag_pools_its_jobs(in_two_periods, pool):
    flags = ["--coherent", "--background", "1d", "--job-duration", 120, "--transfer"]
    command("dag", *GAPPY, *flags, "--outdir", "run")
    assert run_dag("run/excesspower.dag") == 0
    assert len(receipts("run/triggers")) == 2
    assert_pooled(pooled("run/triggers"), in_two_periods)
    assert "1.2e-05" in Path("run/report.html").read_text()
