"""A rerun into a folder notices that its input has changed."""

import json
import shutil

import numpy as np
import pytest
from helpers import T0, command, refusal, white_psd, with_bursts, write_frames

from gwpy_excesspower.io.triggers.formats import read_stacked
from gwpy_excesspower.pipeline.results.folder import finished_files


@pytest.fixture
def frames(scratch):
    return write_frames(with_bursts(64, [20], rate=256), scratch, 32)


def bursts(folder):
    (table,) = read_stacked(finished_files(folder))
    return np.round(table["time"][table["snr"] > 10] - T0).tolist()


def searched(capfd, *words):
    capfd.readouterr()
    command(*words, "--outdir", "out")
    return "of live time" in capfd.readouterr().out


def test_new_values_are_searched_and_copies_are_not(frames, scratch, capfd):
    assert searched(capfd, "search", *frames)
    assert not searched(capfd, "search", shutil.copy(frames[0], "copy.gwf"), frames[1])
    frames[1].unlink()
    write_frames(with_bursts(32, [10], rate=256, seed=1, start=T0 + 32), scratch, 32)
    assert searched(capfd, "search", *frames)
    assert bursts(scratch / "out") == [20, 42]
    assert not searched(capfd, "search", *frames)


def test_new_values_that_would_lose_time_are_refused(scratch, capfd):
    series = with_bursts(64, [20], rate=256)
    series.write("a.h5")
    assert searched(capfd, "search", "a.h5")
    series.value[16 * 256 : 24 * 256] = np.nan
    series.write("a.h5", overwrite=True)
    assert "other strain than is in a.h5" in refusal(capfd, "search", "a.h5", "--outdir", "out")
    assert bursts(scratch / "out") == [20]


def test_a_job_notices_a_change_just_beyond_its_span(frames, scratch, capfd):
    words = ["search", *frames, "--only", T0, T0 + 32]
    assert searched(capfd, *words)
    frames[1].unlink()
    write_frames(with_bursts(32, [], rate=256, seed=1, start=T0 + 32), scratch, 32)
    assert searched(capfd, *words)


def test_a_network_and_its_sky_maps(scratch, capfd):
    words = ["coherent", "H1.h5", "L1.h5", "--frange", 20, 100, "--sky-maps", 1]
    for time in (10, 20):
        for seed, (name, sign) in enumerate([("H1", 1), ("L1", -1)]):
            series = sign * with_bursts(32, [time], rate=256, seed=seed, name=f"{name}:TEST")
            series.write(f"{name}.h5", overwrite=True)
        assert searched(capfd, *words)
        (sky_map,) = scratch.glob("out/**/*.fits.gz")
        assert float(sky_map.name[5:-8]) == pytest.approx(T0 + time, abs=0.1)


@pytest.mark.parametrize("flag", ["psd", "vetoes", "segments"])
def test_other_files_changed_in_place(frames, scratch, capfd, flag):
    def write(version):
        if flag == "psd":
            (version * white_psd(256)).write("given.txt")
        else:
            (scratch / "given.txt").write_text(f"{T0 + 10 * version} {T0 + 50}\n")

    words = ["search", *frames, f"--{flag}", "given.txt"]
    write(1)
    assert searched(capfd, *words)
    write(2)
    assert flag in refusal(capfd, *words, "--outdir", "out")


def test_receipts_that_list_no_inputs_still_count(frames, scratch, capfd):
    assert searched(capfd, "search", *frames)
    (path,) = scratch.glob("out/**/receipts/*.json")
    receipt = json.loads(path.read_text())
    del receipt["inputs"]
    path.write_text(json.dumps(receipt))
    assert not searched(capfd, "search", *frames)


def test_time_that_stays_blind_is_not_searched_again(scratch, capfd):
    series = with_bursts(128, [80], snr=1e6, rate=256)
    series.value[30 * 256 : 40 * 256] *= 1e-4
    series.write("a.h5")
    assert searched(capfd, "search", "a.h5")
    assert read_stacked(finished_files(scratch / "out"))[0].livetime < 115
    assert not searched(capfd, "search", "a.h5")
