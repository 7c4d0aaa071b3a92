"""What the user knows of the noise and the signal, beyond the plain settings."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field

from .arrays import Array
from .condition.spectrum import Spectrum
from .significance.statistics import BinScores, NonGaussian


@dataclass(frozen=True)
class Models:
    """A noise spectrum, a signal spectrum and a density of noise powers, all optional."""

    psd: Spectrum | None = None
    signal: Spectrum | None = None
    noise: NonGaussian = field(default_factory=NonGaussian)

    def bin_scores(self, statistic: str) -> BinScores:
        """Return one of the statistics that add up a score for each bin, by its name."""
        by_name: dict[str, BinScores] = {"non-gaussian": self.noise}
        return by_name[statistic]

    def fingerprints(self) -> dict[str, str | None]:
        """Name each model by its content, so that a file says which were used."""
        psd, signal, table = self.psd, self.signal, self.noise.table
        return {
            "psd": fingerprint(psd.frequencies, psd.density) if psd else None,
            "signal_spectrum": fingerprint(signal.frequencies, signal.density) if signal else None,
            "noise_density": None if table is None else fingerprint(table),
        }


def fingerprint(*arrays: Array) -> str:
    """Return a digest of some arrays."""
    return "sha256:" + hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
