"""What an `echelon` plan achieves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon import long_run
from evaluators.echelon.interval import Interval
from evaluators.echelon.long_run import SiteService
from evaluators.echelon.network import DEPOT, SupplyNetwork
from optmodels.core.limits import Limit, Limits
from optmodels.core.result import ResultData, warned
from optmodels.core.rows import Rows
from optmodels.core.totals import Totals
from optmodels.models.common import site_stock
from optmodels.models.common.part_rules import with_fill_rate_check
from optmodels.models.common.targets import Target
from optmodels.models.common.views import largest_first
from optmodels.models.echelon.instance import EchelonInstance
from solvers.result import exceeds

PERCENTS = np.arange(101) / 100


@dataclass(frozen=True)
class EchelonPerformance:
    service: SiteService
    availability: Floats
    """Each fleet's long-run availability."""
    intervals: Sequence[Interval]
    """Each base's law of availability over the horizon, at `levels`; none without a horizon."""

    @classmethod
    def of(
        cls, network: SupplyNetwork, service: SiteService, intervals: Sequence[Interval] = ()
    ) -> "EchelonPerformance":
        """Derive the availability from the backorders."""
        return cls(service, long_run.availability(network, service.waiting), intervals)


def levels(instance: EchelonInstance) -> Floats:
    """The availabilities at which a law is given: every whole percent, and last the contract's."""
    return np.append(PERCENTS, instance.problem.settings["interval_availability"] or 1.0)


def performance(
    instance: EchelonInstance, stock: Ints, evaluator: str | Ints
) -> EchelonPerformance:
    """Evaluate the stock by the named formulas, or by each part's own."""
    service = long_run.service(instance.network, stock, evaluator)
    interval = instance.interval_evaluator
    laws = [] if interval is None else interval(stock, levels(instance))
    return EchelonPerformance.of(instance.network, service, laws)


def evaluator_name(instance: EchelonInstance, others: list[str], interval: str) -> str:
    """Under `auto`, `others` serve the parts without an exact law, and `interval` the horizon."""
    settings = instance.problem.settings
    names = [settings["evaluator"]]
    if names == ["auto"]:
        names = ["exact"] * bool(instance.network.has_exact_law.any()) + others
    if settings["horizon"] is not None:
        names.append(settings["interval_evaluator"].replace("auto", interval))
    return "+".join(dict.fromkeys(names))


def evaluated(
    instance: EchelonInstance, stock: Ints, method: str, known: EchelonPerformance | None = None
) -> ResultData:
    """Build a result from the formulas alone, without a check by simulation."""
    network, settings = instance.network, instance.problem.settings
    measured = known or performance(instance, stock, settings["evaluator"])
    others = ["vari-metric"] * (not network.has_exact_law.all())
    name = evaluator_name(instance, others, "convolution")
    warnings = []
    if "beta" in name and network.fixed_shipping:
        warnings.append("The beta evaluator takes shipping times to be exponential.")
    if settings["evaluator"] == "exact" and not network.has_exact_law.all():
        warnings.append("The exact evaluator takes shipping times to be fixed.")
    return warned(result_of(instance, stock, measured, method, name), warnings)


def by_measure(instance: EchelonInstance, stock: Ints, service: SiteService) -> dict[str, Floats]:
    """What the table's limits count, by part and site."""
    return {
        "backorders": service.waiting,
        "fill_rate": 1 - service.unfilled,
        "cost": instance.stocking.costs(stock),
        "stock": stock.astype(float),
        "buy": instance.stocking.bought(stock).astype(float),
    }


def limits_of(instance: EchelonInstance, stock: Ints, measured: EchelonPerformance) -> list[Limit]:
    """The limits of the setting that poses the question, and then those of the table."""
    found = by_measure(instance, stock, measured.service) if instance.limits else {}
    limits = _asked(instance, stock, measured)
    for target in instance.limits:
        limit = target.held_against(found, instance.network.rate)
        limits.append(limit.naming_unstocked(_unstocked(instance, target, stock)))
    return limits


def _asked(instance: EchelonInstance, stock: Ints, measured: EchelonPerformance) -> list[Limit]:
    settings = instance.problem.settings
    if (budget := settings["budget"]) is not None:
        return [Limit("budget", "budget", instance.stocking.cost(stock), budget)]
    if (most := settings["max_backorders"]) is not None:
        return [Limit("backorders", "backorders", _weighted(instance, measured), most)]
    if (least := settings["min_availability"]) is not None:
        kind, names, values = "availability", instance.layout.fleets, measured.availability.tolist()
    elif settings["interval_availability"] is not None:
        kind, names, least = "confidence", instance.bases, settings["confidence"]
        values = [float(law.survival[-1] * (law.survival[-1] > 1e-9)) for law in measured.intervals]
    else:
        return []
    return [
        Limit(name, kind, value, least, True) for name, value in zip(names, values, strict=True)
    ]


