"""Print a search's tiling, thresholds and sensitivity, without any data."""

from __future__ import annotations

import argparse

from .flags import groups, values
from .terminal import print_rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    parser.add_argument(
        "--duration", type=float, required=True, metavar="SECONDS", help="live time to search"
    )
    for flag, default, text in (
        ("--sample-rate", 4096, "samples per second"),
        ("--detection", 0.9, "detection probability for the least amplitude"),
        ("--posterior", 0.99, "posterior probability for the Bayesian threshold"),
        ("--cutoff", 1e-10 ** (1 / 3), "least amplitude in the Bayesian prior"),
        ("--prior", 0.5, "prior probability that such signals exist"),
        ("--templates", 1000, "independent templates in the matched filter to compare with"),
    ):
        parser.add_argument(
            flag, type=float, default=default, help=f"{text} (default: {default:.3g})"
        )
    groups.add_settings(parser)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    import numpy as np

    from .. import theory
    from ..engine.search import Search
    from ..engine.settings import positive

    search = Search(values.settings_from(args), positive("--sample-rate", args.sample_rate))
    tiling, selector, settings = search.tiling, search.selector, search.settings
    trials = max(selector.windows * positive("--duration", args.duration), 1)
    volumes = np.array(sorted({shape.volume for shape in tiling}))
    if selector.confidence is None:
        energy = 2.0 * volumes + (settings.snr or 0) ** 2
    else:
        energy = theory.threshold_from_confidence(selector.confidence, volumes)
    chance = theory.false_alarm_probability(energy, volumes)
    bayesian = theory.bayesian_threshold(
        args.posterior, volumes, trials=trials, cutoff=args.cutoff, prior=args.prior
    )
    least = theory.minimum_amplitude(chance, args.detection, volumes)
    # At equal rates of false alarms, a bank that starts as often as the shortest tile.
    starts = 1 / min(shape.duration for shape in tiling)
    per_start = np.minimum(chance * selector.windows / starts, args.detection / 2)
    matched = theory.matched_filter_minimum_amplitude(per_start, args.detection, args.templates)

    print(f"Tiles from {tiling.frange[0]:g} to {tiling.frange[1]:g} Hz, {settings.method} method\n")
    print(f"{tiling}\n\nTiles:               {tiling.rate:.4g} per second")
    print(f"Independent windows: {selector.windows:.4g} per second, {trials:.4g} in all")
    if selector.confidence is not None:
        far = float(selector.trials.far(selector.confidence))
        print(
            f"Threshold:           confidence {selector.confidence:.2f}, far {far:.3g} per second"
        )
        print(f"Expected from noise: {far * args.duration:.4g} triggers")
    columns = {
        "volume": (volumes, "d"),
        "frequentist energy": (energy, ".1f"),
        "its snr": (np.sqrt(np.maximum(energy - 2 * volumes, 0)), ".2f"),
        "Bayesian energy": (bayesian, ".1f"),
        "its snr ": (np.sqrt(np.maximum(bayesian - 2 * volumes, 0)), ".2f"),
        "least amplitude": (least, ".2f"),
        "effectiveness": (matched / least, ".2f"),
    }
    print()
    print_rows({k: v for k, (v, _) in columns.items()}, {k: f for k, (_, f) in columns.items()})
    print(
        f"\nThe Bayesian threshold gives a posterior of {args.posterior:g}. The least amplitude "
        f"is detected {100 * args.detection:g}% of the time.\nEffectiveness is the reach relative "
        f"to {args.templates:g} matched filters at the same rate of false alarms."
    )
