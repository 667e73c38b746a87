"""The test bed of Arts: `generate`, then `compare` with the paper's algorithm and its benchmark."""

import tempfile
from pathlib import Path

import numpy as np

import optmodels
from benchmarks.measure import parser, print_table

METHODS = ("column-generation", "restricted-master", "fixed-lead-time")


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--count", type=int, help="take a sample of so many")
    arguments.add_argument("--seed", type=int, default=0)
    arguments.add_argument("--journal", type=Path, help="to go on after an interrupt")
    arguments.add_argument("--alone", action="store_true", help="run only the default method")
    given = arguments.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        files = optmodels.generate("fleet", folder, seed=given.seed, count=given.count)
        methods = METHODS[:1] if given.alone else METHODS
        found = optmodels.compare(files, methods, journal=given.journal)
    print(found, end="\n\n")
    sizes = [row for row in found.by_factor if row["factor"] == "parts"]
    print_table(
        [
            "method",
            "parts per fleet",
            "problems",
            "gap (largest)",
            "to the LP bound",
            "optimal",
            "s",
        ],
        (
            [row["method"], row.get("level", "all"), row["problems"]]
            + [f"{row[f'mean_{gap}']:.4%} ({row[f'worst_{gap}']:.3%})" for gap in ("gap", "lp_gap")]
            + [f"{row['optimal'] / row['problems']:.0%}", row["mean_seconds"]]
            for row in [*sizes, *found.summary]
            if row["mean_gap"] is not None
        ),
    )
    if given.alone:
        return
    ours, paper = (
        np.array([run["objective"] for run in found if run["method"] == name])
        for name in METHODS[:2]
    )
    saved = paper / ours - 1
    print_table(
        ["against restricted-master: cheaper", "dearer", "mean saving"],
        [[int((saved > 1e-9).sum()), int((saved < -1e-9).sum()), f"{saved.mean():.3%}"]],
    )


if __name__ == "__main__":
    main()
