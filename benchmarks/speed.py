"""Seconds analysed per processor second, as a ratio to lalapps_power in the same run."""

from __future__ import annotations

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from gwpy.timeseries import TimeSeries
from peer import CHANNEL, LIVE, RATE, SETTINGS, SPAN, START, run_peer

from gwpy_excesspower import excess_power
from gwpy_excesspower.workflow.simulate import add, noise, sine_gaussian


def speed(series: TimeSeries, repeats: int = 5, **keywords: Any) -> float:
    """Return the median speed of the whole method call."""
    speeds = []
    for _ in range(repeats):
        before = time.process_time()
        triggers = excess_power(series, **SETTINGS, **keywords)
        speeds.append(triggers.livetime / (time.process_time() - before))
    return statistics.median(speeds)


def glitchy(quiet: TimeSeries) -> TimeSeries:
    """Return a copy of some noise with a glitch of SNR 10 to 1000 every 5 s."""
    series, rng = quiet.copy(), np.random.default_rng(0)
    for when in range(START + 5, int(series.span[1]) - 5, 5):
        wave = sine_gaussian(10 ** rng.uniform(1.7, 2.9), rng.uniform(2, 20), RATE)
        add(series, wave[0], when, 10 ** rng.uniform(1, 3))
    return series


def main() -> None:
    """Print the table."""
    strain = noise(1024, RATE, START, CHANNEL, 0)
    with tempfile.TemporaryDirectory() as folder:
        peer = LIVE / run_peer(strain.crop(START, START + SPAN), Path(folder))[1]
    speeds = {
        "lalapps_power": peer,
        "long FFT": speed(strain),
        "long FFT, from 16,384 Hz": speed(noise(1024, 16384, START, CHANNEL, 0), 3),
        "long FFT, a glitch every 5 s": speed(glitchy(strain), 3),
        "short FFT": speed(strain, 3, method="short-fft"),
    }
    for name, value in speeds.items():
        print(f"{name:<40} {value:8.1f} s/s {value / peer:7.0f} times the peer")


if __name__ == "__main__":
    main()
