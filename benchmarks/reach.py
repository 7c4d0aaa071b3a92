"""How many faint bursts from 32 to 288 Hz this package finds, beside lalapps_power and q_gram.

Each seed gives 240 bursts of SNR 5 to 8, and as much noise again with none. Each method is cut at
0.01 false alarms a second, measured in that noise, or else between the bursts. The rest is as in
sensitivity.py.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from gwpy.timeseries import TimeSeries
from peer import CHANNEL, RATE, SETTINGS, START
from sensitivity import FAR, SPAN, TIMES, WINDOW, best_by_window, lalapps_power, q_gram

from gwpy_excesspower import excess_power
from gwpy_excesspower.simulation import simulate

BAND = (32, 288)
FAMILIES = ("Q 3", "Q 9", "Q 30", "V 3", "V 10")
#: A stretch has this many bursts, and a seed has two stretches.
BURSTS = 120


def with_bursts(number: int) -> tuple[TimeSeries, Any]:
    """Return one stretch of data, and each burst's family."""
    strain = simulate.noise(SPAN, RATE, START, CHANNEL, [number, 1])
    rng, families = np.random.default_rng([number, 2]), np.arange(BURSTS) % len(FAMILIES)
    for family, time in zip(families, TIMES, strict=False):
        snr = rng.uniform(5, 8)
        kind, size = FAMILIES[family].split()
        if kind == "Q":
            wave = simulate.sine_gaussian(rng.uniform(60, 230), float(size), RATE)
        else:
            bandwidth, seed = np.sqrt(float(size)) * rng.uniform(15, 30), int(rng.integers(2**31))
            duration = float(size) / bandwidth
            wave = simulate.noise_burst(rng.uniform(110, 200), bandwidth, duration, RATE, seed)
        simulate.add(strain, wave[0], START + time + rng.uniform(-0.1, 0.1), snr)
    return strain, families


def statistics(strain: TimeSeries, keep: Path, label: str) -> dict[str, Any]:
    """Return each method's best value in each window. The peers' are kept in a folder."""
    results = {}
    for name, psd in (("ours", None), ("known spectrum", simulate.design_psd(RATE))):
        triggers = excess_power(strain, confidence=9, psd=psd, **SETTINGS | {"frange": BAND})
        results[name] = best_by_window(triggers["time"], triggers["confidence"])
    for peer in (lalapps_power, q_gram):
        if not (path := keep / f"reach-{peer.__name__}-{label}.npz").exists():
            np.savez(path, **peer(strain, BAND))
        results.update(np.load(path))
    return results


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=18)
    parser.add_argument("--keep", type=Path, required=True, help="folder for the peers' results")
    args = parser.parse_args()
    args.keep.mkdir(exist_ok=True)
    of_bursts, of_noise, families = [], [], []
    for number in range(2 * args.seeds):
        strain, family = with_bursts(number)
        families.append(family)
        of_bursts.append(statistics(strain, args.keep, f"bursts-{number}"))
        noise = simulate.noise(SPAN, RATE, START, CHANNEL, [number, 3])
        of_noise.append(statistics(noise, args.keep, f"noise-{number}"))
    family = np.concatenate(families)
    print(f"Found of {family.size // len(FAMILIES)} in each of", *FAMILIES, sep=", ")
    for name in of_noise[0]:
        best = np.concatenate([result[name][:BURSTS] for result in of_bursts])
        backgrounds = {"noise": [result[name] for result in of_noise], "between": best[:, 1:]}
        for label, values in backgrounds.items():
            ordered = np.sort(values, axis=None)[::-1]
            found = best[:, 0] > ordered[round(FAR * WINDOW * ordered.size)]
            by_family, by_seed = np.bincount(family[found]), found.reshape(args.seeds, -1).sum(1)
            print(f"{name:<15}{label:<8}{by_seed.mean():6.1f} of 240", by_family, by_seed)


if __name__ == "__main__":
    main()
