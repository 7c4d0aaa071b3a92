"""Connect the trigger formats to `TriggerTable.read` and `TriggerTable.write`."""

from __future__ import annotations

import os
from typing import Any

from astropy.io.misc.hdf5 import is_hdf5
from gwpy.io.registry import UnifiedReadWriteMethod, default_registry, inherit_unified_io
from gwpy.table.connect import EventTableRead
from gwpy.table.io.ligolw import is_ligolw

from ..table import TriggerTable
from . import ligolw, omicron


class TriggerTableRead(EventTableRead):
    """Read triggers, with their live time and settings, from one file or a list.

    Parameters
    ----------
    source : str, pathlib.Path or list
        The files. The format comes from their content.
    channel : str, optional
        The channel or detector to take from a file that holds several.
    """

    @staticmethod
    def _format_input_list(source: Any) -> Any:
        # GWpy splits a name at commas, even the name of a file that exists.
        if isinstance(source, str) and "," in source and os.path.isfile(source):
            return [source]
        return EventTableRead._format_input_list(source)


def _is_ligolw(origin: str, path: Any, fileobj: Any, *args: Any, **kwargs: Any) -> bool:
    if origin == "write":
        return os.fspath(args[0] if path else "").endswith(ligolw.SUFFIXES)
    return bool(is_ligolw(origin, path, fileobj, *args, **kwargs))


def _is_omicron(origin: str, path: Any, fileobj: Any, *args: Any, **kwargs: Any) -> bool:
    if origin == "write":
        return os.fspath(args[0] if path else "").endswith(omicron.SUFFIXES)
    return bool(is_hdf5(origin, path, fileobj, *args, **kwargs))


def register() -> None:
    """Register the readers and writers."""
    TriggerTable.read = UnifiedReadWriteMethod(TriggerTableRead)
    with default_registry.delay_doc_updates(TriggerTable):
        inherit_unified_io(TriggerTable)
        for name, module, identify in (
            ("ligolw", ligolw, _is_ligolw),
            ("hdf5", omicron, _is_omicron),
        ):
            default_registry.register_reader(name, TriggerTable, module.read, force=True)
            default_registry.register_writer(name, TriggerTable, module.write, force=True)
            default_registry.register_identifier(name, TriggerTable, identify, force=True)
