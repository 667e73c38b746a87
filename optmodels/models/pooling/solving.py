"""Hand a `pooling` problem to a search, and turn what it finds into a result."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from evaluators.arrays import Ints
from evaluators.pooling.exact import PoolTooLargeError
from optmodels.core.errors import InputError, SolveError, UnreachableError
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, warned
from optmodels.core.text import number, percent, quoted
from optmodels.models.base import Approach, Formulate, Step
from optmodels.models.common.checks import question_of, require_method
from optmodels.models.common.frontier_levels import factors, shares, steps_over
from optmodels.models.common.portfolios import (
    PortfolioSearch,
    method_of,
    refuse_portfolio,
    source_of,
)
from optmodels.models.common.proof import with_proof
from optmodels.models.common.site_limits import no_plan, row_names, wanted_stock
from optmodels.models.common.targets import perfection_error
from optmodels.models.common.withdrawn_parts import IGNORE_OBSOLETE, are_obsolete
from optmodels.models.pooling.checks import MOST_STOCK
from optmodels.models.pooling.instance import PoolingInstance
from optmodels.models.pooling.limits import rows_of
from optmodels.models.pooling.results import evaluated, too_large
from optmodels.models.pooling.schema import QUESTIONS
from optmodels.models.pooling.view import part_column
from optmodels.plugins import portfolio_methods
from solvers.pooling import methods
from solvers.pooling.decomposition import solve_by_decomposition
from solvers.pooling.formulation import formulate, initial_duals, naming, proving_pricer
from solvers.pooling.pool import Pool
from solvers.pooling.pricer import HeuristicPricer
from solvers.pooling.simulation_check import solve_and_check
from solvers.pooling.stocking import PartStocking
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS
from solvers.portfolio.naming import Naming
from solvers.portfolio.pricing import PricedMeasures
from solvers.portfolio.problem import PolicyTable
from solvers.result import InfeasibleError, NoPlanError, Solution, exceeds
from solvers.search.terms import Search

WAIT_SPAN = 3.0
"""A frontier runs from this multiple of the wait to this fraction of it. Much shorter waits need
stock everywhere, and chains that are slow to solve."""
_FEW_SITES = 5
_DIRECT_METHODS = (*methods.ONE_PART, "brute-force")
"""The methods that are no portfolio methods."""
_APPROXIMATE = "The {} evaluator is an approximation, so no bound is proven. auto gives one."


def methods_for(problem: Problem) -> list[str]:
    heuristics = ["local-search", "greedy", "isa"]
    if len(problem.tables["limits"]):
        return list(METHODS)
    if len(problem.tables["parts"]) > 1 and question_of(problem, QUESTIONS):
        return [DEFAULT_METHOD, "per-part", *heuristics]
    is_small = len(problem.tables["parts"]) == 1 and len(problem.tables["sites"]) <= _FEW_SITES
    return ["branch-and-bound", *heuristics, *["brute-force"] * is_small]


def solve(instance: PoolingInstance, approach: Approach, search: Search) -> ResultData:
    return _solved(instance, _stockings(instance), approach, search)


def formulator(instance: PoolingInstance, search: Search, pool: Pool | None = None) -> Formulate:
    whole = pool or _pool(instance, _stockings(instance))
    pricer = (
        proving_pricer(whole, search, in_every_round=True) if whole.is_exact else HeuristicPricer
    )

    def formulated(priced_measures: PricedMeasures | None) -> Formulation:
        names = _naming(instance, whole, by_site=priced_measures is not None)
        return formulate(whole, pricer, search, initial_duals(whole), names)

    return formulated


def frontier(instance: PoolingInstance, points: int, search: Search) -> list[Step]:
    """The steps of a frontier. They share the cached evaluations of each part's stocks."""
    problem, stockings = instance.problem, _stockings(instance)

    def step(variant: Problem, search: Search, relaxed_by: float = 1.0) -> ResultData:
        limits = [each.relaxed(relaxed_by) for each in instance.limits]
        varied = replace(instance, problem=variant, limits=limits)
        return _solved(varied, stockings, Approach("branch-and-bound"), search)

    if (target := problem.settings["min_availability"]) is not None:
        return steps_over(problem, "min_availability", shares(target, points, span=WAIT_SPAN), step)
    if (wait := problem.settings["max_wait"]) is not None:
        return steps_over(problem, "max_wait", wait / factors(WAIT_SPAN, points), step)
    if any(limit.is_service for limit in instance.limits):
        looser = 1 / factors(WAIT_SPAN, points)
        return [partial(step, problem, relaxed_by=each) for each in looser.tolist()]
    unlimited = step(problem, search).totals.mean_wait
    return steps_over(problem, "max_wait", unlimited * np.geomspace(1, WAIT_SPAN**-2, points), step)


