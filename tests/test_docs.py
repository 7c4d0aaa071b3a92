"""The manual's examples run, its API page is complete, and its architecture is today's."""

import configparser
import glob
import re
import shlex
from pathlib import Path

import pytest
from gwpy.timeseries import TimeSeries
from helpers import GW150914, command, write_frames
from matplotlib import pyplot

import gwpy_excesspower
from gwpy_excesspower.io.text.filelist import cache_line

ROOT = Path(__file__).parents[1]


def examples(language):
    """Return each page's code in one language."""
    pattern = re.compile(rf"```{language}\n(.*?)```", re.S)
    return {
        path.name: code
        for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
        if (code := "".join(pattern.findall(path.read_text("utf-8"))))
    }


PAGES = examples("python")
COMMANDS = {page: code for page, code in examples("sh").items() if "gwpy-excesspower " in code}
del COMMANDS["online.md"]  # two commands run at once, so the tests of watch run it
del COMMANDS["hveto.md"]  # it needs auxiliary channels, so the tests of hveto run it


@pytest.fixture
def published(gwosc, data):
    start, time = GW150914
    gwosc.events["GW150914"] = time, sorted(data.glob(f"strain/*-{start}-32.hdf5"))


@pytest.mark.usefixtures("published")
@pytest.mark.parametrize("page", PAGES)
def test_examples_run(page, open_data, monkeypatch, scratch, capsys):
    monkeypatch.setattr(
        TimeSeries, "fetch_open_data", lambda name, start, _: open_data(name, start)
    )
    exec(PAGES[page], {})
    pyplot.close("all")
    assert capsys.readouterr().out


@pytest.mark.usefixtures("published")
@pytest.mark.parametrize("page", COMMANDS)
def test_commands_run(page, data, open_data, scratch):
    start, lines = GW150914[0], []
    for path in data.glob(f"strain/*-{start}-32.hdf5"):
        (scratch / path.name).symlink_to(path)
    for name in ("L1", "H1"):
        strain = open_data(name, start)
        strain.name = strain.channel = f"{name}:GDS-CALIB_STRAIN"
        lines += map(cache_line, write_frames(strain, scratch, 32))
    if page == "report.md":
        strain.excess_power().write("triggers.xml.gz")
    Path("frames.lcf").write_text("".join(lines))
    Path("search.ini").write_text(examples("ini")["workflows.md"])
    for name in ("h1.txt", "l1.txt", "science.txt"):
        Path(name).write_text(f"{start + 1} {start + 32}\n")

    for line in COMMANDS[page].replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line)
        if program == "condor_submit_dag":  # the tests of workflows have a pool
            assert Path(words[0]).is_file()
            continue
        if program.endswith("/submit.sh"):  # and a cluster
            assert Path(program).is_file()
            continue
        if program == "make":  # which is what runs these tests
            assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text("utf-8")
            continue
        assert program == "gwpy-excesspower"
        command(*(name for word in words for name in glob.glob(word) or [word]))
        if "-o" in words:
            assert Path(words[words.index("-o") + 1]).stat().st_size


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    for name in set(gwpy_excesspower.__all__) - {"__version__"}:
        assert f":: gwpy_excesspower.{name}" in page
        assert getattr(gwpy_excesspower, name).__doc__
    theory = (ROOT / "docs/theory.md").read_text("utf-8")
    assert all(f"`{name}`" in theory for name in gwpy_excesspower.theory.__all__)


def test_the_architecture_has_the_layers_that_are_checked():
    config = configparser.ConfigParser()
    config.read(ROOT / "setup.cfg", "utf-8")
    checked = config["importlinter:contract:layers"]["layers"].strip().splitlines()
    section = (ROOT / "docs/architecture.md").read_text("utf-8").split("\n## ")[1]
    rows = re.findall(r"^\| (`.*?`) \|", section, re.M)
    assert [row.replace("`", "").replace(",", " |") for row in rows] == checked


def test_the_architecture_names_only_paths_that_exist():
    # The last section names folders of test data, which are kept elsewhere.
    page = (ROOT / "docs/architecture.md").read_text("utf-8").partition("## The checks")[0]
    paths = re.findall(r"`([\w/]+(?:\.py|/))`", page)
    assert "engine/planner.py" in paths
    for path in paths:
        assert (ROOT / "gwpy_excesspower" / path).exists() or (ROOT / path).exists(), path
