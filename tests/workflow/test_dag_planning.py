"""`dag` refuses what its jobs would refuse, and needs neither HTCondor nor all the frames."""

import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import T0, command, refusal, white, write_frames

from gwpy_excesspower.io.text.filelist import cache_line

BOTH = ["H1.h5", "L1.h5", "--channel", "H1", "--channel", "L1"]
UNKNOWN = ["H1.h5", "Q7.h5", "--channel", "H1", "--channel", "Q7"]
#: Of the noise in the files, whose samples have a deviation of 1e-21.
PSD = 1e-42 / 128


@pytest.fixture(autouse=True)
def _files(scratch):
    for seed, name in enumerate(("H1", "L1", "Q7")):
        (white(64, 256, seed, name=f"{name}:TEST") * 1e-21).write(f"{name}.h5")
    np.savetxt("psd", [(1, PSD), (128, PSD)])
    np.savetxt("asd", [(1, PSD**0.5), (128, PSD**0.5)])
    np.savetxt("high", [(1, 0), (120, 0), (128, 1)])
    np.savetxt("early", [(T0, T0 + 30)], "%d")
    np.savetxt("late", [(T0 + 30, T0 + 64)], "%d")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["H1.h5", "--psd", "asd"], "amplitude spectrum"),
        ([*BOTH, "--psd", "H1=psd", "--psd", "L1=asd", "--coherent"], "amplitude spectrum"),
        (["H1.h5", "--frange", 20, 200], "Nyquist"),
        (["H1.h5", "--far", 1e6], "far="),
        ([*BOTH, "--coherent", "--far", 1e6], "far="),
        (
            [
                "H1.h5",
                "--method",
                "short-fft",
                "--statistic",
                "known-spectrum",
                "--signal-spectrum",
                "high",
            ],
            "zero throughout the band",
        ),
        (["H1.h5", "--injections", "absent.xml"], "absent.xml"),
        (UNKNOWN, "'Q7' is not a detector"),
        ([*UNKNOWN, "--coherent"], "'Q7' is not a detector"),
        ([*BOTH, "--slides", -1], "0 or more"),
        ([*BOTH, "--slides", -1, "--coherent"], "0 or more"),
        ([*BOTH, "--segments", "H1=early", "--segments", "L1=late"], "in common"),
        ([*BOTH, "--vetoes", "H1=early", "--vetoes", "L1=late"], "in common"),
        (["H1.h5", "--submit", "queue=9"], "not one submit command"),
    ],
)
def test_refused_before_anything_is_written(capfd, words, message):
    assert message in refusal(capfd, "dag", *words, "--outdir", "run")
    assert not Path("run").exists()


def test_injections_that_a_job_could_not_make(capfd):
    span = ["--start", T0, "--end", T0 + 64]
    command("inject", *span, "--waveform", "sine-gaussian:500,9", "-o", "shrill.xml")
    command("inject", *span, "--waveform", "sine-gaussian:50,9", "-o", "good.xml")
    words = ["dag", "--outdir", "run", "--injections"]
    assert "Nyquist" in refusal(capfd, *words, "shrill.xml", "H1.h5")
    assert "detector that LAL knows" in refusal(capfd, *words, "good.xml", "Q7.h5")
    command(*words, "good.xml", "H1.h5")


def test_dead_data_do_not_hide_a_bad_spectrum(capfd):
    series = white(64, 256) * 1e-21
    series.value[: 40 * 256] = 0
    series.write("dead.h5")
    words = ["dag", "dead.h5", "--outdir", "run", "--psd"]
    assert "amplitude spectrum" in refusal(capfd, *words, "asd")
    command(*words, "psd")


def test_frames_that_are_elsewhere(scratch, capfd):
    frames = write_frames(white(128, 256) * 1e-21, scratch, 32)
    Path("data.lcf").write_text("".join(map(cache_line, frames)))
    for path in frames[:3]:
        path.unlink()
    words = ["dag", "data.lcf", "--outdir", "run"]
    assert "amplitude spectrum" in refusal(capfd, *words, "--psd", "asd")
    assert "--transfer cannot send them" in refusal(capfd, *words, "--transfer")
    command(*words, "--psd", "psd")
    printed = capfd.readouterr()
    assert "1 jobs for 128 s" in printed.out
    assert "lacks 3 of the files" in printed.err


def test_a_dag_is_written_without_htcondor(scratch, monkeypatch):
    for name in ("htcondor", "htcondor2"):
        monkeypatch.setitem(sys.modules, name, None)
    Path("python").symlink_to(sys.executable)
    flags = ["--python", "./python", "--submit", "Request_Memory=3GB", "--job-duration", 32]
    command("dag", *BOTH, "--channel", "H1:TEST", *flags, "--outdir", "run")
    assert [
        line for line in Path("run/excesspower.dag").read_text().splitlines() if "CHILD" in line
    ] == [
        "PARENT search0:0 search0:1 CHILD coinc:0",
        "PARENT search1:0 search1:1 CHILD coinc:0",
        "PARENT coinc:0 CHILD cache:0",
        "PARENT cache:0 CHILD report:0",
    ]
    assert Path("run/coinc.sub").read_text().lower().count("request_memory") == 1
    assert f"exec {scratch}/python " in Path("run/job.sh").read_text()


@pytest.mark.parametrize("name", ["search", "coherent"])
def test_earlier_results_must_have_been_made_in_the_same_way(capfd, name):
    flags = [*BOTH, "--psd", "psd", "--vetoes", "L1=early"]
    command(name, *flags, "--outdir", "run/triggers")
    words = ["dag", "--coherent", "--outdir", "run"]
    assert "far=0.01, not 0.1" in refusal(capfd, *words, *flags, "--far", 0.1)
    assert "vetoes" in refusal(capfd, *words, *flags[:-2])
    command(*words, *flags)
    command(*words, *flags, "--far", 0.1, "--overwrite")
