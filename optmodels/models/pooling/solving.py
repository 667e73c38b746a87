"""Hand a `pooling` problem to a search, and turn what it finds into a result."""

import math
from dataclasses import replace

import numpy as np

from evaluators.arrays import Ints
from evaluators.pooling.exact import TooManyStatesError
from optmodels.errors import SolveError, UnreachableError
from optmodels.files.findings import quoted
from optmodels.models import series
from optmodels.models.checks import require_method
from optmodels.models.outcome import warned, with_proof
from optmodels.models.pooling.instance import Instance
from optmodels.models.pooling.results import evaluated, too_large
from optmodels.plugins import portfolio_methods
from optmodels.problem import Problem
from optmodels.reports.words import number, percent
from optmodels.result import Result
from solvers.pooling import methods
from solvers.pooling.pool import Pool
from solvers.pooling.stocking import Stocking
from solvers.pooling.together import together
from solvers.result import InfeasibleError, Solution
from solvers.search import Search

WAIT_SPAN = 3.0
"""Of a frontier. Much shorter waits need stock everywhere, and chains that are slow to solve."""
_APPROXIMATE = "The {} evaluator is an approximation, so no bound is proven. auto gives one."


def solve(problem: Problem, method: str, search: Search) -> Result:
    instance = Instance.of(problem)
    return _solved(instance, _stockings(instance), method, search)


def frontier(problem: Problem, points: int, search: Search) -> list[Result]:
    """All points share what is known of each stock."""
    instance = Instance.of(problem)
    stockings = _stockings(instance)

    def solve_at(each: Problem, quiet: Search) -> Result:
        return _solved(replace(instance, problem=each), stockings, "branch-and-bound", quiet)

    if (target := problem.settings["min_availability"]) is not None:
        values = series.shares(target, points, span=WAIT_SPAN)
        return series.series(problem, "min_availability", values, solve_at, search)
    if (wait := problem.settings["max_wait"]) is not None:
        waits = wait / series.factors(WAIT_SPAN, points)
    else:
        waits = solve_at(problem, search).measures["mean_wait"] * np.geomspace(
            1, WAIT_SPAN**-2, points
        )
    return series.series(problem, "max_wait", waits, solve_at, search)


def _stockings(instance: Instance) -> list[Stocking]:
    evaluator = instance.problem.settings["evaluator"]
    return [
        Stocking(instance.network, part, least, most, evaluator)
        for part, least, most in zip(instance.parts, instance.least, instance.most, strict=True)
    ]


def _solved(instance: Instance, stockings: list[Stocking], asked: str, search: Search) -> Result:
    settings = instance.problem.settings
    if target := settings["min_availability"]:
        pool = Pool(stockings, instance.failure_rates, (1 - target) / target)
    else:
        limit = math.inf if settings["max_wait"] is None else settings["max_wait"]
        pool = Pool(stockings, instance.demand_shares, limit)
    try:
        solution = _searched(pool, method := _fitting(pool, asked), search)
    except InfeasibleError:
        raise _unreachable(instance.problem, pool) from None
    except TooManyStatesError as error:
        raise too_large(instance, error.stock, "a stock worth trying") from None
    except methods.PartAloneError as error:
        name = quoted(instance.problem.tables["parts"].texts("part")[error.part])
        raise SolveError(
            f"The method {method} makes each part meet the limit by itself, and found no stock "
            f"within max_stock with which part {name} does. Use column-generation, under which "
            "the parts share the limit."
        ) from None
    result = evaluated(instance, solution.plan, method, search, stockings)
    if result.evaluator != "exact" and solution.status == "optimal":
        solution = replace(solution, bound=None)
    prices = solution.shadow_prices
    result = with_proof(result, solution, prices / target**2 if target and prices else prices)
    warnings = [] if pool.is_exact else [_APPROXIMATE.format(settings["evaluator"])]
    if asked not in (method, "branch-and-bound"):
        warnings.append(f"No parts share a limit here, so {method} ran in place of {asked}.")
    return warned(result, warnings)


def _fitting(pool: Pool, asked: str) -> str:
    """The method that runs: some are for parts that share a limit, and one is for the others."""
    shared = portfolio_methods()
    require_method("pooling", asked, dict.fromkeys([*methods.ONE_PART, "brute-force", *shared]))
    if np.count_nonzero(pool.weights) > 1 and pool.limit < math.inf:
        return "column-generation" if asked == "branch-and-bound" else asked
    return asked if asked in (*methods.ONE_PART, "brute-force") else "branch-and-bound"


def _searched(pool: Pool, method: str, search: Search) -> Solution[Ints]:
    pool.require_reachable()
    if method == "brute-force":
        return methods.brute_force(pool, search)
    if method in methods.ONE_PART:
        return methods.part_by_part(pool, method, search)
    is_default = method == "column-generation"
    return together(pool, portfolio_methods()[method], search, is_default)


def _unreachable(problem: Problem, pool: Pool) -> UnreachableError:
    wait, target = problem.settings["max_wait"], problem.settings["min_availability"]
    limit = f"min_availability of {percent(target)}" if target else f"max_wait of {number(wait)}"
    if pool.limit == 0:
        return UnreachableError(
            f"No plan meets the {limit}: some demand waits, whatever the stock. Allow a little."
        )
    return UnreachableError(f"No plan within max_stock meets the {limit}. Relax one of them.")
