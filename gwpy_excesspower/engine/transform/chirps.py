"""The track of a merger, and the filter that turns it into a pulse.

To leading order, a merger passes the frequency f a time tau (f / 40 Hz)**(-8/3) before its end.
A filter that delays each frequency by that much brings the whole chirp to its end, where a short
tile holds it. The filter changes only phases, so noise stays as it was.

Chirp masses are in solar masses. That of a plain tile is NaN, and its delays are zero.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Columns

# The Sun's mass as a time, G M / c**3.
_SOLAR_SECONDS = 4.925490947641267e-6


def time_to_end(frequency: ArrayLike, chirp_mass: ArrayLike) -> Array:
    """Return the seconds from when a chirp passes a frequency to its end."""
    mass = np.asarray(chirp_mass, float) * _SOLAR_SECONDS
    seconds = 5 / 256 * mass ** (-5 / 3) * (np.pi * np.asarray(frequency, float)) ** (-8 / 3)
    return np.where(np.isnan(mass), 0, seconds)


def mass_of(frequency: float, seconds: ArrayLike) -> Array:
    """Return the chirp mass whose `time_to_end` from a frequency is so long."""
    return (time_to_end(frequency, 1) / np.asarray(seconds)) ** (3 / 5)


def track_lengths(tiles: Columns) -> Array:
    """Return the seconds by which some tiles' tracks start before their pulses."""
    return time_to_end(tiles["fstart"], tiles.get("chirp_mass", np.nan))


def with_tracks(tiles: Columns) -> Columns:
    """Return tiles whose start and duration cover their tracks, and not just their pulses."""
    if "chirp_mass" not in tiles:
        return tiles
    lengths = track_lengths(tiles)
    return tiles | {"tstart": tiles["tstart"] - lengths, "duration": tiles["duration"] + lengths}


def delaying_phases(frequencies: Array, fstart: float, chirp_mass: ArrayLike) -> Array:
    """Return the filter for a track that starts at ``fstart``. No delay is longer than that one."""
    on_track = np.maximum(frequencies, fstart)
    # A delay is minus the slope of the phase, in cycles, against frequency.
    cycles = time_to_end(on_track, chirp_mass) * (3 / 5 * on_track + on_track - frequencies)
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)
