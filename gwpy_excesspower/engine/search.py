"""Run a search through a stretch of data, cell by cell."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from . import longfft
from .arrays import Array, Columns, count, join, take
from .cluster import BOUNDS, leaders
from .planes import Plane, Tail
from .planner import Block, Layout, Reader
from .samples import Span
from .settings import Settings
from .spectrum import Spectrum
from .tiling import Tiling
from .trials import count_trials
from .whiten import whiten

#: Most tiles above threshold in one block, after thinning to peaks when clustering.
MAX_BLOCK_HITS = 2_000_000


class TooManyTriggersError(ValueError):
    """The threshold admits more than memory should be asked to hold."""


@dataclass
class Found:
    """The outcome for one cell."""

    triggers: Columns = field(default_factory=dict)
    #: Bounds of the tiles near the cell's ends, which can displace a neighbour's.
    fringe: Columns = field(default_factory=dict)
    analysed: list[Span] = field(default_factory=list)
    skipped: list[tuple[Span, str]] = field(default_factory=list)


class Search:
    """A single-detector search at one sample rate."""

    def __init__(self, settings: Settings, rate: float, psd: Spectrum | None = None) -> None:
        self.settings = settings.at_rate(rate)
        self.psd = psd
        self.tiling = Tiling.from_settings(self.settings)
        self.layout = Layout.for_tiling(self.tiling, known_spectrum=psd is not None)
        self.selector = Selector(self.settings, self.tiling, self.layout.edge)

    def planes(self, block: Block) -> Iterator[Plane]:
        """Yield the statistic of every tile in a block."""
        whitened = whiten(block, block.samples[0], self.tiling, self.layout, self.psd)
        return longfft.planes(whitened, self.tiling, self.layout)

    def cell(self, index: int, duration: float, read: Reader) -> Found:
        """Search one cell of a stretch, without regard to its neighbours."""
        cell = self.layout.cell(index, duration, read)
        parts = [
            self.selector.select(self.planes(block), block.owned, block.clean)
            for block in cell.blocks
        ]
        return Found(
            join([triggers for triggers, _ in parts]),
            join([fringe for _, fringe in parts]),
            [block.owned for block in cell.blocks],
            cell.skipped,
        )


class Selector:
    """Thresholds and clusters planes, whichever method made them."""

    def __init__(self, settings: Settings, tiling: Tiling, reach: float) -> None:
        """``reach`` is how long a loud burst rings in the filters."""
        self.settings, self.reach = settings, reach
        self.trials = count_trials(tiling, cluster=settings.cluster)
        self.confidence = (
            self.trials.confidence(settings.far) if settings.far else settings.confidence
        )
        self._fringe = reach + 3 * tiling.longest

    def threshold(self, plane: Plane) -> float:
        """Return the value that a plane's statistic must exceed."""
        if self.confidence is not None:
            return _threshold(plane.tail, self.confidence)
        assert self.settings.snr is not None
        return self.settings.snr**2 + 2 * plane.shape.volume

    def select(self, planes: Iterable[Plane], owned: Span, clean: Span) -> tuple[Columns, Columns]:
        """Return one block's triggers and its fringe."""
        hits: list[tuple[Plane, Array, Array]] = []
        total = 0
        for plane in planes:
            columns = plane.columns(owned, clean)
            row, column = plane.above(self.threshold(plane), columns)
            if row.size and self.settings.cluster:
                row, column = plane.peaks(row, column, columns)
            if row.size:
                hits.append((plane, row, column))
                total += row.size
            if total > MAX_BLOCK_HITS:
                raise TooManyTriggersError(
                    f"More than {MAX_BLOCK_HITS:,} tiles pass the threshold within "
                    f"{owned[1] - owned[0]:g} s. The threshold is far too low, or the channel "
                    "is wildly noisy."
                )
        if not hits:
            return {}, {}
        tiles = join([plane.tiles(row, column) for plane, row, column in hits])
        keep, fringe = np.ones(total, bool), {}
        if self.settings.cluster:
            keep = leaders(tiles, self.reach)
            start = tiles["tstart"]
            fringe = take(tiles, np.minimum(start - owned[0], owned[1] - start) < self._fringe)
        kept = np.split(keep, np.cumsum([row.size for _, row, _ in hits])[:-1])
        measured = join(
            [
                plane.measure(row[mask], column[mask])
                for (plane, row, column), mask in zip(hits, kept, strict=True)
                if mask.any()
            ]
        )
        triggers = take(tiles, keep) | measured
        triggers["far"] = self.trials.far(triggers["confidence"])
        return triggers, fringe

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


@lru_cache(maxsize=1024)
def _threshold(tail: Tail, confidence: float) -> float:
    return tail.threshold(confidence)
