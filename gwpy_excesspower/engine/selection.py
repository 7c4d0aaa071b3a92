"""Threshold and cluster the planes of one block, whichever method made them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .arrays import Array, Columns, join, take
from .cluster import leaders
from .planes import Plane
from .samples import Span
from .settings import Settings
from .tiling import Tiling
from .trials import count_trials

#: Most tiles above threshold in one block, after thinning to peaks when clustering.
MAX_BLOCK_HITS = 2_000_000


class TooManyTriggersError(ValueError):
    """The threshold admits more than memory should be asked to hold."""


class Selector:
    """The thresholds for one tiling."""

    def __init__(self, settings: Settings, tiling: Tiling, reach: float) -> None:
        """``reach`` is how long a loud burst rings in the filters."""
        self.settings, self.reach = settings, reach
        self.trials = count_trials(tiling, cluster=settings.cluster)
        self.confidence = (
            self.trials.confidence(settings.far) if settings.far else settings.confidence
        )
        #: Independent windows per second, at the threshold.
        self.windows = float(self.trials.windows(self.confidence or 15))
        self._fringe = reach + 3 * tiling.longest

    def threshold(self, plane: Plane) -> float:
        """Return the value that a plane's statistic must exceed."""
        if self.confidence is not None:
            return plane.tail.threshold(self.confidence)
        assert self.settings.snr is not None
        return self.settings.snr**2 + 2 * plane.shape.duration * plane.shape.bandwidth

    def select(self, planes: Iterable[Plane], owned: Span, clean: Span) -> tuple[Columns, Columns]:
        """Return one block's triggers, and its fringe: the tiles near its ends."""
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
