"""LAL reads our trigger files, and they stay true after its tools rewrite them."""

from pathlib import Path

import lalmetaio
import numpy as np
import pytest
from helpers import T0, assert_same, command, loudest, near, tool, with_bursts
from igwn_ligolw import ligolw, utils

from gwpy_excesspower import TriggerTable

pytestmark = pytest.mark.usefixtures("scratch")
SAMPLES = Path(__file__).parent / "format1"


def rewritten(name, table, change):
    """Return a copy of a stored result, after a change to one of its tables."""
    TriggerTable.read(SAMPLES / f"{name}.h5").write("x.xml")
    document = utils.load_filename("x.xml")
    change(ligolw.Table.getTablesByName(document, table)[0])
    utils.write_filename(document, "x.xml")
    return "x.xml"


def remove(table):
    table.parentNode.removeChild(table)


@pytest.mark.parametrize("name", ["triggers", "coherent", "coincidences"])
def test_lals_own_readers(name):
    table = TriggerTable.read(SAMPLES / f"{name}.h5")
    table.write("x.xml")
    first = table["time" if name == "triggers" else "time_H1"][0]
    row, times = lalmetaio.SnglBurstTableFromLIGOLw("x.xml"), []
    while row:
        times.append(float(row.peak_time))
        row = row.next
    assert np.abs(np.array(times) - first).min() < 1e-6
    summary = lalmetaio.SearchSummaryTableFromLIGOLw("x.xml")
    assert float(summary.out_start_time) == table.analysed[0][0]
    assert lalmetaio.ProcessParamsTableFromLIGOLw("x.xml").param == "--format-version"


def test_a_merged_row_keeps_only_what_is_known_of_its_best_tile():
    series = with_bursts(32, [10, 20])
    series.write("strain.h5")
    tiles = series.excess_power(confidence=40, cluster=False)
    alone = loudest(near(tiles, T0 + 20))
    tiles = tiles[(tiles["time"] < T0 + 15) | (tiles["confidence"] == alone["confidence"])]
    tiles["mine"] = np.arange(len(tiles), dtype=float)
    tiles.write("x.xml")
    tool("lalburst_cluster", "-c", "excesspower", "-p", "gwpy-excesspower", "x.xml")
    clustered = TriggerTable.read("x.xml")
    (merged,), (untouched,) = near(clustered, T0 + 10), near(clustered, T0 + 20)
    for name in ("snr", "hrss", "confidence"):
        assert merged[name] == pytest.approx(loudest(near(tiles, T0 + 10))[name], rel=1e-6)
    assert np.isnan([merged[name] for name in ("energy", "dof", "far", "mine")]).all()
    for name in ("snr", "hrss", "confidence", "energy", "dof", "far"):
        assert untouched[name] == pytest.approx(alone[name], rel=1e-6, abs=0)
    command("report", "x.xml", "--strain", "strain.h5", "--close-ups", 1)


@pytest.mark.parametrize("name", ["coherent", "coincidences"])
@pytest.mark.parametrize(
    ("table", "change", "cause"),
    [
        ("sngl_burst", lambda rows: rows.pop(0), "have lost sngl_burst rows"),
        ("coinc_event_map", lambda rows: rows.pop(0), "have lost sngl_burst rows"),
        ("time_slide", lambda rows: (rows.pop(0), rows.pop(0)), "Time slides were removed"),
        ("time_slide", remove, "lost its time_slide"),
        ("process_params", remove, "lost its process_params"),
    ],
)
def test_network_events_that_a_tool_has_broken(name, table, change, cause):
    with pytest.raises(ValueError, match=cause):
        TriggerTable.read(rewritten(name, table, change))


@pytest.mark.parametrize(
    ("name", "table", "change"),
    [("coherent", "time_slide", list.reverse), ("triggers", "search_summary", remove)],
)
def test_changes_that_lose_nothing(name, table, change):
    expected = TriggerTable.read(SAMPLES / f"{name}.h5")
    assert_same(TriggerTable.read(rewritten(name, table, change)), expected)


def test_a_file_added_to_itself():
    tool("igwn_ligolw_add", SAMPLES / "triggers.xml", SAMPLES / "triggers.xml", "-o", "x.xml")
    with pytest.warns(UserWarning, match="count twice"):
        TriggerTable.read("x.xml")
