"""Hand an `echelon` problem to a search, and turn what it finds into a result."""

import numpy as np

from evaluators.arrays import Floats
from optmodels.errors import InputError, UnreachableError
from optmodels.files.findings import listed, quoted
from optmodels.models import series
from optmodels.models.checks import question_of, require_method
from optmodels.models.echelon.instance import Instance
from optmodels.models.echelon.results import evaluated
from optmodels.models.echelon.schema import QUESTIONS
from optmodels.models.outcome import warned, with_proof
from optmodels.plugins import portfolio_methods
from optmodels.problem import Problem
from optmodels.reports.words import counted, money, number, percent
from optmodels.result import Result
from solvers.budget import with_budget
from solvers.echelon.contract.methods import CONTRACT_METHODS
from solvers.echelon.contract.terms import Contract
from solvers.echelon.levels import USELESS
from solvers.portfolio import Portfolio
from solvers.pricing.echelon import availability_portfolio, backorder_portfolio, stock_of
from solvers.result import InfeasibleError
from solvers.search import Search


def solve(problem: Problem, method: str, search: Search) -> Result:
    instance, question = Instance(problem), _question(problem)
    _require_some_waiting(instance, question)
    try:
        if question == "interval_availability":
            result = _for_contract(instance, method, search)
        else:
            result = _for_long_run(instance, question, method, search)
    except InfeasibleError as error:
        raise _unreachable(instance, question, error.limits) from None
    buy = np.reshape(result.plan.columns["buy"], instance.stocking.network.shape).any(axis=1)
    free = int((buy & (problem.tables["parts"].numbers("price") == 0)).sum())
    warning = f"The price is 0 for {counted(free, 'part')}: stocked until more gains nothing."
    return warned(result, [warning] if free else [])


def frontier(problem: Problem, points: int, method: str, search: Search) -> list[Result]:
    setting = _question(problem).replace("interval_availability", "confidence")
    own = problem.settings[setting]
    if setting == "budget":
        values = series.budgets(own, points)
    elif setting == "max_backorders":
        values = own / series.factors(series.LIMIT_SPAN, points)
    else:
        values = np.unique(np.maximum(series.shares(own, points), 0.01))
    return series.series(
        problem, setting, values, lambda each, quiet: solve(each, method, quiet), search
    )


def _question(problem: Problem) -> str:
    if question := question_of(problem, QUESTIONS):
        return question
    message = f"say what you need: set one of {listed(QUESTIONS, 'or')}."
    raise InputError([problem.setting_fault("budget", message)])


def _for_contract(instance: Instance, method: str, search: Search) -> Result:
    require_method("echelon", method, CONTRACT_METHODS)
    settings, evaluator = instance.problem.settings, instance.interval_evaluator
    assert evaluator is not None
    level, confidence = settings["interval_availability"], settings["confidence"]
    found = CONTRACT_METHODS[method](
        Contract(instance.stocking, evaluator, level, confidence), search
    )
    return with_proof(evaluated(instance, found.plan, method), found, None)


def _for_long_run(instance: Instance, question: str, method: str, search: Search) -> Result:
    require_method("echelon", method, methods := portfolio_methods())
    instance.interval_evaluator  # noqa: B018 (refuses what it does not cover before the search)
    limit = instance.problem.settings[question]
    found = methods[method](_portfolio(instance, question, limit), search)
    result = evaluated(instance, stock_of(instance.stocking, found.plan), method)
    return with_proof(result, found, _shadow_prices(question, limit, found.shadow_prices))


def _portfolio(instance: Instance, question: str, limit: float) -> Portfolio:
    if question == "min_availability":
        return availability_portfolio(instance.stocking, limit)
    if question == "max_backorders":
        return backorder_portfolio(instance.stocking, limit)
    error = 2 * USELESS * instance.stocking.owned.size
    return with_budget(backorder_portfolio(instance.stocking, 1.0), limit, np.ones(1), error)


def _shadow_prices(question: str, limit: float, prices: Floats | None) -> Floats | None:
    if prices is None:
        return None
    return prices / limit if question == "min_availability" else prices[-1:]


def _require_some_waiting(instance: Instance, question: str) -> None:
    network, settings = instance.stocking.network, instance.problem.settings
    setting = question.replace("interval_availability", "confidence")
    perfect = {"max_backorders": 0, "min_availability": 1, "confidence": 1}.get(setting)
    if settings[setting] == perfect and network.longest_pipeline[network.installed, 1:].any():
        raise UnreachableError(
            f"No plan meets a {setting} of {'100%' if perfect else 0}: while a repair takes time, "
            "some system waits, whatever the stock. Allow a little."
        )


def _unreachable(instance: Instance, question: str, rows: tuple[int, ...]) -> UnreachableError:
    settings = instance.problem.settings
    limit = settings[question]
    if question == "budget":
        budget = money(limit, settings["currency"])
        return UnreachableError(f"The budget of {budget} does not buy the min_stock.")
    if question == "max_backorders":
        what = f"max_backorders of {number(limit)}"
    else:
        bases = listed([quoted(base) for base in instance.bases[list(rows)]], most=5)
        what = f"{question} of {percent(limit)} at {bases or 'every base'}"
    return UnreachableError(f"No plan within max_stock meets the {what}. Relax one of them.")
