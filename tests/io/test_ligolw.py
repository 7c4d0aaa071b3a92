"""LIGO_LW files, as we and the field's tools read them."""

import gzip

import numpy as np
import pytest
from astropy.table import vstack
from gwpy.segments import DataQualityFlag
from gwpy.table import EventTable
from helpers import T0, assert_same, tool, white, with_bursts
from igwn_ligolw import lsctables, utils
from igwn_ligolw.utils.search_summary import segmentlistdict_fromsearchsummary_out

from gwpy_excesspower import TriggerTable

pytestmark = pytest.mark.usefixtures("scratch")


@pytest.fixture(scope="module")
def triggers():
    series = with_bursts(64, [10.123456, 20, 40], start=T0 + 0.25)
    return series.excess_power(far=1e-4, vetoes=[(T0 + 30, T0 + 31.5)])


@pytest.mark.parametrize("name", ["x.xml", "x.xml.gz"])
def test_round_trip(triggers, name):
    triggers.write(name)
    back = TriggerTable.read(name)
    assert_same(back, triggers)
    assert back["time"].tolist() == triggers["time"].tolist()
    assert back.meta == triggers.meta


def test_document_is_whole(triggers):
    triggers.write("x.xml.gz")
    document = utils.load_filename("x.xml.gz")
    (process,) = lsctables.ProcessTable.get_table(document)
    assert (process.program, process.ifos) == ("gwpy-excesspower", "H1")
    parameters = {row.param for row in lsctables.ProcessParamsTable.get_table(document)}
    assert parameters >= {f"--{name.replace('_', '-')}" for name in triggers.settings}
    analysed = [(T0 + 3.25, T0 + 30), (T0 + 31.5, T0 + 61.25)]
    summary = segmentlistdict_fromsearchsummary_out(document, "gwpy-excesspower")
    assert [tuple(map(float, segment)) for segment in summary["H1"]] == analysed
    assert [row.nevents for row in lsctables.SearchSummaryTable.get_table(document)] == [2, 1]
    assert DataQualityFlag.read("x.xml.gz", "H1:EXCESSPOWER_ANALYSED:1").active == analysed


def test_plain_gwpy_reads_every_column_of_lalapps_power(triggers):
    triggers.write("x.xml.gz")
    rows = EventTable.read("x.xml.gz", tablename="sngl_burst")
    assert set(rows.colnames) >= {
        "process_id",
        "ifo",
        "search",
        "channel",
        "start_time",
        "start_time_ns",
        "peak_time",
        "peak_time_ns",
        "duration",
        "central_freq",
        "bandwidth",
        "amplitude",
        "snr",
        "confidence",
        "chisq",
        "chisq_dof",
        "event_id",
    }
    assert set(rows["search"]) == {"excesspower"}
    times = rows["peak_time"] + 1e-9 * rows["peak_time_ns"]
    np.testing.assert_allclose(times, triggers["time"], rtol=0, atol=2e-7)
    np.testing.assert_allclose(rows["peak_frequency"], triggers["frequency"], rtol=1e-6)
    np.testing.assert_allclose(rows["amplitude"], triggers["hrss"], rtol=1e-6)


def test_no_triggers_is_a_valid_file_with_live_time():
    white(32).excess_power(far=1e-8).write("empty.xml")
    back = TriggerTable.read("empty.xml")
    assert (len(back), back.channel, back.analysed) == (0, "H1:TEST", [(T0 + 3, T0 + 29)])
    assert len(EventTable.read("empty.xml", tablename="sngl_burst")) == 0


def test_the_real_tools_add_and_cluster_our_files():
    series = with_bursts(128, [10, 20, 100])
    for name, start in (("a.xml.gz", T0), ("b.xml.gz", T0 + 70)):
        series.crop(start, start + 50).excess_power(confidence=40, cluster=False).write(name)
    white(32, start=T0 + 200).excess_power(far=1e-8).write("c.xml")
    tool("igwn_ligolw_add", "a.xml.gz", "b.xml.gz", "c.xml", "-o", "all.xml")
    added = TriggerTable.read("all.xml")
    assert_same(added, TriggerTable.read(["a.xml.gz", "b.xml.gz", "c.xml"]))
    tool("lalburst_cluster", "-c", "excesspower", "-p", "gwpy-excesspower", "all.xml")
    clustered = TriggerTable.read("all.xml")
    np.testing.assert_allclose(np.sort(clustered["time"]) - T0, [10, 20, 100], atol=0.02)
    assert clustered.analysed == added.analysed
    assert clustered.livetime == 44 + 44 + 26


def test_stacked_searches_keep_their_own_settings(triggers):
    both = vstack([triggers, with_bursts(32, [9], start=T0 + 99).excess_power(confidence=30)])
    both.write("both.xml")
    assert TriggerTable.read("both.xml").meta == both.meta


def test_a_file_of_two_channels_needs_a_choice(triggers):
    triggers.write("h.xml")
    with_bursts(32, [9], name="L1:TEST").excess_power(far=1e-4).write("l.xml")
    tool("igwn_ligolw_add", "h.xml", "l.xml", "-o", "both.xml")
    with pytest.raises(ValueError, match=r"of H1:TEST and the triggers of L1:TEST\. Pass channel="):
        TriggerTable.read("both.xml")
    assert_same(TriggerTable.read("both.xml", channel="H1"), triggers)


def test_a_later_format_is_refused(triggers, scratch):
    triggers.write("x.xml.gz")
    text = gzip.decompress((scratch / "x.xml.gz").read_bytes()).decode()
    later = text.replace('"--format-version","int_8s","1"', '"--format-version","int_8s","4"')
    (scratch / "later.xml").write_text(later)
    with pytest.raises(ValueError, match="format version 4"):
        TriggerTable.read("later.xml")
