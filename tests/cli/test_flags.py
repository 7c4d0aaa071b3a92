"""No flag or key is lost, and a mistake in one stops a command before it searches."""

from pathlib import Path

import pytest
from helpers import T0, command, refusal, white

from gwpy_excesspower import TriggerTable

SEARCH = ["search", "a.h5", "-o", "out.h5"]


@pytest.fixture(autouse=True)
def _files(scratch):
    white(32, 256).write("a.h5")
    Path("one").write_text(f"{T0 + 10} {T0 + 11}")
    Path("two").write_text(f"{T0 + 20} {T0 + 22}")


@pytest.mark.parametrize(
    "text",
    [
        "vetoes = one\nvetoes = H1=two",
        "[search]\nvetoes = one\n[dag]\nretries = 1\n[search]\nVetoes: two ; wind",
        "[search]\n  vetoes =\n    one  # wind\n    H1=two\n  far = 1\n  far = 1.0",
        "vetoes = one, two",
    ],
)
def test_every_veto_in_a_config_file_counts(text):
    Path("a.ini").write_text(text)
    command(*SEARCH, "--config", "a.ini")
    assert TriggerTable.read("out.h5").livetime == 26 - 1 - 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("far = 1\n\nfar = 2", "line 3 sets far again"),
        ("[search]\nmax_duration = 1\n[search]\nmax-duration = 2", "line 4 sets max-duration"),
        ("cluster = yes\nno-cluster = yes", "line 2"),
        ("output = a.h5\noutdir = out", "both output and outdir"),
        ("# remark\nfar 1", "line 2"),
        ("outdir = out\n  overwrite", "line 1"),
        ("segments = one\nsegments = two", "one --segments"),
    ],
)
def test_keys_that_clash(capfd, text, message):
    Path("a.ini").write_text(text)
    assert message in refusal(capfd, "search", "a.h5", "--config", "a.ini")


def test_two_config_files_and_what_is_overridden(capfd):
    Path("a.ini").write_text("far = 1\nfrange = 30 90\nvetoes = one\n[coinc]\nslides = 3")
    Path("b.ini").write_text("far = 0.5")
    command(*SEARCH, "--config", "a.ini", "--config", "b.ini", "--vetoes", "two")
    table, warned = TriggerTable.read("out.h5"), capfd.readouterr().err
    assert (table.settings["far"], table.settings["frange"], table.livetime) == (0.5, (30, 90), 24)
    assert "one is not used" in warned
    assert "[coinc] is not used" in warned


def test_repeated_flags(capfd):
    command(*SEARCH, "--vetoes", "one", "--vetoes", "two", "--far", 1, "--far", 0.5)
    assert TriggerTable.read("out.h5").livetime == 23
    assert "--far is 0.5, not 1.0" in capfd.readouterr().err
    assert "both a and b" in refusal(capfd, *SEARCH, "--injections", "a", "--injections", "b")
    Path("lost").write_text("L1:LOST")
    Path("here").write_text("H1:TEST")
    lists = ["--channel-list", "lost", "--channel-list", "here"]
    assert "L1:LOST was not searched" in refusal(capfd, "search", "a.h5", *lists)


@pytest.mark.parametrize("flag", ["--vetoes", "--psd", "--config", "--injections"])
def test_an_empty_value(capfd, flag):
    assert f"{flag} is given an empty value" in refusal(capfd, *SEARCH, flag, "")


@pytest.mark.parametrize("name", ["search", "coherent", "dag"])
@pytest.mark.parametrize(("comment", "cause"), [("\x1b[1m", "control"), ("\udce9", "not UTF-8")])
def test_a_comment_is_checked_before_any_data_are_read(capfd, name, comment, cause):
    assert cause in refusal(capfd, name, "absent.h5", "--outdir", "out", "--comment", comment)


def test_hdf5_keeps_a_comment_that_xml_cannot():
    command(*SEARCH, "--comment", "\x1b[1m")
    assert TriggerTable.read("out.h5").comment == "\x1b[1m"
