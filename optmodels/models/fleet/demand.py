"""Each part's demand, from whichever form the user gave it in."""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.fitting import from_maintenance, from_moments
from evaluators.demand.process import Demand
from optmodels.core.errors import Fault
from optmodels.core.per_state import ONLY_STATE
from optmodels.core.problem import Problem, Table, Texts
from optmodels.models.common.demand import fitted_demand
from optmodels.models.fleet.groups import assets_of, fleets_of
from optmodels.models.fleet.schema import MOST_STATES
from optmodels.models.fleet.states import StateGraph

_CAMPAIGN_STATES = np.array(
    [*(f"calm {phase}" for phase in range(1, MOST_STATES)), "calm", "overhaul"], object
)


@dataclass(frozen=True)
class Forms:
    """Which parts have their demand in which form."""

    rate: Flags
    maintenance: Flags
    states: Flags
    history: Flags

    @classmethod
    def of(cls, problem: Problem, graph: StateGraph) -> "Forms":
        """A history without any demand counts only for a part that has no other form."""
        parts = problem.tables["parts"]
        rate, maintenance, states = parts.given("demand_rate"), parts.given("mtbf"), graph.count > 0
        history = np.zeros(len(parts), bool)
        if problem.history is not None:
            history = (problem.history.quantities > 0).any(axis=1) | ~(rate | maintenance | states)
        return cls(rate, maintenance, states, history)


@dataclass(frozen=True)
class NamedDemand:
    demand: Demand
    names: Texts
    """Laid out like the rates. None for the off state of a fit, in which no demand arrives."""


def demand_of(problem: Problem, graph: StateGraph, forms: Forms) -> NamedDemand:
    parts = problem.tables["parts"]
    plain = forms.maintenance & ~parts.given("overhaul_interval")
    campaigns = forms.maintenance & ~plain
    installed = installed_parts(problem) if forms.maintenance.any() else np.zeros(len(parts))
    rate = np.where(plain, installed / parts.numbers("mtbf"), parts.numbers("demand_rate"))
    ratio = 1.0 if problem.settings["fit"] == "poisson" else parts.numbers("variance_to_mean")
    steady = forms.rate | plain

    pieces = [
        (steady, _unobserved(from_moments(rate[steady], (rate * np.fmax(ratio, 1))[steady]))),
        (campaigns, _campaigns(parts, installed, campaigns)),
        (forms.states, NamedDemand(*graph.demand())),
    ]
    if forms.history.any():
        terms = parts.numbers("lead_time"), parts.numbers("price")
        pieces.append((forms.history, _unobserved(fitted_demand(problem, forms.history, *terms))))
    return _in_order(pieces)


def installed_parts(problem: Problem) -> Floats:
    """How many of each part are at work in its fleet; NaN where the assets are not given."""
    assets = fleets_of(problem).spread(assets_of(problem))
    return assets * problem.tables["parts"].numbers("quantity")


def _unobserved(demand: Demand) -> NamedDemand:
    names = np.full(len(demand.rates), None, object)
    names[demand.rate_start[1:] - 1] = ONLY_STATE
    return NamedDemand(demand, names)


def _campaigns(parts: Table, installed: Floats, which: Flags) -> NamedDemand:
    mtbf, interval, duration, phases = (
        parts.numbers(column)[which]
        for column in ("mtbf", "overhaul_interval", "overhaul_duration", "overhaul_phases")
    )
    demand = from_maintenance(installed[which], mtbf, interval, duration, phases.astype(np.int64))
    code = np.arange(len(demand.rates)) - np.repeat(demand.rate_start[:-1], demand.states)
    code[demand.rate_start[:-1][phases == 1]] = -2
    code[demand.rate_start[1:] - 1] = -1
    return NamedDemand(demand, _CAMPAIGN_STATES[code])


def _in_order(pieces: list[tuple[Flags, NamedDemand]]) -> NamedDemand:
    """Merge the forms back into the order of the parts table."""
    joined = Demand.joined([piece.demand for _, piece in pieces])
    part: Ints = np.concatenate([np.flatnonzero(which) for which, _ in pieces])
    names = np.concatenate([piece.names for _, piece in pieces])
    by_state = np.argsort(np.repeat(part, joined.states), kind="stable")
    return NamedDemand(joined.take(np.argsort(part, kind="stable")), names[by_state])


def form_faults(problem: Problem, forms: Forms) -> list[Fault]:
    parts = problem.tables["parts"]
    given = {
        "a demand_rate": forms.rate,
        "an mtbf": forms.maintenance,
        "demand states": forms.states,
        "a history": forms.history,
    }
    count = np.sum(list(given.values()), axis=0)
    faults = [
        parts.fault(
            int(row),
            "demand_rate" if forms.rate[row] else "mtbf" if forms.maintenance[row] else "part",
            f"this part has {' and '.join(name for name in given if given[name][row])}. "
            "Keep one form of demand.",
        )
        for row in np.flatnonzero(count > 1)
    ]
    advice = "Give a demand_rate (0 for none), an mtbf, a history or demand states."
    if count.any() or {"demand_rate", "mtbf"} & set(parts.headers):
        column = "mtbf" if "mtbf" in parts.headers and not forms.rate.any() else "demand_rate"
        faults += parts.faults(count == 0, column, f"this part's demand is missing. {advice}")
    elif len(parts):
        faults.append(parts.fault(None, "demand_rate", f"no column gives the demand. {advice}"))

    for column, needed in (
        ("variance_to_mean", "demand_rate"),
        ("overhaul_interval", "mtbf"),
        ("overhaul_interval", "overhaul_duration"),
        ("overhaul_duration", "overhaul_interval"),
    ):
        message = f"this applies only with {needed}. Fill that in, or leave this blank."
        faults += parts.faults(parts.given(column) & ~parts.given(needed), column, message)
    if forms.maintenance.any():
        fleets = fleets_of(problem)
        for fleet in np.unique(fleets.of_part[forms.maintenance & (fleets.of_part >= 0)]):
            if np.isnan(assets_of(problem)[fleet]):
                faults.append(_no_assets(problem, int(fleet)))
    return faults


def _no_assets(problem: Problem, fleet: int) -> Fault:
    message = "parts with an mtbf need the number of assets in their fleet. Give it."
    table = problem.tables["fleets"]
    if len(table):
        return table.fault(fleet, "assets", message)
    return problem.setting_fault("assets", message)
