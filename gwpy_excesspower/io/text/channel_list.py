"""Lists of channels: plain, in LIGO's INI form, or an Omega scan's configuration."""

from __future__ import annotations

import configparser
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from gwpy.detector import Channel, ChannelList

from .files import check_is_text, lines, open_text

_NAME = re.compile(r"\b[A-Z]\d:[\w:.-]*\w")
# What follows a name in LIGO's lists: its sample rate, its safety and its fidelity.
_ATTRIBUTE = re.compile(r"[\d.]+|Hz|safe|unsafe\w*|unknown|clean|flat|glitchy")
_HEADER = re.compile(r"(channels?|names?|channel_name)", re.IGNORECASE)


class ListedChannel(NamedTuple):
    """A channel, with what a list says of it."""

    name: str
    #: In hertz. A lower end that is not given is 0, and the Nyquist frequency is infinite.
    band: tuple[float, float] | None = None
    frametype: str | None = None


def read_channels(path: Path) -> list[ListedChannel]:
    """Return the entries of a list of channels."""
    check_is_text(path, "a list of channels")
    content = {number: line for number, line in lines(path) if not line.startswith(";")}
    if any(line.startswith("{") for line in content.values()):
        channels = _read_with_gwpy(path, content, "omega-scan")
    elif any(line.startswith("[") for line in content.values()):
        channels = _read_with_gwpy(path, content, "ini")
    else:
        rows = [re.findall(r"""[^\s,;"']+""", _uncommented(line)) for line in content.values()]
        rows = [words for words in rows if words]
        has_header = rows and _HEADER.fullmatch(rows[0][0]) and not _NAME.search(" ".join(rows[0]))
        names = [name for words in rows[1 if has_header else 0 :] for name in _names_among(words)]
        channels = [ListedChannel(name) for name in names]
    if not channels:
        raise ValueError(f"{path} lists no channels.")
    return channels


def _uncommented(line: str) -> str:
    return re.sub(r"\s#.*", "", line)


def _names_among(words: list[str]) -> list[str]:
    """Return a line's channels. Beside a full name, words that are not one only describe it."""
    first, *rest = words
    if ":" in first:
        return [first, *filter(_NAME.match, rest)]
    return [first, *(word for word in rest if not _ATTRIBUTE.fullmatch(word))]


def _read_with_gwpy(path: Path, content: dict[int, str], form: str) -> list[ListedChannel]:
    with open_text(path) as file:
        # Comments are blanked, so that the lines keep their numbers.
        kept = [
            _uncommented(line.rstrip()) if number in content else ""
            for number, line in enumerate(file, 1)
        ]
    text = "\n".join(kept)
    if form == "ini":  # GWpy fails on an empty line, and on a channel with no sample rate
        text = re.sub(r"(?m)^$", "#", _NAME.sub(r"\g<0> 1", text))
    # GWpy's reader takes only the path of a file in the locale's encoding.
    with tempfile.NamedTemporaryFile("w", errors="replace") as copy:
        copy.write(text)
        copy.flush()
        try:
            channels = ChannelList.read(copy.name, format=form)
        except (configparser.Error, KeyError, RuntimeError, StopIteration, ValueError) as error:
            cause = _cause(error).replace(copy.name, str(path))
            raise ValueError(f"{path} is not a channel list in {form} form: {cause}") from None
    listed = {channel.name for channel in channels}
    for number, line in enumerate(kept, 1):
        is_title = line.lstrip().startswith("[") or re.match(r"\s*frametype", line, re.IGNORECASE)
        lost = [name for name in _NAME.findall(line) if name not in listed]
        if lost and not is_title:
            raise ValueError(
                f"{path}, line {number}: GWpy does not read {lost[0]} as a channel here. Give "
                "each its own entry, or use a plain list of names."
            )
    return [_listed(channel, path) for channel in channels]


def _listed(channel: Channel, path: Path) -> ListedChannel:
    band = None
    if channel.frequency_range is not None:
        low, high = band = tuple(channel.frequency_range.to_value("Hz").tolist())
    elif searched := channel.params.get("searchFrequencyRange"):
        low, high = band = tuple(map(float, searched))
    if band and not 0 <= low < high:
        raise ValueError(f"{path} gives {channel.name} a band from {low:g} to {high:g} Hz.")
    return ListedChannel(channel.name, band, channel.frametype or None)


def _cause(error: Exception) -> str:
    if isinstance(error, StopIteration):
        return "its last { is not closed."
    if isinstance(error, KeyError):
        return f"a section has no {error}."
    return " ".join(str(error).split())
