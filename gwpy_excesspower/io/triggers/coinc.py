"""Events of several detectors in LIGO_LW, tied together by the standard coinc tables."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ... import theory
from ..._version import PROGRAM, SEARCH
from ...engine.arrays import take
from ...engine.transform.chirps import track_lengths
from ...table import COLUMNS, MEASURED, TriggerTable
from ...table.coincidences import combine, combined_names
from ...table.record import Kind, SearchRecord
from ..atomic import PathLike
from ..ligolw.document import Reader, Writer
from ..ligolw.provenance import EVENT_COLUMNS, read_parameters
from ..ligolw.quoting import from_json, to_json
from .bursts import add_records, add_rows, read_rows, require_columns

# The type and description by which LALSuite knows excess power coincidences.
_DEFINER = {
    "search": SEARCH,
    "search_coinc_type": 0,
    "description": "sngl_burst<-->sngl_burst coincidences",
}


def add_events(document: Writer, table: TriggerTable) -> None:
    """Add a table's events at zero lag and in its time slides."""
    names, channels = table.settings["detectors"], table.settings["channels"]
    # Rates from slides= are measured again on reading, from the slides in the document.
    by_odds = any(search.odds_background for search in table._searches)
    kept = [name for name in table.colnames if by_odds or name not in MEASURED]
    of_detectors = [f"{column}_{name}" for column in ("time", "snr") for name in names]
    require_columns(table, [*COLUMNS, "rank", *of_detectors, *(["log_odds"] if by_odds else [])])
    if text := [name for name in kept if table[name].dtype.kind not in "iufb"]:
        raise ValueError(f"LIGO_LW events can have only numeric columns, not {text[0]}.")
    if table._kind is Kind.COINCIDENCES and (extra := set(kept) - set(combined_names(names))):
        raise ValueError(
            f"Coincidences in LIGO_LW have no room for {', '.join(extra)}. Write HDF5."
        )
    first_process = document.size("process")
    parts = [{name: np.asarray(np.ma.filled(table[name].astype(float), np.nan)) for name in kept}]
    processes = [add_records(document, table, event_columns=kept)]
    # Each search has its own zero lag and slides, in that order.
    slide_ids, zero_lags = [], []
    for process_id, record in enumerate(table._searches, first_process):
        zero_lags.append(document.size("time_slide") // len(names))
        for by_detector in [{}, *(slide.offsets for slide in record.slides)]:
            ids = {
                "process_id": process_id,
                "time_slide_id": document.size("time_slide") // len(names),
            }
            offsets = [float(by_detector.get(name, 0)) for name in names]
            document.add(
                "time_slide", len(names), {**ids, "instrument": list(names), "offset": offsets}
            )
        if background := record.background:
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
    odds = columns.get("log_odds", np.full(ids.size, np.nan))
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
            "likelihood": np.where(np.isnan(odds), columns["rank"], odds),
        },
    )
    for number, ((name, channel), rows) in enumerate(zip(channels.items(), present, strict=True)):
        triggers = _as_seen_by(name, columns, rows)
        if f"confidence_{name}" in columns:
            # A trigger can be in many coincidences, and is written once.
            identity = [triggers[key] for key in ("time", "frequency", "confidence", "duration")]
            keys = np.rec.fromarrays(identity)
            _, first, which = np.unique(keys, return_index=True, return_inverse=True)
            once = take(triggers, first)
            extra = [key for key in once if key not in COLUMNS]
            owners = processes[rows][first]
            event_ids = add_rows(document, once, channel, owners, extra=extra, ifo=name)[which]
        else:
            # No standard table has a coherent event's columns, and igwn_ligolw_add refuses
            # any other table. They go with the first detector's row, as JSON.
            values = [] if number else np.transpose(list(columns.values())).tolist()
            notes = [to_json(dict(zip(columns, row, strict=True))) for row in values]
            event_ids = add_rows(
                document, triggers, channel, processes[rows], ifo=name, notes=notes
            )
        links = {"coinc_event_id": ids[rows], "table_name": "sngl_burst", "event_id": event_ids}
        document.add("coinc_event_map", int(rows.sum()), links)


def _as_seen_by(name: str, columns: dict[str, Any], rows: Any) -> dict[str, Any]:
    """Return one detector's triggers: its own, or else the event's tile at its time."""
    if f"confidence_{name}" in columns:
        keys = [key for key in (*COLUMNS, "chirp_mass") if f"{key}_{name}" in columns]
        return {key: columns[f"{key}_{name}"][rows] for key in keys}
    result = {key: columns.get(f"{key}_{name}", columns[key]) for key in COLUMNS}
    dof = np.rint(2 * (columns["duration"] - track_lengths(columns)) * columns["bandwidth"])
    energy = result["snr"] ** 2 + dof
    return result | {
        "tstart": columns["tstart"] + result["time"] - columns["time"],
        "energy": energy,
        "dof": dof,
        "confidence": theory.confidence(energy, dof / 2),
        "far": np.full(dof.size, np.nan),
    }


