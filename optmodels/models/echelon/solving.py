"""Hand an `echelon` problem to a search, and turn what it finds into a result.

    minimise  the cost of purchases and moves
    such that the backorders, or each fleet's availability, meet the setting,
              each row of `limits` holds, and each part keeps its own rules.

Under a budget the cost is a row, and the backorders are minimised. A contract has its own search.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.errors import InputError, SolveError
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, warned
from optmodels.core.text import counted, listed
from optmodels.models.base import Approach, Formulate, Step
from optmodels.models.common.checks import question_of, require_method
from optmodels.models.common.frontier_levels import LIMIT_SPAN, budgets, factors, shares, steps_over
from optmodels.models.common.part_rules import part_warning
from optmodels.models.common.portfolios import PortfolioSearch, method_of, refuse_portfolio
from optmodels.models.common.proof import with_proof
from optmodels.models.common.site_limits import row_names
from optmodels.models.common.targets import Target
from optmodels.models.echelon.checks import contract_faults, exact_faults
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.repair import Candidate, repaired
from optmodels.models.echelon.schema import QUESTIONS
from optmodels.models.echelon.supported_targets import StockCaps, within_evidence
from optmodels.models.echelon.unreachable import (
    require_some_waiting,
    unreachable,
    unreachable_fill_rates,
)
from optmodels.plugins import portfolio_methods
from solvers.echelon.contract.methods import CONTRACT_METHODS
from solvers.echelon.contract.terms import Contract
from solvers.echelon.formulation import NetworkNames, Request, Row
from solvers.echelon.part_rules import NoAllowedStockError
from solvers.echelon.proving import solve_heuristically, solve_with_bound
from solvers.echelon.tallies import Counted, Tally
from solvers.portfolio.methods import METHODS
from solvers.result import Bound, InfeasibleError, NoPlanError, Solution
from solvers.search.terms import Search

_COUNTED = {
    "backorders": Counted.WAITING,
    "fill_rate": Counted.UNFILLED,
    "stock": Counted.STOCK,
    "buy": Counted.BOUGHT,
    "cost": Counted.COST,
}


def methods_for(problem: Problem) -> list[str]:
    return list(METHODS if problem.settings["interval_availability"] is None else CONTRACT_METHODS)


def solve(instance: EchelonInstance, approach: Approach, search: Search) -> ResultData:
    question, problem = _question(instance), instance.problem
    if faults := exact_faults(instance.layout, instance.network):
        raise SolveError(faults[0].message)
    require_some_waiting(instance, question)
    solver = _for_contract if question == "interval_availability" else _for_long_run
    try:
        result = within_evidence(instance, partial(solver, approach), search)
    except NoAllowedStockError as error:
        raise unreachable_fill_rates(instance, error.parts) from None
    except InfeasibleError as error:
        raise unreachable(instance, question, error.limits) from None
    buy = np.reshape(result.plan.columns["buy"], instance.network.shape).any(axis=1)
    free = int((buy & (problem.tables["parts"].numbers("price") == 0)).sum())
    warning = f"The price is 0 for {counted(free, 'part')}: stocked until more gains nothing."
    is_unasked = ~problem.tables["parts"].given("min_fill_rate") & ~buy
    is_unasked &= instance.demand.rate.any(axis=1)
    is_unasked &= question is None and not instance.limits
    unasked = "No limit asks for {parts}: none is bought."
    result = warned(result, part_warning(problem.tables["parts"], is_unasked, unasked))
    return warned(result, [warning] if free else [])


def frontier(instance: EchelonInstance, points: int, search: Search) -> list[Step]:
    """Vary the setting that poses the question; without one, vary all limits on service."""

    def step(variant: Problem, search: Search, relaxed_by: float = 1.0) -> ResultData:
        relaxed = EchelonInstance(variant, instance.demand, relaxed_by)
        return solve(relaxed, Approach(methods_for(variant)[0]), search)

    if (question := _question(instance)) is None:
        looser = 1 / factors(LIMIT_SPAN, points)
        return [partial(step, instance.problem, relaxed_by=each) for each in looser.tolist()]
    setting = question.replace("interval_availability", "confidence")
    own = instance.problem.settings[setting]
    if setting == "budget":
        values = budgets(own, points)
    elif setting == "max_backorders":
        values = own / factors(LIMIT_SPAN, points)
    else:
        values = np.unique(np.maximum(shares(own, points), 0.01))
    return steps_over(instance.problem, setting, values, step)


def formulator(instance: EchelonInstance, search: Search) -> Formulate:
    return _formulator(_request(instance), search)


def _formulator(request: Request, search: Search) -> Formulate:
    work = search.effort.echelon.round_work
    return lambda priced_measures: request.formulation(work, by_site=priced_measures is not None)


def _question(instance: EchelonInstance) -> str | None:
    """The setting that says what is needed; None if the table or the parts' fill rates say it."""
    problem = instance.problem
    has_fill_rates = problem.tables["parts"].given("min_fill_rate").any()
    if (question := question_of(problem, QUESTIONS)) or instance.limits or has_fill_rates:
        return question
    message = f"say what you need: set one of {listed(QUESTIONS, 'or')}."
    raise InputError([problem.setting_fault("budget", message)])


