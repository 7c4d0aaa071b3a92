"""`watch`: frames or Arrakis in, lines and files out, whatever goes wrong."""

import errno
import fcntl
import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from astropy.table import vstack
from gwpy.segments import SegmentList
from gwpy.timeseries import TimeSeries, TimeSeriesDict
from helpers import (
    SMALL,
    T0,
    add_burst,
    assert_same,
    command,
    network,
    offsets,
    refusal,
    white,
    write_frames,
)

from gwpy_excesspower import SkyMap, Stream
from gwpy_excesspower.cli import watch as watch_command
from gwpy_excesspower.io.live.frames import FrameFolders
from gwpy_excesspower.io.triggers.formats import read_stacked
from gwpy_excesspower.pipeline.results.folder import finished_files
from gwpy_excesspower.simulation.replay import replay

pytestmark = pytest.mark.usefixtures("scratch")
TILES = ["--frange", 40, 170, "--bandwidths", 8, 64, "--max-duration", 1 / 8]
WATCH = ["watch", "frames", "--outdir", "out", *TILES, "--channel", "H1:TEST"]
LENGTH, SIGNALS = 130, [25.5, 60, 110.25]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Return three detectors' data and a folder of their frames. H1 loses lock from 70 to 80 s."""
    folder, data = tmp_path_factory.mktemp("made"), network(("H1", "L1", "V1"), LENGTH, 3)
    for time_ in SIGNALS:
        add_burst(data["H1"], time_, 14, 110)
        add_burst(data["L1"], time_, -14, 110)
    for name, series in data.items():
        for second in range(LENGTH):
            bits = np.full(16, 1 if name == "H1" and 70 <= second < 80 else 3, np.uint32)
            state = TimeSeries(bits, t0=T0 + second, sample_rate=16, name=f"{name}:STATE")
            channels = {series.name: series[second * 512 : (second + 1) * 512], state.name: state}
            TimeSeriesDict(channels).write(folder / frame(second, name), format="gwf")
    return data, folder


def frame(second, name="H1"):
    return f"{name[0]}-{name}_llhoft-{T0 + second}-1.gwf"


@pytest.fixture
def deliver(made, scratch):
    (scratch / "frames").mkdir()

    def put(seconds, *names):
        for second in seconds:
            for name in names or ["H1"]:
                os.link(made[1] / frame(second, name), "frames/.hidden")
                os.replace("frames/.hidden", f"frames/{frame(second, name)}")
                Path("frames/.hidden").unlink(missing_ok=True)

    return put


def stored(folder="out"):
    tables = read_stacked(finished_files(Path(folder)))
    return {table.channel: table[table.argsort("time")] for table in tables}


def lines(capfd):
    return [json.loads(line) for line in capfd.readouterr().out.splitlines()]


def spans(*pairs):
    return SegmentList((T0 + start, T0 + end) for start, end in pairs)


@contextmanager
def running(*words):
    words = [sys.executable, "-m", "gwpy_excesspower", *map(str, words)]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def until(child, condition, folder="out"):
    """Wait until a watcher's status meets a condition, and return that status."""
    for _ in range(1800):
        assert child.poll() is None, child.stderr.read()
        path = Path(folder, "status.json")
        if path.exists() and condition(status := json.loads(path.read_text())):
            return status
        time.sleep(0.05)
    raise TimeoutError


def status_now():
    return json.loads(Path("out/status.json").read_text())


def reached(second):
    return lambda status: (status["gps_time"] or 0) >= T0 + second


def test_a_backlog_gives_the_streams_triggers_as_lines_and_files(made, deliver, capfd):
    deliver(range(LENGTH), "H1", "L1")
    command(*WATCH, "--channel", "L1:TEST", "--far", 0.3, "--end", T0 + LENGTH, "--format", "h5")
    printed, stream = lines(capfd), Stream(far=0.3, **SMALL)
    expected = vstack([stream.push(made[0]["H1"]), stream.close()])
    triggers = stored()["H1:TEST"]
    assert_same(triggers, expected[expected.argsort("time")])
    assert triggers.analysed == spans((3, LENGTH - 3))
    of_h1 = sorted(
        (row for row in printed if row.pop("channel") == "H1:TEST"), key=lambda row: row["time"]
    )
    assert of_h1 == [dict(row) for row in triggers]
    command("coinc", "out", "-o", "coinc.xml")
    assert len(read_stacked([Path("coinc.xml")])[0]) >= len(SIGNALS)


