"""The page of results, in a real browser."""

import itertools
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from astropy.table import vstack
from gwpy.plot import Plot
from helpers import GW150914, T0, add_burst, command, random_odds, white, with_bursts
from scipy import stats

from gwpy_excesspower import report
from gwpy_excesspower.cli.terminal import print_summary

pytestmark = pytest.mark.usefixtures("scratch")
PROBE = """<iframe src="report.html" style="width: %dpx; height: 800px; border: 0"></iframe>
<script>onload = () => {
  const page = frames[0].document, root = page.documentElement;
  document.body.textContent = `overflow ${root.scrollWidth - root.clientWidth} images ` +
    `${[...page.images].filter(image => image.naturalWidth).length} scripts ${page.scripts.length}`;
}</script>"""


def in_browser(scratch, width):
    """Return the page's sideways overflow, the images that load, and its scripts."""
    if not (browser := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    (scratch / "probe.html").write_text(PROBE % width)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    # Chromium's sandbox cannot start as root, or inside another user namespace.
    flags += " no-sandbox" if os.geteuid() == 0 or os.environ.get("CI") else ""
    words = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={scratch}/profile",
    ]
    done = subprocess.run(
        [*words, (scratch / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    return tuple(
        map(int, re.search(r"overflow (\d+) images (\d+) scripts (\d+)", done.stdout).groups())
    )


def test_a_network_page_fits_a_laptop_and_a_phone(data, scratch):
    files = sorted((data / "strain").glob("*1126259446-32.hdf5"))
    command("coherent", *files, "--frange", 30, 400, "--slides", 3, "-o", "events.xml")
    command("report", "events.xml", "--strain", *files, "--close-ups", 1)
    page = (scratch / "report.html").read_text("utf-8")
    assert f"{GW150914[1]:.0f}." in page
    assert "&lt; 0.013" in page
    assert "gwpy-excesspower coherent" in page
    assert not re.search(r"(src|href)=\"(?!data:)", page)
    for width in (1280, 360):
        assert in_browser(scratch, width) == (0, 5 + 4 + 2, 0)


@pytest.fixture
def days():
    """Two searches by odds. The first event has log odds of 50, but not the highest rank."""
    return random_odds(0, 1000, 1e5, seed=1, confident=True), random_odds(2000, 1000, 1e5, seed=2)


def assert_listed_by_odds(rows, days):
    """Check rows of time, odds and two rates. Five slid events of log odds 60 are inclusive."""
    events = vstack(days)
    events.measure_far()
    events.sort("log_odds", reverse=True)
    assert events["rank"].argmax() != 0
    assert rows[0][1:] == ["50.0", "<5e-06", f"{5 / 1.01e5 / 2:.2g}"]
    names = ("time", "log_odds", "measured_far", "measured_far_inclusive")
    for row, event in zip(rows[1:5], events[1:5], strict=True):
        assert float(row[0]) == pytest.approx(event["time"], abs=1e-3)
        assert list(map(float, row)) == pytest.approx([event[name] for name in names], rel=0.05)


def test_a_page_pools_its_files_and_lists_by_odds(days, scratch):
    days[0].write("a.xml")
    days[1].write("b.h5")
    command("report", "a.xml", "b.h5")
    page = (scratch / "report.html").read_text("utf-8")
    headings = re.findall("<th>(.*?)</th>", page)
    assert headings[:4] == ["GPS time", "Log odds", "Measured rate [Hz]", "Inclusive rate [Hz]"]
    cells = [cell.replace("&lt; ", "<") for cell in re.findall("<td>(.*?)</td>", page)]
    assert_listed_by_odds(np.reshape(cells, (10, -1))[:, :4].tolist(), days)
    assert "<strong>200,000 s</strong> of time slides" in page
    assert "leaves out the data of confident events" in page
    assert in_browser(scratch, 360) == (0, 4, 0)


def test_the_terminal_lists_by_odds(days, capsys):
    print_summary(vstack(days))
    text = capsys.readouterr().out
    headings, *rows = (line.split() for line in text.partition("Loudest:\n")[2].splitlines()[:6])
    assert headings[-3:] == ["log_odds", "measured_far", "measured_far_inclusive"]
    assert_listed_by_odds([[row[0], *row[-3:]] for row in rows], days)
    assert "measured_far leaves confident events' data out" in text


def test_events_against_inverse_rate_with_poisson_bands(days):
    plot = report.plot_ifar(vstack(days))
    axes, events = plot.axes[0], vstack(days)
    events.measure_far()
    expected, measured, limits, inclusive = (line.get_xydata() for line in axes.lines[:4])
    np.testing.assert_allclose(expected.prod(axis=1), 2000)
    np.testing.assert_allclose(limits, [[2e5, 1]])
    for points, name in ((measured, "measured_far"), (inclusive, "measured_far_inclusive")):
        ifars = np.sort(1 / events[name])[::-1]
        assert {*range(2, 50), 100} <= set(points[:, 1])  # the common ones are thinned
        np.testing.assert_allclose(points[:, 0], ifars[points[:, 1].astype(int) - 1])
    counts = np.arange(1, 100)
    for band, sigmas in zip(axes.collections, (3, 2, 1), strict=True):
        for mean in (2, 40):
            is_inside = band.get_paths()[0].contains_points([(2000 / mean, n) for n in counts])
            tail = np.minimum(stats.poisson.cdf(counts, mean), stats.poisson.sf(counts - 1, mean))
            np.testing.assert_array_equal(is_inside, tail > stats.norm.sf(sigmas))
    plot.close()


@pytest.mark.parametrize("draw", [report.plot_ifar, report.plot_background])
def test_plots_with_no_events_or_no_background(days, draw):
    for events in (days[0][:0], random_odds(0, 100, 0, seed=3)):
        plot = draw(events)
        plot.savefig("x.png")
        assert np.isfinite(plot.axes[0].axis()).all()
        plot.close()
    with pytest.raises(ValueError, match="has no background"):
        draw(white(16, 256).excess_power())


def test_no_triggers_and_awkward_text(scratch):
    text = "<script>alert(1)</script> $a_ & é"
    series = white(64, 256)
    series.channel, series.name = None, f"H1:{text}"
    triggers = series.excess_power(far=1e-9, vetoes=[(T0 + 20, T0 + 30)])
    triggers.comment = text
    triggers.write("none.xml")
    command("report", "none.xml")
    page = (scratch / "report.html").read_text("utf-8")
    assert "<strong>0</strong> triggers" in page
    assert "Left out 10 s, vetoed" in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; $a_ &amp; é" in page
    assert in_browser(scratch, 360) == (0, 3, 0)


def test_coincidences_and_other_programs_files(data, scratch):
    for seed, name in enumerate(("H1", "L1")):
        with_bursts(32, [9], rate=256, seed=seed, name=f"{name}:TEST").excess_power().write(
            f"{name}.xml"
        )
    command("coinc", "H1.xml", "L1.xml", "--slides", 2, "-o", "coinc.xml")
    command("report", "coinc.xml", data / "triggers/H1-LDAS_STRAIN-968654552-10.xml.gz")
    page = (scratch / "report.html").read_text("utf-8")
    assert page.count("<img") == 4 + 3
    assert "gstlal_excesspower" in page


def test_the_rate_is_per_second_of_live_time():
    triggers = white(200, 256).excess_power(far=1, vetoes=[(T0 + 50, T0 + 91)])
    plot = report.plot_rate(triggers)
    assert isinstance(plot, Plot)
    rates, edges, _ = plot.gca().patches[0].get_data()
    live = [
        abs(triggers.analysed & type(triggers.analysed)([span]))
        for span in itertools.pairwise(edges)
    ]
    assert np.nansum(rates * live) == pytest.approx(len(triggers))
    plot.close()


@pytest.mark.parametrize(("start", "burst"), [(-16, 16.4), (-3, 3.4), (-2.75, 10)])
def test_times_in_a_leap_second(scratch, start, burst):
    leap = 1167264017  # 2016-12-31 23:59:60
    series = with_bursts(32, [burst], start=leap + start)
    series.write("strain.h5")
    series.excess_power(far=1e-4).write("x.xml")
    command("report", "x.xml", "--strain", "strain.h5")
    date = "2016-12-31 23:59:47" if start == -16 else "2016-12-31 23:59:60"
    assert f"from {date} UTC" in (scratch / "report.html").read_text()


@pytest.mark.parametrize("column", ["snr", "confidence"])
def test_the_loudest_come_first_in_a_file_that_lacks_a_column(scratch, column):
    triggers = add_burst(with_bursts(32, [8, 24]), 16, 40).excess_power(far=1e-4)
    triggers[column][:] = np.nan
    triggers.write("x.xml")
    command("report", "x.xml")
    times = re.findall(r">(\d{10}\.\d{3})<", (scratch / "report.html").read_text())
    assert float(times[0]) == pytest.approx(T0 + 16, abs=0.05)
