"""One channel's search, a block at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace

from gwpy.segments import SegmentList

from ...engine.arrays import take
from ...engine.settings import Settings
from ...engine.transform.chirps import with_tracks
from ...io.strain.source import Source
from ...segments import inside
from ...table import TriggerTable
from ..batch import SearchResult, column_names, hidden_by, make_record, to_gps
from ..live_time import SILENT, VETOED, LiveTime
from ..single import GivenModels, identity, prepare
from .final import Reported, blind_times, skipped_in
from .outcome import Outcome, table_of
from .schedule import Turn


class OnlineChannel:
    """Turns one channel's blocks into final triggers."""

    def __init__(
        self, source: Source, settings: Settings, given: GivenModels, vetoes: SegmentList | None
    ) -> None:
        self._search, self._vetoes = prepare(source, settings, given), vetoes
        self._reported = Reported(self._search)
        self.layout = self._search.layout
        extra, no_time = identity(source, self._search), LiveTime(source.spans, None, None)
        record = make_record(
            source.channel, source.unit, self._search, no_time, SearchResult(), extra
        )
        self._record = replace(record, windows=self._search.selector.windows)
        #: What must be the same for results to belong together.
        self.identity = {"channel": source.channel} | asdict(self._search.settings) | extra

    def search(self, turn: Turn) -> Outcome:
        """Search a turn's block."""
        search, block = self._search, turn.block
        assert block is not None
        # Earlier tiles are too far back to matter.
        first = max(turn.span[0] - turn.origin - self._reported.memory, block.owned[0])
        selection = search.search_blocks([replace(block, owned=(first, block.owned[1]))])
        triggers = to_gps(selection.triggers, turn.origin)
        hidden = hidden_by(triggers, search, "slide") if search.settings.cluster else {}
        blind = blind_times(selection.silences, hidden.get(0, SegmentList()), self._vetoes, turn)
        if new := self._reported.take_new(triggers, turn):
            new = with_tracks(take(new, ~inside(new["time"], blind[VETOED] | blind[SILENT])))
        return Outcome(turn.span, turn.channels, new, skipped_in(turn.span, blind))

    def table(self, outcomes: Sequence[Outcome]) -> TriggerTable:
        """Return the triggers of some outcomes."""
        return table_of(outcomes, self._record, column_names(self._search.settings))
