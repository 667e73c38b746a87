"""A checked `fleet` problem as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.demand.markov import mean_rates
from evaluators.dual_index.parts import NEVER, RepairableParts
from optmodels.core.problem import Problem, Table, Texts
from optmodels.core.text import counted
from optmodels.models.fleet.demand import Forms, demand_of
from optmodels.models.fleet.groups import Groups, fleets_of, resources_of
from optmodels.models.fleet.states import StateGraph
from solvers.fleet.problem import BACKORDERS, EXPEDITED_RATE, MEASURES, FleetProblem
from solvers.portfolio.limits import LimitRows


@dataclass(frozen=True)
class FleetInstance:
    problem: Problem
    forms: Forms
    parts: RepairableParts
    state_names: Texts
    fleets: Groups
    resources: Groups

    @classmethod
    def of(cls, problem: Problem) -> "FleetInstance":
        graph = StateGraph.of(problem)
        forms = Forms.of(problem, graph)
        named = demand_of(problem, graph, forms)
        lead_time = problem.tables["parts"].numbers("lead_time")
        fixed = np.fmin(lead_time, problem.tables["parts"].numbers("expedited_lead_time"))
        # Times that differ only by the rounding of their units are the same time.
        fixed = np.where(fixed > lead_time * (1 - 1e-9), lead_time, fixed)
        parts = RepairableParts(named.demand, fixed, lead_time - fixed)
        return cls(problem, forms, parts, named.names, fleets_of(problem), resources_of(problem))

    @property
    def table(self) -> Table:
        return self.problem.tables["parts"]

    @property
    def price(self) -> Floats:
        return self.table.numbers("price")

    @property
    def load(self) -> Floats:
        return self.table.numbers("load")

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
    def fleet_problem(self) -> FleetProblem:
        """Its rows are the fleets and then the resources. A fleet without a limit gets 1."""
        fleets, resources = self.fleets, self.resources
        limits = LimitRows.over(BACKORDERS, np.nan_to_num(fleets.limits, nan=1.0), fleets.of_part)
        limits += LimitRows.over(EXPEDITED_RATE, resources.limits, resources.of_part, self.load)
        stock = self.owned, self.min_stock, self.max_stock
        return FleetProblem(self.parts, self.price, *stock, limits, self.up_to_stock)

    def limit_values(self, backorders: Floats, expedited_rate: Floats) -> Floats:
        """Of each row, from the parts' values. NaN counts as 0."""
        measures = np.zeros((len(backorders), MEASURES))
        measures[:, BACKORDERS], measures[:, EXPEDITED_RATE] = backorders, expedited_rate
        return self.fleet_problem.limits.values(np.fmax(measures, 0))

    @property
    def weights(self) -> Floats:
        """What each row counts for in the objective, under a budget."""
        per_fleet = 1 / np.where(self.fleets.limits > 0, self.fleets.limits, 1.0)
        return np.append(per_fleet, np.zeros(len(self.resources)))

    def thresholds_in_use(self, policies: Ints) -> Ints:
        """The policies' thresholds, with `NEVER` for padding and for states without demand."""
        demand, thresholds = self.parts.demand, np.full(policies[:, 1:].shape, NEVER)
        exists = np.arange(policies.shape[1] - 1) < demand.states[:, None]
        thresholds[exists] = np.where(demand.rates > 0, policies[:, 1:][exists], NEVER)
        return thresholds

    def expedites(self, policies: Ints) -> Flags:
        """The parts of which these policies ever expedite a repair."""
        return (self.thresholds_in_use(policies) < NEVER).any(axis=1) & (self.parts.mean_wait > 0)

    def about(self, which: Flags, message: str) -> list[str]:
        """A warning on the marked parts, which take the place of `{parts}`; none if none are."""
        rows = np.flatnonzero(which)
        names = ", ".join(self.table.texts("part")[rows[:3]]) + (", ..." if len(rows) > 3 else "")
        return [message.format(parts=f"{counted(len(rows), 'part')} ({names})")] * bool(len(rows))

    def warnings(self) -> list[str]:
        """How the input was taken, where the user may have meant something else."""
        table, history = self.table, self.problem.history
        found = self.about(
            table.numbers("expedited_lead_time") > table.numbers("lead_time") * (1 + 1e-9),
            "The expedited lead time is longer than the regular one for {parts}: never expedited.",
        )
        found += self.about(
            table.numbers("variance_to_mean") < 1,
            "The variance_to_mean is below 1 for {parts}: taken as 1, which errs on the safe side.",
        )
        if history is not None:
            found += self.about(
                self.forms.history & np.isnan(history.quantities).all(axis=1),
                "The history says nothing of {parts}: taken as never demanded so far.",
            )
        for column, plural in (("fleet", "fleets"), ("resource", "resources")):
            several = (
                not len(self.problem.tables[plural]) and len(set(table.texts(column)) - {None}) > 1
            )
            if several and (column == "fleet" or len(self.resources)):
                found.append(
                    f"The parts name several {plural}, but there is no {plural} table: "
                    "they are taken as one, under one limit."
                )
        return found