def test_gwtrigfind_finds_the_files(find_trigger_files):
    start, root = 1_200_000_000, Path("home/detchar/triggers")
    list(replay([white(60, 512, start=start)], Path("frames"), np.inf, overwrite=False))
    command(*WATCH, "--outdir", root, "--format", "h5", "--job-duration", 20, "--end", start + 60)
    found = find_trigger_files("H1:TEST", "excesspower", start, start + 60)
    assert len(found) == len(list(root.rglob("*.h5"))) == 3


def test_each_second_that_is_lost_has_its_reason(made, deliver, capfd):
    deliver(second for second in range(LENGTH) if second not in (30, 50, 51))
    Path("frames", frame(50)).write_bytes((made[1] / frame(50)).read_bytes()[:3000])
    os.link(made[1] / frame(52), Path("frames", frame(51)))  # it holds another second
    os.link(made[1] / frame(20), f"frames/H-H1_copy-{T0 + 20}-1.gwf")
    flags = ["--far", 1e-4, "--wait", 0, "--state-vector", "H1:STATE=0,1"]
    command(*WATCH, *flags, "--end", T0 + LENGTH)
    triggers = stored()["H1:TEST"]
    assert offsets(triggers) == pytest.approx(SIGNALS, abs=0.02)
    assert triggers.analysed == spans((3, 27), (34, 47), (55, 67), (83, 127))
    assert triggers.skipped["missing or late frames"] == spans((30, 31))
    assert triggers.skipped["files that cannot be read"] == spans((50, 52))
    assert triggers.skipped["outside segments"] == spans((70, 80))
    assert sum(map(abs, triggers.skipped.values())) + triggers.livetime == LENGTH
    assert "Skipping a frame" in capfd.readouterr().err


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_restart_loses_and_repeats_nothing(deliver, stop, capfd):
    words = [*WATCH, "--far", 1, "--job-duration", 20]
    with running(*words) as child:
        until(child, lambda status: status["gps_time"] is None)
        assert "Another watcher" in refusal(capfd, *words)
        deliver([*range(30), *range(31, 112)])
        deliver([30])  # late, but within the wait
        status = until(child, reached(112))
        assert json.loads(child.stdout.readline())["time"] < T0 + 20
        child.send_signal(stop)
        assert child.wait() == (-stop if stop == signal.SIGKILL else 0)
    assert status["livetime"] == status["searched_until"] - T0 - 3 == 105.75
    assert 3.25 < status["latency"] < 60
    if stop != signal.SIGKILL:
        assert stored()["H1:TEST"].livetime == 105.75
    deliver(range(112, LENGTH))
    command(*words, "--end", T0 + LENGTH)
    command(*words, "--end", T0 + LENGTH, "--outdir", "unbroken")
    assert_same(stored()["H1:TEST"], stored("unbroken")["H1:TEST"])
    message = refusal(capfd, *WATCH, "--far", 0.5)
    assert f"reach GPS {T0 + LENGTH}" in message
    assert message.endswith("made with far=1.0, not 0.5. Use another --outdir.\n")


def test_frames_that_went_while_it_was_stopped_leave_a_named_gap(deliver):
    deliver(range(40))
    command(*WATCH, "--end", T0 + 40)
    for path in Path("frames").iterdir():
        path.unlink()
    deliver(range(90, LENGTH))
    command(*WATCH, "--end", T0 + LENGTH, "--wait", 0)
    assert stored()["H1:TEST"].skipped["missing or late frames"] == spans((40, 90))


def test_time_before_the_first_good_data_has_its_reason(deliver):
    deliver(range(66, LENGTH), "L1")
    deliver(range(74, LENGTH))
    flags = ["--coherent", "--state-vector", "H1:STATE=0,1", "--wait", 0, "--end", T0 + LENGTH]
    command(*WATCH, "--channel", "L1:TEST", *flags)
    (events,) = stored().values()
    assert events.skipped["missing or late frames"] == spans((66, 74))
    assert events.skipped["outside segments"] == spans((74, 80))


