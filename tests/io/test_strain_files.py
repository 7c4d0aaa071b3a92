"""Strain files of every kind."""

import gzip
import shutil

import h5py
import lal
import lalframe
import numpy as np
import pytest
from gwpy.timeseries import TimeSeries, TimeSeriesDict
from helpers import T0, assert_same, command, refusal, white, white_psd, with_bursts, write_frames

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.io.strain.archive import Archive

pytestmark = pytest.mark.usefixtures("scratch")


@pytest.fixture(scope="module")
def series():
    return with_bursts(160, [20, 63.99, 140], rate=256)


def search(*words):
    command("search", *words, "-o", "out.xml", "--overwrite")
    return TriggerTable.read("out.xml")


def cache(paths, form):
    lines = []
    for path in paths:
        start, length = path.stem.split("-")[2:]
        lines.append(form.format(path=path, url=path.as_uri(), start=start, length=length))
    return "\r\n".join(lines)


@pytest.mark.parametrize(
    "form",
    [
        "H H1_TEST {start} {length} {url}",
        "H H1_TEST - - {path}",
        "{path} {start} {length} 0 0",
        "{path}",
    ],
)
def test_lists_of_frames_in_an_awkward_folder(series, scratch, form):
    folder = scratch / "a b, é&'<"
    (scratch / "plain").mkdir()
    write_frames(series, scratch / "plain", 32)
    (scratch / "plain").rename(folder)
    (scratch / "list").write_text(cache(sorted(folder.iterdir(), reverse=True), form), "utf-16")
    assert_same(search("list"), series.excess_power())


def test_mixed_formats_in_any_order_with_overlaps_and_gaps(series, scratch):
    (frame,) = write_frames(series.crop(T0, T0 + 70), scratch, 70)
    frame.rename("no-suffix")
    series.crop(T0 + 60, T0 + 100).write("b.dat", format="hdf5")
    series.crop(T0 + 110, T0 + 160).write("c.h5")
    expected = series.excess_power(segments=[(T0, T0 + 100), (T0 + 110, T0 + 160)])
    assert_same(search("c.h5", "no-suffix", "b.dat", "c.h5"), expected)


def test_overlaps_that_disagree(series, capfd):
    series.write("a.h5")
    (2 * series).write("b.h5", path="H1:TEST")
    assert "b.h5 overlaps another file" in refusal(capfd, "search", "a.h5", "b.h5")


def test_frames_at_two_rates(series, scratch, capfd):
    frames = write_frames(series.crop(T0, T0 + 64), scratch, 32)
    frames += write_frames(with_bursts(32, [], rate=512, start=T0 + 64), scratch, 32)
    assert f"512 Hz in {frames[2]}" in refusal(capfd, "search", *frames)


@pytest.mark.parametrize("order", [1, -1])
def test_a_channel_that_starts_late_in_some_frames(series, scratch, order):
    frames = write_frames(series.crop(T0, T0 + 32), scratch, 32)
    for start in (T0 + 40, T0 + 72):
        other = with_bursts(33, [], rate=256, start=start, name="H1:OTHER")
        late = series.crop(start + 0.5, start + 32.5).copy()
        late.t0 = start + 0.5 + 2**-9  # between the first file's samples
        TimeSeriesDict({own.name: own for own in (other, late)}).write(f"{start}.gwf")
        frames.append(f"{start}.gwf")
    found = search(*frames[::order], "--channel", series.name)
    assert found.analysed == [(T0 + 3, T0 + 29), (T0 + 43.5 + 2**-9, T0 + 101.5 + 2**-9)]
    assert abs(found["time"] - T0 - 63.99).min() < 0.01


def test_gwosc_text(data, scratch, capfd):
    path = data / "strain/V-V1_GWOSC_4KHZ_R1-1186741846-32.txt.gz"
    strain = TimeSeries(np.loadtxt(path), t0=1186741846, sample_rate=4096)
    triggers = search(path)
    assert triggers.channel == "V1:Strain"
    assert_same(triggers, strain.excess_power())
    (scratch / "cut.txt").write_bytes(gzip.decompress(path.read_bytes())[:2_000_000])
    assert "cut.txt" in refusal(capfd, "search", "cut.txt")


def test_quality_bits(data, capfd):
    start = 1126259446
    shutil.copyfile(data / f"strain/H-H1_LOSC_4_V2-{start}-32.hdf5", "open.hdf5")
    with h5py.File("open.hdf5", "r+") as file:
        mask = file["quality/simple/DQmask"]
        mask[:2], mask[30:], mask[16] = 0, 0b1101111, 0b1011111
    assert search("open.hdf5").analysed == [(start + 5, start + 29)]
    bits = ["--quality-segments", "BURST_CAT1", "--quality-vetoes", "BURST_CAT2"]
    assert search("open.hdf5", *bits).analysed == [
        (start + 5, start + 16),
        (start + 17, start + 27),
    ]
    frame = data / f"strain/H-H1_LOSC_4_V2-{start}-32.gwf"
    assert search(frame, *bits, "--quality-vetoes", "NO_BURST_HW_INJ").livetime == 26
    assert "It has DATA, CBC_CAT1" in refusal(capfd, "search", frame, "--quality-vetoes", "CAT9")


