"""Run a portfolio method on a problem that a user has extended."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.portfolio.branching import MOST_SIDE_ROWS
from solvers.portfolio.extension.integer_infeasibility import refute_in_integers
from solvers.portfolio.extension.problem import ExtendedProblem
from solvers.portfolio.methods import DEFAULT_METHOD, METHODS, PAPERS_METHOD
from solvers.portfolio.pricers.local_rules import PartRules, split_flag
from solvers.portfolio.problem import Method, Policies, PolicyTable, Portfolio
from solvers.result import ExtensionError, InfeasibleError, NotFoundError, Solution, within_gap
from solvers.search.anytime import Best, anytime
from solvers.search.terms import Progress, Search

MOST_RETRIED, MOST_RETRIED_IF_WIDE, WIDE_GAP = 60, 1000, 0.05
"""Where a rule may need extra stock, a gap that is left is attacked again with all rules in the
master: for up to the first number of parts, and up to the second if the gap is this wide."""

Found = Solution[Policies]


class RulesConflictError(InfeasibleError):
    """No plan meets these rows together with the rules on single parts."""


def solve_extended(problem: ExtendedProblem, method: Method, search: Search) -> Found:
    """The solution has a dual for each limit and added row, NaN for a rule, and the values of the
    user's variables. Raises `ExtensionError` if the method cannot take what was added."""
    return anytime(partial(_solve, problem, method), search)


def _solve(problem: ExtendedProblem, method: Method, search: Search) -> Found:
    """A few constraints stay in the master, where they get a dual. Otherwise the rules on single
    parts go to the pricers. Those return no stock beyond the point of zero backorders, so if a rule
    needs more, the problem is solved again with all rows in the master."""
    extension, best = problem.extension, Best[Policies](search.keep)
    can_branch = method in (METHODS[DEFAULT_METHOD], METHODS[PAPERS_METHOD])
    run = partial(_run, method if can_branch else partial(_without_variables, method), best)
    is_few = len(extension.rows) <= MOST_SIDE_ROWS
    refute_in_integers(problem, search.deadline)
    if problem.localisation.is_rule.any() and (len(extension.variables) or not is_few):
        portfolio, rules = problem.localised()
        may_retry = can_branch and len(problem.tops.part) > 0
        is_small = may_retry and len(portfolio) <= MOST_RETRIED
        try:
            terms = search.bounded() if is_small else search
            found = run(portfolio, partial(_with_rules, problem, rules), terms)
            enough = search.gap if is_small else max(search.gap, WIDE_GAP)
            may_retry &= len(portfolio) <= MOST_RETRIED_IF_WIDE
            if not may_retry or within_gap(found.objective, found.bound, enough):
                return found
        except InfeasibleError as proof:
            if not (can_branch and is_few):
                rows = problem.shared_rows[list(proof.limits)].tolist()
                raise RulesConflictError(tuple(rows)) from None
        except NotFoundError:
            if not can_branch:
                raise
    count = len(extension.variables)
    try:
        return run(problem.portfolio(), partial(_with_values, count), search)
    except NotFoundError:
        if best.solution is None:
            raise
        return best.solution


def _run(
    method: Method,
    best: Best[Policies],
    portfolio: Portfolio,
    restated: Callable[[Found], Found],
    search: Search,
) -> Found:
    best.keep(restated(method(portfolio, replace(search, keep=lambda s: best.keep(restated(s))))))
    assert best.solution is not None
    return best.solution


def _with_values(count: int, found: Found) -> Found:
    """With the values of only the first so many shared variables, which are the user's."""
    return replace(
        found, variables=np.zeros(0) if found.variables is None else found.variables[:count]
    )


def _with_rules(problem: ExtendedProblem, rules: PartRules, found: Found) -> Found:
    """With all the user's variables and all rows, from a solution of the localised portfolio."""
    local, duals, values = problem.localisation, None, np.zeros(0)
    has_flag, columns = bool(rules.has_either_sign.any()), found.columns
    decision, flag = split_flag(found.plan.decision, has_flag)
    plan = replace(found.plan, decision=decision)
    columns = columns and PolicyTable(columns.part, split_flag(columns.decision, has_flag)[0])
    if len(local.is_local):
        measures = problem.formulation.measured(plan).measures
        values = local.values(rules.values(plan.part, measures, flag))
    if found.variables is not None:
        values[~local.is_local] = found.variables[: (~local.is_local).sum()]
    if found.shadow_prices is not None:
        duals = np.full(len(problem.formulation.limits), np.nan)
        duals[problem.shared_rows] = found.shadow_prices
    return replace(found, plan=plan, columns=columns, variables=values, shadow_prices=duals)


def _without_variables(method: Method, portfolio: Portfolio, search: Search) -> Found:
    """Run a method that takes no shared variables. It buys no extra stock, so where some may be
    wanted it proves nothing."""

    def restated(found: Found) -> Found:
        cost = float(found.plan.cost.sum()) + portfolio.fixed_cost
        if variables is None:
            return replace(found, objective=cost)
        return replace(found, objective=cost, bound=None, lp_bound=None)

    def report(progress: Progress) -> None:
        search.report(progress if variables is None else replace(progress, bound=None))

    terms = replace(search, keep=lambda found: search.keep(restated(found)), report=report)
    if (variables := portfolio.variables) is None:
        return restated(method(portfolio, terms))
    extra = 0 if variables.extra_stock is None else len(variables.extra_stock.variable)
    if len(variables) > extra or portfolio.side_rows.sum() > MOST_SIDE_ROWS:
        raise ExtensionError(
            f"This method takes at most {MOST_SIDE_ROWS} constraints on several parts, and no "
            f"variable that they share. Use {DEFAULT_METHOD} or {PAPERS_METHOD}."
        )
    try:
        return restated(method(portfolio.with_values(np.zeros(extra)), terms))
    except InfeasibleError:
        raise NotFoundError from None