def test_a_full_disk_damages_no_file(deliver, monkeypatch, capfd):
    deliver(range(LENGTH))
    words, fsync = [*WATCH, "--far", 1, "--job-duration", 20, "--end", T0 + LENGTH], os.fsync

    def full(descriptor):
        if len(list(Path("out").rglob("*.xml.gz"))) >= 2:
            raise OSError(errno.ENOSPC, "full")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "No space left on device" in refusal(capfd, *words)
    assert not list(Path("out").rglob("*.tmp"))
    command(*words)
    command(*words, "--outdir", "unbroken")
    assert_same(stored()["H1:TEST"], stored("unbroken")["H1:TEST"])


def test_a_network_goes_on_without_a_detector(deliver, capfd):
    deliver(range(LENGTH), "H1", "L1")
    deliver([*range(40), *range(75, LENGTH)], "V1")
    others = ["--channel", "L1:TEST", "--channel", "V1:TEST"]
    command(*WATCH, *others, "--coherent", "--wait", 0.5, "--end", T0 + LENGTH)
    significant = [row for row in lines(capfd) if row["log_odds"] > 20]
    assert [row["time"] - T0 for row in significant] == pytest.approx(SIGNALS, abs=0.05)
    assert [row["channel"].count(":") for row in significant] == [3, 2, 3]
    assert all(row["far_is_limit"] for row in significant)
    maps = [SkyMap.read(path).time for path in Path("out").rglob("*.fits.gz")]
    assert all(np.isclose(maps, row["time"], rtol=0, atol=1e-3).any() for row in significant)
    three, two = (stored()[name] for name in ("H1:TEST,L1:TEST,V1:TEST", "H1:TEST,L1:TEST"))
    assert three.analysed | two.analysed == spans((3, LENGTH - 3))
    assert three.skipped["searched by H1 L1 alone"] == two.analysed
    command("report", "out")


THREE = [*WATCH, "--channel", "L1:TEST", "--channel", "V1:TEST", "--coherent", "--wait", 0]


def test_a_restart_with_more_detectors_searches_no_time_twice(deliver, capfd):
    deliver([*range(30), *range(32, 50)], "H1", "L1")
    command(*THREE, "--end", T0 + 50)
    assert "Nothing of V1:TEST could be searched: missing or late frames" in capfd.readouterr().err
    (two,) = stored().values()
    assert two.skipped["missing or late frames"] == spans((30, 32))
    assert sum(map(abs, two.skipped.values())) + two.livetime == 50
    deliver(range(56), "V1")
    deliver(range(50, 56), "H1", "L1")
    command(*THREE, "--end", T0 + 56)
    three = stored()["H1:TEST,L1:TEST,V1:TEST"]
    assert three.analysed == spans((47, 53))
    assert three.skipped["searched by H1 L1 alone"] == two.analysed
    assert all(row["time"] > T0 + 46 for row in lines(capfd))
    assert status_now()["livetime"] == two.livetime + 6


def test_a_restart_with_fewer_detectors_searches_no_time_twice(deliver):
    deliver(range(34), "H1", "L1", "V1")
    command(*THREE, "--end", T0 + 30)
    for second in range(15):
        Path("frames", frame(second, "V1")).unlink()
    command(*THREE, "--end", T0 + 34)
    assert list(stored()) == ["H1:TEST,L1:TEST,V1:TEST"]
    assert status_now()["livetime"] == 25


def test_a_burst_across_the_end_of_the_files_is_stored_once():
    Path("frames").mkdir()
    paths = write_frames(add_burst(white(45, 512), 24.78, 30, 100, q=60), "frames", 1)
    words = [*WATCH, "--far", 1e-4, "--job-duration", 12, "--wait", 0]
    command(*words, "--end", T0 + 30)
    max(Path("out").rglob("receipts/*.json")).unlink()  # as if killed after a trigger file
    (trigger,) = stored()["H1:TEST"]
    assert trigger["tstart"] < T0 + 24.75 == stored()["H1:TEST"].analysed[-1][1] < trigger["tend"]
    for path in paths[:18]:
        path.unlink()
    command(*words, "--end", T0 + 45)
    assert len(stored()["H1:TEST"]) == 1
    assert stored()["H1:TEST"].analysed == spans((3, 42))


