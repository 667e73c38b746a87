"""The time for the RAF file, its promise with expediting, and the refinery's stock bought afresh.

The files are not part of the project. `--data` names the folder that holds `raf.csv` and
`refinery.xls`; docs/benchmarks.md says where they come from. `--bulk` names a history of parts that
are drawn by the thousand, to be timed against RAF with each fit.
"""

import json
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import optmodels
from benchmarks.fits import PROMISES, has_warned
from benchmarks.measure import OPTMODELS, parser, print_table, process_usage

EXPEDITING = ("parts.expedited_lead_time=2 weeks", "max_load=500")
RAF_CASES = (
    ("fit=moments", "max_backorders=500"),
    ("fit=moments", "max_backorders=2000"),
    ("fit=poisson", "max_backorders=500"),
    ("fit=moments", "max_backorders=500", *EXPEDITING),
    ("fit=predictive", "max_backorders=500"),
    ("fit=predictive", "max_backorders=500", *EXPEDITING),
    ("max_backorders=500",),
    ("max_backorders=500", *EXPEDITING),
)
REFINERY = {"lead_time_unit": "day", "history_skip": "1997-11", "beyond_history": "allow"}


def raf_runs(file: Path) -> Iterator[list[object]]:
    imports = process_usage([sys.executable, "-c", "import pyomo.environ, numba"], 5).seconds
    for changes in RAF_CASES:
        flags = [word for change in changes for word in ("--set", change)]
        usage = process_usage([*OPTMODELS, "solve", file, "--yes", "--json", *flags], 3)
        result = json.loads(usage.stdout)
        above = f"{result['objective'] / result['lp_bound'] - 1:.4%}"
        figures = [usage.seconds, usage.seconds / imports, usage.peak_megabytes]
        yield [", ".join(changes), f"{result['lp_bound']:,.2f}", above, *figures]


def bulk_runs(bulk: Path, raf: Path) -> Iterator[list[object]]:
    for fit in ("poisson", "moments", "predictive", "learned", "auto"):
        solve = [
            *OPTMODELS,
            "solve",
            "--yes",
            "--set",
            f"fit={fit}",
            "--set",
            "beyond_history=allow",
            "--set",
        ]
        own, other = (
            process_usage([*solve, f"max_backorders={limit}", file], 3)
            for file, limit in ((bulk, 10_000), (raf, 500))
        )
        yield [fit, own.seconds, other.seconds, own.seconds / other.seconds, own.peak_megabytes]


def expedited_promises(file: Path) -> Iterator[list[object]]:
    """Fitted on 60 months, and replayed on the other 24."""
    problem = optmodels.load(file, set=dict(change.split("=") for change in EXPEDITING), yes=True)
    past = problem.history.quantities[:, :60]
    pipeline = past.mean(axis=1) @ problem.tables["parts"].numbers("lead_time")
    problem = problem.with_setting("fit_until", problem.history.periods[59])
    problem = problem.with_setting("beyond_history", "allow")
    for fit, share in product(("auto", "predictive"), PROMISES):
        limited = problem.with_setting("fit", fit).with_setting("max_backorders", share * pipeline)
        plan = optmodels.solve(limited)
        seen = optmodels.simulate(limited, plan, replay=True).measures
        ratio = seen["backorders"] / seen["promised_backorders"]
        figures = [plan.objective, ratio, has_warned(plan), seen["expedited_rate"]]
        yield [seen["fit"], f"{share:.0%}", *figures]


def refinery_afresh(file: Path) -> None:
    problem = optmodels.load(file, set=REFINERY, yes=True)
    parts, held = problem.tables["parts"], optmodels.evaluate(problem).measures["backorders"]
    same_service = REFINERY | {"parts.owned": 0, "max_backorders": held}
    afresh = optmodels.solve(file, set=same_service, yes=True)
    value = float(parts.numbers("price") @ parts.numbers("owned"))
    headings = ["refinery: value held", "its backorders", "the same service afresh", "gap"]
    print_table(headings, [[value, held, afresh.objective, f"{afresh.gap:.4%}"]])


def main() -> None:
    arguments = parser(__doc__, "data")
    arguments.add_argument("--bulk", type=Path, metavar="FILE", help="a history of bulk parts")
    given = arguments.parse_args()
    if (folder := given.data) is None:
        arguments.error("give --data DIR")
    if given.bulk:
        headings = ["fit", "bulk parts, s", "RAF, s", "bulk / RAF", "bulk parts, peak MB"]
        print_table(headings, bulk_runs(given.bulk, folder / "raf.csv"))
    headings = ["RAF", "LP bound", "plan above it", "seconds", "times the imports", "peak MB"]
    print_table(headings, raf_runs(folder / "raf.csv"))
    headings = ["RAF with expediting", "promise", "cost", "replayed / promised", "warned"]
    print_table([*headings, "replayed load"], expedited_promises(folder / "raf.csv"))
    refinery_afresh(folder / "refinery.xls")


if __name__ == "__main__":
    main()