def _for_contract(
    approach: Approach, instance: EchelonInstance, caps: StockCaps, search: Search
) -> ResultData:
    refuse_portfolio(approach, "The search for a contract")
    require_method("echelon", method := approach.method, CONTRACT_METHODS)
    settings, evaluator = instance.problem.settings, instance.interval_evaluator
    assert evaluator is not None
    if faults := contract_faults(instance.problem, bool(instance.stocking.may_move.any())):
        raise InputError(faults)
    level, confidence = settings["interval_availability"], settings["confidence"]
    contract = Contract(instance.stocking, evaluator, level, confidence)

    def plan(chances: Floats | None, search: Search) -> Candidate:
        nonlocal contract
        if chances is not None:
            caution = np.log(confidence) / np.log(chances)
            is_alike = instance.network.as_ships() is not None  # Their search stocks them alike.
            contract = replace(contract, caution=caution.max() if is_alike else caution)
        found = CONTRACT_METHODS[method](contract, search)
        if caps.add_rows_against(found.plan):
            raise NoPlanError("The search for a contract cannot cap a part's stock over all sites.")
        if chances is None and found.bound is not None:
            contract = replace(contract, bound=Bound(found.bound))
        return Candidate(found.plan, found, partial(with_proof, shadow_prices=None))

    return repaired(instance, plan, method, search)


def _for_long_run(
    approach: Approach, instance: EchelonInstance, caps: StockCaps, search: Search
) -> ResultData:
    if approach.own is None:
        require_method("echelon", approach.method, portfolio_methods())
    instance.interval_evaluator  # noqa: B018 (refuses what it does not cover before the search)
    bounds_each_round = approach.own is not None or approach.method == "greedy"

    def plan(levels: Floats | None, search: Search) -> Candidate:
        request, capped = _request(instance, levels, caps), len(caps.parts)
        run = solve_with_bound if levels is None else solve_heuristically
        own = None if bounds_each_round else partial(run, request, method_of(approach))
        found = PortfolioSearch(_formulator(request, search), approach, search, own)
        if caps.add_rows_against(stock := request.stock_of(found.solution.plan)):
            return plan(levels, search)

        def proven(result: ResultData, solution: Solution[Any]) -> ResultData:
            found.solution = solution
            duals = _shadow_prices(request, solution.shadow_prices, capped)
            if duals is not None:  # The limit that counts parts below their fill rate has none.
                duals = np.append(duals, np.nan)[: len(result.limits)]
            return found.proven(result, duals)

        return Candidate(stock, found.solution, proven)

    return repaired(instance, plan, approach.method, search)


def _request(
    instance: EchelonInstance, levels: Floats | None = None, caps: StockCaps | None = None
) -> Request:
    """`levels` take the place of the problem's own, in the order that a `Planner` takes."""
    settings, layout, network = instance.problem.settings, instance.layout, instance.network
    question, stocking, rows, names = _question(instance), instance.stocking, [], []
    if levels is not None and (points := len(instance.protected[0])):
        fill_rates = instance.min_fill_rate.copy()
        levels, fill_rates[instance.protected] = levels[:-points], levels[-points:]
        stocking = replace(stocking, min_fill_rate=fill_rates)
    if question in ("budget", "max_backorders"):
        waiting = Tally(Counted.WAITING, instance.criticality, np.ones(network.shape[1]))
        most = settings[question] if levels is None else levels[0]
        rows, names = [Row(waiting, 1.0 if question == "budget" else most)], ["backorders"]
    availability = None
    if question == "min_availability":
        fleets = len(network.fleets.site)
        availability = np.full(fleets, settings[question]) if levels is None else levels[:fleets]
    limits = instance.limits
    if levels is not None:
        stated = levels[len(levels) - len(limits) :].tolist()
        limits = [replace(each, level=level) for each, level in zip(limits, stated, strict=True)]
    rows += [_row(limit, network.rate) for limit in limits]
    names += row_names(instance.limits, ["backorders", "budget", *layout.fleets])
    if caps is not None:
        rows += caps.rows()
        names += [f"beyond_history of {part}" for part in layout.parts[caps.parts]]
    labels = NetworkNames(layout.parts, layout.sites, layout.fleets, names)
    return Request(stocking, availability, rows, settings["budget"], labels)


def _row(limit: Target, demand: Floats) -> Row:
    tally = Tally(_COUNTED[limit.measure], limit.part_weights(demand), limit.by_site)
    return Row(tally, *limit.right_hand_side)


def _shadow_prices(request: Request, duals: Floats | None, capped: int) -> Floats | None:
    """The duals in the order and units of the result's limits. The last `capped` rows are the
    history's caps, which the result does not show."""
    if duals is None:
        return None
    stated = len(request.rows) - capped
    if request.budget is not None:
        return np.append(duals[-1], duals[1:stated])
    scale = np.append([] if request.availability is None else request.availability, np.ones(stated))
    return duals[: len(scale)] / scale
