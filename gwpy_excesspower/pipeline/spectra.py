"""Check the spectra that the user gives, and turn them into arrays."""

from __future__ import annotations

import numpy as np
from astropy import units
from gwpy.frequencyseries import FrequencySeries

from ..engine.condition.spectrum import Spectrum


def given_spectrum(
    psd: FrequencySeries | None, frange: tuple[float, float], unit: str
) -> Spectrum | None:
    """Return the usable part of a spectrum, which must describe the whole band."""
    if psd is None:
        return None
    if not isinstance(psd, FrequencySeries) or psd.dtype.kind not in "iuf" or psd.size < 2:
        raise ValueError(f"psd must be a real FrequencySeries, not {type(psd).__name__}.")
    low, high = frange
    if psd.unit.is_equivalent(units.Unit(unit, parse_strict="silent") * units.Hz**-0.5):
        raise ValueError(
            f"psd has the unit {psd.unit}: it is an amplitude spectrum. Pass its square."
        )
    frequencies, density = psd.frequencies.to_value("Hz"), psd.value.astype(float)
    if not (np.diff(frequencies) > 0).all():
        raise ValueError("The frequencies of psd must increase.")
    step = np.diff(frequencies)
    if frequencies[0] - step[0] > low or frequencies[-1] + step[-1] < high:
        raise ValueError(
            f"psd covers {frequencies[0]:g} to {frequencies[-1]:g} Hz, and the search needs "
            f"{low:g} to {high:g} Hz. Narrow frange, or give a wider psd."
        )
    good = np.isfinite(density) & (density > 0)
    bad = frequencies[~good & (frequencies > low) & (frequencies < high)]
    if bad.size or not good.any():
        where = f"{bad[0]:g} to {bad[-1]:g} Hz" if bad.size else "every frequency"
        cause = " A psd in single precision underflows." if psd.dtype == np.float32 else ""
        raise ValueError(
            f"psd is zero, negative or not finite at {bad.size} frequencies in the band, from "
            f"{where}.{cause} Mend it, or move frange clear of them."
        )
    return Spectrum(frequencies[good], density[good])


def signal_spectrum(spectrum: FrequencySeries | None) -> Spectrum | None:
    """Return a signal's power spectrum, scaled to a peak of 1."""
    if spectrum is None:
        return None
    if not isinstance(spectrum, FrequencySeries) or spectrum.dtype.kind not in "iuf":
        raise ValueError("signal_spectrum must be a real FrequencySeries of power.")
    density = spectrum.value.astype(float)
    if not (np.isfinite(density) & (density >= 0)).all() or not density.any():
        raise ValueError("signal_spectrum must be finite, never negative, and not all zero.")
    frequencies = spectrum.frequencies.to_value("Hz")
    if not (np.diff(frequencies) > 0).all():
        raise ValueError("The frequencies of signal_spectrum must increase.")
    return Spectrum(frequencies, density / density.max())
