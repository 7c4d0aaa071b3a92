"""Plots of results. Each function returns a GWpy `Plot`."""

from .charts import plot_background, plot_distribution, plot_efficiency, plot_rate, plot_triggers
from .pictures import plot_gram, plot_sky_map, plot_waveform

__all__ = [
    "plot_background",
    "plot_distribution",
    "plot_efficiency",
    "plot_gram",
    "plot_rate",
    "plot_sky_map",
    "plot_triggers",
    "plot_waveform",
]
