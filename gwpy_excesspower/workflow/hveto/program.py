"""Find hveto, run it, and read what it found."""

from __future__ import annotations

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from .channels import Channels
from .inputs import SCRIPT


@dataclass(frozen=True)
class Round:
    """A channel that hveto chose, and its veto."""

    channel: str
    significance: float
    #: The veto is ``window`` seconds around each of the channel's triggers of at least ``snr``.
    snr: float
    window: float
    #: The percentages that it removes of the primary's triggers and time, after earlier rounds.
    efficiency: float
    deadtime: float


def find() -> list[str]:
    """Return the command of this Python's hveto, or else of the one on the PATH."""
    package = importlib.util.find_spec("hveto")
    if package and package.origin:  # a mere folder of that name has none
        return [sys.executable, "-m", "hveto"]
    if path := shutil.which("hveto"):
        return [os.path.abspath(path)]
    raise ValueError("hveto is neither in this Python nor on the PATH. Run: pip install hveto")


def run(folder: Path, channels: Channels) -> list[Round]:
    """Run the script in a folder, and return hveto's rounds in order."""
    script = folder.absolute() / SCRIPT
    done = subprocess.run(["sh", script], capture_output=True, text=True, errors="replace")
    if done.returncode and re.search(r"cum\. efficiency : \((\d+), \1\)", done.stderr):
        winners = ", ".join(re.findall(r"winner : +(\S+)", done.stderr))
        raise ValueError(
            f"{winners} vetoed every trigger of {channels.primary.channel}, and hveto cannot plot "
            f"that. The vetoes are in {folder / 'segments'}. Check that they are safe."
        )
    if done.returncode:
        last_line = done.stderr.strip().rpartition("\n")[2]
        raise ValueError(
            f"hveto failed with status {done.returncode}: {last_line}\n"
            f"To see all that it prints, run {script}."
        )
    summary = folder / "summary-stats.json"
    if not summary.exists():  # there was no round
        return []
    numbers = ("significance", "snr", "window", "efficiency", "deadtime")
    return [
        Round(channels.auxiliary[found["name"]].channel, **{key: found[key] for key in numbers})
        for found in json.loads(summary.read_text("utf-8"))["rounds"]
    ]
