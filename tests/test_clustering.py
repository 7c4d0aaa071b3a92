import numpy as np
import pytest

from gwpy_excesspower.engine.cluster import leaders


def slow_leaders(tiles, reach):
    """Compare every pair."""
    rows = [dict(zip(tiles, values, strict=True)) for values in zip(*tiles.values(), strict=True)]

    def displaces(other, tile):
        pad = sum(0.5 / (t["fend"] - t["fstart"]) for t in (tile, other))
        gap = max(tile["tstart"], other["tstart"]) - min(tile["tend"], other["tend"])
        spill = sum((t["fend"] - t["fstart"]) / 2 for t in (tile, other))
        touch = max(tile["fstart"], other["fstart"]) - min(tile["fend"], other["fend"]) <= spill
        apart = abs(tile["tstart"] + tile["tend"] - other["tstart"] - other["tend"]) / 2
        ratio = other["confidence"] / tile["confidence"]
        if (apart <= 2 and ratio > 15**2) or (apart <= reach and ratio > 150**2):
            return True
        return gap <= pad and touch and other["confidence"] > tile["confidence"]

    return [not any(displaces(other, tile) for other in rows) for tile in rows]


@pytest.mark.parametrize("span", [2, 20, 200])
def test_leaders_equal_the_slow_version(span):
    rng, size = np.random.default_rng(span), 400
    tstart, fstart = rng.uniform(0, span, size), rng.uniform(20, 1000, size)
    tiles = {
        "tstart": tstart,
        "tend": tstart + rng.uniform(0.01, 0.5, size),
        "fstart": fstart,
        "fend": fstart + 2.0 ** rng.integers(1, 9, size),
        "confidence": 10 + 10 * rng.pareto(1, size),
    }
    expected = slow_leaders(tiles, 3)
    assert 0 < sum(expected) < size
    assert leaders(tiles, 3).tolist() == expected


def test_a_tie_keeps_one():
    tile = {"tstart": 0.0, "tend": 1.0, "fstart": 10.0, "fend": 20.0, "confidence": 30.0}
    assert leaders({name: np.full(3, value) for name, value in tile.items()}, 3).sum() == 1
