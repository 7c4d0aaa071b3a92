"""A closer look at one network event: its sky map and its waveform."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from gwpy.timeseries import TimeSeries

from ..engine.settings import one_of
from ..io.skymap import SkyMap
from ..keywords import Pair, make_settings
from ..network import strain
from ..network.geometry import Detector
from ..pipeline.followup.event import EventData
from .inputs import network_data


def sky_map(
    data: Mapping[str, TimeSeries],
    event: Any,
    *,
    nside: int | None = None,
    psd: Any = None,
    csd: Any = None,
    injections: Any = None,
    detectors: Iterable[Detector] = (),
) -> SkyMap:
    """Return the probability of each direction for one network event.

    Parameters
    ----------
    data : TimeSeriesDict
        The data that were searched.
    event : Row
        One row of the result of `coherent_excess_power`.
    nside : int, optional
        HEALPix resolution. By default, 64 to 512 as the event's sharpness needs.
    psd, csd, injections, detectors
        As given to the search.
    """
    return EventData.of(network_data(data, detectors, injections), event, psd, csd).sky_map(nside)


def effective_strain(
    data: Mapping[str, TimeSeries],
    event: Any,
    *,
    polarisation: str = "dominant",
    frange: Pair | None = None,
    whiten: bool = False,
    psd: Any = None,
    csd: Any = None,
    injections: Any = None,
    detectors: Iterable[Detector] = (),
) -> TimeSeries:
    """Return the network's estimate of the wave from an event's direction.

    The result is timed at the Earth's centre, and runs 1 s beyond each end of the
    event's tile. The other arguments are those of `sky_map`.

    Parameters
    ----------
    polarisation : str
        ``"dominant"``, or ``"plus"`` or ``"cross"`` at a polarisation angle of zero.
        Those two are noisy unless the detectors are well out of alignment.
    frange : pair of float or Quantity, optional
        Band to keep. By default, the event's.
    whiten : bool
        Divide by the estimate's own noise spectrum, which shows the waveform best.
    """
    one_of("polarisation", polarisation, strain.POLARISATIONS)
    sites = network_data(data, detectors, injections)
    band = make_settings(frange=frange).frange
    return EventData.of(sites, event, psd, csd).strain(
        polarisation, band, sites.sources[0].unit, whiten
    )
