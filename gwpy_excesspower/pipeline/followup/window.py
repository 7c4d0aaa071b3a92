"""The statistic for one window that the user chooses."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...engine.condition.samples import Samples
from ...engine.condition.spectrum import Spectrum, estimate
from ...engine.models import Models
from ...engine.significance.statistics import LEAST_ROBUST_VOLUME, KnownSpectrum, band_means
from ...engine.significance.tails import ChiSquared, Tail
from ...engine.significance.window import Window
from ...segments import describe
from ...theory._checks import probability


@dataclass(frozen=True)
class WindowResult:
    """The statistic of one window, and its meaning."""

    #: The statistic asked for. For ``"power"`` it equals ``energy``.
    value: float
    #: The excess power statistic.
    energy: float
    #: Twice the window's volume.
    dof: int
    _tail: Tail = field(repr=False)

    @property
    def snr(self) -> float:
        """The estimate of the signal's amplitude, sqrt(energy - dof)."""
        return float(np.sqrt(max(self.energy - self.dof, 0)))

    @property
    def confidence(self) -> float:
        """-ln of the probability that noise gives a larger ``value``."""
        return float(self._tail.confidence(np.asarray(self.value)))

    def threshold(self, false_alarm: float) -> float:
        """Return the ``value`` that noise exceeds with probability ``false_alarm``."""
        return self._tail.threshold(-float(np.log(probability("false_alarm", false_alarm))))


def _estimate(samples: Samples, start: float, end: float) -> Spectrum:
    fftlength = max(4.0, 2 * (end - start))
    around = samples.crop(start - 8 * fftlength, end + 8 * fftlength)
    if faults := around.faults():
        reason = faults[0][1]
        raise ValueError(
            f"The data around the window, which give the spectrum, have {reason} in "
            f"{describe([span for span, why in faults if why == reason])}. Crop those out, or "
            "pass psd=."
        )
    if around.values.size < 4 * fftlength * samples.rate:
        raise ValueError(
            f"Estimating the spectrum needs {4 * fftlength:g} s of data around the window. Give "
            "a longer series, or pass psd=."
        )
    values = around.values - around.values.mean(dtype=float)
    return estimate(Samples(values, samples.rate), fftlength, (0, samples.rate / 2))[0]


def _evaluate(
    window: Window, values: Any, statistic: str, amplitude: float | None, models: Models
) -> tuple[float | None, Tail]:
    volume = window.bins.size
    if models.signal is not None:
        edges = (np.append(window.bins, window.bins[-1] + 1) - 0.5) * window.rate / window.size
        known = KnownSpectrum(band_means(models.signal, edges) / window.density, amplitude)
        return float(known(window.powers(values))), known.tail
    if statistic == "non-gaussian":
        if volume < LEAST_ROBUST_VOLUME:
            raise ValueError(
                f"The non-Gaussian statistic needs a volume of {LEAST_ROBUST_VOLUME}, not {volume}."
            )
        return float(models.noise.score(window.powers(values)).sum()), models.noise.tail(volume)
    assert statistic == "power"
    return None, ChiSquared(volume)
