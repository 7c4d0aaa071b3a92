"""Noise spectra in files."""

from __future__ import annotations

from gwpy.frequencyseries import FrequencySeries

from .atomic import PathLike


def read_psd(path: PathLike) -> FrequencySeries:
    """Read a spectrum that GWpy can read."""
    return FrequencySeries.read(path)
