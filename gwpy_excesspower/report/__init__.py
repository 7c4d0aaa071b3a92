"""Plots of results. Each function returns a GWpy `Plot`."""

from .pictures import plot_gram, plot_sky_map

__all__ = ["plot_gram", "plot_sky_map"]
