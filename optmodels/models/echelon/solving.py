"""Hand an `echelon` problem to a search, and turn what it finds into a result."""

from functools import partial

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.errors import InputError, SolveError, UnreachableError
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, warned
from optmodels.core.text import counted, listed, money, number, percent, quoted
from optmodels.models.base import Approach, Formulate, Step
from optmodels.models.common.checks import question_of, require_method
from optmodels.models.common.portfolios import PortfolioSearch, method_of, refuse_portfolio
from optmodels.models.common.proof import with_proof
from optmodels.models.common.site_limits import SiteLimit, no_plan, row_names
from optmodels.models.common.spans import LIMIT_SPAN, budgets, factors, shares, steps_over
from optmodels.models.echelon.checks import exact_faults
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.results import evaluated
from optmodels.models.echelon.schema import QUESTIONS
from optmodels.plugins import portfolio_methods
from solvers.echelon.contract.methods import CONTRACT_METHODS
from solvers.echelon.contract.terms import Contract
from solvers.echelon.formulation import NetworkNames, Request, Row
from solvers.echelon.proving import guess_and_prove
from solvers.echelon.tallies import Counted, Tally
from solvers.portfolio.methods import METHODS
from solvers.result import InfeasibleError
from solvers.search.terms import Search

_COUNTED = {
    "backorders": Counted.WAITING,
    "fill_rate": Counted.UNFILLED,
    "stock": Counted.STOCK,
    "buy": Counted.BOUGHT,
    "cost": Counted.COST,
}
_NEVER_NONE = "while a repair takes time, some system waits, whatever the stock. Allow a little."


def methods_for(problem: Problem) -> list[str]:
    return list(METHODS if problem.settings["interval_availability"] is None else CONTRACT_METHODS)


def solve(instance: EchelonInstance, approach: Approach, search: Search) -> ResultData:
    question, problem = _question(instance), instance.problem
    if faults := exact_faults(instance.layout, instance.network):
        raise SolveError(faults[0].message)
    _require_some_waiting(instance, question)
    try:
        if question == "interval_availability":
            refuse_portfolio(approach, "The search for a contract")
            result = _for_contract(instance, approach.method, search)
        else:
            result = _for_long_run(instance, approach, search)
    except InfeasibleError as error:
        raise _unreachable(instance, question, error.limits) from None
    buy = np.reshape(result.plan.columns["buy"], instance.network.shape).any(axis=1)
    free = int((buy & (problem.tables["parts"].numbers("price") == 0)).sum())
    warning = f"The price is 0 for {counted(free, 'part')}: stocked until more gains nothing."
    return warned(result, [warning] if free else [])


def frontier(instance: EchelonInstance, points: int, search: Search) -> list[Step]:
    """Over the question's own setting; without one, over the table's limits on service."""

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
    return lambda interest: request.formulation(work, by_site=interest is not None)


def _question(instance: EchelonInstance) -> str | None:
    """None where the table says what is needed."""
    problem = instance.problem
    if (question := question_of(problem, QUESTIONS)) or instance.limits:
        return question
    message = f"say what you need: set one of {listed(QUESTIONS, 'or')}."
    raise InputError([problem.setting_fault("budget", message)])


def _for_contract(instance: EchelonInstance, method: str, search: Search) -> ResultData:
    require_method("echelon", method, CONTRACT_METHODS)
    settings, evaluator = instance.problem.settings, instance.interval_evaluator
    assert evaluator is not None
    if instance.limits:
        message = "the search for a contract takes no other limits. Remove them, or use evaluate."
        raise InputError([instance.problem.tables["limits"].fault(0, "limit", message)])
    if instance.stocking.may_move.any():
        message = (
            "the search for a contract moves no stock. Leave this out, or use min_availability."
        )
        parts = instance.problem.tables["parts"]
        is_set, column = settings["move_cost"] is not None, parts.fault(None, "move_cost", message)
        raise InputError(
            [instance.problem.setting_fault("move_cost", message) if is_set else column]
        )
    level, confidence = settings["interval_availability"], settings["confidence"]
    found = CONTRACT_METHODS[method](
        Contract(instance.stocking, evaluator, level, confidence), search
    )
    return with_proof(evaluated(instance, found.plan, method), found, None)


