"""The three models of several sites. `docs/models` has their assumptions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evaluators import checks
from evaluators.arrays import Floats
from evaluators.closed_loop import exact, product_form
from evaluators.closed_loop.network import Base, Plan, RepairNetwork
from evaluators.echelon import long_run
from evaluators.echelon.network import SupplyNetwork
from evaluators.echelon.pipelines import EVALUATORS
from evaluators.pooling import performance
from evaluators.pooling.exact import MAX_LOAD, PoolTooLargeError, count_states
from evaluators.pooling.network import LendingNetwork, Part

MOST_UNITS = 100_000
"""The limit on the units in stock, at work or in resupply."""


@dataclass(frozen=True)
class PoolMeasures:
    wait: float
    """The mean wait over all demands."""
    blocking: float
    """The share of demands that find every site empty."""
    served: Floats
    """At [i, h], the chance that a demand at site h is served by site i."""
    evaluator: str
    """Anything but `exact` is an approximation."""


class PoolingEvaluator:
    """One part at sites that lend to each other, the nearest first.

    `transfer_time[i][h]` is from site i to site h. A demand that finds every site empty is charged
    `emergency_time`, by default the resupply time. It then takes the next spare to arrive, or if
    `stockout` is `emergency`, is served from outside.
    """

    def __init__(
        self,
        demand_rate: ArrayLike,
        resupply_time: float,
        transfer_time: ArrayLike,
        *,
        emergency_time: float | None = None,
        stockout: str = "backorder",
        evaluator: str = "auto",
    ) -> None:
        rates = checks.numbers("demand_rate", demand_rate, (None,))
        time = checks.numbers("transfer_time", transfer_time, (len(rates), len(rates)))
        self._network = LendingNetwork(time * (1 - np.eye(len(rates))), 0 * time)
        resupply = checks.number("resupply_time", resupply_time, positive=True)
        checks.number("The demand in a resupply time", rates.sum() * resupply, most=MAX_LOAD)
        late = (
            resupply if emergency_time is None else checks.number("emergency_time", emergency_time)
        )
        waits = checks.choice("stockout", stockout, ("backorder", "emergency")) == "backorder"
        self._part = Part(rates, resupply, 0.0, late, 0.0, waits)
        self._evaluator = checks.choice("evaluator", evaluator, ("auto", *performance.EVALUATORS))

    def evaluate(self, stock: ArrayLike) -> PoolMeasures:
        held = checks.counts("stock", stock, (len(self._network),))
        checks.number("The total stock", held.sum(), most=MOST_UNITS)
        try:
            found = performance.evaluate(self._network, self._part, held, self._evaluator)
        except PoolTooLargeError:
            raise ValueError(
                f"An exact chain of {count_states(held):,} states is too large. Use auto."
            ) from None
        return PoolMeasures(float(found.wait), float(found.blocking), found.served, found.evaluator)


@dataclass(frozen=True)
class LoopMeasures:
    availability: float
    """The mean of the bases' availabilities, weighted by their demand."""
    base_availability: Floats
    """The chance that all of a base's machines run."""
    working: Floats
    """The mean number of machines that run, by base."""


class ClosedLoopEvaluator:
    """Bases with a fixed set of machines, and a depot. All repair shops queue.

    All but the depot's rate are by base, or one number for all. `product-form` is an
    approximation, and `exact` is for small systems.
    """

    def __init__(
        self,
        machines: ArrayLike,
        failure_rate: ArrayLike,
        repair_rate: ArrayLike,
        local_repair: ArrayLike,
        depot_repair_rate: float,
        *,
        transport_time: ArrayLike = 0.0,
        evaluator: str = "product-form",
    ) -> None:
        counts = checks.counts("machines", machines, (None,), least=1)
        columns = (
            counts,
            checks.numbers("failure_rate", failure_rate, counts.shape, positive=True),
            checks.numbers("repair_rate", repair_rate, counts.shape, positive=True),
            checks.numbers("local_repair", local_repair, counts.shape, most=1),
            checks.numbers("transport_time", transport_time, counts.shape),
        )
        bases = tuple(map(Base, *(column.tolist() for column in columns)))
        depot = checks.number("depot_repair_rate", depot_repair_rate, positive=True)
        self._network = RepairNetwork(depot, bases)
        self._is_exact = checks.choice("evaluator", evaluator, ("product-form", "exact")) == "exact"

    def evaluate(self, stock: ArrayLike, repairers: ArrayLike = 1) -> LoopMeasures:
        """`stock` and `repairers` are by site, with the depot first."""
        bases = self._network.bases
        sites = (1 + len(bases),)
        plan = Plan(
            checks.counts("stock", stock, sites),
            checks.counts("repairers", repairers, sites, least=1),
        )
        units = plan.stock.sum() + sum(base.machines for base in bases)
        checks.number("The number of machines and spares", units, most=MOST_UNITS)
        found = (exact.evaluate if self._is_exact else product_form.evaluate)(self._network, plan)
        return LoopMeasures(found.total, found.availability, found.working)


@dataclass(frozen=True)
class EchelonMeasures:
    backorders: Floats
    """By part and site, with the depot first."""
    availability: Floats
    """By base."""


class EchelonEvaluator:
    """Parts at a depot and its bases, by the `exact` law, or by `vari-metric` or `metric`.

    `systems` and `ship_time` are by base, and all the rest by part; one number serves for all.
    """

    def __init__(
        self,
        systems: ArrayLike,
        ship_time: ArrayLike,
        mtbf: ArrayLike,
        repair_time: ArrayLike,
        *,
        quantity: ArrayLike = 1,
        local_repair: ArrayLike = 0.0,
        local_repair_time: ArrayLike = 0.0,
        evaluator: str = "exact",
    ) -> None:
        counts = checks.counts("systems", systems, (None,), least=1)
        rate = 1 / checks.numbers("mtbf", mtbf, (None,), positive=True)
        self._network = SupplyNetwork.of_bases(
            systems=counts,
            ship_time=checks.numbers("ship_time", ship_time, counts.shape),
            failure_rate=rate,
            quantity=checks.counts("quantity", quantity, rate.shape, least=1),
            repair_time=checks.numbers("repair_time", repair_time, rate.shape),
            local_repair=checks.numbers("local_repair", local_repair, rate.shape, most=1),
            local_repair_time=checks.numbers("local_repair_time", local_repair_time, rate.shape),
        )
        longest = self._network.longest_pipeline.max()
        checks.number("The number in resupply", longest, most=MOST_UNITS)
        self._evaluator = checks.choice("evaluator", evaluator, EVALUATORS)

    def evaluate(self, stock: ArrayLike) -> EchelonMeasures:
        """The stock is by part and site, with the depot first."""
        held = checks.counts("stock", stock, self._network.shape)
        found = long_run.service(self._network, held, self._evaluator)
        return EchelonMeasures(
            found.backorders, long_run.availability(self._network, found.waiting)
        )
