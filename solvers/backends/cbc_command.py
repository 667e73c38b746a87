"""Run CBC on a PuLP problem, wherever the temporary folder is.

PuLP's own `solve` splits CBC's command line at every space, also within a path. Here CBC runs
inside the temporary folder, and is given bare file names.
"""

import os
import subprocess
from pathlib import Path
from typing import Any, Literal

import numpy as np

from evaluators.arrays import Floats

Ending = Literal["optimal", "feasible", "infeasible", "nothing"]
_PROBLEM, _SOLUTION = "master.mps", "master.sol"


def run_cbc(solver: Any, problem: Any, folder: Path) -> tuple[Ending, Floats, Floats]:
    """How the solve ended, the variables' values and the rows' duals.

    `solver` is PuLP's `COIN_CMD`, which holds the options.
    """
    problem.writeMPS(str(folder / _PROBLEM))
    program = str(Path(solver.available()).absolute())
    command = [program, _PROBLEM, *_option_words(solver), "-solve"]
    with Path(solver.optionsDict.get("logPath") or os.devnull).open("wb") as log:
        ended = subprocess.run(
            [*command, "-printingOptions", "all", "-solution", _SOLUTION],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=None if solver.msg else log,
            stderr=subprocess.STDOUT,
        )
    if ended.returncode or not (folder / _SOLUTION).exists():
        raise RuntimeError(f"CBC gave no answer (exit code {ended.returncode})")
    status, *lines = (folder / _SOLUTION).read_text().splitlines()
    # Each line has a number, a name, a value and a dual. The rows come first, then the variables.
    entries = [line.split()[-3:] for line in lines if line.strip()]
    values = [float(value) for name, value, _ in entries if name.startswith("x")]
    duals = [float(dual) for name, _, dual in entries if name.startswith("r")]
    return _ending(status), np.array(values), np.array(duals)


def _option_words(solver: Any) -> list[str]:
    options = [] if solver.timeLimit is None else [f"sec {solver.timeLimit}"]
    for name in ("presolve", "cuts"):
        if (is_on := solver.optionsDict.get(name)) is not None:
            options.append(f"{name} {'on' if is_on else 'off'}")
    options += [*solver.options, *solver.getOptions()]
    return [word for option in options for word in f"-{option}".split()]


def _ending(status: str) -> Ending:
    if status.startswith(("Infeasible", "Integer infeasible")):
        return "infeasible"
    if status.startswith("Stopped") and "no integer solution" not in status:
        return "feasible"
    return "optimal" if status.startswith("Optimal") else "nothing"
