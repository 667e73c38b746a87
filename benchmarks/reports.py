"""What a workbook and a page add to a solve, and how many quantities `solve --from` keeps.

`--data` names the folder that holds `raf.csv` and `refinery.xls`.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import optmodels
from benchmarks.histories import EXPEDITING, REFINERY
from benchmarks.measure import OPTMODELS, parser, print_table, process_usage

CASES = {"default": (), "fit = predictive": ("fit=predictive",), "expediting": EXPEDITING}
GAPS = (1e-4, 1e-3, 1e-2)


def report_times(file: Path, repeats: int) -> Iterator[list[object]]:
    """Whole processes, which take turns."""
    for name, changes in CASES.items():
        flags = [word for change in ("max_backorders=500", *changes) for word in ("--set", change)]
        with tempfile.TemporaryDirectory() as folder:
            out = ["--out", Path(folder, "plan.xlsx"), "--out", Path(folder, "report.html")]
            commands = [[*OPTMODELS, "solve", file, "--yes", *flags, *more] for more in ([], out)]
            pairs = [list(map(process_usage, commands)) for _ in range(repeats)]
        plain, full = (min(each, key=lambda run: run.seconds) for each in zip(*pairs, strict=True))
        times = [plain.seconds, full.seconds, full.seconds / plain.seconds]
        yield [name, *times, plain.peak_megabytes, full.peak_megabytes]


def kept_quantities(file: Path) -> Iterator[list[object]]:
    """From the plan that did not yet see the last three months."""
    for fit in ("auto", "predictive"):
        problem = optmodels.load(file, set=REFINERY | {"max_backorders": 200, "fit": fit}, yes=True)
        old = optmodels.solve(problem.with_setting("fit_until", problem.history.periods[-4]))
        results = [optmodels.solve(problem, from_=old, gap=gap) for gap in GAPS]
        changed = [
            len(optmodels.diff(old, new).changes) for new in (optmodels.solve(problem), *results)
        ]
        yield [fit, *changed]


def main() -> None:
    arguments = parser(__doc__, "data")
    arguments.add_argument("--repeats", type=int, default=3)
    if (given := arguments.parse_args()).data is None:
        arguments.error("give --data DIR")
    headings = ["RAF", "plain, s", "with both, s", "ratio", "plain, MB", "with both, MB"]
    print_table(headings, report_times(given.data / "raf.csv", given.repeats))
    headings = ["refinery: levels that move", "afresh", *(f"gap {gap:.2%}" for gap in GAPS)]
    print_table(headings, kept_quantities(given.data / "refinery.xls"))


if __name__ == "__main__":
    main()
