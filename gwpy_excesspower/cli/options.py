"""The flags that the searching commands share."""

from __future__ import annotations

import argparse
import math
import operator
import os
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..engine.settings import METHODS, STATISTICS, Settings


def count(text: str) -> int:
    """Return the value of a flag that counts something."""
    if (number := int(text)) < 0:
        raise ValueError(text)
    return number


def add_settings(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each of the search's keywords."""
    tiles = parser.add_argument_group("tiles")
    pair: dict[str, Any] = {"nargs": 2, "type": float, "metavar": ("LOW", "HIGH")}
    tiles.add_argument(
        "--frange", **pair, help="band in Hz (default: 20 to 0.4 of the sample rate, at most 2048)"
    )
    tiles.add_argument("--bandwidths", **pair, help="narrowest and widest tile (default: 2 512)")
    seconds: dict[str, Any] = {"type": float, "metavar": "SECONDS"}
    tiles.add_argument("--min-duration", **seconds, help="shortest tile (default: 1 / bandwidth)")
    tiles.add_argument("--max-duration", **seconds, help="longest tile (default: 0.5)")
    tiles.add_argument("--method", choices=METHODS, help="(default: long-fft)")
    tiles.add_argument(
        "--cluster",
        action=argparse.BooleanOptionalAction,
        help="give one trigger for each burst, not every tile above threshold (default: yes)",
    )
    threshold = parser.add_argument_group("threshold").add_mutually_exclusive_group()
    threshold.add_argument(
        "--far", type=float, metavar="RATE", help="triggers per second in noise (default: 0.01)"
    )
    threshold.add_argument("--confidence", type=float, help="a tile's -ln(false-alarm probability)")
    threshold.add_argument("--snr", type=float, help="a tile's amplitude")


def add_statistic(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose a single-detector statistic."""
    group = parser.add_argument_group("statistic")
    group.add_argument("--statistic", choices=STATISTICS, help="(default: power)")
    add_signal(group)


def add_signal(group: Any) -> None:
    """Add the flags that describe a known signal."""
    group.add_argument("--signal-spectrum", metavar="FILE", help="for known-spectrum")
    group.add_argument("--amplitude", type=float, help="snr to assume, for known-spectrum")


def add_network(group: Any) -> None:
    """Add the flags that only a network has, apart from its statistic."""
    group.add_argument("--slides", type=int, metavar="N", help="time slides for the background")
    group.add_argument("--csd", choices=["estimate"], help="allow for noise that detectors share")


def models_from(args: argparse.Namespace, ifo: str, ifos: list[str]) -> Any:
    """Return the spectra that the flags name for one of some detectors."""
    from ..io.psd import read_psd
    from ..pipeline.single import GivenModels

    paths = by_detector(args.psd, ifos, "--psd").get(ifo), getattr(args, "signal_spectrum", None)
    psd, signal = (read_psd(path) if path else None for path in paths)
    return GivenModels(psd, signal)


def times_from(
    args: argparse.Namespace, archive: Any, source: Any, ifos: list[str]
) -> tuple[Any, Any]:
    """Return the segments and vetoes that the flags give one channel."""
    from ..pipeline.live_time import Times
    from ..table.record import detector_of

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
        from ..io.text.channel_list import read_channels

        names += read_channels(Path(path))
    return list(dict.fromkeys(names))


def add_times(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose the time to search."""
    group = parser.add_argument_group("times")
    each: dict[str, Any] = {"action": "append", "metavar": "[IFO=]FILE"}
    group.add_argument("--segments", **each, help="use no data outside these segments")
    group.add_argument("--vetoes", **each, help="drop triggers and live time in these")
    bit: dict[str, Any] = {"action": "append", "metavar": "BIT"}
    group.add_argument(
        "--quality-segments",
        **bit,
        help="use only data that passes this GWOSC test, like BURST_CAT1",
    )
    group.add_argument("--quality-vetoes", **bit, help="veto the times that fail this GWOSC test")
    group.add_argument("--start", metavar="TIME", help="first GPS time or UTC date to use")
    group.add_argument("--end", metavar="TIME", help="use no data from this time on")


def add_files(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say what to read."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="strain files, or lists of them")
    parser.add_argument(
        "--config",
        action="append",
        metavar="FILE",
        help="INI file of flags, which those here override",
    )
    group = parser.add_argument_group("input")
    group.add_argument("--channel", action="append", help="channel to search; can be repeated")
    group.add_argument(
        "--channel-list",
        action="append",
        metavar="FILE",
        help="channels to search, one a line, or in LIGO's INI form",
    )
    group.add_argument(
        "--psd", action="append", metavar="[IFO=]FILE", help="noise spectrum (default: estimated)"
    )
    group.add_argument("--injections", metavar="FILE", help="simulated signals to add first")
    group.add_argument(
        "--skip-bad-files", action="store_true", help="leave out files that cannot be read"
    )


def add_trigger_files(parser: argparse.ArgumentParser) -> None:
    """Add the results that a command reads."""
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="trigger files, lists or folders of them",
    )


def triggers_from(args: argparse.Namespace) -> list[Any]:
    """Return those results, in one table for each channel or network and kind."""
    from ..io.triggers.formats import read_stacked
    from ..pipeline.results.folder import finished_files

    return read_stacked(
        file for path in args.files for file in (finished_files(path) if path.is_dir() else [path])
    )


def add_output(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say where results go."""
    group = parser.add_argument_group("output")
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "-o", "--output", metavar="FILE", help="(default: IFO-TAG-START-DURATION.xml.gz)"
    )
    where.add_argument(
        "--outdir", type=Path, metavar="DIR", help="folder in gwtrigfind's layout; a rerun resumes"
    )
    add_results(group)
    add_overwrite(group)
    group.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="processes to use (default: 1)"
    )
    group.add_argument(
        "--only",
        nargs=2,
        type=float,
        metavar=("START", "END"),
        help="keep just this GPS span of the results, as one job does",
    )


def add_results(group: Any) -> None:
    """Add the flags that shape the trigger files."""
    group.add_argument(
        "--format",
        choices=["xml.gz", "xml", "h5"],
        help="for files named for you (default: xml.gz)",
    )
    group.add_argument("--comment", help="text to keep in the files")
    group.add_argument(
        "--job-duration",
        type=float,
        metavar="SECONDS",
        help="most time in one job or file of a folder (default: 4096)",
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


def add_overwrite(parser: Any) -> None:
    """Add the flag that lets a command replace files."""
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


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
    from ..io.text.dates import gps_time

    try:
        time = gps_time(text)
    except ValueError as error:
        raise ValueError(f"{flag} {error}") from None
    if not math.isfinite(time):
        raise ValueError(f"{flag} must be a GPS time or a UTC date, not {text!r}.")
    return time
