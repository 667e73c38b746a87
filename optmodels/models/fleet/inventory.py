"""Each part of a `fleet` problem as it was read."""

import numpy as np

from evaluators.demand.markov import mean_rates
from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem
from optmodels.models.fleet.demand import Forms, steady_rate
from optmodels.models.fleet.states import StateGraph
from optmodels.models.fleet.uses import PartUses


def inventory_of(problem: Problem) -> Inventory:
    parts, graph, uses = problem.tables["parts"], StateGraph.of(problem), PartUses.of(problem)
    forms, demand = Forms.of(problem, graph, uses), np.nan_to_num(steady_rate(problem, uses))
    if forms.states.any():
        demand[forms.states] = mean_rates(graph.demand()[0])
    if problem.history is not None:
        past = problem.history.quantities
        seen = past == past
        length = np.maximum(seen.sum(axis=1), 1) * problem.history.period_length
        mean = past.sum(axis=1, where=seen) / length * problem.demand_factor
        demand = np.where(forms.history, mean, demand)
    cycle = parts.numbers("overhaul_interval") + parts.numbers("overhaul_duration")
    demand += np.nan_to_num(uses.by_part(uses.overhauled) / cycle)
    price, lead_time, owned = map(parts.numbers, ("price", "lead_time", "owned"))
    return Inventory(parts.texts("part"), price, lead_time, owned, demand)
