"""What must hold for any data and any segments."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from gwpy.timeseries import TimeSeries
from helpers import T0, assert_same, white
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.segments import to_segments

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def spans(longest):
    pair = st.tuples(st.floats(-10, 200), st.floats(0, longest))
    return st.lists(pair.map(lambda p: (T0 + p[0], T0 + p[0] + p[1])), max_size=4)


@quick
@given(spans(150), spans(10), spans(10), st.sampled_from([100, 128]))
def test_triggers_lie_in_analysed_and_every_second_is_accounted_for(segments, vetoes, holes, rate):
    series = white(190.5, rate)
    times = T0 + np.arange(series.size) / rate
    for start, end in holes:
        series.value[(times >= start) & (times < end)] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            triggers = series.excess_power(far=0.5, segments=segments, vetoes=vetoes)
        except ValueError:
            usable = to_segments(segments) & to_segments([series.span]) - to_segments(holes)
            clean = to_segments((a + 3, b - 3) for a, b in usable if b - a > 16.1)
            assert abs(clean - to_segments(vetoes)) < 0.1
            assume(False)
    analysed = triggers.analysed
    assert all(time in analysed for time in triggers["time"])
    assert not analysed - (to_segments(segments) & to_segments([series.span]))
    assert not analysed & to_segments(vetoes)
    assert not any(time in analysed for time in times[np.isnan(series.value)])
    left_out = sum(abs(spans) for spans in triggers.skipped.values())
    assert abs(abs(analysed) + left_out - 190.5) < 10 / rate


@quick
@given(st.floats(-150, 150), st.floats(-1e9, 1e9))
def test_scale_and_epoch_change_nothing_else(power, shift):
    series = white(70, 128)
    expected = series.excess_power(far=0.5)
    found = TimeSeries(series.value * 10**power, t0=T0 + shift, sample_rate=128).excess_power(
        far=0.5
    )
    np.testing.assert_allclose(found["hrss"] / 10**power, expected["hrss"], rtol=1e-4)
    np.testing.assert_allclose(found["time"] - shift, expected["time"], rtol=0, atol=1e-5)
    for name in ("frequency", "snr", "confidence", "duration", "fstart"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-4)


AWKWARD = st.text(st.sampled_from("a \"'<>&\\,;é日$%{}#"), max_size=12)


@quick
@given(
    AWKWARD,
    AWKWARD,
    AWKWARD,
    st.sampled_from([".xml", ".xml.gz", ".h5"]),
    st.sampled_from([1e-9, 1]),
)
def test_files_round_trip_with_any_text(name, comment, folder, suffix, far):
    series = white(20, 128, name="H1:TEST")
    series.channel, series.name = None, f"H1:{name}"
    triggers = series.excess_power(far=far)
    triggers.comment = comment
    with tempfile.TemporaryDirectory(folder) as where:
        path = str(Path(where) / f"x{name}{suffix}")
        triggers.write(path)
        back = TriggerTable.read(path)
    assert_same(back, triggers)
    assert (back.channel, back.comment, back.meta) == (f"H1:{name}", comment, triggers.meta)
