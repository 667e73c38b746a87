"""The demand model that each part gets, as a table."""

from typing import Any

import numpy as np

from evaluators.arrays import Ints
from evaluators.demand.scenarios import orders_per_unit
from optmodels.core.per_state import ONLY_STATE
from optmodels.core.rows import LazyColumn, Rows
from optmodels.models.fleet.instance import FleetInstance


def fit_table(instance: FleetInstance) -> Rows:
    """One row for each part. Rates and variances are for one unit of time."""
    demand, forms, mean = instance.parts.demand, instance.forms, instance.demand_rate
    hidden = np.equal(instance.state_names[demand.rate_start[:-1]], np.array(None))
    campaigns = instance.table.given("overhaul_interval")
    model = np.select(
        [campaigns, hidden, demand.states > 1, demand.has_scenarios],
        ["overhaul", "on/off", "states", "scenarios"],
        "poisson",
    )
    source = np.select(
        [forms.history, forms.maintenance, forms.states],
        [f"history, {instance.fit and instance.fit.name}", "mtbf", "demand_states"],
        "demand_rate",
    )

    def names(part: int) -> list[str]:
        first, last = demand.rate_start[part : part + 2]
        seen = list(instance.state_names[first:last])
        if not hidden[part]:
            return seen
        phases = ["" if name == ONLY_STATE else f" in {name}" for name in seen[1::2]]
        return [state + phase for phase in phases for state in ("off", "on")]

    def rates(part: int) -> dict[str, float]:
        first, last = demand.rate_start[part : part + 2]
        return dict(zip(names(part), demand.rates[first:last].tolist(), strict=True))

    def moves(part: int) -> dict[str, float]:
        states = names(part)
        first, last = demand.generator_start[part : part + 2]
        generator = demand.generators[first:last].reshape(len(states), len(states))
        return {
            f"{states[source]} -> {states[target]}": float(generator[source, target])
            for source, target in np.argwhere(generator > 0)
        }

    def scenarios(parts: Ints) -> list[Any]:
        assert demand.scenarios is not None
        some = demand.scenarios.take(parts)
        each = np.stack([some.chances, some.rates, 1 / orders_per_unit(some.sizes)], axis=2)
        keys = ("chance", "rate", "order_size")
        return [
            [dict(zip(keys, case, strict=True)) for case in part if case[0]]
            for part in each.tolist()
        ]

    own = {"scenarios": LazyColumn(len(demand), scenarios)} if demand.has_scenarios.any() else {}
    return Rows(
        {
            "part": instance.table.texts("part"),
            "source": source,
            "model": model,
            "demand_rate": mean,
            "variance_to_mean": instance.variance_to_mean,
            "rates": LazyColumn(len(demand), lambda parts: list(map(rates, parts.tolist()))),
            "transitions": LazyColumn(len(demand), lambda parts: list(map(moves, parts.tolist()))),
            **own,
        }
    )
