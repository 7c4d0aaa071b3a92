"""Coincidences, against LALSuite's engine and against counting."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from astropy.table import vstack
from helpers import GW150914, T0, assert_count, assert_same, command, random_triggers, tool
from igwn_ligolw import lsctables, utils

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.network import Detector
from gwpy_excesspower.workflow import coincidence

pytestmark = pytest.mark.usefixtures("scratch")


@pytest.mark.parametrize("names", [("H1", "L1"), ("H1", "L1", "V1")])
def test_the_same_events_as_lalburst(names, lalburst):
    burca = lalburst.burca
    for seed, name in enumerate(names):
        random_triggers(name, 300, [(0, 60)], seed).write(f"{name}.xml")
    ranges = ["H1=0:0:1", "L1=-3:3:3", "V1=0:5:5"][: len(names)]
    tool("lalburst_gen_timeslides", *(f"--instrument={own}" for own in ranges), "slides.xml")
    files = [f"{name}.xml" for name in names]
    tool("igwn_ligolw_add", *files, "slides.xml", "-o", "theirs.xml")
    theirs = utils.load_filename("theirs.xml")
    engine = burca.ep_coincgen_doubles, burca.StringCuspCoincTables, burca.ExcessPowerBBCoincDef
    burca.burca(theirs, 0, *engine, delta_t=0, incremental=False)
    command("coinc", "theirs.xml", "--time-slide-file", "slides.xml", "-o", "ours.xml")

    def events(document):
        slides = lsctables.TimeSlideTable.get_table(document).as_dict()
        bursts = {
            row.event_id: (row.ifo, row.peak)
            for row in lsctables.SnglBurstTable.get_table(document)
        }
        members = {}
        for link in lsctables.CoincMapTable.get_table(document):
            members.setdefault(link.coinc_event_id, []).append(bursts[link.event_id])
        return sorted(
            (sorted(slides[row.time_slide_id].items()), sorted(members[row.coinc_event_id]))
            for row in lsctables.CoincTable.get_table(document)
        )

    expected = events(theirs)
    assert {len(members) for _, members in expected} == set(range(2, len(names) + 1))
    assert events(utils.load_filename("ours.xml")) == expected


def test_accidentals_and_live_times():
    tables = [
        random_triggers("H1", 4000, [(0, 2000)], 0, 1 / 32, 64),
        random_triggers("L1", 3000, [(500, 1000), (1500, 2000)], 1, 1 / 32, 64),
    ]
    vetoes = {"H1": [(T0 + 600, T0 + 700)], "L1": None}
    events = coincidence(tables, slides=2, slide_step=200, vetoes=vetoes)
    # L1 moved later misses the veto and runs 200 s past H1. Moved earlier it meets the veto.
    assert (events.livetime, [s["livetime"] for s in events.meta["searches"][0]["slides"]]) == (
        900,
        [800, 900],
    )
    rate = 2 * 3 * 2 * (1 / 32 + Detector.from_lal("H1").light_time(Detector.from_lal("L1")))
    assert_count(len(events), 900 * rate, 1.03)
    assert_count(len(events.background), 1700 * rate, 1.03)
    assert not ((events["time_H1"] > T0 + 600) & (events["time_H1"] < T0 + 700)).any()
    np.testing.assert_allclose(
        events["rank"], np.minimum(events["confidence_H1"], events["confidence_L1"])
    )
    assert np.median(events["measured_far"]) == pytest.approx(rate / 2, rel=0.2)


@pytest.mark.parametrize("suffix", ["xml.gz", "h5"])
def test_round_trip(suffix):
    names = ("H1", "L1", "V1")
    events = coincidence(
        [random_triggers(n, 200, [(0, 60)], k) for k, n in enumerate(names)], slides=3
    )
    events.write(f"x.{suffix}")
    back = TriggerTable.read(f"x.{suffix}")
    assert_same(back, events)
    np.testing.assert_allclose(back.background["rank"], events.background["rank"], rtol=1e-6)


def test_gw150914(data, capsys):
    for path in (data / "strain").glob("*1126259446-32.hdf5"):
        command("search", path, "--far", 1, "--outdir", "triggers")
    command("coinc", "triggers", "--slides", 20, "-o", "coinc.xml.gz")
    events = TriggerTable.read("coinc.xml.gz")
    best = events[np.argmax(events["rank"])]
    assert best["time"] == pytest.approx(GW150914[1], abs=0.05)
    assert (best["far_is_limit"], best["background_time"]) == (True, 2 * sum(range(16, 26)))
    assert len(events.background) > 0
    tool("igwn_ligolw_sqlite", "--database", "x.sqlite", "coinc.xml.gz")
    with closing(sqlite3.connect("x.sqlite")) as database:
        query = "SELECT COUNT(*) FROM coinc_event_map NATURAL JOIN sngl_burst"
        assert database.execute(query).fetchone() == (2 * (len(events) + len(events.background)),)


def test_refusals():
    one, other = (random_triggers(name, 9, [(0, 60)], 0) for name in ("H1", "L1"))
    overlapping = vstack([one, random_triggers("H1", 9, [(50, 70)], 1)])
    for tables, keywords, message in (
        ([one], {}, "two or more detectors"),
        ([one, random_triggers("L1", 9, [(70, 90)], 0)], {}, "analysed time in common"),
        ([vstack([one, one]), other], {}, "60 s of H1.* searched more than once"),
        ([overlapping, other], {}, "10 s of H1.* searched more than once"),
        ([one, other], {"slides": 2, "slide_step": 0.01}, "longer than the longest tile"),
        ([one, other], {"slides": [{"H1": 0}]}, "no offset for L1"),
    ):
        with pytest.raises(ValueError, match=message):
            coincidence(tables, **keywords)