def _stockings(instance: PoolingInstance) -> list[PartStocking]:
    evaluator = instance.problem.settings["evaluator"]
    wanted = wanted_stock(instance.limits, instance.owned, instance.price).clip(max=MOST_STOCK)
    each = zip(instance.parts, instance.least, instance.most, wanted, strict=True)
    return [
        PartStocking(instance.network, part, least, most, evaluator, more)
        for part, least, most, more in each
    ]


def _pool(instance: PoolingInstance, stockings: list[PartStocking]) -> Pool:
    settings, rows = instance.problem.settings, rows_of(instance)
    if target := settings["min_availability"]:
        return Pool(stockings, instance.failure_rates, instance.downtime(target)[0], rows)
    limit = math.inf if settings["max_wait"] is None else settings["max_wait"]
    return Pool(stockings, instance.demand_shares, limit, rows)


def _naming(instance: PoolingInstance, pool: Pool, by_site: bool) -> Naming:
    tables, target = instance.problem.tables, instance.problem.settings["min_availability"]
    sites = (tables["sites"].texts("site"), instance.owned) if by_site or instance.limits else None
    names = ["availability" if target else "mean wait"]
    return naming(pool, instance.names, names + row_names(instance.limits, names), sites)


def _solved(
    instance: PoolingInstance, stockings: list[PartStocking], approach: Approach, search: Search
) -> ResultData:
    settings, pool = instance.problem.settings, _pool(instance, stockings)
    extended: PortfolioSearch | None = None
    asked, target = approach.method, settings["min_availability"]
    approach = replace(approach, method=(method := _method_to_run(pool, approach)))

    def is_feasible(plan: Ints) -> bool:
        return evaluated(instance, plan, method, search, stockings).status != "violated"

    def search_extended(terms: Search) -> Solution[Ints]:
        nonlocal extended
        extended = PortfolioSearch(formulator(instance, terms, pool), approach, terms)
        return replace(extended.solution, plan=extended.solution.plan.decision)

    try:
        pool.require_reachable()
        _require_some_waiting(instance)
        if approach.extend is None:
            solution = solve_and_check(
                pool, partial(_run_method, instance, pool, approach), is_feasible, search
            )
        else:
            solution = solve_and_check(pool, search_extended, None, search)
    except InfeasibleError as proof:
        raise _unreachable(instance, pool, proof.limits) from None
    except PoolTooLargeError as error:
        raise too_large(instance, error.stock, "a stock worth trying") from None
    except methods.PartInfeasibleError as error:
        name = quoted(instance.names[error.part])
        raise SolveError(
            f"The method {method} makes each part meet the limit by itself, and found no stock "
            f"within max_stock with which part {name} does. Use column-generation, under which "
            f"the parts share the limit.{_obsolete_cause(instance)}"
        ) from None
    except NoPlanError as failure:
        if not (cause := _obsolete_cause(instance)):
            raise
        if _obsolete_parts_break_limit(instance, pool, search):
            raise _unreachable(instance, pool, (0,)) from None
        raise SolveError(f"{failure}{cause}") from None
    result = evaluated(instance, solution.plan, method, search, stockings)
    if result.evaluator != "exact" and solution.status == "optimal":
        solution = replace(solution, bound=None)
    if (duals := solution.shadow_prices) is not None:
        first = duals[:1] * (instance.downtime(target)[1] if target else 1.0)
        duals = np.append(first[: len(result.limits) - len(instance.limits)], duals[1:])
    if extended is not None:
        extended.solution = replace(extended.solution, bound=solution.bound)
        result = extended.proven(result, duals)
    else:
        result = with_proof(result, solution, duals)
        if _is_portfolio(approach):
            plan = PolicyTable(np.arange(len(stockings)), solution.plan)
            result = replace(result, source=source_of(plan, solution))
    warnings = [] if pool.is_exact else [_APPROXIMATE.format(settings["evaluator"])]
    if asked not in (method, "branch-and-bound"):
        warnings.append(f"No parts share a limit here, so {method} ran in place of {asked}.")
    return warned(result, warnings)


