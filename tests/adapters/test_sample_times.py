"""Samples keep their times at any rate, whatever GWpy has done to the series."""

import pickle

import numpy as np
import pytest
from astropy import units
from gwpy.timeseries import TimeSeries
from helpers import loudest, with_bursts

from gwpy_excesspower.adapters.inputs import series_source
from gwpy_excesspower.io.strain.archive import Archive

pytestmark = pytest.mark.usefixtures("scratch")

START = 1262304000
RATES = [100, 1000, 4096, 20000, 44100]


def counting(rate, duration=8, start=START, first=0):
    """Return a series in which each value is the true time of its sample, after START."""
    values = first + np.arange(round(duration * rate)) / rate
    return TimeSeries(values, t0=start + first, sample_rate=rate, name="V1:TEST")


def looked_at(series):
    assert len(series.times)
    return series


def assert_exact(source, values):
    (piece,) = source.pieces()
    ends = piece.start - START + np.array([0, piece.size - 1]) / piece.rate
    np.testing.assert_allclose(ends, values[[0, -1]], rtol=0, atol=1e-6)


def appended(series):
    later = looked_at(counting(series.sample_rate.value, first=8))
    return series.copy().append(later.copy(), gap="ignore")


STEPS = {
    "nothing": lambda series: series,
    "copy": lambda series: series.copy(),
    "arithmetic": lambda series: series * 1,
    "head": lambda series: series[:500],
    "tail": lambda series: series[123:],
    "stride": lambda series: series[40::4],
    "crop": lambda series: series.crop(START + 2.5, START + 7),
    "crop twice": lambda series: series.crop(START + 1).crop(START + 3),
    "append": appended,
    "append and crop": lambda series: appended(series).crop(START + 10),
    "times": lambda series: TimeSeries(series.value, times=series.times),
    "pickle": lambda series: pickle.loads(pickle.dumps(series)),
}


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("step", STEPS)
def test_after_the_times_were_read(rate, step):
    series = STEPS[step](looked_at(counting(rate)))
    assert_exact(series_source(series), series.value)


@pytest.mark.parametrize("rate", [1000, 20000, 44100])
def test_a_cut_copy_is_put_back_with_a_warning(rate):
    series = looked_at(counting(rate)).crop(START + 2.51, copy=True)
    with pytest.warns(UserWarning, match="cut after its times were read"):
        assert_exact(series_source(series), series.value)


@pytest.mark.parametrize("rate", [*RATES, 1234.5, 1000 / 3, 4096 / 3, 16384 / 5])
@pytest.mark.parametrize("unit", ["s", "ms", "min"])
def test_any_rate_and_unit(rate, unit):
    values = counting(rate).value
    start, step = (START * units.s).to(unit), (units.s / rate).to(unit)
    for series in (
        TimeSeries(values, x0=start, dx=step),
        looked_at(TimeSeries(values, x0=start, dx=step)),
        TimeSeries(values, times=((START + values) * units.s).to(unit)),
    ):
        assert_exact(series_source(series), values)


@pytest.mark.parametrize("rate", [1000, 4096, 20000])
@pytest.mark.parametrize("name", ["a.h5", "a.txt", "a.csv", "a.gwf"])
@pytest.mark.parametrize("step", ["nothing", "copy"])
def test_through_a_file(rate, name, step):
    series = STEPS[step](looked_at(counting(rate, 0.25)))
    series.write(name)
    archive = Archive([name])
    assert_exact(archive.source(archive.channel(None)), series.value)
    again = TimeSeries.read(name, *[series.name] * name.endswith("gwf"))
    assert_exact(series_source(again), again.value)


@pytest.mark.parametrize("rate", [1000, 4096, 20000])
def test_uneven_times_are_refused(rate):
    first, later = (looked_at(counting(rate, first=at)) for at in (0, 8.01))
    values = first.value.copy()
    for series in (
        first.copy().append(later.copy(), gap="ignore"),
        TimeSeries(values, times=START + values + 1e-4 * values**2),
        TimeSeries(values, times=START - values),
    ):
        with pytest.raises(ValueError, match="not evenly sampled"):
            series_source(series)


def test_the_search_puts_a_burst_at_its_time():
    series = looked_at(with_bursts(64, [56], snr=40, rate=5000, start=START)).crop(START + 8)
    assert loudest(series.excess_power())["time"] == pytest.approx(START + 56, abs=1e-3)


def test_spectrograms():
    series = with_bursts(64, [56], snr=40, rate=1000, start=START)
    gram = looked_at(series.spectrogram2(0.1, overlap=0.05)).crop(START + 8)
    assert loudest(gram.excess_power())["time"] == pytest.approx(START + 56, abs=0.03)
    with pytest.raises(ValueError, match="not a whole number of samples at 1000 Hz"):
        series.spectrogram(1 / 16).excess_power()
    with pytest.raises(ValueError, match="sample_rate to 1000"):
        looked_at(series).copy().spectrogram(0.25).excess_power()
