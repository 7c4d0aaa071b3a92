"""Write a search as an HTCondor DAG, and as a shell script.

Users' text goes only into ``job.sh``, quoted for the shell. The DAG and its submit files
hold numbers and names of our own, apart from the folder and any extra submit commands.
"""

from __future__ import annotations

import math
import re
import shlex
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gwpy.segments import SegmentList

from ..io.atomic import atomic, check_writable, write_text
from ..io.strain.source import Source
from ..pipeline.results.folder import folders_under
from ..table.record import detector_of
from .condor import Layer, Pool, dag_text
from .jobs import Job

DAG_NAME, _COINCIDENCES = "excesspower.dag", "coincidences.xml.gz"
# Megabytes that a job needs beyond the frames in memory: about twice its measured use.
_MEMORY = {"search": 800, "coherent": 2000, "coinc": 4000, "report": 4000}


@dataclass(frozen=True)
class Channel:
    """One channel's data, and the files that go with it."""

    source: Source
    vetoes: SegmentList | None = None
    psd: Path | None = None


class Workflow:
    """The steps of a search, gathered for writing."""

    def __init__(
        self, folder: Path, channels: Sequence[Channel], pool: Pool, injections: Path | None = None
    ) -> None:
        self.folder, self.pool = folder.absolute(), pool
        if re.search(r'["\\$\n\r]', str(self.folder)):
            raise ValueError(f'DAGMan cannot work in {self.folder}: it has ", \\, $ or a new line.')
        self._channels = {channel.source.channel: channel for channel in channels}
        #: The shell command for each step, and every call of them in order.
        self._steps: dict[str, str] = {}
        self._calls: list[str] = []
        self._searches: list[Layer] = []
        #: The files of ``inputs/``: their text, or the file to copy or link.
        self._texts: dict[str, str] = {}
        self._copies: dict[str, Path] = {}
        self._links: dict[Path, str] = {}
        if injections:
            self._copies["injections"] = injections
        self._results = ["triggers"]
        #: The nodes that follow the searches, one after another.
        self._final: list[Layer] = []

    def add_search(
        self, jobs: Sequence[Job], flags: Sequence[str], signal: Path | None = None
    ) -> None:
        """Add a node for each job of one channel or network."""
        channels = jobs[0].channels
        kind = "search" if len(channels) == 1 else "coherent"
        name = f"{kind}{len(self._searches)}"
        inputs = [pair for channel in channels for pair in self._inputs(channel, len(channels) > 1)]
        if "injections" in self._copies:
            inputs.append(("--injections=", "injections"))
        if signal:
            self._copies["signal"] = signal
            inputs.append(("--signal-spectrum=", "signal"))
        words = shlex.join(
            [kind, *(f"--channel={c}" for c in channels), "--outdir=triggers", *flags]
        )
        named = " ".join(
            f'{flag}"$inputs"/{file}'
            for flag, file in sorted(inputs, key=lambda pair: bool(pair[0]))
        )
        self._steps[name] = f'{words} {named} "$@"'
        sizes = {
            path: path.stat().st_size / 1e6
            for path in {p for job in jobs for p in job.files}
            if path.exists()
        }
        # A frame is held packed and unpacked, and a block can span two.
        memory = _MEMORY[kind] + 4 * len(channels) * max(sizes.values(), default=0)
        disk = (
            max(sum(sizes.get(path, 0) for path in job.files) for job in jobs) * self.pool.transfer
        )
        nodes = []
        for job in jobs:
            nodes.append({"times": " ".join(job._times())})
            self._calls.append(f"{name} {nodes[-1]['times']}")
            if self.pool.transfer:
                files = [
                    *(file for _, file in inputs),
                    *(self._links[p] for p in job.files if p in sizes),
                ]
                nodes[-1]["files"] = ",".join(f"inputs/{file}" for file in files)
        submit = self._submit(name, "$(times)", memory, disk, "$(files)", "triggers")
        self._searches.append(Layer(name, submit, nodes))

    def _inputs(self, name: str, by_detector: bool) -> list[tuple[str, str]]:
        """Prepare a channel's input files, and return each with its flag."""
        channel, number = self._channels[name], list(self._channels).index(name)
        lines = []
        for piece in channel.source.pieces():
            path = Path(piece.origin)
            link = self._links.setdefault(
                path, f"data{len(self._links)}{'.gwf' * (path.suffix == '.gwf')}"
            )
            where = link if self.pool.transfer else path.absolute().as_uri()
            lines.append(f"X {number} {piece.start:.9f} {piece.size / piece.rate:.9f} {where}\n")
        self._texts[f"{number}.lcf"] = "".join(lines)
        own = f"{detector_of(name)}=" if by_detector else ""
        result = [("", f"{number}.lcf")]
        if channel.vetoes is not None:
            rows = "".join(f"{start!r} {end!r}\n" for start, end in channel.vetoes)
            self._texts[f"{number}.vetoes"] = f"# start end\n{rows}"
            result.append((f"--vetoes={own}", f"{number}.vetoes"))
        if channel.psd:
            self._copies[f"{number}.psd"] = channel.psd
            result.append((f"--psd={own}", f"{number}.psd"))
        return result

    def add_coincidence(self, flags: Sequence[str]) -> None:
        """Add a node that finds coincidences once every search is done."""
        self._results.append(_COINCIDENCES)
        self._steps["coinc"] = shlex.join(
            ["coinc", "triggers", "-o", _COINCIDENCES, "--overwrite", *flags]
        )
        self._finish("coinc", self._submit("coinc", "", _MEMORY["coinc"], 4000, "triggers"))

    def add_cache(self) -> None:
        """Add the node that lists the trigger files. It runs where they end up."""
        self._steps["cache"] = "cache triggers -o triggers.lcf --overwrite"
        # It would wait for ever for the submit machine to meet what the user asks of the pool.
        for_pool = re.compile("transfer|^request_|^requirements$|^universe$", re.IGNORECASE)
        submit = self._submit("cache", "", 0, 0, "")
        local = {key: value for key, value in submit.items() if not for_pool.search(key)}
        own = {"request_memory": "500 MB", "request_disk": "200 MB", "universe": "local"}
        self._finish("cache", local | own)

    def add_report(self) -> None:
        """Add the node that writes the page of results."""
        injected = "injections" in self._copies
        flag = ' --injections="$inputs"/injections' * injected
        self._steps["report"] = f"report {' '.join(self._results)} -o report.html --overwrite{flag}"
        inputs = ",".join(self._results + ["inputs/injections"] * injected)
        self._finish("report", self._submit("report", "", _MEMORY["report"], 4000, inputs))

    def _finish(self, name: str, submit: dict[str, str]) -> None:
        self._calls.append(name)
        self._final.append(Layer(name, submit, [{}], self._final[-1:] or self._searches))

    def _submit(
        self, name: str, arguments: str, memory: float, disk: float, inputs: str, folder: str = ""
    ) -> dict[str, str]:
        pool = self.pool
        submit = {
            "executable": "job.sh",
            "arguments": f"{name} {arguments}",
            "request_cpus": "1",
            "request_memory": f"{math.ceil(memory)} MB",
            "request_disk": f"{math.ceil(disk) + 200} MB",
            "output": f"logs/{name}.$(Cluster).out",
            "error": f"logs/{name}.$(Cluster).err",
            "should_transfer_files": "YES" if pool.transfer else "NO",
        }
        if pool.transfer:
            submit["transfer_input_files"] = inputs
            # New files come back unasked, and folders do not. A failed job that lacked a
            # file named here would be held, and DAGMan would wait for it without end.
            if folder:
                submit["transfer_output_files"] = folder
        if pool.accounting_group:
            submit["accounting_group"] = pool.accounting_group
        overridden = {key.lower() for key in pool.commands}
        return {key: own for key, own in submit.items() if key not in overridden} | pool.commands

    def write(self, *, overwrite: bool = False) -> Path:
        """Write everything, the DAG itself last, and return the DAG's path."""
        folder, path = self.folder, self.folder / DAG_NAME
        for name in ("inputs", "logs"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        check_writable(path, overwrite=overwrite)
        self._clear(overwrite)
        for name, text in self._texts.items():
            write_text(folder / "inputs" / name, text, overwrite=True)
        for name, original in self._copies.items():
            with atomic(folder / "inputs" / name, overwrite=True) as temporary:
                shutil.copyfile(original, temporary)
        for original, name in self._links.items() if self.pool.transfer else ():
            (folder / "inputs" / name).unlink(missing_ok=True)
            (folder / "inputs" / name).symlink_to(original.absolute())
        for name, text in self._scripts().items():
            write_text(folder / name, text, overwrite=True)
            (folder / name).chmod(0o755)
        layers = self._searches + self._final
        for layer in layers:
            write_text(folder / f"{layer.name}.sub", layer.submit_text(), overwrite=True)
        write_text(path, dag_text(layers, folder, self.pool.retries), overwrite=overwrite)
        return path

    def _clear(self, overwrite: bool) -> None:
        """Remove what an earlier DAG left, unless the jobs are to build on it."""
        earlier = folders_under(self.folder / "triggers")
        if overwrite:
            for results in earlier:
                results.clear()
            for name in ("triggers.lcf", _COINCIDENCES, "report.html"):
                (self.folder / name).unlink(missing_ok=True)
        elif self.pool.transfer and any(results.receipts() for results in earlier):
            raise ValueError(
                f"{self.folder} holds results, which jobs cannot see with --transfer. Use "
                "another --outdir, or pass --overwrite to replace them."
            )
        for stale in self.folder.glob(f"{DAG_NAME}.rescue*"):  # they name an older DAG's nodes
            stale.unlink()

    def _scripts(self) -> dict[str, str]:
        program = shlex.join([self.pool.python, "-m", "gwpy_excesspower"])
        cases = "".join(
            f"  {name}) exec {program} {words} ;;\n" for name, words in self._steps.items()
        )
        return {
            "job.sh": (
                "#!/bin/sh\n# Runs one step. With file transfer, the inputs arrive beside it.\n"
                "set -e\ninputs=.\n[ ! -d inputs ] || inputs=inputs\nmkdir -p triggers\n"
                f"step=$1\nshift\ncase $step in\n{cases}"
                '  *) echo "no step $step" >&2; exit 2 ;;\nesac\n'
            ),
            "run.sh": (
                "#!/bin/sh\n# Runs the whole search without HTCondor. A rerun skips what is done.\n"
                'set -e\ncd "$(dirname "$0")"\n'
                + "".join(f"./job.sh {call}\n" for call in self._calls)
            ),
        }
