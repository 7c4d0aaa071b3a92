"""The demonstration: bursts in simulated Advanced LIGO data, found and drawn."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Row

from ..adapters.coherent import coherent_excess_power
from ..adapters.followup import sky_map
from ..adapters.gram import excess_power_gram
from ..adapters.inputs import series_source
from ..adapters.single import excess_power
from ..io.atomic import check_writable
from ..io.names import trigger_name
from ..io.skymap import SkyMap
from ..simulation import simulate
from ..table import TriggerTable
from .page import write_page
from .pictures import plot_gram, plot_sky_map, save

_START, _DURATION, _RATE = 1_000_000_000, 64, 4096


class Burst(NamedTuple):
    """A signal to inject, some seconds from the start of the data."""

    name: str
    offset: float
    snr: float
    #: LAL's two polarisations.
    wave: tuple[Any, Any]


class Files(NamedTuple):
    """What the demonstration writes."""

    triggers: Path
    merger: Path
    page: Path
    sky_picture: Path
    sky_map: Path


@dataclass(frozen=True)
class Demo:
    """What was injected and found in one detector, and then in a network."""

    bursts: list[Burst]
    triggers: TriggerTable
    event: Row
    sky: SkyMap
    files: Files

    start = _START
    #: The network, and the (ra, dec) and loudness of its merger.
    detectors = ("H1", "L1", "V1")
    direction = (2.0, 0.5)
    network_snr = 30

    def best_trigger(self, burst: Burst) -> Row | None:
        """Return the loudest trigger at the time of a burst, if there is one."""
        near = self.triggers[np.abs(self.triggers["time"] - self.start - burst.offset) < 0.2]
        return near[np.argmax(near["snr"])] if len(near) else None


def run_demo(folder: Path, seed: int, *, overwrite: bool) -> Demo:
    """Simulate the data, search them, and write the results to a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    files = Files(
        triggers=folder / (trigger_name("H1", (_START, _START + _DURATION)) + ".xml.gz"),
        merger=folder / "merger.png",
        page=folder / "report.html",
        sky_picture=folder / "sky.png",
        sky_map=folder / "sky.fits",
    )
    for path in files:
        check_writable(path, overwrite=overwrite)

    strain = simulate.noise(_DURATION, _RATE, _START, "H1:DEMO-STRAIN", seed)
    bursts = [
        Burst("merger, 36 + 29 solar masses", 20, 24, simulate.merger(36, 29, _RATE)),
        Burst("sine-Gaussian, 235 Hz, Q 9", 31, 12, simulate.sine_gaussian(235, 9, _RATE)),
        Burst("sine-Gaussian, 850 Hz, Q 30", 42, 10, simulate.sine_gaussian(850, 30, _RATE)),
        Burst("noise burst, 400 Hz, 0.1 s", 53, 16, simulate.noise_burst(400, 100, 0.1, _RATE, 1)),
    ]
    for burst in bursts:
        plus, _ = burst.wave
        simulate.add(strain, plus, _START + burst.offset, burst.snr)
    triggers = excess_power(strain)
    triggers.write(files.triggers, overwrite=overwrite)

    merger = _START + bursts[0].offset
    around = (merger - 0.3, merger + 0.1)
    gram = excess_power_gram(strain, frange=(20, 512), outseg=around, smooth=True)
    save(plot_gram(gram, epoch=merger), files.merger, overwrite=overwrite)

    event, sky = _locate_merger(seed)
    sky.write(files.sky_map, overwrite=overwrite)
    save(plot_sky_map(sky, truth=Demo.direction), files.sky_picture, overwrite=overwrite)
    sources = {triggers.channel: series_source(strain)}
    write_page([triggers], files.page, sources=sources, sky_maps=[sky], overwrite=overwrite)
    return Demo(bursts, triggers, event, sky, files)


def _locate_merger(seed: int) -> tuple[Row, SkyMap]:
    """Find a merger in three detectors, and map where it came from."""
    data = {
        name: simulate.noise(32, _RATE, _START, name, [seed, number])
        for number, name in enumerate(Demo.detectors)
    }
    wave = simulate.merger(36, 29, _RATE, inclination=0.5)
    simulate.add_to_network(data, wave, _START + 16, (*Demo.direction, 0), Demo.network_snr)
    events = coherent_excess_power(data, frange=(20, 512))
    event = events[events["rank"].argmax()]
    return event, sky_map(data, event)
