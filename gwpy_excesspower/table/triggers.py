"""The table of triggers, which remembers how it was made."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

import numpy as np
from gwpy.segments import SegmentList
from gwpy.table import EventTable
from numpy.typing import ArrayLike

from .. import theory
from ..background.rates import counted_background, measured_rates
from ..segments import inside, to_pairs, to_segments
from .record import Kind, Record, distinct, searched_twice

COLUMNS = (
    "time",
    "frequency",
    "tstart",
    "tend",
    "fstart",
    "fend",
    "duration",
    "bandwidth",
    "energy",
    "dof",
    "snr",
    "confidence",
    "far",
    "hrss",
)

#: The columns that `TriggerTable.measure_far` adds.
MEASURED = ("measured_far", "far_is_limit", "background_time")


class TriggerTable(EventTable):
    """Triggers from an excess power search, one row for each cluster of tiles.

    The live time, channel and settings stay with the table when it is sliced,
    filtered, pickled, stacked or written to a file.
    """

    @classmethod
    def _build(
        cls,
        columns: Mapping[str, ArrayLike],
        searches: list[Record],
        names: Iterable[str] = COLUMNS,
    ) -> Self:
        """Return a table with ``names`` first. A column that is not given is NaN."""
        rows = len(np.asarray(next(iter(columns.values()), ())))
        blank = {name: np.full(rows, np.nan) for name in names}
        return cls(blank | dict(columns), meta={"searches": searches}, copy=False)

    @property
    def _searches(self) -> list[Record]:
        if not self.meta.get("searches"):
            raise ValueError(
                "This table has no record of the search that made it, so its channel and "
                "live time are unknown."
            )
        return distinct(self.meta["searches"])

    @property
    def _kind(self) -> Kind:
        first, *others = dict.fromkeys(map(Kind.of, self._searches))
        if others:
            raise ValueError(
                f"This table stacks {first.value} with {others[0].value}. Keep one table for each."
            )
        return first

    def _check_searched_once(self) -> None:
        searches = self._searches
        if len(searches) < len(self.meta["searches"]):
            tiles = np.array([self[name] for name in ("tstart", "tend", "fstart", "fend")])
            if np.unique(tiles.round(4), axis=1).shape[1] < len(self):  # so not parts of one
                searches = self.meta["searches"]
        if message := searched_twice([search] for search in searches):
            raise ValueError(message)

    @property
    def analysed(self) -> SegmentList:
        """The time that was really searched."""
        return to_segments(pair for search in self._searches for pair in search["analysed"])

    @property
    def livetime(self) -> float:
        """The length of `analysed`, in seconds."""
        return float(abs(self.analysed))

    @property
    def skipped(self) -> dict[str, SegmentList]:
        """The time that was left out, by reason."""
        pairs: dict[str, list[Any]] = {}
        for search in self._searches:
            for reason, spans in search["skipped"].items():
                pairs.setdefault(reason, []).extend(spans)
        analysed = self.analysed
        left = {reason: to_segments(spans) - analysed for reason, spans in pairs.items()}
        return {reason: spans for reason, spans in left.items() if spans}

    @property
    def channel(self) -> str:
        """The name of the channel searched."""
        names = sorted({search["channel"] for search in self._searches})
        if len(names) > 1:
            raise ValueError(
                f"This table stacks searches of {' and '.join(names)}, and its rows do not say "
                "which is which. Keep one table for each channel."
            )
        return str(names[0])

    @property
    def comment(self) -> str:
        """Free text that travels with the table into its files."""
        return "; ".join(dict.fromkeys(s["comment"] for s in self._searches if s.get("comment")))

    @comment.setter
    def comment(self, text: str) -> None:
        self.meta["searches"] = [search | {"comment": str(text)} for search in self._searches]

    def _best(self, number: int) -> Self:
        """Return the best rows first: by rank for a network, and otherwise by confidence."""
        order = "confidence" if self._kind is Kind.TRIGGERS else "rank"
        return self[self.argsort(order, reverse=True)[:number]]

    def _during(self, start: float, end: float) -> Self:
        """Return the part of one search's table, and of its record, between two times."""
        (record,), window = self._searches, to_segments([(start, end)])
        skipped = {reason: to_pairs(spans & window) for reason, spans in self.skipped.items()}
        analysed = self.analysed & window
        part = {"analysed": to_pairs(analysed), "skipped": {k: v for k, v in skipped.items() if v}}
        if "slides" in record:
            rows = inside(record["background"]["time"], window)
            part["background"] = {name: own[rows] for name, own in record["background"].items()}
            # The whole keeps its exact live time, which the parts share in proportion.
            share = abs(analysed) / self.livetime if self.livetime else 1.0
            part["slides"] = [
                own | {"livetime": own["livetime"] * share} for own in record["slides"]
            ]
        result = self[inside(self["time"], window)]
        result.meta = {"searches": [record | part]}
        if "slides" in record:
            result._measure_far()
        return result

    @property
    def settings(self) -> dict[str, Any]:
        """The search's keywords, with the defaults filled in.

        A spectrum or a table of injections is given as a digest of its content. A network
        adds ``detectors`` and ``channels``, and any other entry is internal. After stacking,
        only those that all the searches share are given.
        """
        first, *others = (search["settings"] for search in self._searches)
        return {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in first.items()
            if all(name in other and other[name] == value for other in others)
        }

    def _settings_at(self, time: float) -> dict[str, Any]:
        """Return the settings of the search that covered a time, and its ``span`` if known."""
        searches = [own for own in self._searches if inside(time, own["analysed"])]
        settings = self._build({}, searches or self._searches).settings
        return settings | {"span": searches[0].get("span") if searches else None}

    @property
    def _slid_searches(self) -> list[Record]:
        if not all("slides" in search for search in self._searches):
            raise ValueError("This table has no background. Search with slides= to measure one.")
        return self._searches

    @property
    def background(self) -> EventTable:
        """The events in time slides, with the number of each one's ``slide``."""
        parts = [counted_background(search) for search in self._slid_searches]
        return EventTable(
            {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        )

    @property
    def background_time(self) -> float:
        """The live time of all the time slides together, in seconds."""
        return float(
            sum(slide["livetime"] for s in self._searches for slide in s.get("slides", ()))
        )

    def measure_far(self) -> None:
        """Set each event's false-alarm rate from the background, by ``rank``.

        A search with slides does this itself. After stacking tables, call it again to
        use all their backgrounds. Each counts only for ranks that its threshold let through.
        An event above the whole background is given one over the live time, and marked as
        a limit.
        """
        self._check_searched_once()
        self._measure_far()

    def _measure_far(self) -> None:
        columns = measured_rates(np.asarray(self["rank"]), self._slid_searches)
        for name, values in zip(MEASURED, columns, strict=True):
            self[name] = values

    def add_posterior(
        self,
        *,
        cutoff: float | None = None,
        trials: float | None = None,
        prior: float = 0.5,
        amplitude_prior: Callable[[Any], Any] | None = None,
    ) -> None:
        """Add the column ``posterior``: the probability that a trigger is a signal.

        It assumes Gaussian noise. The arguments are those of
        `theory.posterior_probability`, which needs ``cutoff`` or ``amplitude_prior``.
        ``trials`` is by default the number of independent windows in this table's live time.
        """
        if trials is None:
            if not all("windows" in search for search in self._searches):
                raise ValueError(
                    "Coincidences and other programs' triggers do not say how many windows were "
                    "searched. Pass trials=."
                )
            trials = sum(s["windows"] * abs(to_segments(s["analysed"])) for s in self._searches)
        self["posterior"] = theory.posterior_probability(
            self["energy"],
            self["dof"] / 2,
            trials=trials,
            cutoff=cutoff,
            prior=prior,
            amplitude_prior=amplitude_prior,
        )
