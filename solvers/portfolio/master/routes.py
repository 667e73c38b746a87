"""Which search takes an extended master.

A few constraints on sums of measures are rows like any other, and those on single parts are rules
for the pricers. The usual methods take both, and prove their bound if all rows are ceilings. Under
all else they give only a start, and the solver finishes alone.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from evaluators.arrays import Flags
from solvers.portfolio.master.alone import SolverAlone
from solvers.portfolio.master.extended import ExtendedMaster, ExtendedPlan
from solvers.portfolio.master.rules import Rules
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS, PAPERS_METHOD
from solvers.portfolio.problem import Method, Policies, Portfolio
from solvers.portfolio.rounds import rounds_for
from solvers.result import ExtensionError, InfeasibleError, NotFoundError, Solution, within_gap
from solvers.search.anytime import Best, anytime
from solvers.search.terms import Progress, Search


def solve_extended(
    problem: ExtendedMaster, method: Method, search: Search
) -> Solution[ExtendedPlan]:
    """Raises `ExtensionError` if the method takes only rows, and there is more."""

    def run(search: Search) -> Solution[ExtendedPlan]:
        with problem.lock:
            return _routed(problem, method, search, Best(search.keep))

    return anytime(run, search)


def _routed(
    problem: ExtendedMaster, method: Method, search: Search, best: Best[ExtendedPlan]
) -> Solution[ExtendedPlan]:
    extension, most = problem.extension, search.effort.portfolio.most_added_rows
    portfolio, rules = problem.formulation.portfolio(), None
    is_row = np.ones(len(problem.names), bool)
    if extension.own.variables or len(is_row) > most:
        rules = Rules(problem, portfolio)
        is_row = ~rules.is_rule
    are_rows = (
        is_row.sum() <= most
        and np.all(extension.weights >= 0)
        and (rules is None or rules.has_all_variables)
    )
    are_ceilings = bool(
        are_rows and np.all(extension.rows.where(is_row[extension.rows.row]).coefficient > 0)
    )
    is_default, start = method is METHODS[DEFAULT_METHOD], None
    by_rows = partial(_by_rows, problem, portfolio, rules, method, best, are_ceilings)
    # A rule may ask for more stock than the pricers offer, which only the master can buy.
    may_lack = (
        bool(rules and problem.extra.variables)
        and len(portfolio) <= search.effort.portfolio.most_branched
    )
    if not is_default and method is not METHODS[PAPERS_METHOD]:
        if are_rows:
            return by_rows(search)
        raise ExtensionError(
            f"This method takes at most {most} constraints on several parts, and no variable that "
            f"they share. Use {DEFAULT_METHOD} or {PAPERS_METHOD}."
        )
    with suppress(NotFoundError):
        if are_ceilings and not may_lack:
            return by_rows(search)
        if are_rows and (is_default or rules):
            found = by_rows(search.bounded())
            if within_gap(found.objective, found.bound, search.gap):
                return found
            start = replace(found, plan=found.plan.policies)
        elif is_default:
            start = _start(problem, is_row & extension.is_over_measures, search)
    with rounds_for(portfolio, search) as rounds:
        return SolverAlone(problem, portfolio, rounds, search, best).solve(start, is_default)


def _start(problem: ExtendedMaster, is_row: Flags, search: Search) -> Solution[Any] | None:
    """Policies and prices under a few of the rows, with the user's other constraints left out."""
    is_row = is_row & (is_row.sum() <= search.effort.portfolio.most_added_rows)
    whole = problem.with_rows(is_row, problem.extension.weights.clip(0))
    with suppress(InfeasibleError):
        found = METHODS["lp-rounding"](whole.portfolio(), search.aside())
        if found.shadow_prices is None:
            return found
        is_priced = np.r_[np.ones(len(whole.limits) - is_row.sum(), bool), is_row]
        prices = np.zeros(len(is_priced))
        prices[is_priced] = found.shadow_prices
        return replace(found, shadow_prices=prices)
    return None


def _by_rows(
    problem: ExtendedMaster,
    portfolio: Portfolio,
    rules: Rules | None,
    method: Method,
    best: Best[ExtendedPlan],
    is_whole: bool,
    search: Search,
) -> Solution[Any]:
    """Unless the rows are the whole problem, the method proves nothing: more stock than the
    pricers offer may be wanted."""

    def shifted(value: float | None, holds: bool = True) -> float | None:
        return value + problem.extension.constant if value is not None and holds else None

    def keep(found: Solution[Policies]) -> None:
        changes: dict[str, Any] = {
            "plan": ExtendedPlan(
                found.plan, rules.own_values(found.plan) if rules else np.zeros(0)
            ),
            "objective": shifted(found.objective),
            "bound": shifted(found.bound, is_whole),
            "lp_bound": shifted(found.lp_bound, is_whole),
        }
        if rules and found.shadow_prices is not None:
            changes["shadow_prices"] = rules.all_prices(found.shadow_prices)
        best.keep(Solution(**vars(found) | changes))

    def report(now: Progress) -> None:
        priced = now.round and now.round._replace(master=shifted(now.round.master))
        bound = shifted(now.bound, is_whole)
        search.report(replace(now, objective=shifted(now.objective), bound=bound, round=priced))

    terms = replace(search, keep=keep, report=report)
    try:
        keep(method(rules.portfolio() if rules else portfolio, terms))
    except InfeasibleError:
        if is_whole and not rules:
            raise
        raise NotFoundError from None
    assert best.solution is not None
    return best.solution
