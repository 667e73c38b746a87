"""Every fault of an `echelon` problem that its schema cannot see."""

import numpy as np

from evaluators.arrays import Flags, Floats
from evaluators.echelon.network import DEPOT, MOST_EXACT, MOST_FOR_SHIPS, SupplyNetwork
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem
from optmodels.core.text import number, percent, quoted
from optmodels.models.common import site_limits, site_stock
from optmodels.models.common.checks import blank_faults, pin_faults, question_faults
from optmodels.models.common.part_rules import order_size_faults, scrap_faults
from optmodels.models.echelon.demand import demand_faults, demand_warnings
from optmodels.models.echelon.layout import NetworkLayout
from optmodels.models.echelon.schema import QUESTIONS
from optmodels.models.echelon.sites import site_faults
from optmodels.models.echelon.uses import use_faults

LARGEST_PIPELINE, LARGEST_INTERVAL_PIPELINE = 10_000, 200
"""The most units of one part in repair or transit, without a horizon and with one."""
MOST_EVENTS = 2000
LEAST_TARGET = 0.01


def faults_of(problem: Problem) -> list[Fault]:
    sites, parts, stock = (problem.tables[name] for name in ("sites", "parts", "stock"))
    general = [*_setting_faults(problem), *pin_faults(stock), *_limit_faults(problem)]
    if too_many := site_stock.size_faults(problem):
        return general + too_many
    layout = NetworkLayout(problem)
    faults = [*site_faults(sites), *layout.assemblies.faults()]
    is_known = sites.find("site", sites.texts("parent"))[sites.given("parent")].min(initial=0) >= 0
    if faults or not (
        is_known and all(each.min(initial=0) >= 0 for each in site_stock.places(problem, stock))
    ):
        return general + faults
    uses, is_sub_part = layout.uses, layout.assemblies.is_sub_part
    faults += use_faults(uses, is_sub_part) + demand_faults(uses, is_sub_part)
    faults += _repair_faults(problem) + _part_rule_faults(problem, is_sub_part)
    if not faults and parts.given("part").all() and sites.given("site").all():
        with np.errstate(over="ignore", invalid="ignore"):
            faults = _flow_faults(layout, layout.plain_network)
    return general + faults


def warnings_of(problem: Problem) -> list[str]:
    layout, parts, settings = NetworkLayout(problem), problem.tables["parts"], problem.settings
    found = layout.uses.warnings() if len(problem.tables["fleets"]) else []
    found += demand_warnings(problem, layout.assemblies.is_sub_part)
    is_by_availability = any(settings[name] is not None for name in QUESTIONS[2:])
    if is_by_availability and (parts.numbers("criticality") != 1).any():
        message = "this weighs max_backorders and a budget, and has no effect on availability."
        found.append(str(parts.fault(None, "criticality", message)))
    return found


def interval_faults(layout: NetworkLayout, network: SupplyNetwork) -> list[Fault]:
    """Find what the formulas for interval availability do not cover. A simulation covers it all."""
    problem, horizon = layout.problem, layout.problem.settings["horizon"]
    repair_time = network.repair_time[:, DEPOT]
    is_busy = network.rate.sum(axis=1) * horizon > MOST_EVENTS
    is_brief = (repair_time > 0) & (horizon > MOST_EVENTS * repair_time)
    uncovered = [
        ((network.burst * network.rate > 0).any(axis=1), "part", "bursty demand"),
        (is_busy, "mtbf", f"over {MOST_EVENTS:,} failures of a part in the horizon"),
        (is_brief, "repair_time", f"a horizon of over {MOST_EVENTS:,} repair times"),
    ]
    name, advice = problem.settings["interval_evaluator"], "or use simulate."
    advice = f"Leave out the horizon for long-run measures, {advice}"
    faults = [
        problem.tables["parts"].fault(
            int(layout.part_rows[where].min()),
            column,
            f"the formulas for interval availability do not cover {what}. {advice}",
        )
        for where, column, what in uncovered
        if where.any()
    ]
    if name == "beta" and network.as_ships() is None:
        message = (
            "beta covers only bases with one and the same system, under a depot that repairs all, "
            f"without sub-parts and with at most {MOST_FOR_SHIPS} of a part in resupply. "
            "Use auto."
        )
        faults.append(problem.setting_fault("interval_evaluator", message))
    if not len(network.fleets.site):
        faults.append(problem.setting_fault("horizon", "no site has systems. Give them."))
    return faults + _pipeline_faults(layout, network, LARGEST_INTERVAL_PIPELINE, advice)


