"""The search with a background, in glitchy noise: its reach, its speed and its memory."""

from __future__ import annotations

import argparse
import resource
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from astropy import units
from astropy.table import vstack
from glitches import SETTINGS, glitchy
from signals import KINDS, SNRS, signals

from gwpy_excesspower import coherent_excess_power, excess_power

LENGTH, YEAR = 2048, units.yr.to(units.s)
RATES = {"day": 1 / 86400, "month": 12 / YEAR, "year": 1 / YEAR}
#: The search was tuned on seeds below this.
FIRST_SEED = 100


def reach(args: argparse.Namespace) -> None:
    """Print the share of signals found at each rate of false alarms."""
    parts = []
    for seed in range(args.first_seed, args.first_seed + args.runs):
        data = glitchy(args.detectors, LENGTH, seed)
        strain, listed = signals(data, seed)
        events = coherent_excess_power(data, injections=strain, background=YEAR, **SETTINGS)
        is_near = np.abs(events["time"].value - listed["time"].value[:, None]) < 0.25
        listed["far"] = np.where(is_near, events["measured_far"].value, np.inf).min(axis=1)
        parts.append(listed)
    table = vstack(parts)
    print(f"{len(table)} signals in {args.runs} runs, each against its own year of background")
    for name, rate in RATES.items():
        found = table["far"] <= rate
        by_run = [np.mean(part["far"] <= rate) for part in parts]
        error = np.std(by_run) / np.sqrt(max(args.runs - 1, 1))
        kinds = "  ".join(f"{kind}: {found[table['kind'] == kind].mean():.0%}" for kind in KINDS)
        snrs = "  ".join(f"{snr}: {found[table['snr'] == snr].mean():.0%}" for snr in SNRS)
        print(f"One a {name}: {found.mean():.1%} ± {error:.1%}\n  {kinds}\n  SNR {snrs}")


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


def main() -> None:
    """Run one of the measures."""
    measures = {measure.__name__: measure for measure in (reach, speed, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--runs", type=int, default=8, help="(default: 8)")
    parser.add_argument("--detectors", nargs="+", default=["H1", "L1"])
    parser.add_argument("--chirp-mass", type=float, nargs=2)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    args = parser.parse_args()
    SETTINGS["chirp_mass"] = args.chirp_mass
    measures[args.measure](args)


if __name__ == "__main__":
    main()
