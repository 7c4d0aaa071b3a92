"""What was asked of the services, and the time that their answers rule out."""

from __future__ import annotations

import functools
import json
import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gwpy.segments import SegmentList

from ..._version import FIRST_FORMAT, check_version
from ...engine.condition.samples import Span
from ...io.strain.source import NO_DATA
from ...segments import to_pairs, to_segments
from ...table import TriggerTable
from ..live_time import OUTSIDE, VETOED

# The reasons that a search gives for time which it was told to leave out.
_GENERAL = (OUTSIDE, NO_DATA, VETOED)


@dataclass(frozen=True)
class Findings:
    """What a table must record of how its data were found."""

    queries: Sequence[str] = ()
    #: The time that is not to be searched, by reason.
    left_out: Mapping[str, SegmentList] = field(default_factory=dict)
    #: The time that is, by this search and any others of the same workflow.
    wanted: SegmentList = field(default_factory=SegmentList)

    def __bool__(self) -> bool:
        return bool(self.queries)

    @classmethod
    def together(cls, parts: Iterable[Findings]) -> Findings:
        """Return the findings for a search that needs all of several channels."""
        if not (parts := [part for part in parts if part]):
            return cls()
        left_out: dict[str, SegmentList] = {}
        for part in parts:
            for reason, spans in part.left_out.items():
                left_out[reason] = left_out.get(reason, SegmentList()) | spans
        queries = dict.fromkeys(query for part in parts for query in part.queries)
        wanted = functools.reduce(operator.and_, (part.wanted for part in parts))
        return cls(list(queries), left_out, wanted)

    def record_in(self, table: TriggerTable, part: Span | None = None) -> None:
        """Add the queries to a new table, and give its skipped time the true reasons.

        A table that is ``part`` of a search also accounts for the gaps on each side of it.
        """
        if not self:
            return
        (record,) = table._searches
        skipped = table.skipped
        explained = table.analysed | to_segments(
            span for reason, spans in skipped.items() if reason not in _GENERAL for span in spans
        )
        unexplained = to_segments([self._with_gaps(part)]) - explained
        # In a network, a reason that one detector gives says more than a general one from another.
        for reason in sorted(self.left_out, key=lambda reason: reason in _GENERAL):
            spans = self.left_out[reason]
            skipped = {name: others - (spans & unexplained) for name, others in skipped.items()}
            skipped[reason] = skipped.get(reason, SegmentList()) | (spans & unexplained)
            unexplained = unexplained - spans
        pairs = {reason: to_pairs(spans) for reason, spans in skipped.items() if spans}
        queries = {"queries": list(self.queries)}
        table._set_records(
            [replace(record, skipped=pairs, settings={**record.settings, **queries})]
        )

    def contradicts(self, span: Span, skipped: Mapping[str, Any]) -> bool:
        """Tell whether a finished span gave other reasons for the gaps beside it than hold now."""
        known = self.wanted | to_segments(
            part for spans in self.left_out.values() for part in spans
        )
        beside = known - to_segments([span])
        return bool(self) and any(
            abs((to_segments(pairs) & beside) - self.left_out.get(reason, SegmentList())) > 1e-3
            for reason, pairs in skipped.items()
        )

    def _with_gaps(self, part: Span | None) -> Span:
        if part is None:
            return -math.inf, math.inf
        others = self.wanted - to_segments([part])
        return (
            max((end for _, end in others if end <= part[0]), default=-math.inf),
            min((start for start, _ in others if start >= part[1]), default=math.inf),
        )

    def to_json(self) -> str:
        """Return the text that `read` takes."""
        left_out = {reason: to_pairs(spans) for reason, spans in self.left_out.items()}
        content = {"queries": self.queries, "left_out": left_out, "wanted": to_pairs(self.wanted)}
        return json.dumps({"format_version": FIRST_FORMAT, **content})

    @classmethod
    def read(cls, path: Path) -> Findings:
        """Read the findings that a workflow stored for its jobs."""
        try:
            content = json.loads(path.read_text("utf-8"))
            version = content["format_version"]
            left_out = {why: to_segments(pairs) for why, pairs in content["left_out"].items()}
            findings = cls(list(content["queries"]), left_out, to_segments(content["wanted"]))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise ValueError(f"{path} is not a file of findings that dag wrote.") from None
        check_version(version, str(path))
        return findings
