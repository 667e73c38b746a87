"""Each part's demand, from whichever form the user gave it in."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.fitting import from_moments, with_overhauls
from evaluators.demand.process import Demand
from optmodels.core.errors import Fault
from optmodels.core.per_state import ONLY_STATE
from optmodels.core.problem import Problem, Table, Texts
from optmodels.models.common.withdrawn_parts import is_superseded, is_unneeded, successors
from optmodels.models.fleet.schema import MOST_STATES
from optmodels.models.fleet.states import StateGraph
from optmodels.models.fleet.uses import FleetUses


@dataclass(frozen=True)
class DemandForms:
    """The tables that give demand, and which parts have their demand in which form."""

    uses: FleetUses
    graph: StateGraph
    rate: Flags
    maintenance: Flags
    states: Flags
    history: Flags

    @classmethod
    def of(cls, problem: Problem) -> "DemandForms":
        """A history without any demand counts only for a part that has no other form."""
        parts, uses, graph = problem.tables["parts"], FleetUses.of(problem), StateGraph.of(problem)
        maintenance, states = parts.given("mtbf"), graph.count > 0
        is_mixed = maintenance & (uses.by_part(~uses.has_rate) > 0)
        rate = parts.given("demand_rate") & (uses.by_part(uses.has_rate) == 0)
        rate |= (uses.by_part(uses.has_rate) > 0) & ~is_mixed
        history = np.zeros(len(parts), bool)
        if problem.history is not None:
            history = (problem.history.quantities > 0).any(axis=1) | ~(rate | maintenance | states)
        return cls(uses, graph, rate, maintenance, states, history)

    @property
    def steady_rate(self) -> Floats:
        """Each part's demand in all fleets, where a `demand_rate` or an `mtbf` gives it."""
        return np.fmax(self.uses.by_part(self.uses.rate), self.uses.parts.numbers("demand_rate"))

    @property
    def only_history(self) -> Flags:
        """Mark the parts whose history shows all their demand. It does not show overhauls."""
        return self.history & ~self.uses.parts.given("overhaul_interval")

    @property
    def count(self) -> Ints:
        """How many forms each part has."""
        return np.asarray(np.sum([self.rate, self.maintenance, self.states, self.history], axis=0))


@dataclass(frozen=True)
class NamedDemand:
    demand: Demand
    names: Texts
    """Each state's name, laid out like the rates. The off state of a fitted process has None."""


def demand_of(forms: DemandForms, fitted: Demand | None) -> NamedDemand:
    """All parts' demand without overhauls. `fitted` is that of the parts with a history."""
    problem, parts, rate = forms.uses.problem, forms.uses.parts, forms.steady_rate
    ratio = 1.0 if problem.settings["fit"] == "poisson" else parts.numbers("variance_to_mean")
    steady = forms.rate | forms.maintenance
    pieces = [
        (steady, _unobserved(from_moments(rate[steady], (rate * np.fmax(ratio, 1))[steady]))),
        (forms.states, NamedDemand(*forms.graph.demand())),
    ]
    if fitted is not None:
        pieces.append((forms.history, _unobserved(fitted)))
    return _in_order(pieces)


def with_campaigns(
    calm: NamedDemand, parts: Table, installed: Floats, can_expedite: Flags
) -> NamedDemand:
    """Add the overhaul campaigns. A planner cannot see the state of a fitted process, so a part
    that can be expedited is refitted for thresholds that depend only on the campaign."""
    has_any = parts.given("overhaul_interval")
    if not len(which := np.flatnonzero(has_any)):
        return calm
    own, start = calm.demand.take(which), calm.demand.rate_start
    interval, duration, phases = (
        parts.numbers(f"overhaul_{column}")[which] for column in ("interval", "duration", "phases")
    )
    refit = can_expedite[which] & np.equal(calm.names[start[which]], np.array(None))
    demand = with_overhauls(own, installed[which], interval, duration, phases.astype(int), refit)
    names = [
        state and (phase if state == ONLY_STATE else f"{state} in {phase}")
        for part, count in zip(which.tolist(), phases.astype(int).tolist(), strict=True)
        for phase in _phase_names(count)
        for state in calm.names[start[part] : start[part + 1]]
    ]
    others = calm.demand.take(np.flatnonzero(~has_any))
    rest = NamedDemand(others, calm.names[np.repeat(~has_any, calm.demand.states)])
    return _in_order([(has_any, NamedDemand(demand, np.array(names, object))), (~has_any, rest)])


def _phase_names(count: int) -> list[str]:
    return [*(f"calm {phase + 1}" if count > 1 else "calm" for phase in range(count)), "overhaul"]


def _unobserved(demand: Demand) -> NamedDemand:
    """Name the states of a process whose state a planner cannot see."""
    names = np.full(len(demand.rates), None, object)
    names[demand.rate_start[1:] - 1] = ONLY_STATE
    return NamedDemand(demand, names)


def _in_order(pieces: list[tuple[Flags, NamedDemand]]) -> NamedDemand:
    """Merge the forms back into the order of the parts table."""
    joined = Demand.joined([piece.demand for _, piece in pieces])
    part: Ints = np.concatenate([np.flatnonzero(which) for which, _ in pieces])
    names = np.concatenate([piece.names for _, piece in pieces])
    by_state = np.argsort(np.repeat(part, joined.states), kind="stable")
    return NamedDemand(joined.take(np.argsort(part, kind="stable")), names[by_state])


def form_faults(problem: Problem, forms: DemandForms) -> list[Fault]:
    parts = problem.tables["parts"]
    given = {
        "a demand_rate": forms.rate,
        "an mtbf": forms.maintenance,
        "demand states": forms.states,
        "a history": forms.history,
    }
    count = forms.count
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
        is_in_family = np.bincount(successors(parts), count, len(parts)) > 0
        is_missing = ~(is_in_family | is_superseded(parts) | is_unneeded(problem))
        faults += parts.faults(is_missing, column, f"this part's demand is missing. {advice}")
    elif len(parts):
        advice += " If one of yours is the rate, name it with --column demand_rate=HEADER."
        faults.append(parts.fault(None, "demand_rate", f"no column gives the demand. {advice}"))

    message = "this applies only with demand_rate. Fill that in, or leave this blank."
    faults += parts.faults(
        parts.given("variance_to_mean") & ~forms.rate, "variance_to_mean", message
    )
    for column, needed in permutations(("overhaul_interval", "overhaul_duration")):
        message = f"this applies only with {needed}. Fill that in, or leave this blank."
        faults += parts.faults(parts.given(column) & ~parts.given(needed), column, message)
    is_bursty = forms.history | (parts.numbers("variance_to_mean") > 1)
    states = np.maximum(forms.graph.count, 1 + is_bursty) * (parts.numbers("overhaul_phases") + 1)
    message = f"with the part's own demand states these make over {MOST_STATES}. Give fewer."
    is_large = parts.given("overhaul_interval") & (states > MOST_STATES)
    return faults + parts.faults(is_large, "overhaul_phases", message)
