"""An `echelon` problem as the evaluators and the searches take it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.blocks import Spread
from evaluators.echelon.beta import BetaMixture
from evaluators.echelon.convolution import Convolution
from evaluators.echelon.interval import IntervalEvaluator
from evaluators.echelon.network import SupplyNetwork
from evaluators.echelon.outage_streams import OutageStreams
from evaluators.echelon.pipelines import EXACT, VARI_METRIC, evaluator_codes
from optmodels.core.errors import InputError
from optmodels.core.problem import Problem, Table, Texts
from optmodels.models.common import site_stock
from optmodels.models.common.site_limits import site_limits, wanted_stock
from optmodels.models.common.targets import Target
from optmodels.models.echelon.checks import interval_faults
from optmodels.models.echelon.demand import SiteDemand, fitted_demand
from optmodels.models.echelon.layout import NetworkLayout
from solvers.echelon.problem import EchelonStocking

MOST_SEARCHED_EXACTLY = 500
"""Units of one part in resupply. The work of the exact law grows with their square."""


@dataclass(frozen=True)
class EchelonInstance:
    problem: Problem
    known_demand: SiteDemand | None = None
    """In place of a new fit."""
    relaxed_by: float = 1.0
    """The table's limits on service allow so many times their shortfall."""
    spread: Spread = map

    @cached_property
    def layout(self) -> NetworkLayout:
        return NetworkLayout(self.problem)

    @cached_property
    def demand(self) -> SiteDemand:
        return self.known_demand or fitted_demand(self.layout.uses, self.spread)

    @cached_property
    def network(self) -> SupplyNetwork:
        return self.layout.network(self.demand)

    @property
    def bases(self) -> Texts:
        """The sites that have systems."""
        return self.layout.sites[self.network.bases]

    @cached_property
    def criticality(self) -> Floats:
        return self.layout.of_parts("criticality")

    @cached_property
    def limits(self) -> list[Target]:
        """Those of the table, in the network's order."""
        parts, sites = self.layout.part_rows, self.layout.site_rows
        stated = [each.relaxed(self.relaxed_by) for each in site_limits(self.problem)]
        return [replace(e, weights=e.weights[parts], by_site=e.by_site[sites]) for e in stated]

    @cached_property
    def _evaluators(self) -> Ints:
        """By part, for the search. Long pipelines make exact pricing slow, and a contract's search
        needs the long run only for its first plans."""
        network, settings = self.network, self.problem.settings
        codes = evaluator_codes(network, settings["evaluator"])
        is_slow = network.flows.pipeline.sum(axis=1) > MOST_SEARCHED_EXACTLY
        is_spared = is_slow | (settings["interval_availability"] is not None)
        return np.where(is_spared & (settings["evaluator"] == "auto"), VARI_METRIC, codes)

    @property
    def approximation(self) -> str | None:
        """The approximation on which a search runs, unless the user has named it."""
        settings = self.problem.settings
        if settings["interval_availability"] is not None:
            return "convolution" if settings["interval_evaluator"] == "auto" else None
        is_rough = settings["evaluator"] == "auto" and (self._evaluators != EXACT).any()
        return "vari-metric" if is_rough else None

    @cached_property
    def stocking(self) -> EchelonStocking:
        problem, layout, stock = self.problem, self.layout, self.problem.tables["stock"]
        owned, floor, cap = map(layout.from_file, site_stock.stock_range(problem, stock))
        terms = self.network, layout.of_parts("price"), owned, floor, cap
        found = EchelonStocking(*terms, self._evaluators)
        if (wanted := wanted_stock(self.limits, owned, found.price)).any():
            found = replace(found, wanted=wanted.clip(max=1e9))
        usual, own = problem.settings["move_cost"], problem.tables["parts"].numbers("move_cost")
        move_cost = np.where(np.isnan(own), np.nan if usual is None else usual, own)[
            layout.part_rows
        ]
        if np.isnan(move_cost).all():
            return found
        least = layout.from_file(site_stock.grid(problem, stock, "min_stock")).astype(np.int64)
        floor = np.where(np.isnan(move_cost)[:, None], floor, least)
        return replace(found, floor=floor, move_cost=np.nan_to_num(move_cost))

    @cached_property
    def interval_evaluator(self) -> IntervalEvaluator | None:
        """None without a horizon."""
        settings = self.problem.settings
        if settings["horizon"] is None:
            return None
        if faults := interval_faults(self.layout, self.network):
            raise InputError(faults)
        if self.network.as_ships() is None:
            return OutageStreams(self.network, settings["horizon"])
        kind = BetaMixture if settings["interval_evaluator"] == "beta" else Convolution
        return kind(self.network, settings["horizon"])

    def given(self, plan: Table | None) -> tuple[Ints, list[str]]:
        layout, stocking = self.layout, self.stocking
        may_move = layout.parts_as_filed(stocking.may_move) > 0
        owned = layout.as_filed(stocking.owned)
        stock, warnings = site_stock.given_stock(self.problem, plan, owned, may_move)
        return layout.from_file(stock), warnings
