"""Spectra in files."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from gwpy.frequencyseries import FrequencySeries

from . import hdf5
from .atomic import PathLike
from .text.columns import Row, plain_number, read_table, warn_of_unused
from .text.files import check_is_text, magic, open_text

_FREQUENCY = re.compile(r"freq|^f(?![a-z])|^k?hz$")
_POWER = re.compile(r"psd|power|squared|(\^|\*\*)2|²")
_AMPLITUDE = re.compile(r"asd|amplitude|sqrt|rthz|√")
_OTHER_UNIT = re.compile(r"(?<![a-z])([km]hz|db|log\d*|rad/s)(?![a-z])")
_WANTED = "two columns: frequency, and power spectral density"


def read_psd(path: PathLike) -> FrequencySeries:
    """Read a spectrum from GWpy's HDF5, or from two columns of frequency and density."""
    path = Path(path)
    if magic(path).startswith(hdf5.SIGNATURE):
        return _read_hdf5(path)
    check_is_text(path, "a spectrum")
    with open_text(path) as file:
        if file.read(200).lstrip().startswith("<"):
            raise ValueError(f"{path} is XML. A spectrum must be GWpy's HDF5, or {_WANTED}.")
    table = read_table(path, _is_header)
    if len(table.rows) < 2:
        raise ValueError(f"{path} must have two or more rows, in {_WANTED}.")
    names = table.names or table.commented_names
    margin = 0 if any(row.cells[0] for row in table.rows) else 1  # an empty first column
    columns = _columns(names, path) if names else [margin, margin + 1]
    warn_of_unused(names, columns, table.rows)
    values = np.array([_numbers(row, columns, len(names) or margin + 2) for row in table.rows])
    direction = 1 if values[-1, 0] > values[0, 0] else -1
    if (wrong := np.flatnonzero(~(direction * np.diff(values[:, 0]) > 0))).size:
        raise table.rows[wrong[0] + 1].error("the frequency is repeated or out of order.")
    frequencies, density = values[::direction].T
    return FrequencySeries(density, frequencies=frequencies)


def _read_hdf5(path: Path) -> FrequencySeries:
    with hdf5.opened(path) as file:
        try:
            spectrum = FrequencySeries.read(file, format="hdf5")
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path} does not hold one FrequencySeries ({error}).") from None
    if not spectrum.xunit.is_equivalent("Hz"):
        raise ValueError(f"{path} holds a series in {spectrum.xunit}, not a spectrum.")
    return spectrum


def _is_header(names: list[str]) -> bool:
    return len(names) > 1 and any(map(_FREQUENCY.search, names))


def _columns(names: list[str], path: Path) -> list[int]:
    """Return the columns of frequency and density."""
    frequency = next(k for k, name in enumerate(names) if _FREQUENCY.search(name))
    others = [k for k, name in enumerate(names) if name and k != frequency]
    powers = [k for k in others if _POWER.search(names[k])]
    if len(powers or others) != 1:
        raise ValueError(f"{path} has the columns {', '.join(names)}. It must have {_WANTED}.")
    (density,) = powers or others
    if not powers and _AMPLITUDE.search(names[density]):
        raise ValueError(
            f"{path} has the column {names[density]!r}: it is an amplitude spectrum (ASD). "
            "Give its square."
        )
    for name in (names[frequency], names[density]):
        if _OTHER_UNIT.search(name):
            raise ValueError(f"{path} has the column {name!r}. Give plain hertz and power.")
    return [frequency, density]


def _numbers(row: Row, columns: list[int], width: int) -> list[float]:
    if any(row.cells[width:]) or len(row.cells) <= max(columns):
        raise row.error(f"{row} is not a row of {_WANTED}.")
    numbers = []
    for cell in (row.cells[column] for column in columns):
        if (number := plain_number(cell)) is None:
            raise row.error(f"{cell[:60]!r} is not a number." if cell else "a cell is empty.")
        numbers.append(float(number))
    if not np.isfinite(numbers[0]):
        raise row.error(f"{numbers[0]} is not a frequency.")
    return numbers
