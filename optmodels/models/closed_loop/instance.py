"""A `closed-loop` problem in the evaluators' terms. Arrays over sites hold the depot first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.closed_loop.network import Base, Plan, RepairNetwork
from optmodels.core.errors import InputError
from optmodels.core.problem import Problem, Table, Texts
from optmodels.core.text import listed, quoted
from optmodels.models.closed_loop.checks import size_faults, used_shops


@dataclass(frozen=True)
class ClosedLoopInstance:
    problem: Problem

    @property
    def sites(self) -> Table:
        return self.problem.tables["sites"]

    @cached_property
    def rows(self) -> Ints:
        """The row of the table `sites` for each site of the network."""
        return np.argsort(self.sites.given("parent"), kind="stable")

    @property
    def names(self) -> Texts:
        return self.sites.texts("site")[self.rows]

    def column(self, name: str) -> Floats:
        return self.sites.numbers(name)[self.rows]

    @property
    def repairs(self) -> Flags:
        """The sites to which some failure goes for repair."""
        return used_shops(self.sites)[self.rows]

    @cached_property
    def network(self) -> RepairNetwork:
        """A shop that repairs nothing may have no `repair_rate`, and is given 1."""
        repair_rate = np.where(self.repairs, self.column("repair_rate"), 1.0).tolist()
        machines, failure_rate, local, transport = (
            self.column(name).tolist()
            for name in ("machines", "failure_rate", "local_repair", "transport_time")
        )
        bases = tuple(
            Base(int(machines[at]), failure_rate[at], repair_rate[at], local[at], transport[at])
            for at in range(1, len(self.rows))
        )
        return RepairNetwork(repair_rate[0], bases)

    @property
    def today(self) -> Plan:
        return Plan(*(self.column(name).astype(np.int64) for name in ("owned", "repairers")))

    def cost(self, plan: Plan) -> Floats:
        """By site, the cost of the spares and repairers beyond today's."""
        spares = np.maximum(plan.stock - self.today.stock, 0)
        repairers = np.maximum(plan.repairers - self.today.repairers, 0)
        spare_cost = np.nan_to_num(self.column("spare_cost"))
        return spare_cost * spares + np.nan_to_num(self.column("repairer_cost")) * repairers

    def given(self, table: Table | None) -> tuple[Plan, list[str]]:
        """A user's plan, with today's levels where it gives none; and the warnings about it."""
        if table is None:
            return self.today, []
        row = table.find("site", self.names)
        stock, repairers = (
            np.append(table.numbers(name), np.nan)[row] for name in ("stock", "repairers")
        )
        faults = [
            table.fault(int(at), "repairers", "this site repairs, so it must be above 0.")
            for at in row[(repairers == 0) & self.repairs]
        ]
        if faults := faults + size_faults(table, self.sites, np.nansum(stock)):
            raise InputError(faults)
        plan = Plan(
            np.where(np.isnan(stock), self.today.stock, stock).astype(np.int64),
            np.where(np.isnan(repairers), self.today.repairers, repairers).astype(np.int64),
        )
        unpriced = (plan.stock > self.today.stock) & np.isnan(self.column("spare_cost"))
        unpriced |= (plan.repairers > self.today.repairers) & np.isnan(self.column("repairer_cost"))
        return plan, [
            *self.warning_about(row < 0, "The plan leaves out {sites}: taken as it is today."),
            *self.warning_about(
                unpriced, "What the plan adds at {sites} has no cost given: taken as 0."
            ),
        ]

    def warning_about(self, where: Flags, message: str) -> list[str]:
        """A warning that names the marked sites, if there are any."""
        names = [quoted(name) for name in self.names[where]]
        return [message.format(sites=listed(names))] if names else []


def staffed(plan: Plan) -> Plan:
    """The plan with at least one repairer at every site, which the evaluators require."""
    return Plan(plan.stock, np.maximum(plan.repairers, 1))