def _method_to_run(pool: Pool, approach: Approach) -> str:
    """Check the method that was asked for, and replace it by the default that fits the pool.

    The portfolio methods need parts that share a limit, and `branch-and-bound` parts that share
    none.
    """
    asked, shares_wait = approach.method, np.count_nonzero(pool.weights) > 1
    are_shared = pool.rows is not None or (shares_wait and pool.limit < math.inf)
    if approach.own is not None:
        if not (are_shared or approach.extend):
            refuse_portfolio(approach, "A problem whose parts share no limit")
        return asked
    shared = portfolio_methods()
    require_method("pooling", asked, dict.fromkeys([*_DIRECT_METHODS, *shared]))
    if approach.extend is not None and asked not in ("branch-and-bound", *shared):
        refuse_portfolio(approach, f"The method {asked}")
    if pool.rows is not None and asked not in ("branch-and-bound", *shared):
        raise InputError(
            f"The method {asked} does not heed the table limits. Use {DEFAULT_METHOD}."
        )
    if are_shared or approach.extend is not None:
        return DEFAULT_METHOD if asked == "branch-and-bound" else asked
    return asked if asked in _DIRECT_METHODS else "branch-and-bound"


def _is_portfolio(approach: Approach) -> bool:
    return approach.own is not None or approach.method not in _DIRECT_METHODS


def _run_method(
    instance: PoolingInstance, pool: Pool, approach: Approach, search: Search
) -> Solution[Ints]:
    if _is_portfolio(approach):
        names, is_default = _naming(instance, pool, False), approach == Approach(DEFAULT_METHOD)
        return solve_by_decomposition(pool, method_of(approach), search, is_default, names)
    if approach.method == "brute-force":
        return methods.brute_force(pool, search)
    return methods.part_by_part(pool, approach.method, search)


def _require_some_waiting(instance: PoolingInstance) -> None:
    """Refuse a limit that allows no waiting at all, which no finite stock meets."""
    is_slow = np.array([part.emergency_time > 0 for part in instance.parts])
    for limit in instance.limits:
        waits = limit.weights * (is_slow | (limit.measure == "fill_rate"))
        if limit.is_perfect and waits @ instance.rate @ limit.by_site:
            raise perfection_error(limit.in_words(instance.problem), "demand")


def _obsolete_cause(instance: PoolingInstance) -> str:
    """Sentences about the obsolete parts that have demand; empty if there are none."""
    is_obsolete = instance.problem.tables["parts"].given("obsolete")
    names = instance.names[is_obsolete & instance.rate.any(axis=1)].tolist()
    return f" {are_obsolete(names)}. {IGNORE_OBSOLETE}" if names else ""


def _obsolete_parts_break_limit(instance: PoolingInstance, pool: Pool, search: Search) -> bool:
    """Whether the obsolete parts' exact waits at the stock owned already exceed the limit."""
    is_obsolete = instance.problem.tables["parts"].given("obsolete")
    result = evaluated(instance, instance.owned * is_obsolete[:, None], "evaluate", search)
    wait = part_column(result, "wait")
    least = float(pool.weights[is_obsolete] @ wait[is_obsolete])
    return result.evaluator == "exact" and bool(exceeds(least, pool.limit))


def _unreachable(instance: PoolingInstance, pool: Pool, rows: tuple[int, ...]) -> UnreachableError:
    """The error for these conflicting rows. Row 0 is the limit in the settings."""
    problem = instance.problem
    wait, target = problem.settings["max_wait"], problem.settings["min_availability"]
    named = [each.in_words(problem) for row, each in enumerate(instance.limits, 1) if row in rows]
    if pool.limit < math.inf and (0 in rows or not named):
        own = f"min_availability of {percent(target)}" if target else f"max_wait of {number(wait)}"
        named.insert(0, f"the {own}")
    if pool.limit == 0:
        return perfection_error(named[0], "demand")
    cause = _obsolete_cause(instance)
    has_pins = bool(problem.tables["demand"].given("max_stock").any())
    has_pins |= not (instance.limits or cause)
    is_capped = (wanted_stock(instance.limits, instance.owned, instance.price) > MOST_STOCK).any()
    cap = f" A site may hold at most {MOST_STOCK:,} of one part." * bool(is_capped)
    return UnreachableError(no_plan(named, has_pins) + cap + cause)
