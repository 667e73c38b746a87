"""HiGHS beside our branch and bound, on the same reduced problem and for the same bound.

The default method runs on a sample of Arts's test bed. Of each run, the last step that its proof
finished is taken: the listed policies, and the cost below which they were shown to make no plan.
HiGHS gets those policies as the integer master, with that cost as its cutoff.
"""

import tempfile
import time
from typing import Any

import numpy as np

import optmodels
from benchmarks.measure import parser, print_table
from solvers.backends.highs import Highs
from solvers.backends.protocol import Effort
from solvers.portfolio.columns import Columns
from solvers.portfolio.master.model import Master
from solvers.portfolio.problem import NO_LIMIT, Portfolio
from solvers.portfolio.proof import proving
from solvers.portfolio.proof.branch_and_bound import KnapsackSearch


class Recorded(KnapsackSearch):
    searches: list["Recorded"] = []  # noqa: RUF012

    def __init__(self, knapsack: Any, cutoff: float, saving: float) -> None:
        super().__init__(knapsack, cutoff, saving)
        self.knapsack = knapsack
        self.searches.append(self)


class WithCutoff:
    """HiGHS, timed without the building of the model. It seeks only solutions below the cutoff."""

    def __init__(self, share: float) -> None:
        self.share, self.seconds = share, 0.0

    def solve(self, program: Any, effort: Effort) -> Any:
        started = time.process_time()
        solver = Highs({"objective_bound": self.share * np.abs(program.cost).max()})
        outcome = solver.solve(program, effort)
        self.seconds = time.process_time() - started
        return outcome


def compared(proof: Recorded, most_seconds: float) -> list[float]:
    """The policies, our seconds, those of HiGHS, and whether it has finished."""
    knapsack, started = proof.knapsack, time.process_time()
    again = KnapsackSearch(knapsack, proof.cutoff, 0.0)
    while not again.finished:
        again.run(10**9)
    ours, part = time.process_time() - started, knapsack.part
    rows = np.where(knapsack.rows == len(knapsack.capacity) - 1, NO_LIMIT, knapsack.rows)[part]
    master = Master(
        Portfolio([], knapsack.capacity[:-1]), Columns(part, knapsack.cost, rows, knapsack.load)
    )
    # The master counts costs from each part's cheapest option, and scales them.
    least = np.minimum.reduceat(knapsack.cost, knapsack.start[:-1])
    highs = WithCutoff((proof.cutoff - least.sum()) / (knapsack.cost - least[part]).max())
    started = time.perf_counter()
    _, mix = master.solve_integer(highs, Effort(seconds=most_seconds))
    is_done = time.perf_counter() - started < most_seconds
    if mix is not None and mix.cost < proof.cutoff - 1e-6 * abs(proof.cutoff):
        raise SystemExit("HiGHS has found a plan that our proof had ruled out.")
    return [len(part), ours, highs.seconds, is_done]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--count", type=int, default=40)
    arguments.add_argument("--seconds", type=float, default=10, help="the most that HiGHS gets")
    given = arguments.parse_args()
    proving.KnapsackSearch, found = Recorded, []
    with tempfile.TemporaryDirectory() as folder:
        for file in optmodels.generate("fleet", folder, count=given.count):
            Recorded.searches.clear()
            optmodels.solve(file, threads=1)
            proofs = [each for each in Recorded.searches if each.finished and each.choice is None]
            if proofs := [each for each in proofs if len(each.knapsack.rows)]:
                found.append(compared(proofs[-1], given.seconds))
    policies, ours, highs, is_done = np.array(found).T
    ratio = highs / ours
    print_table(
        [
            "proofs",
            "median policies",
            "ours, s",
            "HiGHS, s",
            "unfinished",
            "median ratio",
            "within 2",
        ],
        [
            [
                len(found),
                int(np.median(policies)),
                ours.sum(),
                highs.sum(),
                int((is_done == 0).sum()),
                float(np.median(ratio)),
                int((ratio <= 2).sum()),
            ]
        ],
    )


if __name__ == "__main__":
    main()