def result_of(
    instance: EchelonInstance,
    stock: Ints,
    measured: EchelonPerformance,
    method: str,
    evaluator: str,
    fill_rate_margin: Floats | float = 0.0,
) -> ResultData:
    """A protected stock point misses its `min_fill_rate` only by more than the margin."""
    stocking, layout, service = instance.stocking, instance.layout, measured.service
    plan = {
        "stock": stock,
        "buy": stocking.bought(stock),
        "cost": stocking.costs(stock),
        "backorders": service.backorders,
    }
    rate, assets = instance.network.rate, instance.network.fleets.assets
    up = measured.availability @ assets / (assets.sum() or 1)
    if instance.problem.tables["parts"].given("min_fill_rate").any():
        plan["fill_rate"] = np.where(rate > 0, (1 - service.unfilled).clip(0), np.nan)
    moves, flows, fit = None, instance.network.flows, instance.demand.fit
    if stocking.move_cost is not None:
        plan["move_out"], plan["move_in"] = stocking.moved(stock)
        moves = _moves(instance, stock, stocking.move_cost)
    replacing = float(stocking.price @ (flows.bought * flows.arriving[:, DEPOT]))
    totals = Totals(
        cost=stocking.cost(stock),
        backorders=float(service.waiting.sum()),
        availability=float(up) if len(assets) else None,
        fill_rate=max(1 - float((service.unfilled * rate).sum() / (rate.sum() or 1.0)), 0.0),
        bases=_bases(instance, measured),
        fleets=_fleets(instance, measured) if len(instance.problem.tables["fleets"]) else None,
        interval=list(map(_interval, instance.bases, measured.intervals)) or None,
        moves=moves,
        replacement_cost=replacing if instance.network.scrap_rate.any() else None,
        fit=fit.name if fit else None,
        fit_reason=fit.reason if fit else None,
    )
    checked = Limits(limits_of(instance, stock, measured))
    by_budget = instance.problem.settings["budget"] is not None
    result = ResultData(
        model="echelon",
        method=method,
        evaluator=evaluator,
        status=checked.status,
        objective=_weighted(instance, measured) if by_budget else totals.cost,
        plan=site_stock.plan_rows(
            instance.problem, {n: layout.as_filed(v) for n, v in plan.items()}
        ),
        limits=checked,
        totals=totals,
        warnings=tuple(fit.warnings() if fit else ()),
    )
    is_short = np.zeros(len(stock), bool)
    is_short[instance.protected[0][misses_fill_rate(instance, service, fill_rate_margin)]] = True
    is_short = layout.parts_as_filed(is_short)
    return with_fill_rate_check(result, instance.problem, is_short, instance.relaxed_by)


def misses_fill_rate(
    instance: EchelonInstance, service: SiteService, margin: Floats | float = 0.0
) -> Flags:
    """Mark the protected stock points whose fill rate plus the margin is below their minimum."""
    points = instance.protected
    fill_rate = (1 - service.unfilled[points] + margin).clip(0)
    return np.asarray(exceeds(-fill_rate, -instance.min_fill_rate[points]))


def _unstocked(instance: EchelonInstance, target: Target, stock: Ints) -> Iterator[str]:
    """The parts that have demand and no spare at any site that the target counts, dearest first."""
    rate = instance.network.rate
    is_counted = target.weights * (rate @ target.by_site) > 0
    is_bare = is_counted & ((stock * (rate > 0)) @ target.by_site == 0)
    yield from instance.layout.parts[largest_first(instance.stocking.price, is_bare)]


def _weighted(instance: EchelonInstance, measured: EchelonPerformance) -> float:
    return float((measured.service.waiting * instance.criticality[:, None]).sum())


def _bases(instance: EchelonInstance, measured: EchelonPerformance) -> Rows:
    """A row for each site that has systems or demand."""
    network, service = instance.network, measured.service
    fleets, asked = network.fleets, network.rate.sum(axis=0)
    shown = np.flatnonzero((network.systems > 0) | (asked > 0))
    up = np.bincount(fleets.site, measured.availability * fleets.assets, len(asked))
    with np.errstate(invalid="ignore"):
        availability = up / network.systems
        fill_rate = 1 - (service.unfilled * network.rate).sum(axis=0) / asked
    return Rows(
        {
            "site": instance.layout.sites[shown],
            "backorders": service.waiting.sum(axis=0)[shown],
            "availability": availability[shown],
            "fill_rate": fill_rate[shown].clip(0),
        }
    )


def _fleets(instance: EchelonInstance, measured: EchelonPerformance) -> Rows:
    layout, fleets = instance.layout, instance.network.fleets
    return Rows(
        {
            "fleet": layout.uses.fleets.names[layout.fleet_entries],
            "site": layout.sites[fleets.site],
            "assets": fleets.assets,
            "availability": measured.availability,
        }
    )


def _moves(instance: EchelonInstance, stock: Ints, move_cost: Floats) -> Rows:
    """Match the units that leave sites with the sites that receive some, in the tree's order."""
    (leaving, arriving), sites = instance.stocking.moved(stock), instance.layout.sites
    left, arrived = leaving.cumsum(), arriving.cumsum()
    ends = np.union1d(left[left > 0], arrived[arrived > 0])
    part, source = np.divmod(np.searchsorted(left, ends), len(sites))
    units = np.diff(ends, prepend=0)
    return Rows(
        {
            "part": instance.layout.parts[part],
            "from": sites[source],
            "to": sites[np.searchsorted(arrived, ends) % len(sites)],
            "units": units,
            "cost": units * move_cost[part],
        }
    )


def _interval(base: str, law: Interval) -> dict[str, Any]:
    return {
        "site": base,
        "mean": law.mean,
        "variance": law.variance,
        "always_up": law.always_up,
        "survival": np.column_stack([PERCENTS, law.survival[:-1]]).tolist(),
    }
