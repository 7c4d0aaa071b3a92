"""Segment files of every kind."""

import json

import numpy as np
import pytest
from gwpy.segments import DataQualityFlag, SegmentList
from helpers import T0, refusal

from gwpy_excesspower.io.segments import as_segments

pytestmark = pytest.mark.usefixtures("scratch")


A, B, C, D = T0, T0 + 20.5, T0 + 30, T0 + 40


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        f"{C} {D}\n{A} {B}\n{A + 1} {A + 2}",
        f"# durée\r\n{A}\t{B}\t20.5\r\n\r\n{C}\t{D}\t10\r\n",
        f"# seg start stop duration\n0 {A} {B} 20.5\n0 {C} {D} 10  # repeated\n",
        f'Science mode\n"start","end"\n"{A}","{B}"\n{C}, {D}\n,\n',
        f"start;end\n{A};{T0 + 20},5\n{C};{D}\n",
        f"duration,end,start\n20.5,{B},{A}\n10,{D},{C}\n",
        json.dumps({"ifo": "H1", "known": [[A, D]], "active": [[A, B], [C, D]]}),
    ],
)
def test_segment_text(scratch, text, encoding):
    (scratch / "s").write_bytes(text.encode(encoding))
    assert as_segments("s", "segments") == [(A, B), (C, D)]


@pytest.mark.parametrize("name", ["s.xml.gz", "s.h5", "s.json", "list.h5", "s.txt"])
def test_segment_files_from_gwpy(name):
    flag = DataQualityFlag("H1:FLAG:1", known=[(A - 9, D)], active=[(A, B), (C, D)])
    if name == "list.h5":
        SegmentList(flag.active).write(name, path="science")
    else:
        (flag.active if name == "s.txt" else flag).write(
            name, format="ligolw" if "xml" in name else None
        )
    assert as_segments(name, "segments") == [(A, B), (C, D)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{A} {B}\n{C} oops", "line 2"),
        (f"{A} {B} 20.5\n{C} {D}", "line 2"),
        (f"start,end\n#N/A,{B}\n{C},{D}", "line 2"),
        ("start;end\n1.000.000.000;1.000.000.020", "line 2"),
        (f"{A} 20", "ends before it starts"),
        (f"1 {A} {B}", "not the duration"),
        ("1.12626E+09,1.12627E+09", "lost digits"),
        ('{"known": []}', "no .active."),
    ],
)
def test_ambiguous_segment_text(scratch, text, message):
    (scratch / "s").write_text(text)
    with pytest.raises(ValueError, match=message):
        as_segments("s", "segments")


def test_real_segment_files(data, capfd, scratch):
    folder = data / "segments"
    for name, columns in (("o1_H1_times.dat", (0, 1)), ("JW1-H1segments-cat1.txt", (1, 2))):
        expected = SegmentList(np.loadtxt(folder / name, usecols=columns).tolist())
        assert as_segments(folder / name, "") == as_segments(expected, "")
    old = folder / "X1-GWPY_TEST_SEGMENTS-0-10.xml.gz"
    with pytest.raises(ValueError, match=r"SEGMENTS:1, X1:GWPY-TEST_SEGMENTS:2\. Choose one"):
        as_segments(old, "")
    assert as_segments(f"{old}@X1:GWPY-TEST_SEGMENTS:1", "") == [(1, 2), (3, 4), (5, 7)]
    assert len(as_segments(f"{old}@X1:GWPY-TEST_SEGMENTS", "")) == 5
    strain = data / "strain/L-L1_LOSC_4_V2-1126259446-32.hdf5"
    veto = folder / "L1_ASC_Y_TR_A_NSUM_OUT_DQ_OMICRON_veto.txt"
    assert f"{veto} leave nothing" in refusal(capfd, "search", strain, "--vetoes", veto)
    other = folder / "JW1-H1segments-cat1.txt"
    assert f"{other} leave nothing" in refusal(capfd, "search", strain, "--segments", other)
