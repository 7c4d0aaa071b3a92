"""How many faint bursts from 32 to 288 Hz this package finds, beside lalapps_power and q_gram.

Each seed gives 240 bursts of SNR 5 to 8, and as much noise again with none. The noise of all the
seeds fixes each method's threshold, at 0.01 false alarms a second. The rest is as in
sensitivity.py.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from gwpy.timeseries import TimeSeries
from peer import CHANNEL, RATE, SETTINGS, START
from sensitivity import FAR, SPAN, TIMES, WINDOW, best_by_window, half_found, lalapps_power, q_gram

from gwpy_excesspower import excess_power
from gwpy_excesspower.simulation import simulate

BAND = (32, 288)
FAMILIES = ("Q 3", "Q 9", "Q 30", "V 3", "V 10")
#: A stretch has this many bursts, and a seed has two stretches.
BURSTS = 120


def with_bursts(number: int) -> tuple[TimeSeries, Any]:
    """Return one stretch of data, and each burst's family and SNR."""
    strain = simulate.noise(SPAN, RATE, START, CHANNEL, [number, 1])
    rng, truths = np.random.default_rng([number, 2]), []
    for index, time in enumerate(TIMES[:BURSTS]):
        family, snr = index % len(FAMILIES), rng.uniform(5, 8)
        kind, size = FAMILIES[family].split()
        if kind == "Q":
            wave = simulate.sine_gaussian(rng.uniform(60, 230), float(size), RATE)
        else:
            bandwidth, seed = np.sqrt(float(size)) * rng.uniform(15, 30), int(rng.integers(2**31))
            duration = float(size) / bandwidth
            wave = simulate.noise_burst(rng.uniform(110, 200), bandwidth, duration, RATE, seed)
        simulate.add(strain, wave[0], START + time + rng.uniform(-0.1, 0.1), snr)
        truths.append((family, snr))
    return strain, np.array(truths)


def statistics(strain: TimeSeries, keep: Path, label: str) -> dict[str, Any]:
    """Return each method's best value in each window. The peers' are kept in a folder."""
    triggers = excess_power(strain, confidence=9, **SETTINGS | {"frange": BAND})
    results = {"ours": best_by_window(triggers["time"], triggers["confidence"])}
    for peer in (lalapps_power, q_gram):
        if not (path := keep / f"reach-{peer.__name__}-{label}.npz").exists():
            np.savez(path, **peer(strain, BAND))
        results.update(np.load(path))
    return results


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--keep", type=Path, required=True, help="folder for the peers' results")
    args = parser.parse_args()
    args.keep.mkdir(exist_ok=True)
    of_bursts, of_noise, truths = [], [], []
    for number in range(2 * args.seeds):
        strain, truth = with_bursts(number)
        truths.append(truth)
        of_bursts.append(statistics(strain, args.keep, f"bursts-{number}"))
        noise = simulate.noise(SPAN, RATE, START, CHANNEL, [number, 3])
        of_noise.append(statistics(noise, args.keep, f"noise-{number}"))
    family, snr = np.concatenate(truths).T
    print(f"{'':<14}{'of 240':>8}", *(f"{name:>12}" for name in FAMILIES), "  by seed")
    for name in of_noise[0]:
        background = np.sort([result[name] for result in of_noise], axis=None)[::-1]
        threshold = background[round(FAR * WINDOW * background.size)]
        found = np.concatenate([result[name][:BURSTS, 0] for result in of_bursts]) > threshold
        by_seed = found.reshape(args.seeds, -1).sum(axis=1)
        cells = [
            "{:6.2f} ±{:.2f}".format(*half_found(snr[family == number], found[family == number]))
            for number in range(len(FAMILIES))
        ]
        print(f"{name:<14}{by_seed.mean():8.1f}", *cells, by_seed, f"above {threshold:.2f}")


if __name__ == "__main__":
    main()
