"""What a `closed-loop` plan achieves, as computed or as simulated."""

import numpy as np

from evaluators.closed_loop import assessment, exact, product_form, simulation
from evaluators.closed_loop.network import LoopPerformance, Plan
from evaluators.closed_loop.upper_bound import offered_load
from evaluators.confidence import half_width
from optmodels.core.errors import InputError
from optmodels.core.limits import Limit, Limits
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.rows import Rows
from optmodels.core.totals import Totals
from optmodels.models.base import Simulation
from optmodels.models.closed_loop.instance import ClosedLoopInstance, staffed
from optmodels.models.common.simulation_runs import each_run, require_few_events, with_runs
from solvers.search.terms import Search

_UNCHECKED = (
    "The exact chain of this plan is too large, and its machines stop too seldom to simulate. "
    "Its availability is that of the product-form approximation."
)


def evaluated(instance: ClosedLoopInstance, plan: Plan, method: str) -> ResultData:
    """Evaluate a plan. Under `auto`, a problem with a target gets the best evaluator's figures.

    Any other problem keeps those of the product form, by which its plans are ranked, and gets the
    best evaluator's availability as `checked_availability`.
    """
    evaluator, target = (instance.problem.settings[n] for n in ("evaluator", "min_availability"))
    if evaluator != "auto":
        return _computed(instance, plan, method, evaluator)
    found = assessment.assess(instance.network, staffed(plan), target)
    if target is not None or product_form.is_exact(instance.network, plan.stock[0]):
        result = _result(instance, plan, found.performance, method, found.evaluator)
    else:
        result = _computed(instance, plan, method, "product-form")
        result = with_totals(
            result, checked_availability=found.performance.total, checked_by=found.evaluator
        )
    if found.evaluator == "simulation":
        result = with_totals(result, availability_half_width=found.half_width)
    warnings = [_UNCHECKED] * (target is not None and found.evaluator == "product-form")
    return warned(result, warnings)


def _computed(instance: ClosedLoopInstance, plan: Plan, method: str, evaluator: str) -> ResultData:
    evaluate = exact.evaluate if evaluator == "exact" else product_form.evaluate
    try:
        performance = evaluate(instance.network, staffed(plan))
    except exact.LoopTooLargeError as error:
        raise too_large(instance, error) from None
    return _result(instance, plan, performance, method, evaluator)


def too_large(instance: ClosedLoopInstance, error: exact.LoopTooLargeError) -> InputError:
    message = f"{error} Use auto."
    return InputError([instance.problem.setting_fault("evaluator", message)])


def simulated(
    instance: ClosedLoopInstance, plan: Plan, terms: Simulation, search: Search
) -> ResultData:
    network = instance.network
    length = terms.length or simulation.default_length(network, plan)
    require_few_events(3 * length * sum(base.demand for base in network.bases), terms)

    def run(random: np.random.Generator) -> LoopPerformance:
        return simulation.simulate(network, staffed(plan), length, random, terms.repair_times)

    runs = list(each_run(run, terms, search))
    totals = np.array([seen.total for seen in runs])
    availability, working, utilisation = (
        np.mean([getattr(seen, name) for seen in runs], axis=0)
        for name in ("availability", "working", "utilisation")
    )
    mean = LoopPerformance(totals.mean(), availability, working, utilisation)
    width = float(half_width(totals))
    result = _result(instance, plan, mean, "simulate", "simulation")
    widths = np.array([width * (limit.kind == "availability") for limit in result.limits.each])
    result = with_totals(result, availability_half_width=width, length=length)
    return with_runs(result, widths, len(runs), terms)


def _result(
    instance: ClosedLoopInstance,
    plan: Plan,
    performance: LoopPerformance,
    method: str,
    evaluator: str,
) -> ResultData:
    settings, today, costs = instance.problem.settings, instance.today, instance.cost(plan)
    cost, availability = float(costs.sum()), float(performance.total)
    working, limits = float(performance.working.sum()), []
    if (budget := settings["budget"]) is not None:
        limits.append(Limit("budget", "budget", cost, budget))
    if (target := settings["min_availability"]) is not None:
        limits.append(Limit("availability", "availability", availability, target, True))
    columns = {
        "site": instance.names,
        "stock": plan.stock,
        "repairers": plan.repairers,
        "buy": np.maximum(plan.stock - today.stock, 0),
        "hire": np.maximum(plan.repairers - today.repairers, 0),
        "cost": costs,
        "availability": np.append(np.nan, performance.availability),
        "working": np.append(np.nan, performance.working),
        "utilisation": np.where(instance.repairs, performance.utilisation, np.nan),
    }
    file_order = np.argsort(instance.rows)
    overloaded = instance.repairs & (offered_load(instance.network) >= plan.repairers)
    warnings = instance.warning_about(
        overloaded,
        "The repairers at {sites} cannot keep up while all machines run, whatever the stock.",
    )
    checked = Limits(limits)
    return ResultData(
        model="closed-loop",
        method=method,
        evaluator=evaluator,
        status=checked.status,
        objective=cost if target is not None else availability,
        plan=Rows({name: values[file_order] for name, values in columns.items()}),
        limits=checked,
        totals=Totals(cost=cost, availability=availability, working=working),
        warnings=tuple(warnings),
    )