def frame_with_mask(kind, values, unit):
    """Write 32 s of strain and a mask, whose unit names its bits as in GWOSC's frames."""
    strain = with_bursts(32, [], rate=256, name="H1:LOSC-STRAIN")
    mask = TimeSeries(np.array(values, "int32"), t0=T0, dt=1, name=f"H1:LOSC-{kind}")
    TimeSeriesDict({own.name: own for own in (strain, mask)}).write("plain.gwf")
    file = lalframe.FrameUFrFileOpen("plain.gwf", "r")
    vectors = [lalframe.FrameUFrChanRead(file, own.name, 0) for own in (strain, mask)]
    lalframe.FrameUFrChanVectorSetUnitY(vectors[1], unit)
    frame = lalframe.FrameNew(lal.LIGOTimeGPS(T0), 32, "TEST", 0, 0, 0)
    for vector in vectors:
        lalframe.FrameUFrameHFrChanAdd(frame, vector)
    lalframe.FrameWrite(frame, "masked.gwf")
    return "masked.gwf"


@pytest.mark.parametrize(
    ("unit", "bit", "number"),
    [
        # The fourth observing run has two more tests than the first three.
        (
            "0:DATA 1:CBC_CAT1 2:CBC_CAT2 3:CBC_CAT3 4:BURST_CAT1 5:BURST_CAT2 6:BURST_CAT3 "
            "7:STOCH_CAT1 8:CW_CAT1 ",
            "STOCH_CAT1",
            7,
        ),
        ("0:DATA 1:CBCHIGH_CAT1 9:BURST_CAT1 ", "BURST_CAT1", 9),
    ],
)
def test_a_frame_names_its_own_bits(unit, bit, number):
    values = np.full(32, 1023)
    values[16] -= 1 << number
    found = search(frame_with_mask("DQMASK", values, unit), "--quality-vetoes", bit)
    assert found.analysed == [(T0 + 3, T0 + 16), (T0 + 17, T0 + 29)]


def test_initial_ligos_injection_bits_mark_the_injections(capfd):
    values = np.zeros(32)
    values[16] = 0b11
    frame = frame_with_mask("INJMASK", values, "0:HW 1:HW_CBC ")
    for bit in ("NO_HW_INJ", "NO_CBC_HW_INJ"):
        found = search(frame, "--quality-vetoes", bit)
        assert found.analysed == [(T0 + 3, T0 + 16), (T0 + 17, T0 + 29)]
    assert "NO_CBC_HW_INJ" in refusal(capfd, "search", frame, "--quality-vetoes", "HW_CBC")


def test_unnamed_bits_are_not_guessed(capfd):
    frame = frame_with_mask("DQMASK", [126] * 32, "")
    assert search(frame).livetime == 26
    assert "It has none" in refusal(capfd, "search", frame, "--quality-vetoes", "BURST_CAT1")


def test_channel_names_are_suggested(data, capfd):
    frame = data / "strain/HLV-HW100916-968654552-1.gwf"
    assert "H1:LDAS-STRAIN, L1:LDAS-STRAIN" in refusal(capfd, "search", frame)
    assert "Did you mean L1:LDAS-STRAIN" in refusal(
        capfd, "search", frame, "--channel", "L1:LDAS_STRAIN"
    )


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("keep", [None, 0, 0.01, 0.5, 0.999])
def test_a_missing_or_truncated_frame(series, scratch, capfd, listed, keep):
    frames = write_frames(series, scratch, 32)
    (scratch / "list").write_text(cache(frames, "H H1_TEST {start} {length} {url}"))
    whole = frames[2].read_bytes()
    frames[2].unlink()
    if keep is not None:
        frames[2].write_bytes(whole[: int(keep * len(whole))])
    files = ["list"] if listed else frames
    assert frames[2].name in refusal(capfd, "search", *files, "-o", "out.xml")
    assert not (scratch / "out.xml").exists()
    triggers = search(*files, "--skip-bad-files")
    assert frames[2].name in capfd.readouterr().err
    assert triggers.analysed == [(T0 + 3, T0 + 61), (T0 + 99, T0 + 157)]
    reason = "files that cannot be read" if listed else "no data"
    assert triggers.skipped[reason] == [(T0 + 64, T0 + 96)]


def test_dates_and_spectra(series, scratch):
    series.write("a.h5")
    white_psd(256).write("psd.txt")
    triggers = search(
        "a.h5", "--psd", "psd.txt", "--start", "2011-09-14T01:46:35", "--end", T0 + 50.5
    )
    assert_same(triggers, series.crop(T0 + 10, T0 + 50.5).excess_power(psd=white_psd(256)))


