"""A background must be what it claims: every pair moved, no pairing twice, and true live times."""

import itertools

import numpy as np
import pytest
from astropy.table import vstack
from helpers import SMALL, T0, add_burst, assert_count, glitchy, network, random_triggers

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.background.offsets import BlockSlides
from gwpy_excesspower.workflow import coincidence

HL, HLV = ("H1", "L1"), ("H1", "L1", "V1")


@pytest.mark.parametrize("names", [HL, HLV])
@pytest.mark.parametrize("search", ["coherent", "coincident"])
def test_zero_lag_events_come_at_the_measured_rate(search, names):
    if search == "coherent":
        data = glitchy(network(names, 700, 11), every=8, seed=1)
        events = data.coherent_excess_power(far=0.05, slides=5, **SMALL)
        rates = (0.03, 0.1)
    else:
        data = glitchy(network(names, 3000, 12), every=2, seed=2)
        events = coincidence(data.excess_power(far=0.05, **SMALL), slides=40)
        rates = (0.006, 0.02)
    for rate in rates:
        # The background's own counting error adds a fifth to the variance, at the most.
        assert_count((events["measured_far"] < rate).sum(), rate * events.livetime, 1, group=1.2)


@pytest.mark.parametrize("detectors", [2, 3, 4, 5])
@pytest.mark.parametrize("number", [1, 6, 11, 40])
@pytest.mark.parametrize("length", [7.25, 26, 58])
def test_no_pair_is_twice_within_a_step_of_one_offset(detectors, number, length):
    block = (3, 3 + length)
    slides = BlockSlides(number, detectors, 0.75, 0.25).of_block(block, block)
    used = [0, *slides.counting()]
    assert len(used) > 1
    for a, b in itertools.combinations(range(detectors), 2):
        apart = sorted((slides.offsets[k, b] - slides.offsets[k, a]) % length for k in used)
        assert np.diff([*apart, length]).min() > 0.749
    if 0.75 * (number + 6) <= length and detectors <= 3:
        assert len(used) == number + 1


def test_two_slid_detectors_are_not_paired_again_in_the_next_block():
    data = network(("G1", "H1", "L1"), 90, 3)
    data["G1"] *= 30  # so that events depend on the other two alone
    background = data.coherent_excess_power(slides=12, far=0.3, **SMALL).background
    times = np.column_stack([background["time_H1"], background["time_L1"], background["frequency"]])
    alike = (np.abs(times[:, None] - times) < [0.002, 0.002, 0.5]).all(axis=2)
    assert len(background) > 100
    assert alike.sum() == len(background)


def test_a_silent_hole_is_lost_wherever_a_slide_moves_it():
    data = network(HL, 64, 4)
    data["L1"].value[30 * 512 : 35 * 512] *= 1e-3
    add_burst(data["H1"], 32, 30)
    with pytest.warns(UserWarning, match="nearly silent"):
        events = data.coherent_excess_power(slides=40, **SMALL)
    assert events.livetime == pytest.approx(53, abs=0.3)
    assert events.background_time == pytest.approx(40 * events.livetime, abs=0.1)
    assert not (np.abs(events["time"] - T0 - 32) < 1).any()
    # H1's burst meets L1's live data once a slide has moved the hole more than 3 s.
    met = events.background[np.abs(events.background["time_H1"] - T0 - 32) < 0.1]
    assert set(range(18, 41)) <= set(met["slide"]) <= set(range(16, 41))


def three_tables(live_v1=((0, 1000),)):
    spans = {"H1": [(0, 1000)], "L1": [(0, 1000)], "V1": live_v1}
    return [
        random_triggers(name, 2 * int(np.diff(own).sum()), own, seed, 1 / 32, 64)
        for seed, (name, own) in enumerate(spans.items())
    ]


@pytest.mark.parametrize("suffix", ["xml", "h5"])
def test_a_grid_of_slides_counts_each_pairing_once(suffix, scratch):
    grid = [{"H1": 0, "L1": a, "V1": b} for a in (-5, 0, 5) for b in (-5, 0, 5)]
    coincidence(three_tables(), slides=grid).write(f"grid.{suffix}")
    events = TriggerTable.read(f"grid.{suffix}")
    for a, b in itertools.combinations(HLV, 2):
        rows = np.column_stack([events.background[k] for k in (f"time_{a}", f"time_{b}", "slide")])
        pairs = np.unique(rows[np.isfinite(rows).all(axis=1)], axis=0)[:, :2]
        assert len(np.unique(pairs, axis=0)) == len(pairs) > 100
        assert np.abs(np.diff(pairs)).min() > 4
    # Some slides hold only one pair, and the rate is still that of all three.
    assert events["measured_far"].max() == pytest.approx(len(events) / 1000, rel=0.15)


def test_time_with_only_an_unmoved_pair_is_not_counted():
    with pytest.warns(UserWarning, match="No slide moves each of H1,L1"):
        events = coincidence(three_tables([(100, 300)]), slides=[{"H1": 0, "L1": 0, "V1": 50}])
    assert events.background_time == 200
    assert np.isfinite(events.background["time_V1"]).all()


@pytest.mark.parametrize(("offset", "counts"), [(0.04, False), (0.045, True)])
def test_a_slide_within_a_tile_and_the_light_time_is_zero_lag(offset, counts):
    slides = [{"H1": 0, "L1": offset}, {"H1": 0, "L1": 9}]
    events = coincidence(three_tables()[:2], slides=slides)
    assert events.background_time == pytest.approx(991 + counts * 1000, abs=0.1)


@pytest.mark.parametrize("high", [{"far": 1e-4}, {"confidence": 20}, {"snr": 6.2}])
@pytest.mark.parametrize("search", ["coherent", "coincident"])
def test_pooled_time_counts_only_above_its_threshold(search, high):
    def events(start, **threshold):
        data = network(HL, 100, start, start=T0 + start)
        for series in data.values():
            add_burst(series, 50, 12)
        if search == "coherent":
            return data.coherent_excess_power(slides=4, **SMALL, **threshold)
        return coincidence(data.excess_power(**SMALL, **threshold), slides=4)

    low = events(0, far=1)
    both = vstack([low, events(200, **high)])
    both.measure_far()
    own, faint = both[: len(low)], np.asarray(low["rank"] < 15)
    assert 0 < faint.sum() < len(low)
    np.testing.assert_array_equal(own["measured_far"][faint], low["measured_far"][faint])
    assert set(own["background_time"][faint]) == {low.background_time}
    assert set(own["background_time"][~faint]) == {both.background_time}
