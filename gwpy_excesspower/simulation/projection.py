"""A wave as one detector records it, by LALSimulation."""

from __future__ import annotations

from typing import Any

import lal
import lalsimulation

from ..engine.arrays import Array


def project(
    wave: tuple[Any, Any],
    direction: tuple[float, float, float],
    prefix: str,
    time: float,
    origin: float,
) -> tuple[int, Array]:
    """Return a detector's strain, and the index of its first sample counted from ``origin``.

    ``wave`` is LAL's two polarisations, whose time zero reaches the Earth's centre at
    ``time``. ``direction`` is (ra, dec, psi).
    """
    moved = []
    for series in wave:
        copy = lal.CutREAL8TimeSeries(series, 0, series.data.length)
        copy.epoch = series.epoch + lal.LIGOTimeGPS(float(time))
        moved.append(copy)
    site = lal.cached_detector_by_prefix[prefix]
    strain = lalsimulation.SimDetectorStrainREAL8TimeSeries(*moved, *map(float, direction), site)
    step = strain.deltaT
    first = int(float(strain.epoch - lal.LIGOTimeGPS(origin)) // step) - 16
    start = lal.LIGOTimeGPS(origin) + first * step
    grid = lal.CreateREAL8TimeSeries(
        "", start, 0, step, strain.sampleUnits, strain.data.length + 32
    )
    grid.data.data[:] = 0
    lalsimulation.SimAddInjectionREAL8TimeSeries(grid, strain, None)
    return first, grid.data.data
