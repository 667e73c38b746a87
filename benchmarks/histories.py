"""Three public demand histories: the time for the RAF file, and whether each fit's promise holds.

The files are not part of the project. `--data` names the folder that holds `raf.csv`,
`refinery.xls` and `carparts.csv`; docs/benchmarks.md says where they come from.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import optmodels
from benchmarks.measure import OPTMODELS, parser, print_table, process_usage

EXPEDITING = ("parts.expedited_lead_time=2 weeks", "max_load=500")
RAF_CASES = (
    ("fit=moments", "max_backorders=500"),
    ("fit=moments", "max_backorders=2000"),
    ("fit=poisson", "max_backorders=500"),
    ("fit=moments", "max_backorders=500", *EXPEDITING),
    ("max_backorders=500",),
    ("max_backorders=500", *EXPEDITING),
)
REFINERY = {"lead_time_unit": "day", "history_skip": "1997-11"}
HISTORIES = {
    "raf.csv": ({}, 24, (500, 2000)),
    "refinery.xls": (REFINERY | {"parts.owned": 0}, 18, (200, 1000)),
    "carparts.csv": ({"parts.price": 1, "parts.lead_time": "2 months"}, 15, (50, 200)),
}
"""The settings that each file needs, the months that the fit does not see, and the limits."""


def raf_runs(file: Path) -> Iterator[list[object]]:
    imports = process_usage([sys.executable, "-c", "import pyomo.environ, numba"], 5).seconds
    for changes in RAF_CASES:
        flags = [word for change in changes for word in ("--set", change)]
        usage = process_usage([*OPTMODELS, "solve", file, "--json", *flags], 3)
        result = json.loads(usage.stdout)
        above = f"{result['objective'] / result['lp_bound'] - 1:.4%}"
        figures = [usage.seconds, usage.seconds / imports, usage.peak_megabytes]
        yield [", ".join(changes), f"{result['lp_bound']:,.2f}", above, *figures]


def promises(folder: Path) -> Iterator[list[object]]:
    for name, (settings, hidden, limits) in HISTORIES.items():
        last = optmodels.load(folder / name, set=settings).history.periods[-hidden - 1]
        early = settings | {"fit_until": last}

        def replayed(file: Path = folder / name, **changes: object) -> optmodels.Result:
            problem = optmodels.load(file, set=changes)
            return optmodels.simulate(problem, optmodels.solve(problem), replay=True)

        for limit in limits:
            ours, moments = (
                replayed(**early, fit=fit, max_backorders=limit).measures
                for fit in ("predictive", "moments")
            )
            alike = replayed(**early, fit="moments", budget=ours["cost"]).measures
            ratios = np.array([ours["backorders"], moments["backorders"]]) / limit
            yield [name, limit, *ratios, ours["cost"], ours["backorders"], alike["backorders"]]


def refinery_afresh(file: Path) -> None:
    problem = optmodels.load(file, set=REFINERY)
    parts, held = problem.tables["parts"], optmodels.evaluate(problem).measures["backorders"]
    afresh = optmodels.solve(file, set=REFINERY | {"parts.owned": 0, "max_backorders": held})
    value = float(parts.numbers("price") @ parts.numbers("owned"))
    headings = ["refinery: value held", "its backorders", "the same service afresh", "gap"]
    print_table(headings, [[value, held, afresh.objective, f"{afresh.gap:.4%}"]])


def main() -> None:
    arguments = parser(__doc__, "data")
    if (folder := arguments.parse_args().data) is None:
        arguments.error("give --data DIR")
    headings = ["RAF", "LP bound", "plan above it", "seconds", "times the imports", "peak MB"]
    print_table(headings, raf_runs(folder / "raf.csv"))
    headings = ["file", "promised", "replayed / promised: predictive", "moments", "money"]
    print_table([*headings, "replayed for it: predictive", "moments"], promises(folder))
    refinery_afresh(folder / "refinery.xls")


if __name__ == "__main__":
    main()
