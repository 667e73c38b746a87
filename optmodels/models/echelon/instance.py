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
from optmodels.models.common.allowed_stocks import allowed_stocks
from optmodels.models.common.evidence import supported_stock
from optmodels.models.common.part_rules import covered_stock, min_fill_rates, purchase_warnings
from optmodels.models.common.site_limits import site_limits, wanted_stock
from optmodels.models.common.targets import Target
from optmodels.models.echelon.checks import interval_faults, move_costs
from optmodels.models.echelon.demand import SiteDemand, fitted_demand
from optmodels.models.echelon.layout import NetworkLayout
from solvers.echelon.problem import EchelonStocking

MOST_SEARCHED_EXACTLY = 500
"""The search uses the exact law for a part with up to so many units in resupply. The work of that
law grows with their square."""


@dataclass(frozen=True)
class EchelonInstance:
    problem: Problem
    known_demand: SiteDemand | None = None
    """The demand to use in place of a new fit."""
    relaxed_by: float = 1.0
    """The factor on the shortfall that the table's limits and the parts' fill rates allow."""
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
        """The targets of the table `limits`, with parts and sites in the network's order."""
        parts, sites = self.layout.part_rows, self.layout.site_rows
        stated = [each.relaxed(self.relaxed_by) for each in site_limits(self.problem)]
        return [replace(e, weights=e.weights[parts], by_site=e.by_site[sites]) for e in stated]

    @cached_property
    def min_fill_rate(self) -> Floats:
        """By part and site. It holds where systems demand the part, and is 0 elsewhere."""
        by_part = min_fill_rates(self.problem.tables["parts"], self.relaxed_by)
        return by_part[self.layout.part_rows, None] * (self.network.rate > 0)

    @cached_property
    def protected(self) -> tuple[Ints, ...]:
        """The parts and the sites of the stock points that have a `min_fill_rate`."""
        return np.nonzero(self.min_fill_rate)

    @property
    def covered_stock(self) -> Floats:
        """The most stock over all sites that `max_cover` allows each part."""
        return covered_stock(self.network.failure_rate, self.problem.settings["max_cover"])

    @cached_property
    def supported_stock(self) -> Floats:
        """The most stock over all sites that `beyond_history` allows each part."""
        problem, layout, stocking = self.problem, self.layout, self.stocking
        is_stated = problem.tables["parts"].given("mtbf") | layout.assemblies.is_sub_part
        is_stated |= site_stock.grid(problem, problem.tables["stock"], "demand_rate").any(axis=1)
        most = np.where(is_stated, np.inf, np.floor(supported_stock(problem)))[layout.part_rows]
        least = np.maximum(stocking.min_stock, stocking.owned).sum(axis=1)
        return np.maximum(most, stocking.order_sizes.round_up(least))

    @cached_property
    def _evaluators(self) -> Ints:
        """The evaluator that the search uses for each part. Long pipelines make exact pricing slow,
        and a contract's search needs the long run only for its first plans."""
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
        owned, least, most = map(layout.from_file, site_stock.stock_range(problem, stock))
        terms = self.network, layout.of_parts("price"), owned, least, most
        sizes = allowed_stocks({**problem.tables["parts"].columns, "owned": owned[:, 0]})
        has_orders = (sizes.smallest_order > 1).any()
        found = EchelonStocking(
            *terms,
            self._evaluators,
            pack_size=sizes.pack_size[layout.part_rows] if has_orders else None,
            min_order=sizes.min_order[layout.part_rows] if has_orders else None,
            max_total=None if problem.settings["max_cover"] is None else self.covered_stock,
            min_fill_rate=self.min_fill_rate if self.min_fill_rate.any() else None,
        )
        if (wanted := wanted_stock(self.limits, owned, found.price)).any():
            found = replace(found, wanted=wanted.clip(max=1e9))
        move_cost = move_costs(problem)[layout.part_rows]
        if np.isnan(move_cost).all():
            return found
        pinned = layout.from_file(site_stock.grid(problem, stock, "min_stock")).astype(np.int64)
        least = np.where(np.isnan(move_cost)[:, None], least, pinned)
        return replace(found, min_stock=least, move_cost=np.nan_to_num(move_cost))

    @cached_property
    def interval_evaluator(self) -> IntervalEvaluator | None:
        """The evaluator of availability over the horizon; None without a horizon."""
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
        """Complete a user's plan with the stock owned, and warn of the rules that it breaks."""
        layout, stocking = self.layout, self.stocking
        may_move = layout.parts_as_filed(stocking.may_move) > 0
        owned = layout.as_filed(stocking.owned)
        stock, warnings = site_stock.given_stock(self.problem, plan, owned, may_move)
        stock = layout.from_file(stock)
        bought = stocking.bought(stock).sum(axis=1)
        most = np.maximum(self.covered_stock, stocking.total_range[0])
        by_part = map(layout.parts_as_filed, (bought, stock.sum(axis=1) > most))
        return stock, warnings + purchase_warnings(self.problem.tables["parts"], *by_part)