def _for_long_run(instance: EchelonInstance, approach: Approach, search: Search) -> ResultData:
    if approach.own is None:
        require_method("echelon", approach.method, portfolio_methods())
    instance.interval_evaluator  # noqa: B018 (refuses what it does not cover before the search)
    request = _request(instance)
    bounds_each_round = approach.own is not None or approach.method == "greedy"
    own = None if bounds_each_round else partial(guess_and_prove, request, method_of(approach))
    found = PortfolioSearch(_formulator(request, search), approach, search, own)
    result = evaluated(instance, request.stock_of(found.solution.plan), approach.method)
    return found.proven(result, _shadow_prices(request, found.solution.shadow_prices))


def _request(instance: EchelonInstance) -> Request:
    settings, layout, network = instance.problem.settings, instance.layout, instance.network
    question, rows, names = _question(instance), [], []
    if question in ("budget", "max_backorders"):
        waiting = Tally(Counted.WAITING, instance.criticality, np.ones(network.shape[1]))
        rows, names = (
            [Row(waiting, 1.0 if question == "budget" else settings[question])],
            ["backorders"],
        )
    availability = None
    if question == "min_availability":
        availability = np.full(len(network.fleets.site), settings[question])
    rows += [_row(limit, network.rate) for limit in instance.limits]
    names += row_names(instance.limits, ["backorders", "budget", *layout.fleets])
    labels = NetworkNames(layout.parts, layout.sites, layout.fleets, names)
    return Request(instance.stocking, availability, rows, settings["budget"], labels)


def _row(limit: SiteLimit, demand: Floats) -> Row:
    tally = Tally(_COUNTED[limit.measure], limit.part_weights(demand), limit.by_site)
    return Row(tally, *limit.on_shares)


def _shadow_prices(request: Request, prices: Floats | None) -> Floats | None:
    """In the order of the result's limits."""
    if prices is None or (request.budget is None and request.availability is None):
        return prices
    if request.availability is None:
        return np.append(prices[-1], prices[1:-1])
    return prices / np.append(request.availability, np.ones(len(request.rows)))


def _require_some_waiting(instance: EchelonInstance, question: str | None) -> None:
    network, settings = instance.network, instance.problem.settings
    waits = network.longest_pipeline * network.rate
    setting = (question or "budget").replace("interval_availability", "confidence")
    perfect = {"max_backorders": 0, "min_availability": 1, "confidence": 1}.get(setting, -1)
    weights = instance.criticality if setting == "max_backorders" else np.ones(len(waits))
    if settings[setting] == perfect and (weights @ waits).any():
        level = "100%" if perfect else 0
        raise UnreachableError(f"No plan meets a {setting} of {level}: {_NEVER_NONE}")
    for limit in instance.limits:
        if limit.is_perfect and limit.by_part @ waits @ limit.by_site:
            raise UnreachableError(
                f"No plan meets {limit.in_words(instance.problem)}: {_NEVER_NONE}"
            )


def _unreachable(
    instance: EchelonInstance, question: str | None, rows: tuple[int, ...]
) -> UnreachableError:
    problem, settings = instance.problem, instance.problem.settings
    names = instance.bases if question == "interval_availability" else instance.layout.fleets
    first = {None: 0, "budget": 1, "max_backorders": 1}.get(question, len(names))
    stated = [
        limit.in_words(problem) for row, limit in enumerate(instance.limits, first) if row in rows
    ]
    is_asked = not stated or min(rows) < first or max(rows) >= first + len(instance.limits)
    if question == "budget":
        asked = f"the budget of {money(settings[question], settings['currency'])}"
        if not stated:
            return UnreachableError(f"{asked[0].upper()}{asked[1:]} does not buy the min_stock.")
    elif question == "max_backorders":
        asked = f"the max_backorders of {number(settings[question])}"
    elif question:
        bases = listed([quoted(names[row]) for row in rows if row < first], most=5)
        asked = f"the {question} of {percent(settings[question])} at {bases or 'every base'}"
    has_pins = bool(np.isfinite(instance.stocking.cap).any()) or not instance.limits
    return UnreachableError(
        no_plan([asked, *stated] if question and is_asked else stated, has_pins)
    )
