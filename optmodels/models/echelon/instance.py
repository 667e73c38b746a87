"""An `echelon` problem in the evaluators' terms: the depot first, and assemblies before parts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Ints
from evaluators.echelon.beta import BetaMixture
from evaluators.echelon.convolution import Convolution
from evaluators.echelon.interval import IntervalEvaluator
from evaluators.echelon.network import NO_PARENT, SupplyNetwork
from optmodels.core.errors import InputError
from optmodels.core.problem import Problem, Table, Texts
from optmodels.models.common import site_stock
from optmodels.models.common.checks import depot_first
from optmodels.models.echelon.checks import interval_faults
from solvers.echelon.problem import EchelonStocking


@dataclass(frozen=True)
class EchelonInstance:
    problem: Problem

    @cached_property
    def _parents(self) -> Ints:
        parts = self.problem.tables["parts"]
        return parts.find("part", parts.texts("parent"))

    @cached_property
    def _part_rows(self) -> Ints:
        if (self._parents == NO_PARENT).all():
            return np.arange(len(self._parents))
        tree = nx.DiGraph((parent, row) for row, parent in enumerate(self._parents.tolist()))
        return np.array(list(nx.dfs_preorder_nodes(tree, NO_PARENT))[1:])

    @cached_property
    def _site_rows(self) -> Ints:
        return depot_first(self.problem.tables["sites"])

    @property
    def bases(self) -> Texts:
        return self.problem.tables["sites"].texts("site")[self._site_rows[1:]]

    @property
    def names(self) -> tuple[Texts, Texts]:
        """Of the parts, and of the sites."""
        parts, sites = self.problem.tables["parts"], self.problem.tables["sites"]
        return parts.texts("part")[self._part_rows], sites.texts("site")[self._site_rows]

    def from_file(self, grid: NDArray[Any]) -> NDArray[Any]:
        return np.ascontiguousarray(grid[np.ix_(self._part_rows, self._site_rows)])

    def as_filed(self, grid: NDArray[Any]) -> NDArray[Any]:
        return grid[np.ix_(np.argsort(self._part_rows), np.argsort(self._site_rows))]

    @cached_property
    def stocking(self) -> EchelonStocking:
        problem, rows = self.problem, self._part_rows
        parts, sites = problem.tables["parts"], problem.tables["sites"]

        def column(name: str) -> NDArray[Any]:
            return np.nan_to_num(parts.numbers(name)[rows])

        network = SupplyNetwork(
            systems=sites.numbers("systems")[self._site_rows[1:]].astype(np.int64),
            ship_time=sites.numbers("ship_time")[self._site_rows[1:]],
            failure_rate=np.nan_to_num(1 / parts.numbers("mtbf")[rows]),
            quantity=column("quantity").astype(np.int64),
            repair_time=column("repair_time"),
            local_repair=column("local_repair"),
            local_repair_time=column("local_repair_time"),
            parent=np.append(np.argsort(rows), NO_PARENT)[self._parents[rows]],
            share=column("share"),
            fixed_shipping=problem.settings["shipping"] == "fixed",
        )
        owned, floor, cap = map(
            self.from_file, site_stock.stock_range(problem, problem.tables["stock"])
        )
        with_variance = problem.settings["evaluator"] == "vari-metric"
        return EchelonStocking(network, column("price"), owned, floor, cap, with_variance)

    @cached_property
    def interval_evaluator(self) -> IntervalEvaluator[Any] | None:
        """None without a horizon."""
        settings = self.problem.settings
        if settings["horizon"] is None:
            return None
        if faults := interval_faults(self.problem):
            raise InputError(faults)
        kind = BetaMixture if settings["interval_evaluator"] == "beta" else Convolution
        return kind(self.stocking.network, settings["horizon"])

    def given(self, plan: Table | None) -> tuple[Ints, list[str]]:
        owned = self.as_filed(self.stocking.owned)
        stock, warnings = site_stock.given_stock(self.problem, plan, owned)
        return self.from_file(stock), warnings