def stated_part_rules(problem: Problem) -> list[str]:
    """The columns and the setting that restrict single parts in this problem, beside the pins."""
    idle, parts = {"pack_size": 1, "min_order": 1, "min_fill_rate": 0}, problem.tables["parts"]
    columns = [name for name, value in idle.items() if (parts.numbers(name) > value).any()]
    return ["max_cover"] * (problem.settings["max_cover"] is not None) + columns


def contract_faults(problem: Problem, moves_stock: bool) -> list[Fault]:
    """What the search for a contract cannot obey, because it exchanges single spares."""
    parts, faults = problem.tables["parts"], []
    if len(limits := problem.tables["limits"]):
        message = "the search for a contract takes no other limits. Remove them, or use evaluate."
        faults.append(limits.fault(0, "limit", message))
    for name in ["move_cost"] * moves_stock + stated_part_rules(problem):
        what = "moves no stock" if name == "move_cost" else f"cannot obey {name}"
        message = f"the search for a contract {what}. Leave this out, or use min_availability."
        is_setting = problem.settings.get(name) is not None
        faults.append(
            problem.setting_fault(name, message) if is_setting else parts.fault(None, name, message)
        )
    return faults


def _setting_faults(problem: Problem) -> list[Fault]:
    settings, faults = problem.settings, question_faults(problem, QUESTIONS)
    if settings["interval_availability"] is not None:
        faults += [
            problem.setting_fault(
                name, f"interval_availability needs it, as in --set {name}={like}."
            )
            for name, like in (("confidence", "90%"), ("horizon", "1year"))
            if settings[name] is None
        ]
    return faults + [
        problem.setting_fault(name, f"this must be at least {percent(LEAST_TARGET)}.")
        for name in ("min_availability", "interval_availability", "confidence")
        if settings[name] is not None and settings[name] < LEAST_TARGET
    ]


def _limit_faults(problem: Problem) -> list[Fault]:
    limits, faults = problem.tables["limits"], site_limits.table_faults(problem)
    if not np.isnan(move_costs(problem)).all():
        by_site = np.array(
            [site_limits.is_by_site(problem, row) for row in range(len(limits))], bool
        )
        is_purchase = (limits.texts("measure") == "buy") | (limits.texts("measure") == "cost")
        message = "where spares may be moved, purchases belong to no site. Limit its stock instead."
        faults += limits.faults(by_site & is_purchase, "where", message)
    return faults


def _repair_faults(problem: Problem) -> list[Fault]:
    sites, parts, stock = (problem.tables[name] for name in ("sites", "parts", "stock"))
    part, site = site_stock.places(problem, stock)
    at_depot, has_time = ~sites.given("parent")[site], parts.given("local_repair_time")
    is_local, untimed = stock.numbers("local_repair") > 0, "local_repair needs this time."
    whole = "this is the depot, which repairs all in the part's repair_time. Leave this empty."
    return [
        *blank_faults(
            parts, (parts.numbers("local_repair") > 0) & ~has_time, "local_repair_time", untimed
        ),
        *blank_faults(
            stock,
            is_local & ~at_depot & ~has_time[part] & ~stock.given("local_repair_time"),
            "local_repair_time",
            untimed,
        ),
        *stock.faults(
            at_depot & is_local & (stock.numbers("local_repair") < 1), "local_repair", whole
        ),
        *stock.faults(
            at_depot & (stock.numbers("local_repair_time") > 0), "local_repair_time", whole
        ),
        *scrap_faults(parts),
    ]


