"""The text of DAGMan's files. HTCondor's own Python package does not exist for macOS."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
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
