"""GWF files: whole, odd and damaged."""

import gwframe
import lal
import lalframe
import numpy as np
import pytest
from gwpy.timeseries import TimeSeries, TimeSeriesDict
from helpers import T0, assert_same, command, refusal, white, with_bursts, write_frames

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.io.strain.archive import Archive
from gwpy_excesspower.io.text.filelist import cache_line

pytestmark = pytest.mark.usefixtures("scratch")


def read(path, channel):
    source = Archive([path]).source(channel)
    start, end = source.spans.extent()
    return source, source.read(start, round((end - start) * source.rate))


def search(*words):
    command("search", *words, "-o", "out.h5", "--overwrite")
    return TriggerTable.read("out.h5")


def write_file(path, length, contents, unit=""):
    """Write frames of one length, given the series in each by its start after T0."""
    file = lalframe.FrameUFrFileOpen(str(path), "w")
    for number, (offset, channels) in enumerate(contents.items()):
        frame = lalframe.FrameNew(lal.LIGOTimeGPS(T0 + offset), length, "TEST", 0, number, 0)
        for own in channels:
            series = own.to_lal()
            series.sampleUnits = lal.Unit(unit)
            add = getattr(lalframe, f"FrameAddREAL{own.itemsize}{type(own).__name__}ProcData")
            subtype = [] if isinstance(own, TimeSeries) else [3]  # a power spectrum
            add(frame, series, *subtype)
        lalframe.FrameUFrameHWrite(file, frame)
    return path


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("H-H1_LOSC_4_V2-1126259446-32.gwf", "H1:LOSC-STRAIN"),
        ("HLV-HW100916-968654552-1.gwf", "L1:LDAS-STRAIN"),
        ("HLV-HW100916-968654552-1.gwf", "V1:h_16384Hz"),
    ],
)
def test_real_frames_are_read_as_lal_reads_them(data, name, channel):
    expected = TimeSeries.read(data / "strain" / name, channel, backend="lalframe")
    source, values = read(data / "strain" / name, channel)
    np.testing.assert_array_equal(values, expected.value)
    assert (source.spans, source.unit) == ([expected.span], str(expected.unit))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("unit", ["", "m", "strain", "count"])
def test_frames_in_any_order_within_a_file(dtype, unit):
    both = [white(12, 256, k, name=name).astype(dtype) for k, name in enumerate(("H1:A", "H1:B"))]
    contents = {t: [own.crop(T0 + t, T0 + t + 4) for own in both] for t in (8, 0, 4)}
    source, values = read(write_file("three.gwf", 4, contents, unit), "H1:B")
    np.testing.assert_array_equal(values, both[1].value)
    assert (source.spans, source.unit) == ([(T0, T0 + 12)], unit)


@pytest.mark.parametrize(
    ("rate", "late", "message"),
    [(512, 0, "sampled at 512 Hz in"), (256, 0.001, "fall between")],
)
def test_a_frame_unlike_the_first_in_its_file(rate, late, message):
    contents = {0: [white(4, 256)], 4: [white(2, rate, start=T0 + 4 + late)]}
    with pytest.raises(ValueError, match=message):
        read(write_file("two.gwf", 4, contents), "H1:TEST")


@pytest.mark.parametrize("order", [1, -1])
def test_a_channel_that_fills_only_part_of_one_frame(order):
    part, full = white(2, 256, start=T0 + 1), white(4, 256, 1, start=T0 + 4)
    contents = dict([(0, [part]), (4, [full])][::order])
    source, _ = read(write_file("two.gwf", 4, contents), "H1:TEST")
    expected = np.r_[np.pad(part.value, 256, constant_values=np.nan), full.value]
    np.testing.assert_array_equal(source.read(T0, 8 * 256), expected)


