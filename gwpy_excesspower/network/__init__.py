"""Detector geometry, and the coherent search of a network.

Like the engine, it takes arrays, and no GWpy series, tables or files. It may import `background`
and the layers below it. Equations and sections cited are those of the paper, gr-qc/0008066.
"""

from .geometry import Detector
from .sites import paper_sites

__all__ = ["Detector", "paper_sites"]
