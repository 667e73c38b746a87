"""A `pooling` problem in the evaluators' terms."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.pooling.network import LendingNetwork, Part
from optmodels.core.errors import InputError
from optmodels.core.problem import Problem, Table, Texts
from optmodels.core.units import SECONDS
from optmodels.models.common import site_stock
from optmodels.models.common.site_limits import site_limits
from optmodels.models.common.targets import Target
from optmodels.models.common.withdrawn_parts import is_withdrawn
from optmodels.models.pooling.checks import in_use, stock_faults
from optmodels.models.pooling.lanes import connected, lane_graph, transfers


@dataclass(frozen=True)
class PoolingInstance:
    problem: Problem
    network: LendingNetwork
    parts: list[Part]
    rate: Floats
    """The demand by part and site. `owned`, `least` and `most` have the same shape."""
    owned: Ints
    least: Ints
    most: Floats
    reached: Flags
    """The sites of the lending network. The others have no lanes, no demand and no stock."""
    limits: list[Target]
    known: dict[tuple[int, str, bytes], Any] = field(default_factory=dict)
    """Cached evaluations, by part, evaluator and the bytes of the stock."""

    @classmethod
    def of(cls, problem: Problem) -> "PoolingInstance":
        table, demand = problem.tables["parts"], problem.tables["demand"]
        rate, resupply = site_stock.grid(problem, demand, "rate"), table.numbers("resupply_time")
        years = SECONDS[problem.settings["time_unit"] or "year"] / SECONDS["year"]
        held = table.numbers("price") * (problem.settings["holding_rate"] or 0.0) * years
        terms = np.column_stack(
            [
                resupply,
                np.where(table.given("holding_cost"), table.numbers("holding_cost"), held),
                np.where(table.given("emergency_time"), table.numbers("emergency_time"), resupply),
                table.numbers("emergency_cost"),
            ]
        )
        waits = problem.settings["stockout"] == "backorder"
        parts = [
            Part(rates, a, b, c, d, waits)
            for rates, (a, b, c, d) in zip(rate, terms.tolist(), strict=True)
        ]
        graph = lane_graph(problem)
        reached, (time, cost) = connected(graph, in_use(problem)), transfers(graph)
        # A site that is never stocked can stand anywhere in the order; last is quickest.
        apart = reached[:, None] != reached
        time[apart], cost[apart] = time.max(), cost.max()
        owned, least, most = site_stock.stock_range(problem, demand)
        cannot_buy = is_withdrawn(table)
        most[cannot_buy] = owned[cannot_buy]
        return cls(
            problem,
            LendingNetwork(time, cost),
            parts,
            rate,
            owned,
            least,
            np.where(reached, most, 0.0),
            reached,
            site_limits(problem),
        )

    @property
    def demand_shares(self) -> Floats:
        """The weight of each part in the mean over all demands."""
        return np.asarray(self.rate.sum(axis=1) / (self.rate.sum() or 1.0))

    @property
    def names(self) -> Texts:
        return self.problem.tables["parts"].texts("part")

    @property
    def price(self) -> Floats:
        return self.problem.tables["parts"].numbers("price")

    @property
    def failure_rates(self) -> Floats:
        """The weight of each part's wait in the downtime: per asset, or else per unit of uptime."""
        table, rate = self.problem.tables["parts"], self.rate.sum(axis=1)
        if assets := self.problem.settings["assets"]:
            return np.asarray(rate / assets)
        return np.where(table.given("mtbf") & (rate > 0), 1 / table.numbers("mtbf"), rate)

    def availability(self, downtime: float) -> float:
        return max(1 - downtime, 0.0) if self.problem.settings["assets"] else 1 / (1 + downtime)

    def downtime(self, availability: float) -> tuple[float, float]:
        """The downtime at this availability, and minus its derivative by the availability."""
        if self.problem.settings["assets"]:
            return 1 - availability, 1.0
        return (1 - availability) / availability, 1 / availability**2

    def by_measure(self, stock: Floats, wait: Floats, fill_rate: Floats) -> dict[str, Floats]:
        """What the table's limits count, by part and site."""
        buy = np.maximum(stock - self.owned, 0.0)
        counts = {"stock": stock.astype(float), "buy": buy, "cost": buy * self.price[:, None]}
        return {"wait": wait, "backorders": wait * self.rate, "fill_rate": fill_rate, **counts}

    def given(self, plan: Table | None) -> tuple[Ints, list[str]]:
        """A user's plan as stock by part and site, and the warnings about it."""
        if plan is not None:
            stranded = ~self.reached[site_stock.places(self.problem, plan)[1]]
            message = "no lane leads from this site, so stock there serves nobody. Add a lane."
            faults = plan.faults(stranded & (plan.numbers("stock") > 0), "stock", message)
            if faults := faults + stock_faults(plan, "stock"):
                raise InputError(faults)
        return site_stock.given_stock(self.problem, plan, self.owned)
