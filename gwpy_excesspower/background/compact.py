"""Years of background in about a thousand rows: its loudest events, and a sample of the rest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..engine.arrays import Columns, take
from .rates import Background

# This many of the loudest events are all kept. Beyond, a row stands for this share of those above.
_ALL_KEPT, _SHARE = 500, 0.02


@dataclass(frozen=True, eq=False)
class CompactBackground:
    """The events of many time slides, loudest first."""

    #: ``log_odds``, ``frequency``, ``time_H1`` and so on. A row stands for ``weight`` events.
    events: Columns
    #: The seconds in all the slides.
    livetime: float
    #: If several periods were pooled, the GPS start and end of each, and the seconds in its slides.
    periods: Sequence[Sequence[float]] = ()

    @classmethod
    def of(cls, events: Columns, livetime: float) -> Self:
        """Thin out weighted events. No count above any odds changes by more than 1%."""
        events = take(events, np.argsort(-events["log_odds"], kind="stable"))
        number = np.arange(events["weight"].size)
        above = np.cumsum(events["weight"])
        growth = np.maximum(above / (events["weight"][:_ALL_KEPT].sum() or 1), 1)
        tier = _ALL_KEPT + np.floor(np.log(growth) / np.log1p(_SHARE))
        _, first, group, sizes = np.unique(
            np.where(number < _ALL_KEPT, number, tier),
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        weights = np.bincount(group, events["weight"]).astype(float)
        return cls(take(events, first + sizes // 2) | {"weight": weights}, float(livetime))

    def scaled(self, factor: float) -> Self:
        """Return a background with the same rates, and a share of the time."""
        events = self.events | {"weight": self.events["weight"] * factor}
        return type(self)(events, self.livetime * factor)

    @property
    def ranked(self) -> Background:
        """The form from which rates are measured."""
        return Background(self.events["log_odds"], self.events["weight"], self.livetime)

    def to_plain(self) -> dict[str, Any]:
        """Return it as a dictionary. The columns stay arrays, which are quick to copy."""
        plain = {"livetime": self.livetime, "events": dict(self.events)}
        return plain | {"periods": [list(one) for one in self.periods]} if self.periods else plain

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Self:
        """Undo `to_plain`. The columns may have become lists, or been sorted by name."""
        names = dict.fromkeys(["log_odds", *plain["events"]])
        events = {name: np.asarray(plain["events"][name], float) for name in names}
        return cls(events, plain["livetime"], plain.get("periods", ()))
