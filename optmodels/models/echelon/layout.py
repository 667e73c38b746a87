"""The tables of an `echelon` problem as a network, in the order that the evaluators need."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Ints
from evaluators.echelon.network import DEPOT, NO_SITE, SiteFleets, SupplyNetwork, supplies_none
from optmodels.core.problem import Problem, Texts
from optmodels.models.common.site_stock import grid
from optmodels.models.common.uses import PartUses
from optmodels.models.echelon.assemblies import Assemblies
from optmodels.models.echelon.demand import SiteDemand, plain_demand
from optmodels.models.echelon.sites import depth_first, parents_of
from optmodels.models.echelon.uses import site_shares, uses_of


@dataclass(frozen=True)
class NetworkLayout:
    """Converts arrays between the order of the user's tables and that of the network, in which each
    site follows its supplier and each sub-part its assemblies."""

    problem: Problem

    @cached_property
    def assemblies(self) -> Assemblies:
        return Assemblies.of(self.problem)

    @cached_property
    def uses(self) -> PartUses:
        return uses_of(self.problem, self.assemblies.is_sub_part)

    @property
    def part_rows(self) -> Ints:
        return self.assemblies.order

    @cached_property
    def site_rows(self) -> Ints:
        return depth_first(self.problem.tables["sites"])

    @cached_property
    def fleet_entries(self) -> Ints:
        return np.argsort(np.argsort(self.site_rows)[self.uses.fleets.site], kind="stable")

    @property
    def parts(self) -> Texts:
        return self.problem.tables["parts"].texts("part")[self.part_rows]

    @property
    def sites(self) -> Texts:
        return self.problem.tables["sites"].texts("site")[self.site_rows]

    @property
    def fleets(self) -> Texts:
        """Each is named after its site, and after its kind too if there are several kinds."""
        kinds, entries = self.uses.fleets.names, self.fleet_entries
        sites = self.problem.tables["sites"].texts("site")[self.uses.fleets.site]
        return (sites if len(set(kinds)) < 2 else kinds + " at " + sites)[entries]

    def from_file(self, by_part_and_site: NDArray[Any]) -> NDArray[Any]:
        return np.ascontiguousarray(by_part_and_site[np.ix_(self.part_rows, self.site_rows)])

    def as_filed(self, by_part_and_site: NDArray[Any]) -> NDArray[Any]:
        return by_part_and_site[np.ix_(np.argsort(self.part_rows), np.argsort(self.site_rows))]

    def parts_as_filed(self, by_part: NDArray[Any]) -> NDArray[Any]:
        return by_part[np.argsort(self.part_rows)]

    def of_parts(self, column: str) -> Floats:
        return np.nan_to_num(self.problem.tables["parts"].numbers(column)[self.part_rows])

    @cached_property
    def plain_network(self) -> SupplyNetwork:
        """The network with the demand before any fit."""
        return self.network(plain_demand(self.uses))

    def network(self, demand: SiteDemand) -> SupplyNetwork:
        sites, uses, entries = self.problem.tables["sites"], self.uses, self.fleet_entries
        place = np.append(np.argsort(self.site_rows), NO_SITE)
        supplier = place[parents_of(sites)[self.site_rows]]
        is_base = supplies_none(supplier)
        local = self._by_site("local_repair", np.outer(self.of_parts("local_repair"), is_base))
        time = self._by_site("local_repair_time", self.of_parts("local_repair_time")[:, None])
        local[:, DEPOT], time[:, DEPOT] = 1.0, self.of_parts("repair_time")
        return SupplyNetwork(
            supplier,
            np.nan_to_num(sites.numbers("ship_time")[self.site_rows]),
            self.from_file(demand.rate),
            self.from_file(demand.dispersion - 1),
            local,
            time,
            self.of_parts("scrap_rate"),
            self.of_parts("purchase_lead_time"),
            self.assemblies.in_order(),
            SiteFleets(
                place[uses.fleets.site[entries]],
                uses.fleets.assets[entries].astype(np.int64),
                self._by_fleet(uses.quantity),
                self._by_fleet(site_shares(uses)),
            ),
            self.problem.settings["shipping"] == "fixed",
        )

    def _by_fleet(self, by_use: Floats) -> Floats:
        table = np.zeros((len(self.part_rows), len(self.fleet_entries)))
        table[self.uses.part, self.uses.fleet] = by_use
        return np.ascontiguousarray(table[np.ix_(self.part_rows, self.fleet_entries)])

    def _by_site(self, column: str, usual: Floats) -> Floats:
        given = self.from_file(grid(self.problem, self.problem.tables["stock"], column, np.nan))
        return np.where(np.isnan(given), usual, given)
