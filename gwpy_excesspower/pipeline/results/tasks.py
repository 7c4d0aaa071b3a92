"""A search that is ready to run, on all of its time or on a part."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ...engine.condition.samples import Span
from ...engine.planner import Layout
from ...io.strain.source import Source
from ...table import TriggerTable
from ..batch import Progress
from ..live_time import LiveTime


@dataclass(frozen=True)
class Task:
    """A search of one channel or one network."""

    label: str
    ifos: str
    #: Tags for a single file, and for a folder.
    tags: tuple[str, str]
    sources: Sequence[Source]
    layout: Layout
    span: Span
    #: What must be the same for results to belong together.
    settings: dict[str, Any]
    #: Gives the scope, kept to part of the time or not.
    scope: Callable[[Span | None], LiveTime]
    search: Callable[[LiveTime, Progress], TriggerTable]
