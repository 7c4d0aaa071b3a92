"""A network's search by odds, a block at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from astropy.table import Row
from gwpy.segments import SegmentList
from threadpoolctl import threadpool_limits

from ...background.rates import measured_rates
from ...engine.arrays import Columns, count, join, take
from ...engine.settings import Settings
from ...io.skymap import SkyMap
from ...network.search import NetworkOptions
from ...ranking.at_seeds import measure_at_seeds
from ...ranking.glitch_rates import with_glitch_rates
from ...ranking.seeds import SeedSearch
from ...ranking.whitened_period import WhitenedPiece
from ...segments import inside, to_segments
from ...table import TriggerTable
from ...table.backgrounds import INCLUSIVE
from ..batch import SearchResult, hidden_by, to_gps
from ..coherent import at_geocentre, event_columns, is_vetoed, network_record
from ..detection.describe import with_notable
from ..detection.period import Period, one_event, pieces_in
from ..followup.event import EventData
from ..live_time import SILENT, VETOED, LiveTime
from ..network_data import NetworkData
from .final import Reported, blind_times, is_due, skipped_in
from .outcome import Outcome, table_of
from .past import Past
from .schedule import Turn

#: An event is significant if it is above all the background, or below this rate in hertz.
SIGNIFICANT_FAR = 1 / 3600
# So many blocks with significant events are kept, for their sky maps.
_BLOCKS_KEPT = 16
# An event that has been reported is reported again only with this much more in its odds.
_MUCH_LIKELIER = 10.0
_RATES = ["measured_far", "far_is_limit", "background_time", INCLUSIVE]


def is_significant(events: Mapping[str, Any]) -> Any:
    """Mark the events that get a sky map."""
    return events["far_is_limit"] | (events["measured_far"] < SIGNIFICANT_FAR)


class OnlineNetwork:
    """Turns a network's blocks into events, each with its rate in the data so far."""

    def __init__(
        self, sites: NetworkData, settings: Settings, psd: Any, vetoes: SegmentList | None
    ) -> None:
        # The search takes all the background that there is, whatever the options ask for.
        self._search = sites.search(settings, NetworkOptions(background=1), psd, None)
        self._seeds, self._names, self._vetoes = SeedSearch(self._search), sites.names, vetoes
        self._reported = [Reported(self._seeds) for _ in sites.network]
        self._past = Past(self._seeds, sites.network)
        #: The time and the odds of the last few events' seeds.
        self._events: deque[tuple[float, float]] = deque(maxlen=64)
        self._significant: deque[Turn] = deque(maxlen=_BLOCKS_KEPT)
        self.layout = self._search.layout
        no_time = LiveTime(sites.sources[0].spans, None, None)
        record = network_record(sites, self._search, no_time, SearchResult())
        recorded = {name: value for name, value in record.settings.items() if name != "background"}
        self._record = replace(record, settings=recorded)
        #: What must be the same for results to belong together.
        self.identity = {"channels": sites.channels} | asdict(self._search.settings)
        self.identity |= sites.fingerprints(self._search)

    def search(self, turn: Turn) -> Outcome:
        """Search a turn's block."""
        assert turn.block is not None
        selection = self._seeds.search_blocks([turn.block])
        seeds, whitened = to_gps(selection.triggers, turn.origin), (turn.origin, selection.kept[0])
        hidden = hidden_by(seeds, self._seeds, "slide").get(0, SegmentList())
        blind = blind_times(selection.silences, hidden, self._vetoes, turn)
        owned = np.add(turn.block.owned, turn.origin)
        followed = to_segments([owned]) - blind[VETOED] - blind[SILENT]
        by_detector = hidden_by(seeds, self._seeds, "detector")
        hidden_in = [by_detector.get(number, SegmentList()) for number in range(len(self._names))]
        seeds = seeds and take(seeds, inside(seeds["time"], followed))
        with threadpool_limits(1):
            candidates = self._candidates(seeds, turn, whitened, followed, hidden_in)
            self._past.add(turn.span, whitened, self._new_seeds(seeds, turn), followed, hidden_in)
            events = self._described(candidates, turn) if count(candidates) else {}
        return Outcome(turn.span, turn.channels, events, skipped_in(turn.span, blind))

    def rest(self) -> None:
        """Do what can wait until a turn's events have been reported."""
        self._past.finish_period()

    def _new_seeds(self, seeds: Columns, turn: Turn) -> Columns:
        parts = [
            reported.take_new(seeds and take(seeds, seeds["detector"] == number), turn)
            for number, reported in enumerate(self._reported)
        ]
        return join([part for part in parts if count(part)])

    def _candidates(
        self,
        seeds: Columns,
        turn: Turn,
        whitened: tuple[float, WhitenedPiece],
        followed: SegmentList,
        hidden: Sequence[SegmentList],
    ) -> Columns:
        """Return the best seed of each event that is new, with its ``log_odds``."""
        if not (seeds and is_due(seeds, turn, self._seeds).any()):
            return {}
        rates, network = self._past.glitch_rates(), self._search.network
        near = take(seeds, seeds["tend"] > turn.span[0] - self._reported[0].memory)
        pieces = pieces_in(self._seeds, [whitened], followed.extent())
        with_rates = with_glitch_rates(near, rates)
        period = Period.of(self._seeds, network, pieces, with_rates, rates, followed, hidden)
        zero_lag = period.events(np.zeros(1, int))
        best = take(near, zero_lag["seed"]) | {"log_odds": zero_lag["log_odds"].round(4)}
        best = take(best, is_due(best, turn, self._seeds))
        window = one_event(self.layout.longest_tile)
        is_new = np.ones(count(best), bool)
        for time, odds in self._events:
            is_new &= (np.abs(best["time"] - time) > window) | (
                best["log_odds"] > odds + _MUCH_LIKELIER
            )
        best = take(best, is_new)
        self._events.extend(zip(best["time"], best["log_odds"], strict=True))
        return best

    def _described(self, seeds: Columns, turn: Turn) -> Columns:
        """Return the events of some seeds, with their measured rates."""
        assert turn.block is not None
        past = self._past.backgrounds
        seeds = with_notable(seeds, past.exclusive) | {"tstart": seeds["tstart"] - turn.origin}
        measured, windows = measure_at_seeds(self._search, turn.block, seeds)
        self._record = replace(self._record, windows=windows)
        events = at_geocentre(to_gps(measured, turn.origin), self._names)
        events = take(events, ~is_vetoed(events, self._names, self._vetoes))
        rates = measured_rates(events["log_odds"], [past.exclusive.ranked])
        inclusive = measured_rates(events["log_odds"], [(past.inclusive or past.exclusive).ranked])
        events |= dict(zip(_RATES, (*rates, inclusive.far), strict=True))
        if is_significant(events).any():
            self._significant.append(turn)
        return events

    def table(self, outcomes: Sequence[Outcome]) -> TriggerTable:
        """Return the events of some outcomes, with their share of the background."""
        seconds = sum(abs(outcome.analysed) for outcome in outcomes)
        background, inclusive = self._past.share(seconds)
        record = replace(self._record, odds_background=background, inclusive_background=inclusive)
        names = [*event_columns(self._search, self._names), *_RATES]
        table = table_of(outcomes, record, names)
        table["far_is_limit"] = table["far_is_limit"].astype(bool)
        return table

    def sky_map(self, event: Row, nside: int | None = None) -> SkyMap:
        """Return the sky map of one of the last few significant events."""
        for turn in self._significant:
            reach = 2 * self.layout.longest_tile + self._search.slack
            if turn.block and turn.span[0] - reach <= event["time"] <= turn.span[1] + reach:
                data = self._search.condition(turn.block)
                return EventData(self._search, data, turn.origin, event).sky_map(nside)
        raise ValueError(
            f"The stream keeps the data of only its last {_BLOCKS_KEPT} significant events, and "
            f"the one at {event['time']:.3f} is not among them."
        )
