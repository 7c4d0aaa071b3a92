"""Simulate Advanced LIGO data with bursts in it, and find them. Needs no network."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .flags import groups
from .terminal import print_rows

_START, _DURATION, _RATE = 1_000_000_000, 64, 4096


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    parser.add_argument(
        "--outdir",
        type=Path,
        default="excesspower-demo",
        help="folder for the results (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=3, help="seed of the noise (default: 3)")
    groups.add_overwrite(parser)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    import numpy as np

    from ..adapters.gram import excess_power_gram
    from ..adapters.inputs import series_source
    from ..adapters.single import excess_power
    from ..io.atomic import check_writable
    from ..io.names import trigger_name
    from ..report.page import write_page
    from ..report.pictures import plot_gram, save
    from ..simulation import simulate

    args.outdir.mkdir(parents=True, exist_ok=True)
    table_path = args.outdir / (trigger_name("H1", (_START, _START + _DURATION)) + ".xml.gz")
    picture_path = args.outdir / "merger.png"
    sky_path = args.outdir / "sky.png"
    page_path = args.outdir / "report.html"
    for path in (table_path, picture_path, page_path, sky_path, sky_path.with_suffix(".fits")):
        check_writable(path, overwrite=args.overwrite)

    strain = simulate.noise(_DURATION, _RATE, _START, "H1:DEMO-STRAIN", args.seed)
    signals = [
        ("merger, 36 + 29 solar masses", 20, 24, simulate.merger(36, 29, _RATE)),
        ("sine-Gaussian, 235 Hz, Q 9", 31, 12, simulate.sine_gaussian(235, 9, _RATE)),
        ("sine-Gaussian, 850 Hz, Q 30", 42, 10, simulate.sine_gaussian(850, 30, _RATE)),
        ("noise burst, 400 Hz, 0.1 s", 53, 16, simulate.noise_burst(400, 100, 0.1, _RATE, 1)),
    ]
    for _, offset, snr, (plus, _) in signals:
        simulate.add(strain, plus, _START + offset, snr)
    triggers = excess_power(strain)

    rows = []
    for name, offset, snr, _ in signals:
        near = triggers[np.abs(triggers["time"] - _START - offset) < 0.2]
        best = near[np.argmax(near["snr"])] if len(near) else None
        found = (
            (f"{best['time'] - _START:.3f}", f"{best['snr']:.1f}", f"{best['frequency']:.0f}")
            if best
            else ("missed", "", "")
        )
        rows.append((name, f"{offset:.3f}", str(snr), *found))
    headings = ("injected", "at (s)", "snr", "found at (s)", "with snr", "near (Hz)")
    print(f"Searched {triggers.livetime:g} s of simulated Advanced LIGO noise.\n")
    print_rows(
        dict(zip(headings, zip(*rows, strict=True), strict=True)), dict.fromkeys(headings, "")
    )
    others = len(triggers) - sum(row[3] != "missed" for row in rows)
    expected = triggers.settings["far"] * triggers.livetime
    print(f"\nOther triggers: {others}. Noise alone gives {expected:.1f} on average.\n")

    triggers.write(table_path, overwrite=args.overwrite)
    merger = _START + signals[0][1]
    gram = excess_power_gram(
        strain,
        frange=(20, 512),
        bandwidths=(16, 64),
        max_duration=1 / 16,
        outseg=(merger - 0.4, merger + 0.2),
    )
    save(plot_gram(gram, epoch=merger), picture_path, overwrite=args.overwrite)
    sky = _network(args.seed, sky_path, args.overwrite)
    sources = {triggers.channel: series_source(strain)}
    write_page([triggers], page_path, sources=sources, sky_maps=[sky], overwrite=args.overwrite)
    print(f"Wrote {table_path}\nWrote {picture_path}\nWrote {sky_path} and {sky_path.stem}.fits")
    print(f"Wrote {page_path}")


def _network(seed: int, path: Path, overwrite: bool) -> Any:
    """Find a merger in three detectors, and map where it came from."""
    from ..adapters.coherent import coherent_excess_power
    from ..adapters.followup import sky_map
    from ..report.pictures import plot_sky_map, save
    from ..simulation import simulate

    names, ra, dec = ("H1", "L1", "V1"), 2.0, 0.5
    data = {n: simulate.noise(32, _RATE, _START, n, [seed, k]) for k, n in enumerate(names)}
    simulate.add_to_network(
        data, simulate.merger(36, 29, _RATE, 0.5), _START + 16, (ra, dec, 0), 30
    )
    events = coherent_excess_power(data, frange=(20, 512))
    event = events[events["rank"].argmax()]
    sky = sky_map(data, event)
    print(
        f"A merger of network snr 30 in {', '.join(names)}, from ra {ra}, dec {dec}:\n"
        f"  found with snr {event['snr']:.1f}, at ra {event['ra']:.2f}, dec {event['dec']:.2f}, "
        f"and 90% within {sky.area():.0f} square degrees.\n"
    )
    sky.write(path.with_suffix(".fits"), overwrite=overwrite)
    save(plot_sky_map(sky, truth=(ra, dec)), path, overwrite=overwrite)
    return sky
