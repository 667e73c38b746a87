"""`fleet` against one compact integer program in Pyomo, which lists every part's policies.

Demand is Poisson, so that the lists are short, and a closed form gives their measures. The solvers'
seconds leave out the listing, the building and the reading of the model; ours leave out nothing
but loading the problem. Everything runs on one thread.
"""

import math
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
from scipy.stats import poisson

import optmodels
from benchmarks.measure import best_of, parser, print_table

GROUPS, GAP, RARE = 4, 1e-4, 1e-6
EXPEDITED_TIME = 1.0


class Run(NamedTuple):
    cost: float
    bound: float
    seconds: float

    def __str__(self) -> str:
        if math.isinf(self.cost) or self.bound <= 0:
            return "no plan" if math.isinf(self.cost) else "no bound"
        return f"{self.cost / self.bound - 1:.4%}"


def problem(seed: int, count: int, expediting: bool) -> dict[str, Any]:
    """Four fleets and, with expediting, four resources. Time is in weeks."""
    random = np.random.default_rng(seed)
    rate, lead = 10 ** random.uniform(-1.7, -0.2, count), random.uniform(3, 6, count)
    price = (10 ** random.uniform(2, 4, count)).round()
    fleet, shop = np.arange(count) % GROUPS, random.integers(GROUPS, size=count)
    parts = [
        {"part": f"P{part}", "fleet": f"F{fleet[part]}", "price": price[part]}
        | {"demand_rate": rate[part], "lead_time": lead[part]}
        | (
            {"expedited_lead_time": EXPEDITED_TIME, "resource": f"R{shop[part]}"}
            if expediting
            else {}
        )
        for part in range(count)
    ]
    backorders, loads = 0.02 * np.bincount(fleet, rate * lead), 0.1 * np.bincount(shop, rate)
    return {
        "settings": {"time_unit": "week"},
        "parts": parts,
        "fleets": [{"fleet": f"F{k}", "max_backorders": at} for k, at in enumerate(backorders)],
        "resources": [{"resource": f"R{k}", "max_load": at} for k, at in enumerate(loads)]
        * expediting,
    }


def policies(part: dict[str, Any]) -> Iterator[tuple[int, float, float]]:
    """Stock, backorders and expedited rate, up to the levels that are all but never reached.

    With a threshold, the regular repairs that wait are an Erlang loss system.
    """
    rate, lead = part["demand_rate"], part["lead_time"]
    counts = np.arange(int(poisson.isf(1e-14, rate * lead)) + 1)
    laws = [(poisson.pmf(counts, rate * lead), 0.0)]
    if "resource" in part:
        waiting = poisson.pmf(counts, rate * (lead - EXPEDITED_TIME))
        in_repair = poisson.pmf(counts, rate * EXPEDITED_TIME)
        for threshold in counts[np.cumsum(waiting[::-1])[::-1] > RARE]:
            law = waiting[: threshold + 1] / waiting[: threshold + 1].sum()
            laws.append((np.convolve(law, in_repair), rate * law[-1]))
    for law, expedited in laws:
        short = np.cumsum(np.cumsum(law[:0:-1]))[::-1]
        for stock in range(int((short > RARE).sum()) + 1):
            yield stock, float(short[stock]), float(expedited)


def compact_model(content: dict[str, Any]) -> Any:
    limits = {row["fleet"]: row["max_backorders"] for row in content["fleets"]}
    limits |= {row["resource"]: row["max_load"] for row in content["resources"]}
    model, costs, uses = pyo.ConcreteModel(), [], {name: [] for name in limits}
    model.choose, model.rows = pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()
    for part in content["parts"]:
        choices = []
        for stock, backorders, expedited in policies(part):
            choices.append(choice := model.choose.add())
            costs.append(part["price"] * stock * choice)
            uses[part["fleet"]].append(backorders * choice)
            if expedited:
                uses[part["resource"]].append(expedited * choice)
        model.rows.add(sum(choices) == 1)
    for name, level in limits.items():
        model.rows.add(sum(uses[name]) <= level)
    model.cost = pyo.Objective(expr=sum(costs))
    return model


def by_highs(file: Path, seconds: float, gap: float) -> Run:
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": seconds, "mip_rel_gap": gap}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(file))
    started = time.perf_counter()
    highs.run()
    spent, info = time.perf_counter() - started, highs.getInfo()
    is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return Run(info.objective_function_value if is_found else math.inf, info.mip_dual_bound, spent)


def by_scip(file: Path, seconds: float, gap: float) -> Run:
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(file))
    scip.setParams({"limits/time": seconds, "limits/gap": gap})
    started = time.perf_counter()
    scip.optimize()
    spent = time.perf_counter() - started
    return Run(scip.getPrimalbound() if scip.getNSols() else math.inf, scip.getDualbound(), spent)


def row(seed: int, count: int, expediting: bool, patience: float) -> list[object]:
    loaded = optmodels.load(content := problem(seed, count, expediting))
    timing = best_of(lambda: optmodels.solve(loaded, threads=1, gap=GAP), warm_up=True)
    ours = Run(timing.value.objective, timing.value.bound, timing.seconds)
    figures: list[object] = [expediting, count, str(ours), ours.seconds]
    with tempfile.TemporaryDirectory() as folder:
        compact_model(content).write(str(file := Path(folder, "compact.lp")))
        for solver in (by_highs, by_scip):
            later = solver(file, patience, max(timing.value.gap, GAP))
            if max(later.bound / ours.cost, ours.bound / later.cost) > 1 + 1e-6:
                raise AssertionError(f"A plan beats a bound: {ours!r}, {later!r}")
            figures += [str(solver(file, ours.seconds, GAP)), str(later), later.seconds]
    return figures


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", type=int, nargs="+", default=[100, 1000, 10_000])
    arguments.add_argument("--seed", type=int, default=0)
    arguments.add_argument("--patience", type=float, default=20, help="seconds to reach our gap")
    given = arguments.parse_args()
    headings = ["expediting", "parts", "our gap", "seconds"]
    for name in ("HiGHS", "SCIP"):
        headings += [f"{name} in that time", "going on to our gap", "seconds"]
    cases = product((False, True), given.parts)
    print_table(headings, (row(given.seed, n, rush, given.patience) for rush, n in cases))


if __name__ == "__main__":
    main()