def _part_rule_faults(problem: Problem, is_sub_part: Flags) -> list[Fault]:
    parts, stock = problem.tables["parts"], problem.tables["stock"]
    owned, least, most = site_stock.stock_range(problem, stock)
    may_move = ~np.isnan(move_costs(problem))
    least = np.where(may_move[:, None], site_stock.grid(problem, stock, "min_stock"), least)
    totals = 1.0 * owned.sum(axis=1), least.sum(axis=1), most.sum(axis=1)
    message = "systems demand a sub-part only through its assembly. Give that a min_fill_rate."
    return [
        *order_size_faults(parts, *totals, LARGEST_PIPELINE),
        *parts.faults(is_sub_part & parts.given("min_fill_rate"), "min_fill_rate", message),
    ]


def move_costs(problem: Problem) -> Floats:
    """Each part's cost of moving one owned spare; NaN if its spares stay where they are."""
    usual, own = problem.settings["move_cost"], problem.tables["parts"].numbers("move_cost")
    return np.where(np.isnan(own), np.nan if usual is None else usual, own)


def _flow_faults(layout: NetworkLayout, network: SupplyNetwork) -> list[Fault]:
    problem, settings, bought = layout.problem, layout.problem.settings, network.flows.bought
    sent = network.flows.arriving[:, DEPOT]
    is_overdrawn = (bought > 1 + 1e-9) | (
        (network.scrap_rate > 0) & (sent == 0) & network.rate.any(axis=1)
    )
    message = "this is more than the sites send to the depot. Lower it, or their local_repair."
    faults = problem.tables["parts"].faults(
        layout.parts_as_filed(is_overdrawn), "scrap_rate", message
    )
    if any(settings[name] is not None for name in QUESTIONS[2:]):
        is_unmanned = np.zeros(network.shape[1], bool)
        is_unmanned[layout.site_rows] = network.rate.any(axis=0) & (network.systems == 0)
        message = "this site has demand, and availability is that of systems. Give their number."
        faults += blank_faults(problem.tables["sites"], is_unmanned, "systems", message)
    faults += _pipeline_faults(
        layout, network, LARGEST_PIPELINE, "Check the units, or count it in packs."
    )
    return faults or exact_faults(layout, network)


def exact_faults(layout: NetworkLayout, network: SupplyNetwork) -> list[Fault]:
    problem = layout.problem
    if problem.settings["evaluator"] != "exact":
        return []
    names, reasons = layout.parts, []
    if not network.installed.all():
        reasons.append(f"{quoted(names[network.installed.argmin()])} is a sub-part")
    if (is_bursty := (network.burst * network.rate > 0).any(axis=1)).any():
        reasons.append(f"{quoted(names[is_bursty.argmax()])} has a variance_to_mean above 1")
    if problem.history is not None and problem.settings["fit"] != "poisson":
        reasons.append("only fit=poisson makes a history that")
    message = "exact is for Poisson demand without sub-parts, and {}. Use auto."
    faults = [problem.setting_fault("evaluator", message.format(each)) for each in reasons]
    return faults or _pipeline_faults(layout, network, MOST_EXACT, "Use evaluator=auto.")


def _pipeline_faults(
    layout: NetworkLayout, network: SupplyNetwork, most: int, advice: str
) -> list[Fault]:
    size = layout.parts_as_filed(np.nan_to_num(network.flows.pipeline.sum(axis=1), nan=np.inf))
    return [
        layout.problem.tables["parts"].fault(
            int(row),
            "repair_time",
            f"{number(size[row])} units can be in resupply; the most is {most:,}. {advice}",
        )
        for row in np.flatnonzero(size > most)
    ]
