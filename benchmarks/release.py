"""The default method on a sample of Arts's test bed, side by side with another checkout's."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import optmodels
from benchmarks.measure import parser, print_table

_SOLVE = """
import json, pathlib, sys, time, optmodels
problems = [optmodels.load(path) for path in sorted(pathlib.Path(sys.argv[1]).iterdir())]
for problem in problems[:5]:
    optmodels.solve(problem)
for problem in problems:
    started, found = time.process_time(), optmodels.solve(problem, threads=1)
    lp_gap = found.objective / found.lp_bound - 1
    seconds = time.process_time() - started
    print(json.dumps([found.gap, lp_gap, seconds, found.status == "optimal"]))
"""


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("checkout", type=Path, help="such as a git worktree of a release")
    arguments.add_argument("--count", type=int, default=200)
    given = arguments.parse_args()
    homes = {"the other": given.checkout.resolve(), "this": Path(__file__).parents[1]}
    with tempfile.TemporaryDirectory() as folder:
        optmodels.generate("fleet", folder, count=given.count)
        command, runs = [sys.executable, "-c", _SOLVE, folder], []
        for home in homes.values():
            env = os.environ | {"PYTHONPATH": str(home)}
            runs.append(subprocess.Popen(command, cwd=home, env=env, stdout=subprocess.PIPE))
        found = np.array([list(map(json.loads, run.communicate()[0].splitlines())) for run in runs])
    print_table(
        ["checkout", "gap (largest)", "to the LP bound", "optimal", "seconds", "times the other's"],
        (
            [
                name,
                *(f"{gap.mean():.4%} ({gap.max():.3%})" for gap in own.T[:2]),
                f"{own[:, 3].mean():.0%}",
                own[:, 2].mean(),
                own[:, 2].mean() / found[0, :, 2].mean(),
            ]
            for name, own in zip(homes, found, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
