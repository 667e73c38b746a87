"""The whole `solve` command on 5,000 parts and 45 sites, beside another checkout's."""

import json
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np

import optmodels
from benchmarks.measure import OPTMODELS, parser, print_table, process_usage

QUESTIONS = ("max_backorders=30", "min_availability=0.95")


def tree_problem(parts: int) -> dict[str, Any]:
    """A depot, 4 regions and 40 bases of 4 to 24 systems. The busiest parts have 350 in repair."""
    random = np.random.default_rng(0)
    regions = [{"site": f"R{n}", "parent": "Depot", "ship_time": 5} for n in range(4)]
    bases = [
        {"site": f"B{n}", "parent": f"R{n % 4}", "ship_time": random.uniform(2, 14)}
        | {"systems": int(random.integers(4, 25))}
        for n in range(40)
    ]
    rows = [
        {
            "part": f"P{n}",
            "price": round(10 ** random.uniform(2.5, 5)),
            "mtbf": 10 ** random.uniform(2.7, 4.7),
            "quantity": int(random.choice([1, 1, 1, 2, 4])),
            "repair_time": random.uniform(20, 90),
            "local_repair": float(random.choice([0, 0, 0.2, 0.5])),
            "local_repair_time": random.uniform(2, 10),
        }
        for n in range(parts)
    ]
    settings = {"model": "echelon", "time_unit": "day"}
    return {"settings": settings, "sites": [{"site": "Depot"}, *regions, *bases], "parts": rows}


def row(file: Path, homes: list[Path], question: str, gap: float) -> list[object]:
    seconds, cells = [], []
    for home in homes:
        plan = file.with_name("plan.csv")
        command = [*OPTMODELS, "solve", file, "--set", question, "--gap", gap, "--json"]
        with chdir(home):
            used = process_usage([*command, "--out", plan], 2, env={"PYTHONPATH": str(home)})
        is_met = (
            optmodels.evaluate(file, plan, set=dict([question.split("=")])).status != "violated"
        )
        seconds.append(used.seconds)
        cells += [f"{json.loads(used.stdout)['gap']:.4%}", is_met, used.seconds]
        plan.unlink()
    return [question, f"{gap:.2%}", *cells, seconds[1] / seconds[0]]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("checkout", type=Path, help="such as a git worktree of a release")
    arguments.add_argument("--parts", type=int, default=5000)
    given = arguments.parse_args()
    homes = [given.checkout.resolve(), Path(__file__).parents[1]]
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "tree.json")).write_text(json.dumps(tree_problem(given.parts)))
        print_table(
            ["question", "--gap", "the other's gap", "met", "s", "our gap", "met", "s", "ratio"],
            (row(file, homes, question, gap) for gap in (1e-3, 1e-4) for question in QUESTIONS),
        )


if __name__ == "__main__":
    main()
