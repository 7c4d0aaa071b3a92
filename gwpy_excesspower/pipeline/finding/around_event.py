"""Choose the detectors and the open data with which to search around one event."""

from __future__ import annotations

import functools
import math
import operator
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from gwpy.segments import SegmentList

from ...engine.condition.samples import Span
from ...io.services import open_data
from ...io.services.failures import NotFoundError
from ...io.text.dates import gps_time
from ...segments import inside, to_segments
from ..live_time import Times
from .finder import Finder, FoundChannel, open_data_rate
from .request import DataRequest

# The others are far less sensitive, and are used only to make up a pair.
_SENSITIVE, _OTHERS = ("H1", "L1", "V1"), ("K1", "G1")
# A detector needs unbroken data from so many seconds before the event to so many after.
_BEFORE, _AFTER = 6.0, 4.0
# The seconds between time slides, and those in the longest period that they turn round.
_STEP, _LONGEST_PERIOD = 1 / 8, 12000.0
# The data fetched are this much longer than a background needs, as a factor and in seconds.
_SPARE_FACTOR, _SPARE_SECONDS = 1.1, 32.0
# GWOSC's test for data that are fit to search, and its marks of simulated signals.
_FIT, _INJECTIONS = "BURST_CAT1", ("NO_CBC_HW_INJ", "NO_BURST_HW_INJ")


@dataclass(frozen=True)
class Target:
    """The time to look at."""

    time: float
    #: Its name at GWOSC, and the detectors that GWOSC lists for it, if it was given by name.
    name: str | None = None
    detectors: Sequence[str] = (*_SENSITIVE, *_OTHERS)

    @classmethod
    def of(cls, event: str | float) -> Target:
        """Take a GPS time or a UTC date, or look up a name."""
        text = str(event).strip()
        if text[:1].isalpha() and " " not in text:
            found = open_data.find_event(text)
            return cls(found.time, text, found.detectors)
        try:
            time = gps_time(text)
        except ValueError as error:
            raise ValueError(f"The event {error}") from None
        if not 0 < time < math.inf:
            raise ValueError(f"The event must be a name, a GPS time or a date, not {text!r}.")
        return cls(time)

    def __str__(self) -> str:
        return self.name or f"GPS {self.time:.14g}"

    def is_within(self, times: SegmentList) -> bool:
        """Tell whether some times hold enough data around this one."""
        return not to_segments([(self.time - _BEFORE, self.time + _AFTER)]) - times


def data_around(
    target: Target, background: float, highest_frequency: float, detectors: Sequence[str] = ()
) -> tuple[list[FoundChannel], Span]:
    """Fetch the data nearest to a time that give so many seconds of background, or all there are.

    Without ``detectors``, those that have data are used.
    """
    seconds = max(math.sqrt(background * _STEP), background * _STEP / _LONGEST_PERIOD)
    seconds = _SPARE_FACTOR * seconds + _SPARE_SECONDS
    offered = _offered(target, seconds, open_data_rate(highest_frequency), detectors)
    shared = functools.reduce(operator.and_, offered.values())
    start, end = _nearest(shared, target.time, seconds if len(offered) > 1 else min(seconds, 64))
    request = DataRequest(
        open_data=list(offered),
        start=start,
        end=end,
        highest_frequency=highest_frequency,
    )
    finder = Finder(request)
    channels = [_fit_to_search(finder.channel(name), target) for name in offered]
    if not (usable := [channel for channel in channels if channel]):
        raise NotFoundError(f"No detector has open data that are fit to search at {target}.")
    return usable, (start, end)


def _offered(
    target: Target, reach: float, rate: int, asked: Sequence[str]
) -> dict[str, SegmentList]:
    """Return the time that GWOSC offers near the target, for each detector that has it."""
    span = math.floor(target.time - reach), math.ceil(target.time + reach)
    offered: dict[str, SegmentList] = {}
    for name in asked or [name for name in (*_SENSITIVE, *_OTHERS) if name in target.detectors]:
        if not asked and name in _OTHERS and len(offered) > 1:
            break
        times = to_segments(offer.span for offer in open_data.find_files(name, span, rate))
        if target.is_within(times):
            offered[name] = times
        elif asked:
            raise NotFoundError(f"GWOSC has no open data for {name} around {target}.")
    if not offered:
        raise NotFoundError(f"GWOSC at {open_data.host()} has no open data around {target}.")
    return offered


def _nearest(times: SegmentList, middle: float, seconds: float) -> Span:
    """Return the shortest span around ``middle`` that holds so much of some times, or all."""
    for reach in np.geomspace(seconds / 2, seconds + 1, 16):
        held = times & to_segments([(math.floor(middle - reach), math.ceil(middle + reach))])
        if abs(held) >= seconds:
            break
    start, end = held.extent()
    return start, end


def _fit_to_search(found: FoundChannel, target: Target) -> FoundChannel | None:
    """Keep the data that pass GWOSC's first test. Give `None` if the target's do not."""
    assert found.segments is not None
    channel = found.source.channel
    names = set(found.archive.tests(channel)) & {_FIT, *_INJECTIONS}
    tests = {name: found.archive.quality(channel, name) for name in names}
    fit = found.segments.segments & tests.get(_FIT, found.segments.segments)
    if not target.is_within(fit):
        warnings.warn(f"{channel} is left out: it has no good data at {target}.", stacklevel=2)
        return None
    if any(bit in tests and not inside(target.time, tests[bit]) for bit in _INJECTIONS):
        warnings.warn(
            f"GWOSC marks a hardware injection, a simulated signal, in {channel} at {target}.",
            stacklevel=2,
        )
    return replace(found, segments=Times(fit, f"of GWOSC and from {_FIT}"))
