import pickle

import pytest
from astropy.table import vstack
from gwpy.table import EventTable
from helpers import T0, white, with_bursts

from gwpy_excesspower import TriggerTable


@pytest.fixture(scope="module")
def triggers():
    return with_bursts(32, [10, 20]).excess_power(frange=(30, 400), far=1e-4)


def through_ecsv(table):
    table.write("table.ecsv")
    return TriggerTable.read("table.ecsv")


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table[:1],
        lambda table: table[table["snr"] > 100],
        lambda table: table["time", "snr"],
        lambda table: table.filter("snr > 5"),
        lambda table: pickle.loads(pickle.dumps(table)),
        lambda table: vstack([table, table]),
        through_ecsv,
    ],
)
def test_the_record_survives(triggers, change, scratch):
    changed = change(triggers)
    assert isinstance(changed, TriggerTable)
    assert changed.analysed == [(T0 + 3, T0 + 29)]
    assert changed.channel == "H1:TEST"
    assert changed.settings == triggers.settings
    assert changed.settings["frange"] == (30, 400)


def test_stacking_adds_live_time_even_of_an_empty_table(triggers):
    empty = white(32, start=T0 + 100).excess_power(frange=(30, 400), far=1e-6)
    both = vstack([empty, triggers])
    assert (len(empty), len(both), both.livetime) == (0, 2, 52)
    assert "far" not in both.settings


def test_stacked_channels_are_not_passed_off_as_one(triggers, scratch):
    both = vstack([triggers, white(32, name="L1:TEST").excess_power()])
    with pytest.raises(ValueError, match="stacks searches of H1:TEST and L1:TEST"):
        both.write("both.xml")


def test_gwpy_methods_work(triggers):
    assert isinstance(triggers, EventTable)
    assert triggers.event_rate(1, start=T0, end=T0 + 32).sum().value == 2
    for plot in (
        triggers.scatter("time", "frequency", color="snr"),
        triggers.tile("tstart", "fstart", "duration", "bandwidth", anchor="ll"),
        triggers.hist("snr"),
    ):
        assert plot.gca().has_data()
        plot.close()


def test_posterior_column(scratch):
    table = with_bursts(32, [10]).excess_power(far=1)
    table.add_posterior(cutoff=0.1)
    loud = table["snr"] > 15
    assert table["posterior"][loud] > 0.999
    assert 0 < table["posterior"][~loud].max() < 0.01
    table.write("x.xml")
    assert list(TriggerTable.read("x.xml")["posterior"]) == pytest.approx(list(table["posterior"]))
