"""The likelihood of a loud burst whose two polarisations have different waveforms.

Two detectors see different mixtures of those, so their waveforms are alike but not the same.
One polarisation describes a faint burst well enough. In a loud one the difference stands far
above the noise, and would make the burst look like two glitches.

Two glitches that each fill n independent samples leave a share x of the fainter one's energy
unexplained with a chance of x**(n - 1). That is the evidence for a signal.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ...background.likelihood import LEAST_SNR, log_glitch_likelihood
from ...engine.arrays import Array, power

#: Both detectors must have this much energy above the noise.
LEAST_EXCESS = 50.0
# Glitches of one kind resemble each other, so this many samples are no evidence.
_ALIKE_ANYWAY = 3.0
# The prior on the unexplained share falls by a factor e in this much of it.
_TYPICAL_SHARE = 0.15
# Waveforms that two glitches would match more often than this are taken for two glitches.
_BY_CHANCE = 1e-3
# ln of the prior for such a burst, beside that for one with a single waveform.
_LOG_PRIOR = -2.0


def filled_volume(waveform: Array) -> float:
    """Return about how many of a tile's independent samples a burst fills."""

    def filled_share(samples: Array) -> float:
        energy = power(samples)
        # In noise, these two have the means of the burst's own energy and of its square.
        total, squares = (energy - 2).sum(), (energy**2 - 8 * energy + 8).sum()
        return float(np.clip(max(total, 0) ** 2 / max(squares, 1), 1, energy.size)) / energy.size

    in_time, in_frequency = filled_share(waveform), filled_share(fft.fft(waveform, norm="ortho"))
    # A random waveform is patchy, and so seems to fill half of its time and half of its band.
    return waveform.size * min(2 * in_time * in_frequency, 1)


def is_evidence(filled: float, excess: float) -> bool:
    """Tell whether a seed is large and loud enough for `log_unpolarised` to apply."""
    return filled > _ALIKE_ANYWAY and excess > LEAST_EXCESS


def log_unpolarised(
    energy: Array, fainter: Array, unexplained: Array, volume: int, filled: float
) -> Array:
    """Return ln of the second detector's likelihood ratio, where it has ``energy`` in the tile.

    ``fainter`` is the lesser of the two detectors' energies above the noise, and ``unexplained``
    is what one polarisation leaves of that.
    """
    share = np.clip((unexplained + 2 * volume) / np.maximum(fainter, 1), 1e-3, 1)
    evidence = -(filled - _ALIKE_ANYWAY) * np.log(share) - share / _TYPICAL_SHARE
    # The seed says how loud a signal must be here. A glitch is seldom so loud.
    expected_loudness = np.log(np.maximum(fainter, 1) / LEAST_SNR**2)
    result = log_glitch_likelihood(energy, volume) + expected_loudness + evidence + _LOG_PRIOR
    are_alike = share ** (filled - 1) < _BY_CHANCE
    return np.where((fainter > LEAST_EXCESS) & are_alike, result, -np.inf)
