"""The typed record, and the plain dictionaries in a table's metadata."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from gwpy_excesspower import TriggerTable
from gwpy_excesspower.table.record import Kind, SearchRecord

SAMPLES = Path(__file__).parents[1] / "io" / "format1"

PLAIN = {
    "program": "a program",
    "version": "1",
    "channel": "H1:X,L1:X",
    "unit": "",
    "settings": {"method": "coincidence", "detectors": ["H1", "L1"]},
    "analysed": [[0.0, 8.0]],
    "skipped": {"vetoed": [[8.0, 9.0]]},
    "slides": [{"offsets": {"H1": 0.0, "L1": 2.0}, "livetime": 6.0, "weights": {"H1,L1": 1.5}}],
    "background": {"rank": np.array([3.0]), "slide": np.array([1])},
    "observer": "a user's own entry",
}


def test_a_dictionary_comes_back_whole_and_gains_nothing():
    record = SearchRecord.from_plain(PLAIN)
    assert (record.kind, record.slides[0].livetime) == (Kind.COINCIDENCES, 6)
    np.testing.assert_equal(record.to_plain(), PLAIN)


def test_a_record_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        SearchRecord.from_plain(PLAIN).channel = "V1:X"


def test_a_comment_on_a_slice_leaves_the_whole_alone():
    whole = TriggerTable.read(SAMPLES / "coherent.h5")
    before, part = whole.comment, whole[:1]
    part.comment = "only the first"
    assert (whole.comment, part.comment) == (before, "only the first")
