"""Several cores, reruns, and DAGs under a real DAGMan."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.table import vstack
from gwpy.timeseries import TimeSeriesDict
from helpers import (
    T0,
    assert_same,
    command,
    near,
    refusal,
    run_dag,
    white,
    with_bursts,
    write_frames,
)

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.cli import main
from gwpy_excesspower.io.text.filelist import cache_line
from gwpy_excesspower.io.triggers.formats import read_stacked
from gwpy_excesspower.workflow import coincidence, plan_jobs

pytestmark = pytest.mark.usefixtures("scratch")
# Jobs of 150 s meet at 112 s, and the frames have a gap from 224 to 256 s.
BURSTS = [30, 111.999, 300]
COMMON = ["data.lcf", "--channel", "H1:TEST", "--channel", "L1:TEST", "--far", 0.1]


@pytest.fixture
def data(scratch):
    series = {
        n: with_bursts(352, BURSTS, rate=256, seed=k, name=f"{n}:TEST")
        for k, n in enumerate(("H1", "L1"))
    }
    series["L1"].value[60 * 256 : 61 * 256] = 0
    frames = [path for own in series.values() for path in write_frames(own, scratch, 32)]
    kept = [path for path in frames if f"-{T0 + 224}-" not in path.name]
    (scratch / "data.lcf").write_text("".join(map(cache_line, kept)))
    return TimeSeriesDict(series)


@pytest.fixture
def expected(data):
    with pytest.warns(UserWarning, match="constant"):
        tables = data.excess_power(far=0.1, segments=[(T0, T0 + 224), (T0 + 256, T0 + 352)])
    assert [len(near(tables["H1"], T0 + time)) for time in BURSTS] == [1, 1, 1]
    return tables


def read_by_channel(paths):
    return {table.channel: table for table in read_stacked(paths)}


def assert_results(path, expected):
    tables = read_by_channel([path])
    for name, table in expected.items():
        assert_same(tables[f"{name}:TEST"], table)


def test_cores_change_nothing(data):
    series = data["H1"]
    assert_same(series.excess_power(far=1, nproc=2), series.excess_power(far=1), rtol=0)
    both = [
        data.crop(T0 + 70, T0 + 200, copy=True).coherent_excess_power(nproc=n, slides=1)
        for n in (1, 2)
    ]
    assert_same(*both, rtol=0)


def test_a_dead_channel_stops_no_other(scratch, capfd):
    data = TimeSeriesDict({n: white(32, 256, name=n) for n in ("H1:DEAD", "H1:GOOD")})
    data["H1:DEAD"].value[:] = 0
    with pytest.warns(UserWarning, match="H1:DEAD was not searched"):
        assert list(data.excess_power()) == ["H1:GOOD"]
    data.write("a.h5")
    (scratch / "channels").write_text("# list\nH1:DEAD 256\nH1:GONE\nH1:GOOD\n")
    for more in ([], ["--outdir", "out"]):
        assert main(["search", "a.h5", "--channel-list", "channels", *more]) == 1
        errors = capfd.readouterr().err
        assert "H1:DEAD was not searched" in errors
        assert "H1:GONE was not searched" in errors
    assert [path.name[:8] for path in scratch.glob("**/*.xml.gz")] == ["H1-GOOD_"] * 2


def test_a_rerun_does_only_what_is_missing(expected, scratch, capfd):
    words = ["search", *COMMON, "--outdir", "out", "--job-duration", 150]
    command(*words, "--jobs", 2)
    next(scratch.glob(f"out/H1/*/receipts/{T0 + 112}-*")).unlink()
    before = {path: path.stat().st_mtime_ns for path in scratch.glob("out/**/*.xml.gz")}
    command(*words)
    redone = [path.name for path, written in before.items() if path.stat().st_mtime_ns != written]
    assert redone == [f"H1-TEST_EXCESSPOWER-{T0 + 112}-109.xml.gz"]
    command("cache", "out", "-o", "out.lcf")
    assert_results("out.lcf", expected)
    next(scratch.glob(f"out/H1/*/receipts/{T0 + 112}-*")).unlink()
    command(*words, "--job-duration", 60)
    command(*words, "--only", T0 + 256, T0 + 352, "--overwrite")
    command("cache", "out", "-o", "out.lcf", "--overwrite")
    assert_results("out.lcf", expected)
    assert len(list(scratch.glob("out/**/*.xml.gz"))) == (scratch / "out.lcf").read_text().count(
        "\n"
    )
    (scratch / "veto").write_text(f"{T0 + 9} {T0 + 10}")
    one = ["search", "data.lcf", "--channel", "H1", "--outdir", "out"]
    assert "far=0.1, not 0.01" in refusal(capfd, *one)
    assert "other vetoes" in refusal(capfd, *one, "--far", 0.1, "--vetoes", "veto")
    command(*one, "--overwrite")
    assert len(list(scratch.glob("out/H1/**/*.xml.gz"))) == 2


def test_a_rerun_searches_data_that_have_come_since(scratch, capfd):
    series = with_bursts(192, [63, 100, 129], rate=256)
    paths = write_frames(series, scratch, 64)
    (scratch / "all.lcf").write_text("".join(map(cache_line, paths)))
    expected = {"H1": series.excess_power(far=0.1)}

    def search(folder, *words):
        capfd.readouterr()
        command("search", *words, "--far", 0.1, "--outdir", folder)
        command("cache", folder, "-o", "out.lcf", "--overwrite")
        return "of live time" in capfd.readouterr().out

    for number in (1, 2, 3):
        assert search("grown", *paths[:number])
    assert_results("out.lcf", expected)
    assert not search("grown", *paths[1:])

    paths[1].rename("away")
    assert search("mended", "all.lcf", "--skip-bad-files")
    assert not search("mended", "all.lcf", "--skip-bad-files")
    Path("away").rename(paths[1])
    paths[2].rename("away")  # a better result is never traded for a different one
    assert not search("mended", "all.lcf", "--skip-bad-files")
    Path("away").rename(paths[2])
    assert search("mended", "all.lcf")
    assert_results("out.lcf", expected)
    assert len(list(scratch.glob("mended/**/*.xml.gz"))) == 1


def test_a_removed_file_is_missed_and_replaced(scratch, capfd):
    with_bursts(32, [16], rate=256).write("a.h5")
    command("search", "a.h5", "--outdir", "out", "--end", T0 + 18)
    command("search", "a.h5", "--outdir", "out")
    (first,) = scratch.glob("out/**/*.xml.gz")
    assert TriggerTable.read(first).livetime == 26
    first.unlink()
    assert f"{first.name} has been removed" in refusal(capfd, "cache", "out", "-o", "out.lcf")
    command("search", "a.h5", "--outdir", "out")
    assert len(near(TriggerTable.read(first), T0 + 16)) == 1


@pytest.mark.parametrize("only", [(20, 10), (40, 50)])
def test_a_share_must_lie_in_the_data(capfd, only):
    white(32, 256).write("a.h5")
    assert "leaves nothing" in refusal(capfd, "search", "a.h5", "--only", *np.add(only, T0))


def test_a_new_dag_does_not_pass_old_results_for_its_own(scratch, capfd):
    white(32, 256).write("a.h5")
    command("search", "a.h5", "--outdir", "out/triggers")
    assert "cannot see" in refusal(capfd, "dag", "a.h5", "--outdir", "out", "--transfer")
    for more, left in (([], 1), (["--overwrite"], 0)):
        command("dag", "a.h5", "--outdir", "out", "--submit", "request_cpus=2", *more)
        assert len(list(scratch.glob("out/triggers/**/*.xml.gz"))) == left
    assert "request_cpus = 2" in (scratch / "out/search0.sub").read_text()
    assert "request_cpus" not in (scratch / "out/cache.sub").read_text()


def test_a_rerun_ignores_no_flag(data, scratch, capfd):
    words = ["coherent", *COMMON, "--start", T0 + 90, "--end", T0 + 130, "--slides", 3]
    (scratch / "veto").write_text(f"{T0 + 120} {T0 + 121}")
    words += ["--vetoes", "veto", "--far", 0.5]
    command(*words, "--outdir", "out")
    assert "other --format" in refusal(capfd, *words, "--outdir", "out", "--format", "h5")
    for number in (1, 2):
        command(*words, "--outdir", "out", "--sky-maps", number)
        assert len(list(scratch.glob("out/**/*.fits.gz"))) == number
    command(*words, "--outdir", "other", "--format", "h5")
    files = (sorted(scratch.glob(f"{own}/**/1*/H1L1-*")) for own in ("out", "other"))
    for one, other in zip(*files, strict=True):
        assert_same(TriggerTable.read(one), TriggerTable.read(other))
    assert "does not agree" in refusal(capfd, *words, "--format", "h5", "-o", "a.xml")
    assert "from 1, not 0" in refusal(capfd, *words, "--jobs", 0)


@pytest.mark.parametrize(
    ("text", "comment"),
    [
        ('run #3 of "O4"', 'run #3 of "O4"'),
        ("Bob's  run", "Bob's  run"),
        ('" a # b"  # why', " a # b"),
    ],
)
def test_a_comment_in_a_config_file_stays_text(scratch, text, comment):
    white(16, 256).write("a.h5")
    (scratch / "a.ini").write_text(f"comment = {text}\noutput = it's.xml  # here")
    command("search", "a.h5", "--config", "a.ini")
    assert TriggerTable.read("it's.xml").comment == comment


def test_one_config_file_serves_a_dag_too(data, scratch, capfd):
    text = "far = 1\n[search]\njobs = 4\nfar = 0.25\n[dag]\nretries = 7\n"
    (scratch / "a.ini").write_text(text)
    words = ["dag", "data.lcf", "--coherent", "--config", "a.ini", "--outdir", "out"]
    command(*words, "--retries", 2)
    assert set(re.findall(r"RETRY \S+ (\d+)", (scratch / "out/excesspower.dag").read_text())) == {
        "2"
    }
    assert "--far=0.25" in (scratch / "out/job.sh").read_text()
    (scratch / "a.ini").write_text(text + "[Search]\nfar = 1")
    assert "section [Search]" in refusal(capfd, *words)


def test_flags_override_the_config_file(scratch, capfd):
    white(32, 256).write("a.h5")
    text = "[search]\nfrange = 30, 90\nfar: 0.5  # loose\n"
    text += "max_duration = 0.25\ncluster = 'no'\noutput = 'a b.xml'\n"
    (scratch / "a.ini").write_text(text, "utf-8-sig")
    command("search", "a.h5", "--config", "a.ini", "--confidence", 9, "--max-duration", 0.125)
    used = TriggerTable.read("a b.xml").settings
    names = ("frange", "far", "confidence", "max_duration", "cluster")
    assert [used[name] for name in names] == [(30, 90), None, 9, 0.125, False]
    (scratch / "a.ini").write_text("comment = Première", "cp1252")
    assert "is not UTF-8" in refusal(capfd, "search", "a.h5", "--config", "a.ini")
    (scratch / "a.ini").write_text("farr = 1")
    assert "sets farr, which is not a flag" in refusal(capfd, "search", "a.h5", "--config", "a.ini")


def test_planned_jobs_give_the_same_coherent_events(data):
    jobs = plan_jobs("data.lcf", ["H1:TEST", "L1:TEST"], job_duration=150, coherent=True)
    assert [np.subtract(job.span, T0).tolist() for job in jobs] == [
        [0, 112],
        [112, 224],
        [256, 352],
    ]
    for job in jobs:
        command(*job.arguments(["data.lcf"], "out"), "--far", 0.1, "--slides", 2)
    command("coherent", *COMMON, "--slides", 2, "-o", "whole.xml")
    command("cache", "out", "-o", "out.lcf")
    (parts,), whole = read_by_channel(["out.lcf"]).values(), TriggerTable.read("whole.xml")
    parts.measure_far()
    assert_same(parts, whole)
    assert len(vstack([near(parts, T0 + time) for time in BURSTS])) == 3


def test_shell_script_keeps_text_as_text(data, scratch):
    comment = 'it\'s $(touch oops) `x` "<&>" é'
    (scratch / "veto").write_text(f"{T0 + 290} {T0 + 310}")
    flags = ["--start", T0 + 260, "--vetoes", "L1=veto", "--comment", comment]
    command("dag", *COMMON, *flags, "--coherent", "--outdir", "o u't")
    subprocess.run([scratch / "o u't/run.sh"], check=True, capture_output=True)
    tables = read_by_channel([scratch / "o u't/triggers.lcf"])
    assert {name: table.livetime for name, table in tables.items()} == {
        "H1:TEST": 86,
        "H1:TEST,L1:TEST": 66,
        "L1:TEST": 66,
    }
    assert {table.comment for table in tables.values()} == {comment}


def test_submit_files_suit_ligos_pools(data, scratch, capfd):
    words = ["dag", *COMMON, "--outdir", "out", "--accounting-group", "ligo.dev.o4", "--retries", 3]
    command(*words, "--submit", "request_memory = 3 GB")
    for name in ("search0", "search1", "coinc", "cache"):
        text = (scratch / f"out/{name}.sub").read_text()
        memory = f"request_memory = {'500 MB' if name == 'cache' else '3 GB'}"
        assert all(
            line in text for line in ("accounting_group = ligo.dev.o4", memory, "request_disk")
        )
    assert "RETRY search0:0 3" in (scratch / "out/excesspower.dag").read_text()
    assert "exists" in refusal(capfd, *words)
    assert "not one submit command" in refusal(capfd, *words, "--submit", "a=b\nqueue 9")


def test_dag_with_a_killed_node_and_a_rescue(expected, scratch, pool):
    # The jobs' Python logs each call, and kills the first job that starts at 112 s.
    (scratch / "python").write_text(
        f'#!/bin/sh\necho "$@" >> {scratch}/calls\n'
        f'case "$*" in *"--only {T0 + 112}"*) mkdir {scratch}/killed 2>/dev/null &&\n'
        'limit="timeout -s KILL 1";; esac\n'
        f'exec $limit {sys.executable} "$@"\n'
    )
    (scratch / "python").chmod(0o755)
    flags = ["--job-duration", 150, "--retries", 0, "--slides", 2, "--python", scratch / "python"]
    command("dag", *COMMON, *flags, "--outdir", "my results")
    assert run_dag("my results/excesspower.dag") == 1
    assert run_dag("my results/excesspower.dag") == 0
    assert len((scratch / "calls").read_text().splitlines()) == 6 + 1 + 3
    assert_results("my results/triggers.lcf", expected)
    assert_same(
        TriggerTable.read("my results/coincidences.xml.gz"), coincidence(expected, slides=2)
    )


def test_dag_with_file_transfer_inside_a_users_own(expected, scratch, pool):
    command("dag", *COMMON, "--transfer", "--outdir", "out", "--submit", "request_cpus=2")
    (scratch / "mine.dag").write_text("SUBDAG EXTERNAL bursts out/excesspower.dag\n")
    assert run_dag("mine.dag") == 0
    assert_results("out/triggers.lcf", expected)
    assert re.findall("<h2>Plots: (.*)</h2>", (scratch / "out/report.html").read_text()) == [
        "coincidences of H1:TEST, L1:TEST",
        "triggers of H1:TEST",
        "triggers of L1:TEST",
    ]
    assert_same(TriggerTable.read("out/coincidences.xml.gz"), coincidence(expected))


def test_with_file_transfer_a_failed_node_is_retried_and_not_held(data, scratch, pool):
    # The jobs' Python does nothing, but fails in the step whose output is one named file.
    (scratch / "python").write_text(
        f'#!/bin/sh\n[ "$3" = report ] || exit 0\necho >> {scratch}/calls\necho why >&2\nexit 1\n'
    )
    (scratch / "python").chmod(0o755)
    flags = ["--transfer", "--retries", 1, "--python", scratch / "python"]
    command("dag", *COMMON[:3], *flags, "--outdir", "it's #1")
    assert run_dag("it's #1/excesspower.dag") == 1
    assert (scratch / "calls").read_text() == "\n" * 2
    assert [log.read_text() for log in scratch.glob("*/logs/report.*.err")] == ["why\n"] * 2
