"""The public calls and their keywords."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
from astropy import units
from gwpy.spectrogram import Spectrogram
from gwpy.timeseries import TimeSeries
from helpers import T0, assert_same, loudest, white, with_bursts
from scipy import stats

import gwpy_excesspower


@pytest.fixture(scope="module")
def series():
    return with_bursts(32, [16])


@pytest.mark.parametrize(
    "imports",
    [
        "import gwpy_excesspower; from gwpy.timeseries import TimeSeries",
        "from gwpy.timeseries import TimeSeries; import gwpy_excesspower",
        "import gwpy_excesspower.io.ligolw; from gwpy.timeseries import TimeSeries",
    ],
)
def test_import_order_does_not_matter(imports):
    checks = (
        "assert callable(TimeSeries.excess_power)\n"
        "from gwpy_excesspower.table import TriggerTable as T\n"
        "assert 'excesspower' in T.read.registry.get_reader('ligolw', T).func.__module__"
    )
    assert subprocess.run([sys.executable, "-c", f"{imports}\n{checks}"]).returncode == 0


def test_method_and_function_agree_and_leave_the_input_alone(series):
    before = series.copy()
    series.value.flags.writeable = False
    assert_same(series.excess_power(), gwpy_excesspower.excess_power(before), rtol=0)
    assert np.array_equal(series.value, before.value)
    _, *keywords = inspect.signature(TimeSeries.excess_power).parameters.values()
    assert {keyword.kind for keyword in keywords} == {inspect.Parameter.KEYWORD_ONLY}


def test_columns_mean_what_they_say(series):
    row = loudest(series.excess_power())
    assert row["tstart"] <= row["time"] <= row["tend"]
    assert row["fstart"] <= row["frequency"] <= row["fend"]
    assert row["dof"] == 2 * row["duration"] * row["bandwidth"]
    assert row["snr"] ** 2 == pytest.approx(row["energy"] - row["dof"])
    assert row["confidence"] == pytest.approx(-stats.chi2.logsf(row["energy"], row["dof"]))
    assert row["frequency"] == pytest.approx(0.15 * 1024, rel=0.05)
    assert row["hrss"] == pytest.approx(20 / np.sqrt(1024), rel=0.15)


def test_quantities_equal_numbers(series):
    numbers = series.excess_power(frange=(50, 300), max_duration=0.25, far=0.5)
    quantities = series.excess_power(
        frange=(50 * units.Hz, 0.3 * units.kHz), max_duration=250 * units.ms, far=30 / units.min
    )
    assert_same(quantities, numbers)


def test_tiles_keep_to_the_limits(series):
    keywords = {"frange": (50, 300), "bandwidths": (5, 50), "confidence": 4, "cluster": False}
    tiles = series.excess_power(min_duration=0.1, max_duration=0.45, **keywords)
    assert set(tiles["bandwidth"]) == {5, 10, 20, 40}
    assert set(tiles["duration"]) == {0.1, 0.2, 0.4}
    assert tiles["fstart"].min() >= 50
    assert tiles["fend"].max() <= 300


@pytest.mark.parametrize(("name", "value"), [("confidence", 9), ("snr", 7)])
def test_other_thresholds(series, name, value):
    tiles = series.excess_power(cluster=False, **{name: value})
    assert value <= tiles[name].min() < 1.02 * value


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"far": 1, "snr": 5}, "one threshold, not far and snr"),
        ({"far": 0}, "far must be finite and above 0"),
        ({"far": 1e9}, "more than this tiling can give"),
        ({"confidence": np.nan}, "confidence must be finite"),
        ({"frange": (100, 50)}, "frange must run from low to high"),
        ({"frange": 100}, "frange must be a pair"),
        ({"frange": (20, 600)}, "above the Nyquist"),
        ({"frange": (20, 100) * units.s}, "frange must be convertible to Hz"),
        ({"min_duration": 1, "max_duration": 0.5}, "No tile fits"),
        ({"bandwidths": (512, 1024)}, "No tile fits"),
        ({"method": "fast"}, "method must be one of"),
        ({"cluster": "no"}, "cluster must be True or False"),
        ({"psd": np.ones(10)}, "psd must be a real FrequencySeries"),
    ],
)
def test_bad_keywords_are_named(series, keywords, message):
    with pytest.raises(ValueError, match=message):
        series.excess_power(**keywords)


def test_gram_peaks_at_the_burst_with_its_confidence(series):
    gram, best = series.excess_power_gram(), loudest(series.excess_power())
    assert isinstance(gram, Spectrogram)
    assert gram.xspan == (T0 + 3, T0 + 29)
    assert np.isfinite(gram.value).all()
    assert gram.value.max() == pytest.approx(best["confidence"], rel=1e-6)
    times, frequencies = np.nonzero(gram.value == gram.value.max())
    assert gram.times.value[times].mean() == pytest.approx(T0 + 16, abs=0.02)
    assert gram.frequencies.value[frequencies].mean() == pytest.approx(153.6, abs=32)


def test_gram_equals_painting_every_tile():
    series, keywords = white(80, 128), {"frange": (20, 36), "bandwidths": (4, 8)}
    tiles = series.excess_power(confidence=1e-300, cluster=False, **keywords)
    gram = series.excess_power_gram(outseg=(T0 + 58, T0 + 63), tres=0.1, fres=3, **keywords)
    steps = np.maximum(tiles["duration"] / 4, 0.5 / tiles["bandwidth"])
    for time, column in zip(gram.times.value, gram.value, strict=True):
        apart = np.abs(tiles["tstart"] + tiles["duration"] / 2 - time - 0.05)
        now = tiles[apart < (steps + 0.1) / 2 - 1e-4]
        for frequency, value in zip(gram.frequencies.value, column, strict=True):
            apart = np.abs(now["fstart"] + now["bandwidth"] / 2 - frequency - 1.5)
            here = now[apart < now["bandwidth"] / 4 + 1.5]
            assert value == pytest.approx(max(here["confidence"], default=0), rel=1e-5)


def test_gram_marks_time_not_searched():
    gram = white(64).excess_power_gram(segments=[(T0, T0 + 25), (T0 + 35, T0 + 64)], tres=1)
    blank = gram.times.value[np.isnan(gram.value).all(axis=1)] - T0
    assert blank.tolist() == list(range(22, 38))
    with pytest.raises(ValueError, match="can be searched"):
        white(32).excess_power_gram(outseg=(T0 + 100, T0 + 101))