def feed_of(*names):
    channels = {name: [f"{name}:TEST"] for name in names}
    return FrameFolders([Path("frames")], channels, None, 0, together=True)


def read_from(feed):
    """Return the spans that a feed now gives with samples, and those without."""
    arrivals = list(feed.arrivals())
    return tuple(
        SegmentList(one.span for one in arrivals if bool(one.pieces) == has).coalesce()
        for has in (True, False)
    )


@pytest.mark.parametrize("length", [1, 4096])
def test_a_stray_frame_far_ahead_makes_no_others_late(made, deliver, length):
    os.link(made[1] / frame(0), f"frames/H-H1_llhoft-{T0 + 10**8}-{length}.gwf")
    feed = feed_of("H1")
    assert read_from(feed) == ([], [])
    for start in (0, 5):
        deliver(range(start, start + 5))
        assert read_from(feed) == (spans((start, start + 5)), [])
    deliver([100, 101])
    assert read_from(feed) == (spans((100, 102)), spans((10, 100)))


def test_one_long_frame_is_read_after_a_gap(made, deliver):
    deliver(range(5))
    write_frames(made[0]["H1"].crop(T0 + 50, T0 + 82), "frames", 32)
    assert read_from(feed_of("H1")) == (spans((0, 5), (50, 82)), spans((5, 50)))


def test_a_damaged_frame_whose_name_claims_too_much_costs_only_its_own_time(deliver):
    deliver([0, 1, 3, 4])
    Path(f"frames/H-H1_llhoft-{T0 + 2}-1000000.gwf").write_bytes(b"IGWD")
    feed = feed_of("H1")
    with pytest.warns(UserWarning, match="Skipping a frame"):
        assert read_from(feed) == (spans((0, 2), (3, 5)), spans((2, 3)))
    deliver([5, 6])
    assert read_from(feed) == (spans((5, 7)), [])


def test_a_detector_that_is_silent_or_too_late_is_named(deliver):
    deliver(range(5))
    feed = feed_of("H1", "L1")
    assert read_from(feed) == (spans((0, 5)), spans((0, 5)))
    with pytest.warns(UserWarning, match="No frame of L1 has come"):
        assert read_from(feed) == ([], [])
    deliver(range(5), "L1")
    with pytest.warns(UserWarning, match="Frames of L1 have come after .* raise --wait"):
        assert read_from(feed) == ([], [])


def test_it_says_why_nothing_was_searched(deliver, capfd):
    deliver(range(70, 80))
    command(*WATCH, "--state-vector", "H1:STATE=0,1", "--end", T0 + 80)
    assert "Nothing of H1:TEST could be searched: outside segments." in capfd.readouterr().err


def test_a_signal_is_heeded_within_a_long_frame(made, deliver, monkeypatch):
    write_frames(made[0]["H1"], "frames", LENGTH)
    monkeypatch.setattr(watch_command, "_print_lines", lambda table, stop: stop.set())
    command(*WATCH, "--far", 1e-4, "--end", T0 + LENGTH)
    assert stored()["H1:TEST"].analysed == spans((3, 25.75))
    assert status_now()["latency"] > LENGTH - 25.75


def test_a_reader_that_goes_gives_a_clear_error(deliver):
    deliver(range(30))
    with running(*WATCH, "--far", 1) as child:
        child.stdout.close()
        assert child.wait(60) == 1
        assert child.stderr.read().endswith("has gone. The triggers so far are in --outdir.\n")
    assert len(stored()["H1:TEST"])
    assert status_now()["state"] == "failed"


@pytest.mark.skipif(sys.platform != "linux", reason="sets the size of a pipe")
def test_a_reader_that_stalls_does_not_keep_it_from_stopping(deliver):
    deliver(range(30))
    with running(*WATCH, "--far", 20) as child:
        fcntl.fcntl(child.stdout, fcntl.F_SETPIPE_SZ, 4096)
        os.read(child.stdout.fileno(), 1)  # the first seconds alone have more lines than fit
        child.terminate()
        assert child.wait(30) == 0
    assert len(stored()["H1:TEST"]) > 20


