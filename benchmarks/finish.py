"""The default method on the test bed of Arts, against the paper's finish and against HiGHS."""

from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks import testbed
from benchmarks.measure import best_of, parser, print_table
from solvers.portfolio.column_generation import ColumnGeneration
from solvers.portfolio.finish.incumbent import Incumbent
from solvers.portfolio.finish.milp import solve_integer_program
from solvers.portfolio.finish.rounding import round_relaxation
from solvers.portfolio.methods import METHODS
from solvers.portfolio.problem import Portfolio
from solvers.portfolio.rounds import rounds_for
from solvers.search.terms import Deadline, Search


class Outcome(NamedTuple):
    parts_per_fleet: int
    gap: float
    lp_gap: float
    seconds: float
    is_optimal: bool
    paper_dearer: float
    highs_dearer: float
    """Infinite if HiGHS found no plan."""
    expediting_value: float


def highs_in(seconds: float, whole: Portfolio) -> float:
    """The cost of HiGHS's plan from the generated columns. It gets all our time for that alone."""
    with rounds_for(whole, search := Search()) as rounds:
        relaxation = ColumnGeneration(whole, rounds, search).solve()
        core = round_relaxation(whole, rounds, relaxation, Incumbent(whole, search, ""), search)
    timed = Search(deadline=Deadline(seconds))
    plan = solve_integer_program(core, timed, 1e-4 * relaxation.value, None)
    return float(plan.cost.sum()) if plan and whole.allows(plan) else np.inf


def outcome(case: tuple[int, testbed.Design]) -> Outcome:
    problem = testbed.instance(case[1], case[0])
    timing = best_of(lambda: METHODS["column-generation"](testbed.portfolio(problem), Search()), 1)
    ours, paper = timing.value, METHODS["restricted-master"](testbed.portfolio(problem), Search())
    fixed = METHODS["lp-rounding"](testbed.portfolio(problem.with_fixed_lead_times()), Search())
    return Outcome(
        case[1].parts_per_fleet,
        ours.gap,
        ours.objective / ours.lp_bound - 1,
        timing.cpu_seconds,
        ours.status == "optimal",
        paper.objective / ours.objective - 1,
        highs_in(timing.seconds, testbed.portfolio(problem)) / ours.objective - 1,
        1 - ours.objective / fixed.lp_bound,
    )


def contest(dearer: np.ndarray) -> str:
    won, lost = (dearer > 1e-9).sum(), (dearer < -1e-9).sum()
    return f"{won} / {lost}, {dearer[dearer < np.inf].mean():.3%}"


def summary(name: object, outcomes: list[Outcome]) -> list[object]:
    of = Outcome(*np.transpose(outcomes))
    return [
        name,
        len(outcomes),
        f"{of.gap.mean():.4%} ({of.gap.max():.3%})",
        f"{of.lp_gap.mean():.3%} ({of.lp_gap.max():.2%})",
        f"{of.is_optimal.mean():.0%}",
        f"{of.seconds.mean():.2f} ({of.seconds.max():.1f})",
        contest(of.paper_dearer),
        contest(of.highs_dearer),
        f"{of.expediting_value.mean():.1%}",
    ]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--every", type=int, default=1, help="take only every so many")
    arguments.add_argument("--seed", type=int, default=0)
    arguments.add_argument("--processes", type=int, default=1)
    given = arguments.parse_args()
    cases = list(enumerate(testbed.designs(), start=2000 * given.seed))[:: given.every]
    with ProcessPoolExecutor(given.processes, initializer=outcome, initargs=cases[:1]) as pool:
        outcomes = list(pool.map(outcome, cases))
    groups = {size: [o for o in outcomes if o.parts_per_fleet == size] for size in (20, 50, 100)}
    headings = ["parts per fleet", "instances", "gap (largest)", "to the LP bound", "optimal"]
    headings += [
        "seconds",
        "cheaper / dearer, mean saving: the paper's finish",
        "HiGHS in equal time",
    ]
    print_table(
        [*headings, "value of expediting"],
        (summary(*group) for group in {**groups, "all": outcomes}.items() if group[1]),
    )


if __name__ == "__main__":
    main()
