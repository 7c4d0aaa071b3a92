"""A command's parser, which can list its flags for a configuration file."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

from .repeats import Remember


class Append(argparse.Action):
    """A flag that can be repeated, and whose values make a list."""

    def __call__(
        self, parser: Any, args: argparse.Namespace, values: Any, flag: str | None = None
    ) -> None:
        """Take one use of the flag."""
        setattr(args, self.dest, [*(getattr(args, self.dest) or ()), values])


class Switch(argparse.Action):
    """A flag that takes no value, and is false unless it is given."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(nargs=0, default=False, **keywords)

    def __call__(
        self, parser: Any, args: argparse.Namespace, values: Any, flag: str | None = None
    ) -> None:
        """Take one use of the flag."""
        setattr(args, self.dest, True)


# Our class for each ``action=`` that the commands use.
_ACTIONS: dict[Any, type[argparse.Action]] = {
    None: Remember,
    "append": Append,
    "store_true": Switch,
    argparse.BooleanOptionalAction: argparse.BooleanOptionalAction,
}


class CommandParser(argparse.ArgumentParser):
    """Notes each flag as it is added, to itself or to a group: argparse has no public list."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        #: The action of every flag but ``--help``, by each of its spellings.
        self.flags: dict[str, argparse.Action] = {}
        for name, action_class in _ACTIONS.items():
            self.register("action", name, partial(self._noted, action_class))

    def _noted(self, action_class: type[argparse.Action], **keywords: Any) -> argparse.Action:
        action = action_class(**keywords)
        self.flags |= dict.fromkeys(action.option_strings, action)
        return action
