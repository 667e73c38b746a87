"""Each part of a `fleet` problem as it was read."""

import numpy as np

from evaluators.demand.markov import mean_rates
from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem
from optmodels.models.common.demand import mean_history_rates
from optmodels.models.fleet.demand import DemandForms


def inventory_of(problem: Problem) -> Inventory:
    parts, forms = problem.tables["parts"], DemandForms.of(problem)
    uses, demand = forms.uses, np.nan_to_num(forms.steady_rate)
    if forms.states.any():
        demand[forms.states] = mean_rates(forms.graph.demand()[0])
    if problem.history is not None:
        mean = mean_history_rates(problem.history) * problem.demand_factor
        demand = np.where(forms.history, mean, demand)
    cycle = parts.numbers("overhaul_interval") + parts.numbers("overhaul_duration")
    demand += np.nan_to_num(uses.by_part(uses.overhauled) / cycle)
    price, lead_time, owned = map(parts.numbers, ("price", "lead_time", "owned"))
    return Inventory(parts.texts("part"), price, lead_time, owned, demand)
