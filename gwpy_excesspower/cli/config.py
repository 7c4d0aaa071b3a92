"""Flags from a configuration file."""

from __future__ import annotations

import argparse
import configparser
import shlex
from pathlib import Path

# A choice on the command line overrides any of its alternatives in the file.
_ALTERNATIVES = ({"far", "confidence", "snr"}, {"output", "outdir"}, {"channel", "channel_list"})


def apply_config(parser: argparse.ArgumentParser, args: argparse.Namespace, name: str) -> None:
    """Fill in the flags that the command line left out.

    Keys are flags without their dashes, before any section or in the command's own.
    """
    from ..io.text import open_text

    config = configparser.ConfigParser(
        interpolation=None, strict=False, inline_comment_prefixes="#"
    )
    with open_text(Path(args.config)) as file:
        try:
            config.read_string("[DEFAULT]\n" + "".join(line.lstrip(" \t") for line in file))
        except configparser.Error as error:
            raise ValueError(
                f"{args.config} is not an INI file: {' '.join(str(error).split())}"
            ) from None
    sections = [section for section in config.sections() if section in (name, "search")]
    if config.sections() and not sections and not config.defaults():
        raise ValueError(f"{args.config} has no [{name}] section.")
    values = dict(config.defaults())
    for section in sorted(sections, key=name.__eq__):
        values |= config[section]
    actions = parser._option_string_actions
    given = {
        a.dest for a in parser._actions if getattr(args, a.dest, None) not in (None, a.default)
    }
    given = given.union(*(group for group in _ALTERNATIVES if group & given))
    for key, text in values.items():
        action = actions.get("--" + key.replace("_", "-"))
        if action is None or action.dest in ("help", "config"):
            raise ValueError(f"{args.config} sets {key}, which is not a flag of {name}.")
        if action.dest not in given:
            try:
                setattr(args, action.dest, _value(action, key, text))
            except (ValueError, KeyError):
                raise ValueError(f"{args.config}: {text!r} is not a value for {key}.") from None


def _value(action: argparse.Action, key: str, text: str) -> object:
    if action.nargs == 0:
        negated = key.replace("_", "-").startswith("no-")
        return configparser.ConfigParser.BOOLEAN_STATES[text.lower()] != negated
    words = text.replace(",", " ").strip("()[]").split() if action.nargs == 2 else shlex.split(text)
    many = action.nargs == 2 or isinstance(action, argparse._AppendAction)
    values = [
        action.type(word) if callable(action.type) else word
        for word in (words if many else [" ".join(words)])
    ]
    if (action.nargs == 2 and len(values) != 2) or (
        action.choices and not set(values) <= set(action.choices)
    ):
        raise ValueError(text)
    return values if many else values[0]
