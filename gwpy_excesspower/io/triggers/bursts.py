"""Single detectors' triggers as rows of ``sngl_burst``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._version import SEARCH
from ...engine.arrays import take
from ...segments import inside, to_segments
from ...table import COLUMNS, TriggerTable
from ...table.record import Kind, SearchRecord, detector_of
from ..ligolw.document import Reader, Writer, gps_columns
from ..ligolw.provenance import add_record, own_processes

# Our columns that sngl_burst holds as they are.
_DIRECT = {
    "frequency": "peak_frequency",
    "duration": "duration",
    "bandwidth": "bandwidth",
    "hrss": "amplitude",
    "snr": "snr",
    "confidence": "confidence",
    "energy": "chisq",
    "dof": "chisq_dof",
}
# sngl_burst's three named spare columns. The first holds far.
_SPARES = ("param_one", "param_two", "param_three")
_TRUE_OF_A_CLUSTER = (
    *("time", "tstart", "tend", "duration"),
    *("frequency", "fstart", "fend", "bandwidth", "confidence"),
)


def add_table(document: Writer, table: TriggerTable) -> NDArray[np.int64]:
    """Add a single detector's triggers and records, and return the triggers' ids."""
    require_columns(table, COLUMNS)
    extra = [name for name in table.colnames if name not in COLUMNS]
    if len(extra) >= len(_SPARES) or any(table[name].dtype.kind not in "iufb" for name in extra):
        raise ValueError(
            f"sngl_burst has room for two extra numeric columns, and this table has {extra}. "
            "Remove some, or write HDF5."
        )
    named = table._searches[0].search
    search = SEARCH if named is None else named
    return add_rows(document, table, table.channel, add_records(document, table), search, extra)


def require_columns(table: TriggerTable, names: Any) -> None:
    """Refuse to write a table that has lost columns."""
    if missing := [name for name in names if name not in table.colnames]:
        raise ValueError(f"Cannot write triggers without the columns {', '.join(missing)}.")


def add_records(
    document: Writer, table: TriggerTable, event_columns: list[str] | None = None
) -> NDArray[np.int64]:
    """Add the records of a table's searches, and return each row's process id."""
    times = np.asarray(table["time"])
    order = np.argsort(times)
    ordered = times[order]
    process_ids = np.full(len(table), document.size("process"))
    for record in table._searches:
        analysed = to_segments(record.analysed)
        first, last = np.searchsorted(ordered, analysed.extent()) if analysed else (0, 0)
        rows = order[first:last][inside(ordered[first:last], analysed)]
        process_ids[rows] = add_record(document, record, times[rows], event_columns)
    return process_ids


def add_rows(
    document: Writer,
    columns: Mapping[str, Any],
    channel: str,
    process_ids: Any,
    search: str = SEARCH,
    extra: Any = (),
    ifo: str | None = None,
    notes: list[str] | None = None,
) -> NDArray[np.int64]:
    """Add ``sngl_burst`` rows, and return their ids."""

    def floats(name: str) -> NDArray[np.float64]:
        return np.asarray(np.ma.filled(columns[name].astype(float), np.nan))

    rows = len(columns["time"])
    ids = document.size("sngl_burst") + np.arange(rows)
    spares: dict[str, Any] = {}
    for spare, name in zip(_SPARES, ["far", *extra, None, None], strict=False):
        spares |= {f"{spare}_name": name or "", f"{spare}_value": floats(name) if name else 0.0}
    if notes:
        spares["param_three_name"] = notes
    document.add(
        "sngl_burst",
        rows,
        {
            "process_id": process_ids,
            "ifo": ifo or detector_of(channel),
            "search": search,
            "channel": channel,
            **gps_columns("start_time", floats("tstart")),
            **gps_columns("peak_time", floats("time")),
            "central_freq": (floats("fstart") + floats("fend")) / 2,
            **{theirs: floats(ours) for ours, theirs in _DIRECT.items()},
            **spares,
            "event_id": ids,
        },
    )
    return ids


def read_rows(document: Reader) -> dict[str, NDArray[Any]]:
    """Return every ``sngl_burst`` row in our columns."""
    if not document.has("sngl_burst"):
        raise ValueError(f"{document.name} has no sngl_burst table, so it holds no triggers.")
    columns = {ours: document.floats("sngl_burst", theirs) for ours, theirs in _DIRECT.items()}
    centre = document.floats("sngl_burst", "central_freq")
    start = document.times("sngl_burst", "start_time")
    columns |= {
        "time": document.times("sngl_burst", "peak_time"),
        "frequency": np.where(np.isnan(columns["frequency"]), centre, columns["frequency"]),
        "tstart": start,
        "tend": start + columns["duration"],
        "fstart": centre - columns["bandwidth"] / 2,
        "fend": centre + columns["bandwidth"] / 2,
        "far": np.full(centre.size, np.nan),
    }
    # Other searches keep a test of their own, or a zero, in the chi-squared columns.
    processes = own_processes(document)
    is_ours = np.array([p in processes for p in document.values("sngl_burst", "process_id")], bool)
    foreign = ~is_ours & (np.array(document.values("sngl_burst", "search"), object) != SEARCH)
    columns["energy"][foreign] = columns["dof"][foreign] = np.nan
    # Early versions of lalapps_power stored ln(probability), without the minus sign.
    if (columns["confidence"] <= 0).all():
        columns["confidence"] = np.abs(columns["confidence"])
    for spare in _SPARES:
        names = np.array(document.values("sngl_burst", f"{spare}_name"), object)
        values = document.floats("sngl_burst", f"{spare}_value")
        for name in {name for name in names if name and not name.startswith("{")}:
            rest = columns.get(name, np.full(values.size, np.nan))
            columns[name] = np.where(names == name, values, rest)
    _mend_clusters(document, columns, is_ours)
    return columns


def _mend_clusters(document: Reader, columns: dict[str, Any], is_ours: NDArray[np.bool_]) -> None:
    """Keep the meanings of our columns in rows that ``lalburst_cluster`` has merged.

    It adds up the snr and amplitude of overlapping tiles, and moves the most significant one's to
    ``ms_snr`` and ``ms_hrss``. Columns that it does not know are left as any one tile had them.
    """
    best = {name: document.floats("sngl_burst", f"ms_{name}") for name in ("snr", "hrss")}
    merged = is_ours & ((columns["snr"] > best["snr"]) | (columns["hrss"] > best["hrss"]))
    for name, values in columns.items():
        if name in best:
            values[merged] = best[name][merged]
        elif name not in _TRUE_OF_A_CLUSTER:
            values[merged] = np.nan


def row_channels(document: Reader) -> NDArray[Any]:
    """Return each ``sngl_burst`` row's channel, with its detector prefix."""
    pairs = list(zip(*(document.values("sngl_burst", c) for c in ("ifo", "channel")), strict=True))
    names = {}
    for ifo, name in set(pairs):
        channel = name or ""
        lacks_prefix = ifo and detector_of(channel) != ifo
        names[ifo, name] = f"{ifo}:{channel}" if lacks_prefix else channel
    return np.array([names[pair] for pair in pairs], object)