def test_a_late_detector_is_waited_for_only_so_long(deliver):
    with running(*WATCH, "--channel", "L1:TEST", "--coherent", "--wait", 1) as child:
        deliver(range(30), "H1", "L1")
        deliver(range(30, 40), "H1")
        until(child, lambda status: status["searched_until"] == T0 + 40)
        deliver(range(30, 40), "L1")
        deliver(range(40, 60), "H1", "L1")
        until(child, lambda status: status["searched_until"] > T0 + 55)
        child.terminate()
        assert child.wait() == 0
    (events,) = stored().values()
    assert events.skipped["missing or late frames"] == spans((30, 40))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--channel", "H1:TSET", "--wait", 0], "H1:TSET is not in .* which has H1:"),
        (["--channel", "STRAIN"], "not the full name"),
        (["--coherent"], "two or more for --coherent"),
        (["--coherent", "--channel", "H1:STATE"], "one channel a detector"),
        (["--arrakis"], "either a folder of frames or --arrakis"),
        (["--state-vector", "L1:STATE=0"], "not the full name of a channel of H1"),
        (["--wait", -1], "above 0"),
        (["--chirp-mass", 1, 2], "room for 16 s"),
        (["--end", T0 - 5], "start at GPS 1000000000, which is not before --end"),
    ],
)
def test_refusals(deliver, capfd, words, message):
    deliver(range(3))
    assert re.search(message, refusal(capfd, *WATCH, *words))


def test_the_manuals_demonstration(capfd):
    page = (Path(__file__).parents[2] / "docs/online.md").read_text("utf-8")
    replay, watch = (
        shlex.split(line)[1:] for line in re.findall(r"^gwpy-excesspower .*", page, re.M)[:2]
    )
    command(*replay, "--duration", 40, "--speed", 1000)
    capfd.readouterr()
    command(*watch, "--end", T0 + 40)
    assert [round(row["time"] - T0) for row in lines(capfd)] == [30]


def test_the_demonstrations_folder_is_there_before_its_data(monkeypatch):
    found = []

    def demo_strain(duration, seed):
        found.append(Path("frames").is_dir())
        return {"H1": white(duration, 512)}

    monkeypatch.setattr("gwpy_excesspower.simulation.replay.demo_strain", demo_strain)
    command("demo", "--replay", "frames", "--duration", 1, "--speed", 1000)
    assert found == [True]


@pytest.fixture
def arrakis_server(leap_seconds, monkeypatch):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = free.getsockname()
    url = f"grpc://127.0.0.1:{address[1]}"
    monkeypatch.setenv("ARRAKIS_SERVER", url)
    Path("channels.toml").write_text(
        '["H1:TST-NOISE"]\npublisher = "FAKE"\nsample_rate = 512\ndata_type = "float64"\n'
        "stride = 62_500_000\nmax_latency = 1_000_000_000\n"
    )
    program = Path(sys.executable).with_name("arrakis-server")
    with subprocess.Popen([program, "-u", url, "mock", "channels.toml"]) as server:
        try:
            while server.poll() is None:
                with socket.socket() as probe:
                    if not probe.connect_ex(address):
                        break
                time.sleep(0.1)
            yield
        finally:
            server.kill()


def test_arrakis(arrakis_server):
    frequencies = np.arange(257.0)
    np.savetxt("psd", np.column_stack([frequencies, np.full(257, 2 / 512)]))
    words = ["watch", "--arrakis", "--outdir", "out", *TILES, "--psd", "psd", "--far", 20]
    with running(*words, "--channel", "H1:TST-NOISE") as child:
        status = until(child, lambda status: status["livetime"] >= 5)
        child.terminate()
        printed = child.communicate()[0].splitlines()
    assert child.returncode == 0
    triggers = stored()["H1:TST-NOISE"]
    # The mock's noise is not seeded. It gives several triggers a second.
    assert len(triggers) == len(printed) > 0
    assert triggers.livetime >= status["livetime"]
    with running(*words, "--channel", "H1:TST-ABSENT") as child:
        assert "H1:TST-ABSENT" in child.communicate()[1]
    assert child.returncode == 1


def test_arrakis_that_is_down(leap_seconds):
    with running("watch", "--arrakis", "--outdir", "out", "--channel", "H1:TST-NOISE") as child:
        assert "Arrakis at grpc://127.0.0.1" in child.communicate()[1]
    assert child.returncode == 1
