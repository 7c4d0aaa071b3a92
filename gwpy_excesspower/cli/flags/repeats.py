"""Flags that are typed twice or left empty, which argparse passes over in silence."""

from __future__ import annotations

import argparse
import warnings
from typing import Any

# The last of two such files would hide the whole of the first.
_INPUT_FILES = ("--injections", "--signal-spectrum", "--time-slide-file", "--veto-definer")


class Remember(argparse.Action):
    """Stores a value as usual, and adds it to those that the flag has had, in ``typed``."""

    def __call__(
        self, parser: Any, args: argparse.Namespace, values: Any, flag: str | None = None
    ) -> None:
        """Take one use of a flag. The values of one that takes any number of them add up."""
        if flag and self.nargs == "+":
            values = [*(getattr(args, self.dest) or ()), *values]
        elif flag:
            args.typed = getattr(args, "typed", None) or {}
            args.typed.setdefault(self.option_strings[-1], []).append(values)
        setattr(args, self.dest, values)


def check_typed(args: argparse.Namespace) -> None:
    """Refuse an empty value or a second input file, and warn where only the last value counts."""
    for name, value in vars(args).items():
        # An unset variable in a script gives one.
        is_empty = "" in (value if isinstance(value, list) else [value])
        if is_empty and name not in ("comment", "accounting_group"):
            raise ValueError(f"--{name.replace('_', '-')} is given an empty value.")
    repeated = []
    for flag, (*earlier, last) in getattr(args, "typed", {}).items():
        if hidden := [value for value in earlier if value != last]:
            if flag in _INPUT_FILES:
                raise ValueError(f"{flag} is given both {hidden[0]} and {last}. It takes one file.")
            repeated.append(f"{flag} is {last}, not {hidden[0]}")
    if repeated:
        warnings.warn(f"The last of a repeated flag counts: {'; '.join(repeated)}.", stacklevel=2)