@pytest.mark.parametrize("dtype", ["float32", "int32", "float64", "int16"])
def test_frames_of_any_type(series, scratch, dtype):
    counts = (series.crop(T0, T0 + 32) * 1000).astype(dtype)
    counts.name = counts.channel = "H1:TEST"
    assert_same(search(*write_frames(counts, scratch, 16)), counts.excess_power())


def test_pieces_of_one_hdf5_file_in_any_order(series):
    for path, (start, end) in {"a": (100, 160), "b/c": (0, 40), "d": (40, 100)}.items():
        series.crop(T0 + start, T0 + end).write("a.h5", path=path, append=True)
    series.psd(1).write("a.h5", path="spectrum", append=True)
    assert_same(search("a.h5"), series.excess_power())


def test_two_versions_of_a_channel_are_chosen_by_path(series, capfd):
    series.write("a.h5", path="raw")
    (2 * series).write("a.h5", path="doubled", append=True)
    assert "--channel: doubled, raw" in refusal(capfd, "search", "a.h5")
    assert_same(search("a.h5", "--channel", "raw"), series.excess_power())


def test_hdf5_that_holds_no_time_series(series, capfd):
    series.psd(4).write("psd.h5")
    series.spectrogram(1).write("gram.h5")
    for name in ("psd.h5", "gram.h5"):
        assert "holds no time series" in refusal(capfd, "search", name)


@pytest.mark.parametrize(
    ("header", "row", "encoding"),
    [
        ("", "{time:.9f} {value!r}", "ascii"),
        ("time,strain\n", "{time:.6f},{value!r}", "utf-8-sig"),
        ('My data\n"GPS time"\t"h"\n\n', "{time:.6f}\t{value!r}", "utf-16"),
        ("time;strain\n", "{time:.6f};{value!r}", "decimal comma"),
        (f"# 1000 samples per second\n# starting GPS {T0} duration 2\n", "{value!r}", "utf-16"),
    ],
)
def test_text_as_people_save_it(scratch, header, row, encoding):
    values = white(2, 1000).value
    rows = (row.format(time=T0 + k / 1000, value=value) for k, value in enumerate(values.tolist()))
    text = header + "\r\n".join(rows)
    if encoding == "decimal comma":
        text, encoding = text.replace(".", ","), "ascii"
    (scratch / "L1_strain.txt").write_text(text, encoding)
    source = Archive(["L1_strain.txt"]).source("L1:Strain")
    assert (source.rate, source.spans) == (1000, [(T0, T0 + 2)])
    np.testing.assert_array_equal(source.read(T0, 2000), values)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"# t h\n0 1\n1 2\n2 oops\n", "line 4: '2 oops' is not a GPS time and a sample"),
        (b"t,h\n0,1\n1,2\n2,3\n4,4\n5,5\n", "Line 5 of input is not evenly sampled"),
        (b"0.5\n0.1\n", "Samples alone need GWOSC's header"),
        (b"# 2 samples per second, starting GPS 0 duration 1\n1\n2\n3\n", "Its header is wrong"),
        (gzip.compress(b"IGWD and so on", mtime=0), "gzipped"),
        (b"H H1_TEST 0 -32 a.gwf\n", "line 1"),
        (b"a.gwf 0 -32 0 0\n", "line 1: the start or the duration is impossible"),
        (b"H H1_TEST 0 32 a.gwf\nH H1_TEST 32 32\n", "line 2"),
        (b"10 1e-46\n11 2e-46\n12 1e-46\n", "is a spectrum, not a time series"),
        (b"t,h\nabout 0,0.5\n1,0.1\n2,-0.3\n", "line 2"),
        (b"gone.gwf\n", "gone.gwf: No such file"),
    ],
)
def test_a_refusal_gives_the_true_cause(scratch, capfd, content, cause):
    (scratch / "input").write_bytes(content)
    message = refusal(capfd, "search", "input")
    assert cause in message
    assert "truncated" not in message


def test_an_ffl_list_of_others(series, scratch, capfd):
    frames = write_frames(series, scratch, 32)
    for name, own in (("a.ffl", frames[:2]), ("b.ffl", frames[2:])):
        (scratch / name).write_text(cache(own, "{path} {start} {length} 0 0"))
    (scratch / "all.ffl").write_text(f"b.ffl {T0 + 64} 96\na.ffl {T0} 64\n")
    assert_same(search("all.ffl"), series.excess_power())
    (scratch / "a.ffl").write_text(f"all.ffl {T0} 160\n")
    assert "lists itself" in refusal(capfd, "search", "all.ffl")


def test_a_cache_that_gives_ends_for_durations(series, scratch, capfd):
    (frame,) = write_frames(series, scratch, 160)
    (scratch / "list").write_text(f"H H1_TEST {T0} {T0 + 160} {frame}\n")
    assert "its duration, not its end" in refusal(capfd, "search", "list")
