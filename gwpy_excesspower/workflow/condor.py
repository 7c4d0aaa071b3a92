"""The text of DAGMan's files. HTCondor's own Python package does not exist for macOS."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Layer:
    """Nodes that share a submit file, and wait for the same nodes."""

    name: str
    #: The submit commands.
    submit: dict[str, str]
    #: Each node's variables. Their values hold no quote or backslash.
    nodes: list[dict[str, str]]
    parents: Sequence[Layer] = ()

    @property
    def node_names(self) -> list[str]:
        """The nodes' names in the DAG."""
        return [f"{self.name}:{number}" for number in range(len(self.nodes))]

    def submit_text(self) -> str:
        """Return the submit file."""
        return "".join(f"{key} = {value}\n" for key, value in self.submit.items()) + "queue\n"


def dag_text(layers: Sequence[Layer], folder: Path, retries: int) -> str:
    """Return a DAG whose submit files are in ``folder``, each named after its layer."""
    # With its folder on every node, the DAG can be submitted or included from anywhere.
    place = f'"{folder}"' if re.search(r"[\s']", str(folder)) else folder
    lines = []
    for layer in layers:
        for node, variables in zip(layer.node_names, layer.nodes, strict=True):
            lines.append(f"JOB {node} {layer.name}.sub DIR {place}")
            if variables:
                pairs = " ".join(f'{key}="{value}"' for key, value in variables.items())
                lines.append(f"VARS {node} {pairs}")
            lines.append(f"RETRY {node} {retries}")
        for parent in layer.parents:
            lines.append(f"PARENT {' '.join(parent.node_names)} CHILD {' '.join(layer.node_names)}")
    return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class Pool:
    """How the jobs are to run."""

    accounting_group: str | None = None
    retries: int = 2
    transfer: bool = False
    #: Further submit commands, which override ours.
    commands: dict[str, str] = field(default_factory=dict)
    python: str = sys.executable

    def __post_init__(self) -> None:
        if self.accounting_group and not re.fullmatch(r"[\w.-]+", self.accounting_group):
            raise ValueError(f"{self.accounting_group!r} is not the name of an accounting group.")
        for key, value in self.commands.items():
            if (
                not re.fullmatch(r"\+?[\w.]+", key)
                or key.lower() == "queue"
                or not value.isprintable()
                or value.endswith("\\")
            ):
                raise ValueError(f"{key}={value!r} is not one submit command.")
