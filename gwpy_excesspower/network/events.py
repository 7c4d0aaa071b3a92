"""The columns of a network event."""

from __future__ import annotations

import numpy as np

from .. import theory
from ..engine.arrays import Array, Columns
from ..engine.planes import strength
from ..engine.transform.centroid import centroid
from ..engine.transform.tiling import Shape
from . import sky
from .band import Band, Streams
from .geometry import angles
from .projectors import projector


def measure(
    band: Band,
    streams: Streams,
    singles: Streams,
    shape: Shape,
    row: Array,
    column: Array,
    direction: Array,
) -> Columns:
    """Describe some tiles, each in the direction where its statistic is largest.

    ``singles`` are the detectors' own streams, which differ from ``streams`` when the
    noise is correlated. Times are those in the first detector.
    """
    number, size = len(band.network), row.size
    first = column * round(shape.time_step * band.rate)
    offsets = np.arange(-1, 2 * shape.volume)
    energy, coherent, total = np.empty((3, size))
    own, vectors = np.empty((number, size)), np.empty((size, 3))
    combined = np.empty((size, offsets.size), complex)
    polarisations = np.ones(size)
    for channel in np.unique(row):
        tiles = np.flatnonzero(row == channel)
        seen = band.directions(channel)[direction[tiles]]
        lags, turns, noise = (
            band.lags(seen.delays),
            band.turns(channel, seen.delays),
            band.noise(channel, seen),
        )
        index = (first[tiles] + lags)[:, :, None] + offsets
        samples = (
            np.array([s[channel][i] for s, i in zip(streams.series, index, strict=True)])
            * turns[:, :, None]
        )
        matrix = np.einsum(
            "akv,bkv->abk", samples[..., 1::2], samples[..., 1::2].conj(), dtype=complex
        ).real
        kind = "general" if band.statistic == "general" else "aligned"
        form = projector(kind, seen, band.gains[:, channel], noise)
        energy[tiles] = np.einsum("abk,abk->k", form, matrix)
        coherent[tiles] = energy[tiles] - np.einsum("aak,aak->k", form, matrix)
        inverse = np.eye(number)[..., None] if noise is None else np.linalg.pinv(noise.T).T
        total[tiles] = (inverse * matrix).sum(axis=(0, 1))
        polarisations[tiles] = np.rint(
            np.trace(form) if noise is None else (form * noise).sum(axis=(0, 1))
        )
        own[:, tiles] = [
            e[channel][i[:, 1::2]].sum(axis=1) for e, i in zip(singles.energies, index, strict=True)
        ]
        loudest = own[:, tiles].argmax(axis=0)
        weights = form[loudest, :, np.arange(tiles.size)].T
        weights /= np.maximum(np.linalg.norm(weights, axis=0), 1e-30)
        combined[tiles] = np.einsum("ak,akv->kv", weights, samples)
        vectors[tiles] = seen.vectors
    start = np.ones(size, int)
    lag, turn = centroid(combined, np.arange(size), start, shape.volume, np.ones(size))
    time, frequency = band.channels[0].position(row, first + lag, turn)
    columns = strength(energy, 2 * shape.volume * np.maximum(polarisations, 1))
    best_single = theory.confidence(own.max(axis=0), shape.volume)
    longitude, latitude = angles(vectors)
    columns |= {
        "time": time,
        "frequency": frequency,
        "coherent_energy": coherent,
        "null_energy": np.maximum(total - energy, 0),
        "rank": theory.confidence(np.maximum(energy, 0), columns["dof"] / 2) - best_single,
        "longitude": longitude,
        "latitude": latitude,
    }
    for detector, single, gains in zip(band.network, own, band.gains, strict=True):
        snr = strength(single, 2 * shape.volume)["snr"]
        columns[f"snr_{detector.name}"] = snr
        columns[f"hrss_{detector.name}"] = snr / gains[row] / np.sqrt(2)
    return columns


def wave_hrss(network: sky.Network, columns: Columns, seen: sky.Directions) -> Array:
    """Return the amplitude of an unpolarised wave that would give the detectors theirs."""
    weights = np.array([columns[f"snr_{d.name}"] for d in network]) ** 2 + 1e-9
    detected = np.array([columns[f"hrss_{d.name}"] for d in network])
    scale = np.maximum(detected.max(axis=0), 1e-300)
    response = (weights * (seen.plus**2 + seen.cross**2) / 2).sum(axis=0)
    return scale * np.sqrt((weights * (detected / scale) ** 2).sum(axis=0) / response)
