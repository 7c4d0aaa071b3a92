"""Events of several detectors in LIGO_LW, tied together by the standard coinc tables."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from .. import theory
from ..table import COLUMNS, MEASURED, TriggerTable
from .bursts import SEARCH, add_records, add_rows, require_columns
from .document import Reader, Writer
from .provenance import read_records

# The type and description by which LALSuite knows excess power coincidences.
_DEFINER = {
    "search": SEARCH,
    "search_coinc_type": 0,
    "description": "sngl_burst<-->sngl_burst coincidences",
}


def add_events(document: Writer, table: TriggerTable) -> None:
    """Add a table's events at zero lag and in its time slides."""
    names, channels = table.settings["detectors"], table.settings["channels"]
    kept = [name for name in table.colnames if name not in MEASURED]
    require_columns(
        table, [*COLUMNS, "rank", *(f"{k}_{n}" for k in ("time", "snr") for n in names)]
    )
    if text := [name for name in kept if table[name].dtype.kind not in "iufb"]:
        raise ValueError(f"LIGO_LW events can have only numeric columns, not {text[0]}.")
    first_process = document.size("process")
    parts = [{name: np.asarray(table[name], float) for name in kept}]
    processes = [add_records(document, table, columns=kept)]
    # Each search has its own zero lag and slides, in that order.
    slide_ids, zero_lags = [], []
    for process_id, record in enumerate(table._searches, first_process):
        zero_lags.append(document.size("time_slide") // len(names))
        for slide in [{"offsets": dict.fromkeys(names, 0.0)}, *record.get("slides", [])]:
            ids = {
                "process_id": process_id,
                "time_slide_id": document.size("time_slide") // len(names),
            }
            offsets = [float(slide["offsets"].get(name, 0)) for name in names]
            document.add(
                "time_slide", len(names), {**ids, "instrument": list(names), "offset": offsets}
            )
        if background := record.get("background"):
            size = background["slide"].size
            parts.append({name: background.get(name, np.full(size, np.nan)) for name in kept})
            processes.append(np.full(size, process_id))
            slide_ids.append(zero_lags[-1] + background["slide"])
    slide_ids.insert(0, np.array(zero_lags)[processes[0] - first_process])
    columns = {name: np.concatenate([part[name] for part in parts]) for name in kept}
    _add_coincs(
        document,
        columns,
        dict(zip(names, channels, strict=True)),
        np.concatenate(processes),
        np.concatenate(slide_ids),
    )


def _add_coincs(
    document: Writer, columns: dict[str, Any], channels: dict[str, str], processes: Any, slides: Any
) -> None:
    ids = np.arange(processes.size)
    present = np.array([np.isfinite(columns[f"time_{name}"]) for name in channels])
    names = np.array(list(channels))
    patterns, which = np.unique(present, axis=1, return_inverse=True)
    instruments = np.array([",".join(names[pattern]) for pattern in patterns.T], object)
    document.add("coinc_definer", 1, {"coinc_def_id": 0, **_DEFINER})
    document.add(
        "coinc_event",
        ids.size,
        {
            "process_id": processes,
            "coinc_def_id": 0,
            "coinc_event_id": ids,
            "time_slide_id": slides,
            "instruments": instruments[which.ravel()],
            "nevents": present.sum(axis=0),
            "likelihood": columns["rank"],
        },
    )
    for number, ((name, channel), rows) in enumerate(zip(channels.items(), present, strict=True)):
        own = _as_seen_by(name, {key: values[rows] for key, values in columns.items()})
        # No standard table has the event's own columns, and igwn_ligolw_add refuses any other.
        notes = (
            None
            if number
            else [
                json.dumps(dict(zip(columns, row, strict=True)))
                for row in np.transpose(list(columns.values())).tolist()
            ]
        )
        event_ids = add_rows(document, own, channel, processes[rows], ifo=name, notes=notes)
        links = {"coinc_event_id": ids[rows], "table_name": "sngl_burst", "event_id": event_ids}
        document.add("coinc_event_map", int(rows.sum()), links)


def _as_seen_by(name: str, columns: dict[str, Any]) -> dict[str, Any]:
    """Return one detector's triggers: its own columns, or else the event's tile at its time."""
    shift = columns[f"time_{name}"] - columns["time"]
    dof = 2 * columns["duration"] * columns["bandwidth"]
    blank = np.full(shift.size, np.nan)
    result = columns | {"tstart": columns["tstart"] + shift, "dof": dof, "far": blank}
    result["energy"] = columns[f"snr_{name}"] ** 2 + dof
    result = {key: columns.get(f"{key}_{name}", result[key]) for key in COLUMNS}
    if f"confidence_{name}" not in columns:
        result["confidence"] = np.asarray(theory.confidence(result["energy"], dof / 2))
    return result


def has_events(document: Reader) -> bool:
    """Tell whether a document holds network events that we wrote."""
    return document.has("coinc_event") and "--detectors" in document.values(
        "process_params", "param"
    )


def read_events(document: Reader) -> TriggerTable:
    """Return the zero-lag events of a document that we wrote, with their background."""
    notes = {row.event_id: row.param_three_name for row in document.rows("sngl_burst")}
    events = {
        link.coinc_event_id: json.loads(note)
        for link in document.rows("coinc_event_map")
        if link.table_name == "sngl_burst"
        and (note := notes.get(link.event_id) or "").startswith("{")
    }
    records = [r for r in read_records(document).items() if "detectors" in r[1]["settings"]]
    rows = [row for row in document.rows("coinc_event") if row.process_id in dict(records)]
    names = dict.fromkeys(name for _, record in records for name in record.pop("columns"))
    columns = {
        name: np.array([events[row.coinc_event_id].get(name) for row in rows], float)
        for name in names
    }
    offsets: dict[int, dict[str, float]] = {}
    for row in document.rows("time_slide"):
        offsets.setdefault(row.time_slide_id, {})[row.instrument] = row.offset
    processes = np.array([row.process_id for row in rows], int)
    slide_ids, slide = np.array([row.time_slide_id for row in rows], int), np.zeros(len(rows), int)
    for process_id, record in records:
        if "slides" in record:
            own = processes == process_id
            zero = dict.fromkeys(record["settings"]["detectors"], 0.0)
            known = [zero, *(zero | entry["offsets"] for entry in record["slides"])]
            for slide_id in np.unique(slide_ids[own]):
                slide[own & (slide_ids == slide_id)] = known.index(offsets[slide_id])
            slid = own & (slide > 0)
            record["background"] = {k: v[slid] for k, v in (columns | {"slide": slide}).items()}
    table = TriggerTable._build(
        {name: values[slide == 0] for name, values in columns.items()},
        [record for _, record in records],
    )
    if all("slides" in record for _, record in records):
        table.measure_far()
    return table
