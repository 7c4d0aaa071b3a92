"""Search a network period by period, and rank its events against their background."""

from __future__ import annotations

import copy
import itertools
import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from gwpy.segments import SegmentList

from ...background.compact import CompactBackground
from ...background.pooling import Backgrounds
from ...engine.arrays import Columns, join, take
from ...engine.condition.samples import Span
from ...network.search import NetworkSearch
from ...ranking.seeds import SeedSearch
from ...segments import to_segments
from ..batch import Progress
from ..live_time import LiveTime, NothingToSearchError
from ..network_data import NetworkData
from .background import measure_background
from .describe import describe_events
from .period import Period

# Seconds in a period, unless the background needs more, and most samples of one detector in it.
_PERIOD, _MOST_SAMPLES = 2048.0, 2**24
# The share of a period's work that finding its seeds is, roughly.
_SEED_SHARE = 0.15


class ShortBackgroundWarning(UserWarning):
    """The data give less background than was asked for."""


@dataclass(frozen=True)
class Detection:
    """What the search found."""

    #: The events' columns, timed in the first detector.
    events: Columns
    #: Independent windows a second, in the network's search.
    windows: float
    background: CompactBackground
    inclusive_background: CompactBackground | None


def detect(
    sites: NetworkData,
    search: NetworkSearch,
    live_time: LiveTime,
    progress: Progress | None = None,
    nproc: int = 1,
) -> Detection:
    """Find a network's events, and measure the background that its options ask for."""
    options, seeds = search.options, SeedSearch(search)
    assert options.background is not None
    to_search = live_time.wanted & to_segments([live_time.only])
    per_second = options.background / (options.background_from or abs(live_time.wanted))
    wanted = per_second * abs(to_search)
    # Injections must not change the background, so the data without them have their own ledger.
    plain = [source.without_injections for source in sites.sources]
    is_injected = sites.sources[0].injections is not None
    plain_time = copy.deepcopy(live_time) if is_injected else live_time
    measured: dict[Span, Backgrounds] = {}
    candidates, done = [], 0.0
    number = count_periods(abs(to_search), per_second, seeds)
    for span in equal_parts(to_search, live_time.only, number):
        length = abs(to_search & to_segments([span]))
        tell = _Teller(progress, done, length, abs(to_search))
        done += length
        period = Period.search(
            seeds, sites.network, plain, plain_time, span, progress=tell.seeds, nproc=nproc
        )
        if period:
            # A period makes up for what those before it could not give.
            owed = per_second * done - sum(part.exclusive.livetime for part in measured.values())
            zero_lag, measured[span] = measure_background(period, owed, tell.slides, nproc)
        if is_injected:
            rates = period.follow_up.glitch_rates if period else ()
            period = Period.search(
                seeds,
                sites.network,
                sites.sources,
                live_time,
                span,
                glitch_rates=rates,
                nproc=nproc,
            )
        if period:
            if is_injected:
                zero_lag = period.events(np.zeros(1, int), nproc=nproc)
            seed_columns = take(period.follow_up.seeds, zero_lag["seed"])
            candidates.append(seed_columns | {"log_odds": zero_lag["log_odds"].round(4)})
    name = f"The network {' '.join(sites.names)}"
    live_time.conclude(name, search.layout, ", and far more for a background")
    background, inclusive = _pooled(measured, sites.names)
    _check_amount(name, background.livetime, wanted, live_time)
    events, windows = describe_events(sites, search, live_time, join(candidates), background, nproc)
    return Detection(events, windows, background, inclusive)


def _pooled(
    periods: dict[Span, Backgrounds], detectors: list[str]
) -> tuple[CompactBackground, CompactBackground | None]:
    """Return the periods' background as one, without and with the data of confident events."""
    whole = Backgrounds.pooled([Backgrounds.none(detectors), *periods.values()])
    if len(periods) < 2:
        return whole.exclusive, whole.inclusive
    without = [(*map(float, span), one.exclusive.livetime) for span, one in periods.items()]
    with_them = [
        (*map(float, span), (one.inclusive or one.exclusive).livetime)
        for span, one in periods.items()
    ]
    inclusive = whole.inclusive and replace(whole.inclusive, periods=with_them)
    return replace(whole.exclusive, periods=without), inclusive


def count_periods(seconds: float, per_second: float, seeds: SeedSearch) -> int:
    """Return the number of periods for data that owe so much background for each second.

    A period of T seconds has T / step slides, and so gives at most T**2 / step of background.
    """
    longest = _MOST_SAMPLES / (2 * seeds.band[1])
    shortest = max(_PERIOD, 1.1 * per_second * seeds.step)
    return max(math.floor(seconds / shortest), math.ceil(seconds / longest), 1)


def equal_parts(times: SegmentList, span: Span, number: int) -> list[Span]:
    """Cut a span at whole seconds into periods that hold equal parts of some times."""
    if number == 1:
        return [span]
    bounds = np.array(times)
    elapsed = np.cumsum(np.diff(bounds))
    passed = np.column_stack([elapsed - np.diff(bounds)[:, 0], elapsed])
    cuts = np.interp(np.arange(1, number) * abs(times) / number, passed.ravel(), bounds.ravel())
    return list(itertools.pairwise([span[0], *cuts.round().tolist(), span[1]]))


def _check_amount(name: str, measured: float, wanted: float, live_time: LiveTime) -> None:
    analysed = abs(live_time.ledger()[0])
    if not measured and not live_time.is_share:
        raise NothingToSearchError(
            f"{name} has {analysed:g} s of live time, which is too short for a background: no time "
            "slide fits in it. Give a longer stretch."
        )
    if analysed and measured < 0.999 * wanted:
        asked = "that are its share" if live_time.is_share else "asked for"
        warnings.warn(
            f"{name}: {analysed:.6g} s of live time give only {measured:.4g} s of background, of "
            f"the {wanted:.4g} s {asked}. It grows as the square of the data's length.",
            ShortBackgroundWarning,
            stacklevel=5,
        )


@dataclass(frozen=True)
class _Teller:
    """Turns the progress of one period's steps into seconds of the whole search."""

    progress: Progress | None
    before: float
    length: float
    total: float

    def seeds(self, done: float, total: float) -> None:
        self._tell(_SEED_SHARE * done / total)

    def slides(self, share: float) -> None:
        self._tell(_SEED_SHARE + (1 - _SEED_SHARE) * share)

    def _tell(self, share: float) -> None:
        if self.progress:
            self.progress(self.before + share * self.length, self.total)
