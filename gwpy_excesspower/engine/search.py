"""Run a search through a stretch of data, cell by cell."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from . import longfft, shortfft
from .arrays import Columns, count, join, take
from .cluster import BOUNDS, leaders
from .models import Models
from .planes import Plane
from .planner import Block, Layout, Reader
from .samples import Span
from .selection import Selector
from .settings import Settings
from .tiling import Tiling
from .whiten import whiten


@dataclass
class Found:
    """The outcome for one cell."""

    triggers: Columns = field(default_factory=dict)
    #: Bounds of the tiles near the cell's ends, which can displace a neighbour's.
    fringe: Columns = field(default_factory=dict)
    analysed: list[Span] = field(default_factory=list)
    skipped: list[tuple[Span, str]] = field(default_factory=list)


class Scan(ABC):
    """What every kind of search shares: the walk through cells, and their seams."""

    settings: Settings
    layout: Layout
    #: How long a loud burst rings.
    reach: float
    #: Independent windows per second.
    windows: float

    @abstractmethod
    def select(self, block: Block) -> tuple[Columns, Columns]:
        """Return one block's triggers and its fringe."""

    def cell(self, index: int, duration: float, read: Reader) -> Found:
        """Search one cell of a stretch, without regard to its neighbours."""
        cell = self.layout.cell(index, duration, read)
        parts = [self.select(block) for block in cell.blocks]
        return Found(
            join([triggers for triggers, _ in parts]),
            join([fringe for _, fringe in parts]),
            [block.owned for block in cell.blocks],
            cell.skipped,
        )

    def stitch(self, cells: Iterable[Found]) -> Iterator[Found]:
        """Drop from consecutive cells the triggers that a neighbour's tiles displace."""
        stream = iter(cells)
        before, current = Found(), next(stream, None)
        while current is not None:
            after = next(stream, None)
            rivals = join([before.fringe, after.fringe if after else {}])
            triggers = current.triggers
            if count(triggers) and count(rivals):
                tiles = join([{name: triggers[name] for name in BOUNDS}, rivals])
                own = np.arange(count(tiles)) < count(triggers)
                triggers = take(triggers, leaders(tiles, self.reach, own)[own])
            yield Found(triggers, {}, current.analysed, current.skipped)
            before, current = current, after


class Search(Scan):
    """A single-detector search at one sample rate."""

    def __init__(self, settings: Settings, rate: float, models: Models | None = None) -> None:
        self.settings, self.models = settings.at_rate(rate), models or Models()
        self.tiling = Tiling.from_settings(self.settings)
        self.layout = Layout.for_tiling(self.tiling, known_spectrum=self.models.psd is not None)
        self.reach = self.layout.edge
        self.selector = Selector(self.settings, self.tiling, self.reach)
        self.windows = self.selector.windows

    def planes(self, block: Block) -> Iterator[Plane]:
        """Yield the statistic of every tile in a block."""
        whitened = whiten(block, block.samples[0], self.tiling, self.layout, self.models.psd)
        if self.settings.method == "short-fft":
            return shortfft.planes(whitened, self.tiling, self.layout, self.settings, self.models)
        return longfft.planes(whitened, self.tiling, self.layout)

    def select(self, block: Block) -> tuple[Columns, Columns]:
        """Return one block's triggers and its fringe."""
        return self.selector.select(self.planes(block), block.owned, block.clean)
