"""GPS times from numbers and dates. A date at which GWpy would have to guess is refused."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime
from typing import Any

from astropy.utils import iers
from gwpy.time import to_gps

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s?[ap]m\b)?"
_ZONE = r"(?:\s?(?:z|utc|gmt|[ecmp][sd]t|ces?t|jst)\b)?(?:\s?[-+]\d\d(?::?\d\d)?\b)?"
_DAYS = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    r"\d\d?[-/.]\d\d?[-/.]\d{4}",
    rf"\d\d?[-\s]{_MONTH}[-\s]\d{{4}}",
    rf"{_MONTH}\s+\d\d?,?\s+\d{{4}}",
    rf"{_MONTH}\s+\d\d?\s+{_CLOCK}{_ZONE}\s+\d{{4}}",  # as `date` and `lal_tconvert` print it
    r"\d{8}T\d{6}Z?",
)
#: A date that states its year, month and day. GWpy would fill in a missing one from today's.
DATE = re.compile(rf"{_WEEKDAY}(?:{'|'.join(_DAYS)})(?:(?:T|,?\s+){_CLOCK})?{_ZONE}", re.IGNORECASE)
_GWPY_WORDS = ("now", "today", "tomorrow", "yesterday")


def gps_time(value: Any) -> float:
    """Return the GPS time of a number, a date in text, or any object that GWpy converts."""
    with suppress(TypeError, ValueError):
        return float(value)
    if isinstance(value, str) and "23:59:60" in value:  # a datetime cannot hold a leap second
        return gps_time(value.replace("23:59:60", "23:59:59")) + 1
    date = _checked(value.strip()) if isinstance(value, str) else value
    try:
        # Astropy would otherwise look online for leap seconds, and stall on a cluster's node.
        with iers.conf.set_temp("auto_download", False):
            time = float(to_gps(date))
    except (ValueError, RuntimeError):  # LAL's times end in 2048
        raise ValueError(f"{value!r} is not a date that has a GPS time.") from None
    if time < 0:
        raise ValueError(f"{value!r} is before GPS time began.")
    return time


def _checked(text: str) -> datetime | str:
    """Return a date that can be read in only one way. One with no time zone is in UTC."""
    with suppress(ValueError):  # ten times as quick as GWpy's reading of text
        return datetime.fromisoformat(text.removesuffix("UTC").strip())
    if text.lower() not in _GWPY_WORDS and not DATE.fullmatch(text):
        raise ValueError(f"{text!r} is not a GPS time or a UTC date like 2015-09-14T09:50:45.")
    if (year_first := re.match(r"\d{4}[-/.](\d+)", text)) and int(year_first[1]) > 12:
        raise ValueError(f"{text!r} is not a date: there is no month {year_first[1]}.")
    if year_last := re.search(r"\b(\d\d?)[-/.](\d\d?)[-/.]\d{4}", text):
        first, second = map(int, year_last.groups())
        if first != second and max(first, second) <= 12:
            raise ValueError(
                f"{text!r} could have its day or its month first. Write it like 2015-09-14."
            )
    return text
