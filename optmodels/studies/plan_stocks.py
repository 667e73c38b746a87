"""A plan's stocks by part and site, and those that its pins and order sizes allow."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.inventory import Inventory
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData
from optmodels.models.base import Engine, Model, Pins
from optmodels.models.common.allowed_stocks import allowed_stocks
from optmodels.studies.recorded_inputs import inputs_of
from solvers.portfolio.allowed_stocks import AllowedStocks


class _ProblemAndModel(Protocol):
    @property
    def problem(self) -> Problem: ...
    @property
    def model(self) -> Model: ...
    @property
    def engine(self) -> Engine[Any, Any]: ...


@dataclass(frozen=True)
class PlanStocks:
    run: _ProblemAndModel
    instance: Any
    result: ResultData

    @cached_property
    def parts(self) -> Inventory:
        return self.run.model.inventory(self.run.problem)

    @cached_property
    def stock(self) -> Ints:
        """The plan's stock by part and site, which is also the shape of `inputs` and `pins`."""
        return self.by_part(self.result.plan.columns["stock"]).astype(np.int64)

    @cached_property
    def inputs(self) -> dict[str, Floats]:
        found = inputs_of(self.result.plan, self.run.problem, self.run.model.schema)
        return {name: self.by_part(values) for name, values in found.items()}

    def allowed_stocks(self, stock: Ints) -> AllowedStocks:
        """The stocks that the order sizes allow at each site, if the part's other sites keep this
        stock. Order sizes hold for a part's purchase over all its sites."""
        sizes = allowed_stocks(self.inputs)
        return sizes._replace(owned=sizes.owned - _at_other_sites(stock - sizes.owned))

    def max_stocks(self, stock: Ints) -> dict[str, Floats]:
        """The most that each pin allows at each site, if the part's other sites keep this stock."""
        return {
            name: most - _at_other_sites(stock) if most.shape[1] == 1 else most
            for name, most in self.pins.upper.items()
        }

    @cached_property
    def pins(self) -> Pins:
        own, given = self.run.engine.margins.pins(self.instance), self.inputs
        lower = {name: given[name] for name in ("min_stock", "owned") if name in given}
        upper = {name: self.by_part(most) for name, most in own.upper.items()}
        if "max_stock" in given:
            upper.setdefault("max_stock", given["max_stock"])
        return Pins(lower | {name: self.by_part(least) for name, least in own.lower.items()}, upper)

    def allows(self, stock: Ints) -> Flags:
        """Mark the parts and sites for which a search could have chosen this stock."""
        least = np.fmax.reduce(list(self.pins.lower.values()))
        most = np.fmin.reduce([np.full(stock.shape, np.inf), *self.max_stocks(stock).values()])
        is_within = (stock >= least) & (stock <= np.fmax(most, least))
        return np.asarray(is_within & self.allowed_stocks(stock).allows(stock))

    def by_part(self, column: Any) -> Any:
        return np.asarray(column).reshape(len(self.parts.names), -1)


def _at_other_sites(values: Ints) -> Ints:
    return np.asarray(values.sum(axis=1, keepdims=True) - values)