def test_a_vector_with_an_origin_of_its_own():
    write_file("plain.gwf", 4, {0: [white(4, 256)]})
    vector = lalframe.FrameUFrChanRead(lalframe.FrameUFrFileOpen("plain.gwf", "r"), "H1:TEST", 0)
    lalframe.FrameUFrChanVectorSetStartX(vector, 0.25)
    file = lalframe.FrameUFrFileOpen("late.gwf", "w")
    empty, frame = (lalframe.FrameNew(lal.LIGOTimeGPS(T0 + t), 4, "T", 0, 0, 0) for t in (8, 0))
    lalframe.FrameUFrameHFrChanAdd(frame, vector)
    for own in (empty, frame):
        lalframe.FrameUFrameHWrite(file, own)
    del file
    assert read("late.gwf", "H1:TEST")[0].spans[0] == (T0 + 0.25, T0 + 4.25)


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("lacking", [0, 32, 64])
def test_a_frame_that_lacks_the_channel_is_a_gap(scratch, listed, lacking):
    series, other = with_bursts(96, [20, 50, 80], rate=256), white(96, 256, name="H1:OTHER")
    contents = {
        t: [own.crop(T0 + t, T0 + t + 32) for own in [other, series][: 1 + (t != lacking)]]
        for t in (0, 32, 64)
    }
    if listed:
        names = {t: scratch / f"H-H1_TEST-{T0 + t}-32.gwf" for t in contents}
        files = [write_file(names[t], 32, {t: own}) for t, own in contents.items()]
        (scratch / "input").write_text("".join(map(cache_line, files)))
    else:
        write_file("input", 32, contents)
    found, gap = search("input", "--channel", "H1:TEST"), (T0 + lacking, T0 + lacking + 32)
    assert found.skipped["frames that lack the channel"] == [gap]
    assert not any("NaN" in reason for reason in found.skipped)
    series.value[lacking * 256 : (lacking + 32) * 256] = np.nan
    with pytest.warns(UserWarning, match="NaN"):
        assert_same(found, series.excess_power())


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(("first", "last"), [(32, 64), (40, 42)])
def test_samples_marked_invalid_are_not_searched(first, last, jobs):
    series = with_bursts(96, [16, 41], snr=40, rate=256)
    seconds = np.arange(series.size) / 256
    marked = np.ma.array(series.value, mask=(seconds >= first) & (seconds < last))
    with gwframe.FrameWriter("marked.gwf") as file:
        for t in (0, 32, 64):
            frame, own = gwframe.Frame(T0 + t, 32, "TEST"), marked[t * 256 : (t + 32) * 256]
            frame.add_channel("H1:TEST", own, 256, channel_type="adc", aux_mask=True)
            file.write_frame(frame)
    found = search("marked.gwf", "--jobs", jobs)
    assert found.skipped["samples marked invalid"] == [(T0 + first, T0 + last)]
    assert found["time"][found["snr"] > 10] - T0 == pytest.approx([16], abs=0.05)


@pytest.mark.parametrize("length", [4, 128, 1024])
def test_a_spectrum_in_a_frame_is_refused(capfd, length):
    spectrum = white(64, 256).psd(32)[:-1]
    write_file("psd.gwf", length, {0: [spectrum]})
    assert "not a time series" in refusal(capfd, "search", "psd.gwf")


def test_complex_samples_are_refused(capfd):
    series = TimeSeries(white(32, 256).value * 1j, t0=T0, sample_rate=256, name="H1:TEST")
    TimeSeriesDict({series.name: series}).write("complex.gwf")
    assert "not real numbers" in refusal(capfd, "search", "complex.gwf")


def test_no_flipped_bit_gives_samples_or_is_called_truncation(scratch):
    series = white(2, 64)
    contents = {t: [series.crop(T0 + t, T0 + t + 1)] for t in (0, 1)}
    whole = write_file(scratch / "whole.gwf", 1, contents).read_bytes()
    for place in [*range(6, 39), *range(40, len(whole), 7), *range(len(whole) - 46, len(whole))]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        (path := scratch / f"{place}.gwf").write_bytes(damaged)
        with pytest.raises(OSError, match=f"{path.name} is damaged"):
            read(path, series.name)


def test_files_cut_short_or_joined(scratch):
    first, second = (path.read_bytes() for path in write_frames(white(2, 64), scratch, 1))
    for keep in [*range(4, len(first), 97), len(first) - 1]:
        (path := scratch / f"{keep}.gwf").write_bytes(first[:keep])
        with pytest.raises(OSError, match=f"{path.name} is truncated"):
            read(path, "H1:TEST")
    (scratch / "joined.gwf").write_bytes(first + second)
    with pytest.raises(OSError, match="several files joined"):
        read("joined.gwf", "H1:TEST")
