"""The excess power burst search, as a plugin for GWpy.

Importing this package adds the search methods to GWpy's classes. GWpy itself takes
seconds to import, so nothing here loads it before it is needed.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._plugin import install as _install
from ._version import __version__

if TYPE_CHECKING:
    from . import theory
    from .adapters.gram import excess_power_gram
    from .adapters.single import excess_power
    from .adapters.window import WindowResult, window_statistic
    from .table import TriggerTable

__all__ = [
    "TriggerTable",
    "WindowResult",
    "__version__",
    "excess_power",
    "excess_power_gram",
    "theory",
    "window_statistic",
]

_HOMES = {
    "TriggerTable": "table",
    "excess_power": "adapters.single",
    "excess_power_gram": "adapters.gram",
    "window_statistic": "adapters.window",
    "WindowResult": "adapters.window",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module(".theory", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


_install()
