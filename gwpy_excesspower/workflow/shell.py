"""Write a graph as shell scripts: one that runs any node, and one that runs them all.

Users' text goes only into the first, quoted for the shell. Every scheduler calls it.
"""

from __future__ import annotations

import shlex
from pathlib import Path

from ..io.atomic import write_text
from .graph import TRIGGERS, Graph, Step

JOB_SCRIPT, RUN_SCRIPT = "job.sh", "run.sh"

_JOB = """\
#!/bin/sh
# Runs one step. With file transfer, the inputs arrive beside it.
set -e
inputs=.
[ ! -d inputs ] || inputs=inputs
mkdir -p {triggers}
step=$1
shift
case $step in
{cases}
  *) echo "no step $step" >&2; exit 2 ;;
esac
"""
_RUN = """\
#!/bin/sh
# Runs the whole search without HTCondor. A rerun skips what is done.
set -e
cd "$(dirname "$0")"
{calls}
"""


def write(graph: Graph, folder: Path, python: str) -> None:
    """Write both scripts. ``python`` is the interpreter that the jobs run."""
    cases = [f"  {step.name}) exec {_command(step, python)} ;;" for step in graph.steps]
    calls = [
        " ".join([f"./{JOB_SCRIPT}", step.name, *node.arguments])
        for step in graph.steps
        for node in step.nodes
    ]
    scripts = {
        JOB_SCRIPT: _JOB.format(triggers=TRIGGERS, cases="\n".join(cases)),
        RUN_SCRIPT: _RUN.format(calls="\n".join(calls)),
    }
    for name, text in scripts.items():
        write_text(folder / name, text, overwrite=True)
        (folder / name).chmod(0o755)


def _command(step: Step, python: str) -> str:
    words = [shlex.join([python, "-m", "gwpy_excesspower", *step.words])]
    # The files without a flag must stand together.
    for flag, name in sorted(step.inputs, key=lambda pair: bool(pair[0])):
        words.append(f'{flag}"$inputs"/{name}')
    if step.is_search:
        words.append('"$@"')
    return " ".join(words)
