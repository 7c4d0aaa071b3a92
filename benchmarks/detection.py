"""The search with a background, in glitchy noise: its reach, its speed and its memory."""

from __future__ import annotations

import argparse
import resource
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units
from astropy.table import Table, vstack
from glitches import RATE, SETTINGS, glitchy, unusual, usual
from signals import FAINT, LOUD, SEEN, Draw, beside_glitches, population, simulated

from gwpy_excesspower import coherent_excess_power, excess_power
from gwpy_excesspower.simulation import simulate

LENGTH, YEAR = 2048, units.yr.to(units.s)
RATES = {"day": 1 / 86400, "month": 12 / YEAR, "year": 1 / YEAR}
#: The search was tuned on seeds below this.
FIRST_SEED = 100
GLITCHES = {"usual": usual, "unusual": unusual}


def searched(args: argparse.Namespace, draw: Draw, within: float = 0.25) -> list[Table]:
    """Return each run's signals, with the least ``far`` of the events ``within`` seconds."""
    psds = {name: simulate.design_psd(RATE) for name in args.detectors}
    if "V1" in psds:
        psds["V1"] *= args.virgo_noise**2
    runs = []
    for seed in range(args.first_seed, args.first_seed + args.runs):
        data = glitchy(args.detectors, LENGTH, seed, shapes=GLITCHES[args.glitches])
        if "V1" in data:
            data["V1"] *= args.virgo_noise
        strain, listed = draw(data, seed, psds)
        events = coherent_excess_power(data, injections=strain, background=YEAR, **SETTINGS)
        is_near = np.abs(events["time"].value - listed["time"].value[:, None]) < within
        listed["far"] = np.where(is_near, events["measured_far"].value, np.inf).min(axis=1)
        runs.append(listed)
    return runs


def print_found(runs: list[Table]) -> None:
    """Print the share of signals found at each rate of false alarms."""
    table = vstack(runs)
    print(f"{len(table)} signals in {len(runs)} runs, each against its own year of background")
    for name, rate in RATES.items():
        found = table["far"] <= rate
        by_run = [np.mean(part["far"] <= rate) for part in runs]
        error = np.std(by_run) / np.sqrt(max(len(runs) - 1, 1))
        print(f"One a {name}: {found.mean():.1%} ± {error:.1%}")
        for column in ("kind", "snr"):
            shares = {one: found[table[column] == one].mean() for one in np.unique(table[column])}
            print(
                f"  {column}", *(f"{one}: {share:.0%}" for one, share in shares.items()), sep="  "
            )


def seen_twice(runs: list[Table]) -> list[Table]:
    """Return the signals that two detectors see."""
    return [run[run["second"] > SEEN] for run in runs]


def reach(args: argparse.Namespace) -> None:
    """Search for faint signals."""
    print_found(searched(args, partial(population, FAINT, (8, 9, 10, 12, 15))))


def loud(args: argparse.Namespace) -> None:
    """Search for loud signals, and print apart those that only one detector sees."""
    runs = searched(args, partial(population, LOUD, (25, 60, 200)))
    print_found(seen_twice(runs))
    print("Seen by one detector only:")
    print_found([part for run in runs if len(part := run[run["second"] <= SEEN])])


def covered(args: argparse.Namespace) -> None:
    """Search for signals that come with a glitch. The SNRs printed are the glitches'."""
    runs = seen_twice(searched(args, partial(beside_glitches, GLITCHES[args.glitches])))
    print_found(runs)
    print("With over 3% of their energy covered:")
    print_found([run[run["covered"] > 0.03] for run in runs])


def supernovae(args: argparse.Namespace) -> None:
    """Search for the simulated supernovae in the public data, up to 1000 Hz."""
    SETTINGS["frange"] = (24, 1000)
    paths = sorted(args.data.glob("waveforms/*.txt.gz"))
    waveforms = {path.name.partition("_")[0]: simulated(path, RATE) for path in paths}
    snrs = (12, 14, 16, 18, 21, 30, 60, 200)
    runs = searched(args, partial(population, waveforms, snrs), within=2.5)
    print_found(runs)
    table = vstack(runs)
    for name, rows in {
        "All": table,
        **{one: table[table["kind"] == one] for one in waveforms},
    }.items():
        found = [np.mean(rows["far"][rows["snr"] == snr] <= RATES["day"]) for snr in snrs]
        print(f"{name}: half at SNR {np.interp(0.5, np.maximum.accumulate(found), snrs):.1f}")
    print("From SNR 30, where two detectors see them:")
    print_found(seen_twice([run[run["snr"] >= 30] for run in runs]))


def processor_time(action: Callable[[], Any]) -> tuple[Any, float]:
    """Return a call's result and its processor time."""
    before = time.process_time()
    return action(), time.process_time() - before


def speed(args: argparse.Namespace) -> None:
    """Print the seconds of background a second, over the speed of one detector's search."""
    data = glitchy(["H1", "L1", "V1"], LENGTH, FIRST_SEED)
    pair = {name: data[name] for name in ("H1", "L1")}
    excess_power(data["H1"], **SETTINGS)  # makes the transforms' plans
    for _ in range(args.runs):
        triggers, single = processor_time(lambda: excess_power(data["H1"], **SETTINGS))
        events, two = processor_time(
            lambda: coherent_excess_power(pair, background=YEAR, **SETTINGS)
        )
        _, three = processor_time(lambda: coherent_excess_power(data, background=YEAR, **SETTINGS))
        rate = events.background_time / two
        print(
            f"H1 L1: {two:.1f} s, {rate * 3600 / YEAR:.0f} years a core-hour, "
            f"{rate / (triggers.livetime / single):.0f} times one detector's speed. "
            f"With V1: {three / two:.1f} times the cost"
        )


def memory(args: argparse.Namespace) -> None:
    """Print the peak memory for ten times the data and ten years of background."""
    parts = [glitchy(args.detectors, LENGTH, FIRST_SEED + k, LENGTH * k + 10**9) for k in range(10)]
    data = {}
    for name in args.detectors:
        data[name] = parts[0].pop(name)
        for part in parts[1:]:
            data[name] = data[name].append(part.pop(name), inplace=False)
    events = coherent_excess_power(data, background=10 * YEAR, **SETTINGS)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    held = sum(series.nbytes for series in data.values()) / 2**20
    years = events.background_time / YEAR
    print(f"{years:.1f} years of background: peak {peak:.0f} MB, of which the data are {held:.0f}")


MEASURES = (reach, loud, covered, supernovae, speed, memory)


def main() -> None:
    """Run one of the measures."""
    measures = {measure.__name__: measure for measure in MEASURES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--runs", type=int, default=8, help="(default: 8)")
    parser.add_argument("--detectors", nargs="+", default=["H1", "L1"])
    parser.add_argument("--virgo-noise", type=float, default=1, help="over LIGO's, in amplitude")
    parser.add_argument("--glitches", choices=GLITCHES, default="usual")
    parser.add_argument("--data", type=Path, help="the public data, which hold waveforms/")
    parser.add_argument("--chirp-mass", type=float, nargs=2)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    args = parser.parse_args()
    if args.measure == "supernovae" and not args.data:
        parser.error("supernovae needs --data")
    SETTINGS["chirp_mass"] = args.chirp_mass
    measures[args.measure](args)


if __name__ == "__main__":
    main()
