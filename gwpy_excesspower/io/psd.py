"""Spectra in files."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from gwpy.frequencyseries import FrequencySeries

from .atomic import PathLike
from .text import magic, number_rows


def read_psd(path: PathLike) -> FrequencySeries:
    """Read a spectrum from GWpy's HDF5, or from two columns of frequency and density."""
    path = Path(path)
    if magic(path).startswith(b"\x89HDF"):
        try:
            return FrequencySeries.read(path, format="hdf5")
        except (ValueError, TypeError, OSError) as error:
            raise ValueError(f"{path} does not hold one FrequencySeries ({error}).") from None
    rows = [fields for _, fields in number_rows(path)[1]]
    if len(rows) < 2 or len(rows[0]) != 2:
        raise ValueError(f"{path} must have two columns: frequency, and power spectral density.")
    frequencies, density = np.array(rows, float).T
    return FrequencySeries(density, frequencies=frequencies)
