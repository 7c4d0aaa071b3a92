"""Say in plain words what a search found at one time."""

from __future__ import annotations

import numpy as np
from astropy.table import Row

from ..pipeline.finding.around_event import NEAR, Target
from ..pipeline.followup.closeup import is_chirp
from ..segments import inside
from ..table import TriggerTable
from ..table.record import detector_of

# An event stands out if noise is expected to give fewer than this many as loud in the data.
_EXPECTED = 0.05
# One detector's trigger is worth naming below this rate in Gaussian noise, in hertz.
_NOTABLE_FAR = 1e-3
_UNITS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60}


def stands_out(event: Row) -> bool:
    """Tell whether an event is too rare to be the loudest noise in its search."""
    return bool(event["measured_far"] * event.table.livetime < _EXPECTED)


def verdict(target: Target, events: TriggerTable, best: Row | None, background: float) -> str:
    """Return a few lines on the ``best`` event near a target. ``background`` is that asked for."""
    detectors = events.settings.get("detectors") or [detector_of(events.channel)]
    lines = [f"{target}: searched {events.livetime:.0f} s of {', '.join(detectors)}."]
    if best is None and not inside(target.time, events.analysed):
        why = [reason for reason, spans in events.skipped.items() if inside(target.time, spans)]
        return "\n".join([*lines, f"That time itself could not be searched: {', '.join(why)}."])
    if len(detectors) == 1:
        return "\n".join(lines + _of_one_detector(best))
    lines += _of_network(best)
    if events.background_time < 0.999 * background:
        lines.append(
            f"The data searched give only {_spoken(events.background_time)} of background."
        )
    for other in events[np.abs(events["time"] - target.time) > NEAR]:
        if stands_out(other):
            lines.append(f"Elsewhere, {_described(other)} stands out. {_rate(other)}")
    return "\n".join(lines)


def _of_one_detector(best: Row | None) -> list[str]:
    found = "Nothing stands out at that time."
    if best is not None and best["far"] < _NOTABLE_FAR:
        found = f"There is {_described(best)}."
    return [
        found,
        "One detector cannot tell a signal from a glitch, and has no time slides. So there is no "
        "measured rate, no sky map and no claim of a detection.",
    ]


def _of_network(best: Row | None) -> list[str]:
    if best is None:
        return ["Nothing stands out at that time."]
    if stands_out(best):
        return [f"Found {_described(best)}.", _rate(best)]
    if best["far_is_limit"]:
        return [
            f"There is {_described(best)}. {_rate(best)}",
            "It is louder than all the background, which is too short to say more.",
        ]
    return ["Nothing stands out at that time.", f"The best is {_described(best)}. {_rate(best)}"]


def _described(event: Row) -> str:
    chirp = f" and a chirp mass near {event['chirp_mass']:.2g} solar masses" * is_chirp(event)
    return f"a burst at GPS {event['time']:.3f} with an SNR of {event['snr']:.1f}{chirp}"


def _rate(event: Row) -> str:
    rate, is_limit = event["measured_far"], event["far_is_limit"]
    how_often = f"{'less than' if is_limit else 'about'} once in {_spoken(1 / rate)}"
    column = f"measured_far {'<' if is_limit else '='} {rate:.2g} Hz"
    return f"Noise gives one as loud {how_often}: {column}."


def _spoken(seconds: float) -> str:
    unit = next((name for name, length in _UNITS.items() if seconds >= 2 * length), "seconds")
    number = seconds / _UNITS.get(unit, 1)
    return f"{number:.0f} {unit}" if number >= 10 else f"{number:.1f} {unit}"