def read_events(document: Reader, records: dict[Any, SearchRecord]) -> list[TriggerTable]:
    """Return a table for each network and kind of event that we wrote to a document."""
    for process_id in set(document.values("coinc_event", "process_id")).intersection(records):
        record = records[process_id]
        if record.program == PROGRAM and record.kind is Kind.TRIGGERS:
            raise ValueError(f"{document.name} is from a network, but has lost its process_params.")
    groups: dict[tuple[str, Kind], dict[Any, SearchRecord]] = defaultdict(dict)
    for process_id, record in records.items():
        groups[record.channel, record.kind][process_id] = record
    return [
        _events(document, of_network, kind)
        for (_, kind), of_network in groups.items()
        if kind is not Kind.TRIGGERS
    ]


def _events(document: Reader, records: dict[Any, SearchRecord], kind: Kind) -> TriggerTable:
    """Return some searches' zero-lag events, with their background."""
    for table in ("coinc_event", "time_slide"):
        if not document.has(table):
            raise ValueError(f"{document.name} is from a network, but has lost its {table} table.")
    all_rows = document.rows(
        "coinc_event", "process_id", "coinc_event_id", "time_slide_id", "nevents", "likelihood"
    )
    rows = [row for row in all_rows if row.process_id in records]
    settings = next(iter(records.values())).settings
    members = _members(document, rows, settings["detectors"])
    numbers = _slide_numbers(document, records)
    slide = np.array([numbers[row.time_slide_id] for row in rows], int)
    if kind is Kind.COINCIDENCES:
        columns = combine(dict.fromkeys(members, read_rows(document)), members)
        columns["rank"] = np.array([row.likelihood for row in rows], float)
    else:
        parameters = read_parameters(document)
        names = dict.fromkeys(name for key in records for name in parameters[key][EVENT_COLUMNS])
        notes = document.values("sngl_burst", "param_three_name")
        events = [from_json(notes[index]) for index in members[settings["detectors"][0]]]
        columns = {name: np.array([event.get(name) for event in events], float) for name in names}
        if "far_is_limit" in columns:
            columns["far_is_limit"] = columns["far_is_limit"] == 1
    processes = np.array([row.process_id for row in rows], int)
    searches = []
    for process_id, record in records.items():
        is_slid = (processes == process_id) & (slide > 0)
        background = take(columns | {"slide": slide}, is_slid) if record.slides else {}
        searches.append(replace(record, background=background))
    table = TriggerTable._build(take(columns, slide == 0), searches)
    if all(search.slides for search in searches):
        table._measure_far()
    return table


def _slide_numbers(document: Reader, records: dict[Any, SearchRecord]) -> dict[Any, int]:
    """Return each time slide's number in its own search, where zero lag is 0."""
    slide_ids: dict[Any, set[Any]] = defaultdict(set)
    for row in document.rows("time_slide", "process_id", "time_slide_id"):
        slide_ids[row.process_id].add(row.time_slide_id)
    numbers: dict[Any, int] = {}
    for process_id, record in records.items():
        if len(slide_ids[process_id]) != 1 + len(record.slides):
            raise ValueError(
                f"Time slides were removed from {document.name}, so its background is unknown."
            )
        numbers |= {key: number for number, key in enumerate(sorted(slide_ids[process_id]))}
    return numbers


def _members(document: Reader, events: list[Any], detectors: list[str]) -> dict[str, Any]:
    """Return each detector's ``sngl_burst`` row in each event, or -1."""
    places = {event.coinc_event_id: number for number, event in enumerate(events)}
    bursts = {
        row.event_id: (row.ifo, number)
        for number, row in enumerate(document.rows("sngl_burst", "event_id", "ifo"))
    }
    members = {name: np.full(len(events), -1) for name in detectors}
    for link in document.rows("coinc_event_map", "coinc_event_id", "table_name", "event_id"):
        is_member = link.table_name == "sngl_burst" and link.coinc_event_id in places
        if is_member and link.event_id in bursts:
            ifo, number = bursts[link.event_id]
            members[ifo][places[link.coinc_event_id]] = number
    present = np.sum([rows >= 0 for rows in members.values()], axis=0)
    if broken := np.count_nonzero(present != [event.nevents for event in events]):
        raise ValueError(
            f"{broken} of the network's events in {document.name} have lost sngl_burst rows, as "
            "happens when lalburst_cluster merges them. Read the file that the search wrote."
        )
    return members


def read_time_slides(path: PathLike) -> list[dict[str, float]]:
    """Return the offsets of each slide in a document's ``time_slide`` table."""
    slides = Reader(path).time_slides()
    if not slides:
        raise ValueError(f"{path} has no time slides.")
    return list(slides.values())
