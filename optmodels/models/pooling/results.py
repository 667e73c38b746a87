"""What a `pooling` plan achieves, as computed or as simulated."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.confidence import half_width
from evaluators.pooling import exact, simulation
from evaluators.pooling.performance import BRIEF_SIMULATION, SIMULATION, PoolPerformance, evaluate
from optmodels.core.errors import InputError
from optmodels.core.limits import Limit, Limits
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.rows import Rows
from optmodels.core.text import listed, quoted
from optmodels.core.totals import Totals
from optmodels.models.base import Simulation
from optmodels.models.common import site_stock
from optmodels.models.common.simulation_runs import each_run, require_few_events, with_runs
from optmodels.models.common.targets import Target
from optmodels.models.pooling.instance import PoolingInstance
from solvers.pooling.stocking import PartStocking
from solvers.search.spread import Spreader
from solvers.search.terms import Search

DEMANDS_PER_RUN, FEWEST_DEMANDS = 200_000, 5000
"""The default length of a run: the demands of all parts together, and the least for each part."""

_QUICK_STATES = 1000
_SIMULATED = {
    SIMULATION: "The exact chain is too large for {parts}, so transfers were simulated. They are "
    "stated at the upper end of their 95% confidence interval.",
    BRIEF_SIMULATION: "The time limit left only a brief simulation for {parts}, so transfers are "
    "overstated, by up to a quarter. For closer figures, evaluate the plan without a time limit.",
}
_PART_COLUMNS = (
    *("wait", "transfer_wait", "blocking", "queue_wait"),
    *("cost", "holding_cost", "transfer_cost", "emergency_cost", "evaluator"),
)


def evaluated(
    instance: PoolingInstance,
    stock: Ints,
    method: str,
    search: Search,
    searched: Sequence[PartStocking] = (),
) -> ResultData:
    """Evaluate a plan. `searched` are the parts of a search, whose cached evaluations are reused.

    Without them, `auto` simulates briefly in place of each slow chain once the deadline has passed.
    """
    evaluator, names = instance.problem.settings["evaluator"], instance.names
    for part, levels in enumerate(stock if evaluator == "exact" else ()):
        if instance.parts[part].rate > 0 and not exact.fits(levels):
            raise too_large(instance, levels, f"part {quoted(names[part])}")

    if searched:
        on_threads = Spreader(search.threads)
        found = list(on_threads(lambda p: searched[p].performance(stock[p]), range(len(stock))))
    else:
        found = _performances(instance, stock, search)
    result = _result(instance, stock, found, method)
    for name, message in _SIMULATED.items():
        if parts := [quoted(part) for part in names[[each.evaluator == name for each in found]]]:
            result = warned(result, [message.format(parts=listed(parts, most=5))])
    return result


def _performances(instance: PoolingInstance, stock: Ints, search: Search) -> list[PoolPerformance]:
    """Evaluate each part, choosing its evaluator by the deadline only when its turn comes."""
    evaluator, keys, new = instance.problem.settings["evaluator"], [], []

    def unknown() -> Iterator[tuple[Any, ...]]:
        for part, levels in enumerate(stock):
            is_late = search.deadline.passed() and not exact.fits(levels, _QUICK_STATES)
            chosen = BRIEF_SIMULATION if evaluator == "auto" and is_late else evaluator
            keys.append(key := (part, chosen, levels.tobytes()))
            if key not in instance.known:
                new.append(key)
                yield instance.parts[part], levels, chosen

    network = instance.network
    found = list(Spreader.of(search)(lambda terms: evaluate(network, *terms), unknown()))
    instance.known.update(zip(new, found, strict=True))
    return [instance.known[key] for key in keys]


def too_large(instance: PoolingInstance, stock: Ints, whose: str) -> InputError:
    message = (
        f"the exact chain of {whose} has {exact.count_states(stock):,} states on "
        f"{np.count_nonzero(stock)} stocked sites; the most is {exact.MAX_STATES:,} states and "
        f"{exact.MAX_STOCKED_SITES} sites. Use auto."
    )
    return InputError([instance.problem.setting_fault("evaluator", message)])


def simulated(
    instance: PoolingInstance, stock: Ints, terms: Simulation, search: Search
) -> ResultData:
    parts = instance.parts
    demands = max(DEMANDS_PER_RUN / len(parts), FEWEST_DEMANDS)
    lengths = [
        terms.length or max(demands / (part.rate or 1.0), simulation.WARM_UP * part.resupply_time)
        for part in parts
    ]
    require_few_events(2 * float(instance.rate.sum(axis=1) @ lengths), terms)

    def run(random: np.random.Generator) -> list[PoolPerformance]:
        return [
            simulation.simulate(instance.network, part, levels, length, random, terms.repair_times)
            for part, levels, length in zip(parts, stock, lengths, strict=True)
        ]

    runs = list(each_run(run, terms, search))
    totals, values = [], []
    for seen in runs:
        own, plan = _totals(instance, seen), _plan_columns(instance, stock, seen)
        totals.append(own.as_dict())
        values.append([limit.value for limit in _limits(instance, own, plan)])
    widths = {name: float(half_width(np.array([t[name] for t in totals]))) for name in totals[0]}
    means = [_mean(seen) for seen in zip(*runs, strict=True)]
    result = with_totals(_result(instance, stock, means, "simulate"), half_widths=widths)
    return with_runs(result, half_width(np.array(values)), len(runs), terms)


def _mean(runs: Sequence[PoolPerformance]) -> PoolPerformance:
    names = [field.name for field in fields(PoolPerformance) if field.name != "evaluator"]
    means: dict[str, Any] = {n: sum(getattr(run, n) for run in runs) / len(runs) for n in names}
    return replace(runs[0], **means)


def _totals(instance: PoolingInstance, found: Sequence[PoolPerformance]) -> Totals:
    def of(name: str) -> Floats:
        return np.array([getattr(each, name) for each in found])

    return Totals(
        cost=float(of("cost").sum()),
        mean_wait=float(instance.demand_shares @ of("wait")),
        availability=instance.availability(float(instance.failure_rates @ of("wait"))),
        transfer_wait=float(instance.demand_shares @ of("transfer_wait")),
        blocking=float(instance.demand_shares @ of("blocking")),
        queue_wait=float(instance.demand_shares @ of("queue_wait")),
        holding_cost=float(of("holding_cost").sum()),
        transfer_cost=float(of("transfer_cost").sum()),
        emergency_cost=float(of("emergency_cost").sum()),
    )


def _result(
    instance: PoolingInstance, stock: Ints, found: Sequence[PoolPerformance], method: str
) -> ResultData:
    plan, served = _plan_columns(instance, stock, found), np.array([each.served for each in found])
    rate, has_prices = instance.rate, not np.isnan(instance.price).any()
    totals = replace(
        _totals(instance, found),
        fill_rate=float(np.nansum(plan["fill_rate"] * rate) / rate.sum()) if rate.any() else 1.0,
        parts=_by_part(instance, stock, found),
        loans=_loans(instance, (served * rate[:, None]).sum(axis=0)),
        purchase_cost=float(instance.price @ plan["buy"].sum(axis=1)) if has_prices else None,
    )
    limits = Limits(_limits(instance, totals, plan))
    return ResultData(
        model="pooling",
        method=method,
        evaluator="+".join(sorted({each.evaluator for each in found})),
        status=limits.status,
        objective=totals.cost,
        plan=site_stock.plan_rows(instance.problem, plan),
        limits=limits,
        totals=totals,
    )


def _plan_columns(
    instance: PoolingInstance, stock: Ints, found: Sequence[PoolPerformance]
) -> dict[str, Any]:
    served = np.array([each.served for each in found])
    transfer_wait = (served * instance.network.time).sum(axis=1)
    has_demand = np.where(instance.rate > 0, 1.0, np.nan)
    return {
        "stock": stock,
        "buy": np.maximum(stock - instance.owned, 0),
        "fill_rate": served.diagonal(axis1=1, axis2=2) * has_demand,
        "wait": (transfer_wait + [[each.stockout_wait] for each in found]) * has_demand,
    }


def _limits(instance: PoolingInstance, totals: Totals, plan: dict[str, Any]) -> Iterator[Limit]:
    """The limit in the settings, and then those of the table `limits`."""
    problem = instance.problem
    for setting, name, kind, value in (
        ("max_wait", "mean wait", "wait", totals.mean_wait),
        ("min_availability", "availability", "availability", totals.availability or 0.0),
    ):
        if (level := problem.settings[setting]) is not None:
            unit = problem.setting_units.get(setting)
            yield Limit(name, kind, value, level, kind == "availability", time_unit=unit)
    found = instance.by_measure(plan["stock"], plan["wait"], plan["fill_rate"])
    for target in instance.limits:
        limit = target.held_against(found, instance.rate)
        yield limit.naming_unstocked(_unstocked(instance, target, plan["stock"]))


def _unstocked(instance: PoolingInstance, limit: Target, stock: Ints) -> Iterator[str]:
    """The parts whose demand the limit counts and that no site holds, the dearest to hold first."""
    is_bare = (limit.weights * (instance.rate @ limit.by_site) > 0) & ~stock.any(axis=1)
    for part in sorted(np.flatnonzero(is_bare), key=lambda p: -instance.parts[p].holding_cost):
        yield instance.names[part]


def _by_part(instance: PoolingInstance, stock: Ints, found: Sequence[PoolPerformance]) -> Rows:
    values = {name: [getattr(each, name) for each in found] for name in _PART_COLUMNS}
    return Rows({"part": list(instance.names), "stock": stock.sum(axis=1), **values})


def _loans(instance: PoolingInstance, flows: Floats) -> Rows:
    """Shipments per unit of time between sites, most first."""
    names = instance.problem.tables["sites"].texts("site")
    lender, borrower = np.nonzero((flows > 1e-12 * flows.sum()) & ~np.eye(len(flows), dtype=bool))
    order = np.argsort(-flows[lender, borrower], kind="stable")
    pairs = lender[order], borrower[order]
    times = instance.network.time[pairs]
    return Rows(
        {"from": names[pairs[0]], "to": names[pairs[1]], "rate": flows[pairs], "time": times}
    )
