"""The coherent search: false alarms, directions, ranking and speed."""

from __future__ import annotations

import argparse
import time
import warnings
from typing import Any

import numpy as np
from gwpy.timeseries import TimeSeriesDict
from peer import RATE, START

from gwpy_excesspower import coherent_excess_power, excess_power, sky_map
from gwpy_excesspower.network import Detector
from gwpy_excesspower.simulation import simulate

HL, HLV = ("H1", "L1"), ("H1", "L1", "V1")


def noise(names: tuple[str, ...], duration: float, seed: int = 0) -> TimeSeriesDict:
    """Return independent design noise for each detector."""
    return TimeSeriesDict(
        {
            n: simulate.noise(duration, RATE, START, f"{n}:SIM", [seed, k])
            for k, n in enumerate(names)
        }
    )


def speed() -> None:
    """Print the costs, as ratios to one single-detector search and to real time."""
    for names, duration, keywords in (
        (HL, 1024, {"bandwidths": (2, 32)}),
        (HL, 1024, {"bandwidths": (32, 512), "max_duration": 1 / 32}),
        (HL, 256, {}),
        (HLV, 256, {}),
    ):
        data = noise(names, duration)
        times = [time.process_time()]
        for search, series in ((excess_power, data["H1"]), (coherent_excess_power, data)):
            live = search(series, frange=(32, 1056), **keywords).livetime
            times.append(time.process_time())
        single, network = np.diff(times)
        print(
            f"{' '.join(names):<9} {keywords!s:<52} {network / single:5.1f} times one detector,",
            f"{live / network:4.0f} times real time",
        )


def false_alarms() -> None:
    """Print events over the number that far promises."""
    for names, duration, statistic in (
        (HL, 1024, "aligned"),
        (HL, 1024, "general"),
        (HL, 512, "cross"),
        (HLV, 256, "aligned"),
        (HLV, 256, "general"),
        (HLV, 256, "cross"),
    ):
        events = coherent_excess_power(
            noise(names, duration, 1), frange=(32, 544), far=0.2, statistic=statistic
        )
        ratios = (
            f"{(events['far'] <= far).sum() / far / events.livetime:.2f}" for far in (0.2, 0.04)
        )
        print(f"{' '.join(names):<9} {statistic:<8} events over far at 0.2 and 0.04:", *ratios)


def bursts(names: tuple[str, ...], snr: float, number: int, linear: bool, seed: int) -> Any:
    """Return noise with isotropic sine-Gaussians 4 s apart, and each one's time and direction."""
    data, rng, truths = noise(names, 4 * number + 8, seed), np.random.default_rng(seed), []
    for index in range(number):
        when = START + 5 + 4 * index + rng.uniform()
        ra, dec, psi = (
            rng.uniform(0, 2 * np.pi),
            np.arcsin(rng.uniform(-1, 1)),
            rng.uniform(0, np.pi),
        )
        eccentricity = 1 if linear else rng.uniform()
        wave = simulate.sine_gaussian(rng.uniform(100, 400), rng.choice([3, 9]), RATE, eccentricity)
        simulate.add_to_network(data, wave, when, (ra, dec, psi), snr)
        truths.append((when, ra, dec))
    return data, truths


def nearest(events: Any, when: float) -> Any:
    """Return the best event within 0.1 s, if any."""
    near = np.flatnonzero(np.abs(events["time"] - when) < 0.1)
    return events[near[np.argmax(events["rank"][near])]] if near.size else None


def directions() -> None:
    """Print the errors of the delays, and the coverage of the sky maps."""
    for linear in (True, False):
        data, truths = bursts(HLV, 30, 100, linear, 2 + linear)
        events = coherent_excess_power(
            data, frange=(32, 800), bandwidths=(8, 256), max_duration=1 / 8
        )
        errors, levels, areas = [], [], []
        for when, ra, dec in truths:
            event = nearest(events, when)
            off = [event[f"delay_{n}"] - Detector.from_lal(n).delay(ra, dec, when) for n in HLV]
            errors.append(np.abs(np.diff([*off, off[0]])))
            sky = sky_map(data, event, nside=128)
            levels.append(sky.credible_level(ra, dec))
            areas.append(sky.area())
        print(
            "linear" if linear else "elliptical",
            "median delay errors HL, LV, VH (ms):",
            np.round(1000 * np.median(errors, axis=0), 3),
            *(
                f"inside {level:.0%}: {np.mean(np.less(levels, level)):.2f},"
                for level in (0.5, 0.9)
            ),
            f"median 90% area {np.median(areas):.0f} deg2",
        )


def ranking() -> None:
    """Print the share of signals that each candidate rank puts above 100 glitches and the noise."""
    keywords: dict[str, Any] = {"frange": (32, 544), "far": 0.1}
    data, truths = bursts(HL, 9, 100, False, 4)
    events = coherent_excess_power(data, **keywords)
    found = [event for when, *_ in truths if (event := nearest(events, when))]
    glitchy, rng = noise(HL, 408, 5), np.random.default_rng(5)
    for index in range(100):
        wave = simulate.sine_gaussian(rng.uniform(60, 400), rng.uniform(3, 20), RATE)
        simulate.add(
            glitchy[HL[index % 2]], wave[0], START + 5 + 4 * index, 10 ** rng.uniform(1, 2)
        )
    background = coherent_excess_power(glitchy, **keywords)
    for name in ("confidence", "coherent_energy", "rank"):
        print(f"{name:<16} {sum(event[name] > background[name].max() for event in found)}%")


def main() -> None:
    """Run the parts asked for, or all."""
    parts = {part.__name__: part for part in (speed, false_alarms, directions, ranking)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    warnings.filterwarnings("ignore", "Two polarisations")
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
