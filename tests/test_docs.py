"""The manual's examples run, and its API page is complete."""

import re
from pathlib import Path

import pytest
from gwpy.timeseries import TimeSeries
from matplotlib import pyplot

import gwpy_excesspower

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: code
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if (code := "".join(re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.S)))
}


@pytest.mark.parametrize("page", PAGES)
def test_examples_run(page, open_data, monkeypatch, scratch, capsys):
    monkeypatch.setattr(
        TimeSeries, "fetch_open_data", lambda name, start, _: open_data(name, start)
    )
    exec(PAGES[page], {})
    pyplot.close("all")
    assert capsys.readouterr().out


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    for name in set(gwpy_excesspower.__all__) - {"__version__"}:
        assert f":: gwpy_excesspower.{name}" in page
        assert getattr(gwpy_excesspower, name).__doc__
    theory = (ROOT / "docs/theory.md").read_text("utf-8")
    assert all(f"`{name}`" in theory for name in gwpy_excesspower.theory.__all__)
