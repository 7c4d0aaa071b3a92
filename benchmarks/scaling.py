"""The command's time and memory against the length of the data, and against cores."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

import numpy as np
from peer import CHANNEL, RATE, START, run_command, write_frame

from gwpy_excesspower.simulation.simulate import noise

HOUR, FRAME = 3600, 900


def main() -> None:
    """Print the table."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # The noise is periodic, so copies of one frame join without a step.
        frame, lines = noise(FRAME, RATE, START, CHANNEL, 0), []
        for start in range(START, START + 10 * HOUR, FRAME):
            frame.t0 = start
            lines.append(write_frame(frame, folder))
        (folder / "all.lcf").write_text("".join(lines))
        os.sync()  # or the first run competes with the writing of the frames
        common = ("search", folder / "all.lcf", "-o", folder / "out.xml.gz", "--overwrite")
        cases = ((1, 1), (10, 1), (10, 2))
        # Taking turns spreads any change in the machine's speed over all the cases.
        taken = [
            [run_command(*common, "--end", START + h * HOUR, "--jobs", jobs) for h, jobs in cases]
            for _ in range(5)
        ]
    results = dict(zip(cases, np.median(taken, axis=0), strict=True))
    for (hours, jobs), (seconds, memory) in results.items():
        print(f"{hours:>2} h, --jobs {jobs}: {seconds:6.1f} s, {memory:4.0f} MB")
    print(f"10 h takes {results[10, 1][0] / results[1, 1][0]:.1f} times 1 h")
    print(f"--jobs 2 is {results[10, 1][0] / results[10, 2][0]:.2f} times as fast")


if __name__ == "__main__":
    main()