def read_triggers(document: Reader, records: dict[Any, SearchRecord]) -> list[TriggerTable]:
    """Return a table for each channel that a document's single-detector searches covered."""
    networks = {key for key, record in records.items() if record.kind is not Kind.TRIGGERS}
    if networks and len(networks) == len(records):
        return []
    columns, channels = read_rows(document), row_channels(document)
    processes, searches = (document.values("sngl_burst", c) for c in ("process_id", "search"))
    is_single = np.array([key not in networks for key in processes], bool)
    # Each channel's records, by process id.
    found: dict[str, dict[Any, SearchRecord]] = {}
    for key, name, search in dict.fromkeys(zip(processes, channels, searches, strict=True)):
        if key not in networks:
            record = records.get(key) or SearchRecord()
            if record.search is None:
                record = replace(record, search=search or "")
            found.setdefault(name, {})[key] = replace(record, channel=name)
    # A search that found nothing still has live time. Tools that only rewrite a file,
    # such as lalburst_cluster, claim the whole extent and name no channel.
    seen = {*processes, *networks}
    for key, record in records.items():
        if key not in seen and (record.search is not None or record.channel):
            found.setdefault(record.channel, {})[key] = record
    return [
        TriggerTable._build(take(columns, is_single & (channels == name)), by_id.values())
        for name, by_id in sorted(found.items())
    ]
