import os
import shutil
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest
from gwpy.timeseries import TimeSeries
from igwn_ligolw import lsctables

import gwpy_excesspower  # noqa: F401

matplotlib.use("agg")


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(items):
    for item in items:
        if "cluster" in item.fixturenames:
            item.add_marker("slurm")
    # DAGs mostly wait, so they go first, while the other worker has plenty to do.
    items.sort(key=lambda item: "pool" not in item.fixturenames)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("EXCESSPOWER_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"EXCESSPOWER_NO_SKIPS is set, and this test skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("EXCESSPOWER_TEST_DATA")
    if not folder:
        pytest.skip("set EXCESSPOWER_TEST_DATA to the folder of public detector data")
    return Path(folder)


@pytest.fixture(scope="session")
def open_data(data):
    """Return the GWOSC strain of a detector for the file that starts at a GPS time."""

    def read(detector, start):
        (path,) = (data / "strain").glob(f"?-{detector}_*-{start}-32.hdf5")
        return TimeSeries.read(path, format="hdf5.gwosc")

    return read


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def pool():
    if not shutil.which("condor_submit_dag"):
        pytest.skip("needs an HTCondor pool, with condor_submit_dag on the PATH")


@pytest.fixture
def cluster():
    if not shutil.which("sbatch"):
        pytest.skip("needs a Slurm cluster, with sbatch on the PATH")


@pytest.fixture(scope="session")
def lalburst_modules():
    """Import lalburst's tools, and undo what that does to Matplotlib and to the row classes."""
    before = {table: table.RowType for table in lsctables.TableByName.values()}
    with matplotlib.rc_context():
        modules = {name: import_module(f"lalburst.{name}") for name in ("burca", "binjfind")}
    theirs = {table: table.RowType for table in before}
    for table, row in before.items():
        table.RowType = row
    return SimpleNamespace(**modules), theirs


@pytest.fixture
def lalburst(lalburst_modules, monkeypatch):
    modules, rows = lalburst_modules
    for table, row in rows.items():
        monkeypatch.setattr(table, "RowType", row)
    return modules
