"""Turn the shared flags into what the pipeline takes."""

from __future__ import annotations

import argparse
import math
import operator
import os
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from ...engine.settings import Settings


def models_from(args: argparse.Namespace, ifo: str, ifos: list[str]) -> Any:
    """Return the spectra that the flags name for one of some detectors."""
    from ...io.psd import read_psd
    from ...pipeline.single import GivenModels

    paths = by_detector(args.psd, ifos, "--psd").get(ifo), getattr(args, "signal_spectrum", None)
    psd, signal = (read_psd(path) if path else None for path in paths)
    return GivenModels(psd, signal)


def times_from(
    args: argparse.Namespace, archive: Any, source: Any, ifos: list[str]
) -> tuple[Any, Any]:
    """Return the segments and vetoes that the flags give one channel."""
    from ...pipeline.live_time import Times
    from ...table.record import detector_of

    def lists(keyword: str, paths: list[str], bits: list[str] | None) -> list[Any]:
        result = [Times.of(path, keyword) for path in paths]
        for bit in bits or ():
            passing = archive.quality(source.channel, bit)
            result.append(
                Times(passing if keyword == "segments" else source.spans - passing, f"from {bit}")
            )
        return result

    ifo = detector_of(source.channel)
    segments = by_detector(args.segments, ifos, "--segments").get(ifo)
    vetoes = all_by_detector(args.vetoes, ifos).get(ifo, [])
    return (
        Times.combine(
            lists("segments", [segments] if segments else [], args.quality_segments), operator.and_
        ),
        Times.combine(lists("vetoes", vetoes, args.quality_vetoes), operator.or_),
    )


def channels_from(args: argparse.Namespace) -> list[Any]:
    """Return the channels that the flags name, each once."""
    names = list(args.channel or ())
    for path in args.channel_list or ():
        from ...io.text.channel_list import read_channels

        names += read_channels(Path(path))
    return list(dict.fromkeys(names))


def triggers_from(args: argparse.Namespace) -> list[Any]:
    """Return those results, in one table for each channel or network and kind."""
    from ...io.triggers.formats import read_stacked
    from ...pipeline.results.folder import finished_files

    return read_stacked(
        file for path in args.files for file in (finished_files(path) if path.is_dir() else [path])
    )


def all_by_detector(values: list[str] | None, names: list[str]) -> dict[str, list[str]]:
    """Return each detector's files, from words like ``FILE`` for all or ``H1=FILE`` for one."""
    result: dict[str, list[str]] = {}
    for value in dict.fromkeys(values or ()):
        match = None if os.path.exists(value) else re.fullmatch(r"([A-Z][A-Z0-9])=(.+)", value)
        if match and match[1] not in names:
            raise ValueError(f"{value} is for {match[1]}, which is not among {', '.join(names)}.")
        for name in [match[1]] if match else dict.fromkeys(names):
            result.setdefault(name, []).append(match[2] if match else value)
    return result


def by_detector(values: list[str] | None, names: list[str], flag: str = "file") -> dict[str, str]:
    """Return each detector's file, for a flag that can give it only one."""
    files = all_by_detector(values, names)
    for name, paths in files.items():
        if len(paths) > 1:
            raise ValueError(f"{name} is given both {paths[0]} and {paths[1]}. Give it one {flag}.")
    return {name: paths[0] for name, paths in files.items()}


def check_comment(comment: str, suffix: str = ".xml") -> None:
    """Raise now the error that writing the comment would raise after the search."""
    if re.search("[\ud800-\udfff]", comment):
        raise ValueError("The comment is not UTF-8. Type it, or save its file, in that encoding.")
    control = re.search("[\x00-\x08\x0b-\x1f\ufffe\uffff]", comment)
    if "\0" in comment or (control and not suffix.endswith((".h5", ".hdf5"))):
        raise ValueError(
            f"A trigger file cannot hold the control character in the comment {comment!r}."
        )


def settings_from(args: argparse.Namespace, **instead: Any) -> Settings:
    """Return the checked settings that the flags give."""
    given = {field.name: getattr(args, field.name, None) for field in fields(Settings)} | instead
    return Settings(**{name: value for name, value in given.items() if value is not None})


def span_from(args: argparse.Namespace, extent: tuple[float, float]) -> tuple[float, float]:
    """Return the span that ``--start`` and ``--end`` give, by default that of the data."""
    start, end = (
        default if text is None else parse_time(flag, text)
        for flag, text, default in zip(
            ("--start", "--end"), (args.start, args.end), extent, strict=True
        )
    )
    if end <= start:
        raise ValueError(
            f"--start and --end leave nothing to search: they give {start:.14g} to {end:.14g}, and "
            f"the data cover {extent[0]:.14g} to {extent[1]:.14g}."
        )
    return start, end


def parse_time(flag: str, text: str) -> float:
    """Return the GPS time of a number or a date."""
    from ...io.text.dates import gps_time

    try:
        time = gps_time(text)
    except ValueError as error:
        raise ValueError(f"{flag} {error}") from None
    if not math.isfinite(time):
        raise ValueError(f"{flag} must be a GPS time or a UTC date, not {text!r}.")
    return time
