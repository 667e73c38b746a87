"""A checked `fleet` problem as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.blocks import Spread
from evaluators.demand.fitting import count_variance
from evaluators.demand.lead_time import Scrap
from evaluators.demand.markov import mean_rates
from evaluators.demand.process import Demand
from evaluators.dual_index.parts import NEVER, RepairableParts
from optmodels.core.problem import Problem, Table, Texts
from optmodels.models.common.allowed_stocks import allowed_stocks
from optmodels.models.common.demand import HistoryFit, demand_factors
from optmodels.models.common.evidence import supported_stock
from optmodels.models.common.part_rules import covered_stock, min_fill_rates, part_warning
from optmodels.models.common.targets import Target
from optmodels.models.common.withdrawn_parts import withdrawn
from optmodels.models.fleet.demand import DemandForms, demand_of, with_campaigns
from optmodels.models.fleet.groups import resource_targets
from optmodels.models.fleet.targets import targets_of
from optmodels.models.fleet.uses import FleetUses
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, STOCK, UNFILLED, FleetProblem
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.pricing import COST

_MEASURES = {
    "backorders": BACKORDERS,
    "fill_rate": UNFILLED,
    "cost": COST,
    "stock": STOCK,
    "buy": STOCK,
    "expedited_rate": EXPEDITED_RATE,
}


@dataclass(frozen=True)
class FleetInstance:
    problem: Problem
    forms: DemandForms
    parts: RepairableParts
    calm: Demand
    """The demand without overhauls. Its states are the first of each part's states."""
    state_names: Texts
    targets: Sequence[Target]
    """One for each row of the search."""
    fit: HistoryFit | None = None
    spread: Spread = map
    relaxed_by: float = 1.0
    """The factor on the shortfall that each part's own `min_fill_rate` allows."""

    @classmethod
    def of(cls, problem: Problem, spread: Spread = map) -> "FleetInstance":
        table, forms = problem.tables["parts"], DemandForms.of(problem)
        uses, lead_time = forms.uses, table.numbers("lead_time")
        share = table.numbers("scrap_rate")
        scrap = Scrap(share, np.where(share > 0, table.numbers("purchase_lead_time"), 0.0))
        fixed = np.fmin(lead_time, table.numbers("expedited_lead_time"))
        # Times that differ only by the rounding of their units are the same time.
        fixed = np.where((fixed > lead_time * (1 - 1e-9)) | (share == 1), lead_time, fixed)
        fit = fitted = None
        factor = demand_factors(problem)
        if forms.history.any():
            price = table.numbers("price")
            fit = HistoryFit.of(problem, forms.history, scrap.mean_time(lead_time), price, spread)
            as_process = (fixed < lead_time) | table.given("overhaul_interval")
            fitted = fit.demand(as_process[forms.history]).times(factor[forms.history])
        calm = demand_of(forms, fitted)
        named = with_campaigns(calm, table, uses.by_part(uses.overhauled), fixed < lead_time)
        parts = RepairableParts(named.demand, fixed, lead_time - fixed, scrap)
        return cls(problem, forms, parts, calm.demand, named.names, targets_of(uses), fit, spread)

    @property
    def uses(self) -> FleetUses:
        return self.forms.uses

    @property
    def table(self) -> Table:
        return self.problem.tables["parts"]

    @property
    def price(self) -> Floats:
        return self.table.numbers("price")

    @property
    def handling_cost(self) -> float:
        return float(self.problem.settings["handling_cost"] or 0.0)

    @property
    def budget(self) -> float | None:
        budget: float | None = self.problem.settings["budget"]
        return budget

    @property
    def up_to_stock(self) -> bool:
        return bool(self.problem.settings["thresholds"] == "up-to-stock")

    @cached_property
    def owned(self) -> Ints:
        return self.table.numbers("owned").astype(np.int64)

    @cached_property
    def min_stock(self) -> Ints:
        return np.fmax(self.table.numbers("min_stock"), 0).astype(np.int64)

    @cached_property
    def max_stock(self) -> Ints:
        return np.fmin(self.table.numbers("max_stock"), NEVER).astype(np.int64)

    @cached_property
    def demand_rate(self) -> Floats:
        return mean_rates(self.parts.demand)

    @cached_property
    def variance_to_mean(self) -> Floats:
        """Each part's ratio for the demand in one unit of time; NaN for a part without demand."""
        mean = self.demand_rate
        return count_variance(self.parts.demand) / np.where(mean > 0, mean, np.nan)

    @cached_property
    def covered_stock(self) -> Ints:
        """The most stock that `max_cover` allows."""
        most = covered_stock(self.demand_rate, self.problem.settings["max_cover"])
        return np.minimum(most, NEVER).astype(np.int64)

    @cached_property
    def supported_stock(self) -> Ints:
        """The most stock that `beyond_history` allows."""
        cap = np.where(self.forms.only_history, supported_stock(self.problem), NEVER)
        return np.minimum(cap, NEVER).astype(np.int64)

    @property
    def stock_caps(self) -> dict[str, Ints]:
        """The most stock that each column or setting allows, by its name."""
        return {
            **{
                column: np.where(marked, self.owned, NEVER)
                for column, marked in withdrawn(self.table).items()
            },
            "max_stock": self.max_stock,
            "max_cover": self.covered_stock,
            "beyond_history": self.supported_stock,
        }

    @cached_property
    def min_fill_rate(self) -> Floats:
        return min_fill_rates(self.table, self.relaxed_by)

    @cached_property
    def share(self) -> Floats:
        """Each use's share of its part's mean demand, overhauls included."""
        uses = self.uses
        if self.parts.demand is self.calm:
            return uses.share
        cycle = self.table.numbers("overhaul_interval") + self.table.numbers("overhaul_duration")
        overhauled = np.nan_to_num(uses.overhauled / cycle[uses.part])
        return uses.shares_of(uses.share * mean_rates(self.calm)[uses.part] + overhauled)

    @cached_property
    def use_demand(self) -> Floats:
        """Each use's mean demand."""
        return self.share * self.demand_rate[self.uses.part]

    @cached_property
    def is_service(self) -> Flags:
        """Mark the targets that ask for less waiting, or for more demand met."""
        return np.array([target.is_service for target in self.targets], bool)

    @cached_property
    def rows(self) -> LimitRows:
        """The targets as rows of the search. The level is NaN for a fleet without a limit."""
        return LimitRows.stacked([self.row_of(target) for target in self.targets])

    def row_of(self, target: Target) -> LimitRows:
        """The target's coefficients, added up for each part. The search's cost includes handling,
        and its stock includes what is owned."""
        (level, is_minimum), part = target.right_hand_side, self.uses.part[target.counted]
        coefficients = target.part_weights(self.use_demand[:, None])
        if target.measure == "backorders":
            coefficients = coefficients * self.share[target.counted]
        elif target.measure == "fill_rate":
            coefficients = coefficients * self.use_demand[target.counted]
        elif target.measure == "cost" and self.handling_cost:
            coefficients = coefficients * (self.price / (self.price + self.handling_cost))[part]
        first = np.flatnonzero(np.diff(part, prepend=-1))
        return LimitRows.over(
            _MEASURES[target.measure],
            np.array([level + self.owned_in(target)]),
            np.zeros(len(first), np.int64),
            np.add.reduceat(coefficients, first),
            part=part[first],
            is_minimum=is_minimum,
        )

    def owned_in(self, target: Target) -> float:
        """What the stock owned adds to the row of a target on `buy`; 0 for other targets."""
        owned = self.owned[self.uses.part[target.counted]]
        return float(target.weights @ owned) if target.measure == "buy" else 0.0

    @cached_property
    def resource_names(self) -> Texts:
        """The resource whose `max_load` counts each part; None where there is none."""
        names = np.full(len(self.table), None)
        for target in resource_targets(self.uses):
            names[self.uses.part[target.counted]] = target.name
        return names

    @cached_property
    def fleet_problem(self) -> FleetProblem:
        """The search's problem. A fleet without a limit counts only under a budget, with a level of
        1."""
        rows = self.rows.only(~np.isnan(self.rows.level) | (self.budget is not None))
        allowed = allowed_stocks(self.table.columns)
        return FleetProblem(
            self.parts,
            self.price + self.handling_cost,
            self.owned,
            self.min_stock,
            np.minimum.reduce(list(self.stock_caps.values())),
            allowed.pack_size,
            allowed.min_order,
            self.min_fill_rate,
            replace(rows, level=np.nan_to_num(self.rows.level, nan=1.0)),
            self.up_to_stock,
        )

    @property
    def weights(self) -> Floats:
        """Each row's weight in the objective under a budget: 1 / level for a fleet, and else 0."""
        is_fleets = np.array([target.owner == "fleet" for target in self.targets])
        return is_fleets / np.where(self.rows.level > 0, self.rows.level, 1.0)

    @cached_property
    def is_asked_for(self) -> Flags:
        """Mark the uses that a limit on service, or an `at_least`, counts."""
        found = self.table.given("min_fill_rate")[self.uses.part]
        for target in self.targets:
            if (target.is_service or target.is_minimum) and not np.isnan(target.level):
                found[target.counted] = True
        return found

    @property
    def unlimited_fleets(self) -> list[int]:
        """The fleets that use parts, but of whose parts no limit asks anything."""
        uses = self.uses
        return list(np.setdiff1d(uses.fleet, uses.fleet[self.is_asked_for]).tolist())

    def relaxed(self, factor: float) -> "FleetInstance":
        """Multiply the shortfall that every limit on service allows."""
        targets = [each.relaxed(factor) for each in self.targets]
        return replace(self, targets=targets, relaxed_by=factor)

    def expedites(self, policies: Ints) -> Flags:
        """Mark the parts that these policies expedite in some state that has demand."""
        demand, thresholds = self.parts.demand, policies[:, 1:]
        exists = np.arange(thresholds.shape[1]) < demand.states[:, None]
        fires = (thresholds[exists] < NEVER) & (demand.rates > 0)
        return np.logical_or.reduceat(fires, demand.rate_start[:-1]) & (self.parts.mean_wait > 0)

    def about(self, which: Flags, message: str) -> list[str]:
        return part_warning(self.table, which, message)

    def warnings(self) -> list[str]:
        """Say how the input was understood, where the user may have meant something else."""
        table, history = self.table, self.problem.history
        found = self.about(
            (table.numbers("expedited_lead_time") > table.numbers("lead_time") * (1 + 1e-9))
            & (self.parts.scrap.share < 1),
            "The expedited lead time is longer than the regular one for {parts}: never expedited.",
        )
        found += self.about(
            table.numbers("variance_to_mean") < 1,
            "The variance_to_mean is below 1 for {parts}: taken as 1, which errs on the safe side.",
        )
        found += self.fit.warnings() if self.fit else []
        if history is not None:
            found += self.about(
                self.forms.history & np.isnan(history.quantities).all(axis=1),
                "The history says nothing of {parts}: taken as never demanded so far.",
            )
        for column, plural in (("fleet", "fleets"), ("resource", "resources")):
            names = set(self.uses.fleet_names if column == "fleet" else table.texts(column))
            several = not len(self.problem.tables[plural]) and len(names - {None}) > 1
            if several and any(target.owner == column for target in self.targets):
                found.append(
                    f"The parts name several {plural}, but there is no {plural} table: "
                    "they are taken as one, under one limit."
                )
        return found
