"""Hand an `echelon` problem to a search, and turn what it finds into a result."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.errors import InputError, UnreachableError
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, warned
from optmodels.core.text import counted, listed, money, number, percent, quoted
from optmodels.models.base import Approach, Formulate, Step
from optmodels.models.common.checks import question_of, require_method
from optmodels.models.common.portfolios import PortfolioSearch, refuse_portfolio
from optmodels.models.common.proof import with_proof
from optmodels.models.common.spans import LIMIT_SPAN, budgets, factors, shares, steps_over
from optmodels.models.echelon.instance import EchelonInstance
from optmodels.models.echelon.results import evaluated
from optmodels.models.echelon.schema import QUESTIONS
from optmodels.plugins import portfolio_methods
from solvers.echelon.contract.methods import CONTRACT_METHODS
from solvers.echelon.contract.terms import Contract
from solvers.echelon.formulation import for_availability, for_backorders, naming, stock_of
from solvers.echelon.levels import USELESS
from solvers.portfolio.formulation import Formulation
from solvers.portfolio.measures import Interest
from solvers.portfolio.methods import METHODS
from solvers.result import InfeasibleError
from solvers.search.terms import Search


def methods_for(problem: Problem) -> list[str]:
    return list(METHODS if problem.settings["interval_availability"] is None else CONTRACT_METHODS)


def solve(instance: EchelonInstance, approach: Approach, search: Search) -> ResultData:
    question = _question(problem := instance.problem)
    _require_some_waiting(instance, question)
    try:
        if question == "interval_availability":
            refuse_portfolio(approach, "The search for a contract")
            result = _for_contract(instance, approach.method, search)
        else:
            result = _for_long_run(instance, question, approach, search)
    except InfeasibleError as error:
        raise _unreachable(instance, question, error.limits) from None
    buy = np.reshape(result.plan.columns["buy"], instance.stocking.network.shape).any(axis=1)
    free = int((buy & (problem.tables["parts"].numbers("price") == 0)).sum())
    warning = f"The price is 0 for {counted(free, 'part')}: stocked until more gains nothing."
    return warned(result, [warning] if free else [])


def frontier(instance: EchelonInstance, points: int, search: Search) -> list[Step]:
    def step(variant: Problem, search: Search) -> ResultData:
        return solve(EchelonInstance(variant), Approach(methods_for(variant)[0]), search)

    setting = _question(problem := instance.problem).replace("interval_availability", "confidence")
    own = problem.settings[setting]
    if setting == "budget":
        values = budgets(own, points)
    elif setting == "max_backorders":
        values = own / factors(LIMIT_SPAN, points)
    else:
        values = np.unique(np.maximum(shares(own, points), 0.01))
    return steps_over(problem, setting, values, step)


def _question(problem: Problem) -> str:
    if question := question_of(problem, QUESTIONS):
        return question
    message = f"say what you need: set one of {listed(QUESTIONS, 'or')}."
    raise InputError([problem.setting_fault("budget", message)])


def _for_contract(instance: EchelonInstance, method: str, search: Search) -> ResultData:
    require_method("echelon", method, CONTRACT_METHODS)
    settings, evaluator = instance.problem.settings, instance.interval_evaluator
    assert evaluator is not None
    level, confidence = settings["interval_availability"], settings["confidence"]
    found = CONTRACT_METHODS[method](
        Contract(instance.stocking, evaluator, level, confidence), search
    )
    return with_proof(evaluated(instance, found.plan, method), found, None)


def _for_long_run(
    instance: EchelonInstance, question: str, approach: Approach, search: Search
) -> ResultData:
    if approach.own is None:
        require_method("echelon", approach.method, portfolio_methods())
    instance.interval_evaluator  # noqa: B018 (refuses what it does not cover before the search)
    limit = instance.problem.settings[question]
    found = PortfolioSearch(formulator(instance, search), approach, search)
    result = evaluated(instance, stock_of(instance.stocking, found.solution.plan), approach.method)
    return found.proven(result, _shadow_prices(question, limit, found.solution.shadow_prices))


def formulator(instance: EchelonInstance, search: Search) -> Formulate:
    stocking, question = instance.stocking, _question(instance.problem)
    limit, pooled = instance.problem.settings[question], question != "min_availability"

    def formulated(interest: Interest | None) -> Formulation:
        build, by_site = for_backorders if pooled else for_availability, interest is not None
        found = build(
            stocking, 1.0 if question == "budget" else limit, search.effort.echelon, by_site
        )
        found = replace(found, naming=naming(stocking, *instance.names, pooled, by_site))
        error = 2 * USELESS * stocking.owned.size
        return found.with_budget(limit, np.ones(1), error) if question == "budget" else found

    return formulated


def _shadow_prices(question: str, limit: float, prices: Floats | None) -> Floats | None:
    if prices is None:
        return None
    return prices / limit if question == "min_availability" else prices[-1:]


def _require_some_waiting(instance: EchelonInstance, question: str) -> None:
    network, settings = instance.stocking.network, instance.problem.settings
    setting = question.replace("interval_availability", "confidence")
    perfect = {"max_backorders": 0, "min_availability": 1, "confidence": 1}.get(setting)
    if settings[setting] == perfect and network.longest_pipeline[network.installed, 1:].any():
        raise UnreachableError(
            f"No plan meets a {setting} of {'100%' if perfect else 0}: while a repair takes time, "
            "some system waits, whatever the stock. Allow a little."
        )


def _unreachable(
    instance: EchelonInstance, question: str, rows: tuple[int, ...]
) -> UnreachableError:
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
