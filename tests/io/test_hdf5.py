"""HDF5 files open whoever else has them open, and a bad one is given its true cause."""

import gzip

import h5py
import numpy as np
import pytest

from gwpy_excesspower.io.hdf5 import opened


@pytest.fixture
def path(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("values", data=np.arange(1000), compression="gzip")
    return tmp_path / "x.h5"


@pytest.mark.parametrize("locking", [None, False, True, "best-effort"])
@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_h5py_has_open(path, mode, locking):
    with h5py.File(path, mode, locking=locking) as theirs:
        for source in (path, theirs):
            with opened(source) as file:
                assert file["values"][7] == 7
        assert theirs["values"][8] == 8


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda content: b"", "is empty"),
        (lambda content: content[:20], "is truncated"),
        (lambda content: content[:-1], "is truncated"),
        (lambda content: b"time,snr\n" * 99, "is not HDF5"),
        (lambda content: content.replace(b"TREE", b"EERT"), "is damaged"),
        (lambda content: content[:-100] + bytes(100), "is damaged"),
        (gzip.compress, "is gzipped"),
    ],
)
def test_the_true_cause(path, change, cause):
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(OSError, match=rf"x\.h5: it {cause}"), opened(path) as file:
        file["values"][()]
