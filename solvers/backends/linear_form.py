"""A linear Pyomo model as arrays, and quick ways to write its sums."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from evaluators.arrays import Flags, Floats, Ints

Sparse = Any
"""One of SciPy's sparse arrays."""


@dataclass(frozen=True)
class LinearForm:
    """Minimise `cost` v + `constant`, with `matrix` v <= `level`, or = in the rows marked `equal`.

    A constraint with two sides has two rows. Those without variables have none.
    """

    variables: Sequence[Any]
    constraints: Sequence[Any]
    """Of each row."""
    sign: Floats
    """-1 where the row is its constraint negated."""
    matrix: Sparse
    level: Floats
    equal: Flags
    cost: Floats
    constant: float

    @classmethod
    def of(cls, model: Any) -> "LinearForm":
        """Pyomo compiles it, and raises its own errors for a model that is not linear."""
        mixed = StandardFormFormat.MIXED_STANDARD_FORM
        form = LinearStandardFormCompiler().write(model, format=mixed)
        side = np.array([row.bound_type for row in form.rows], int)
        sign = np.where(side < 0, -1.0, 1.0)
        return cls(
            variables=form.columns,
            constraints=[row.constraint for row in form.rows],
            sign=sign,
            matrix=(form.A.astype(float) * sign[:, None]).tocsr(),
            level=sign * np.array(form.rhs, float),
            equal=side == 0,
            cost=form.c.toarray()[0].astype(float),
            constant=float(form.c_offset[0]),
        )

    def columns_of(self, variables: Iterable[Any]) -> Ints:
        """The column of each variable, or -1 if the model does not use it."""
        return np.array([self._column.get(id(each), -1) for each in variables], np.int64)

    def domains(self, columns: Ints) -> tuple[Floats, Floats, Flags]:
        """The least and the most value of these variables, and whether it must be whole."""
        variables = [self.variables[column] for column in columns.tolist()]
        low, high = np.array([each.bounds for each in variables], float).reshape(-1, 2).T
        low, high = np.where(low == low, low, -np.inf), np.where(high == high, high, np.inf)
        whole = np.array([each.is_integer() for each in variables], bool)
        return np.where(whole, np.ceil(low), low), np.where(whole, np.floor(high), high), whole

    @cached_property
    def _column(self) -> dict[int, int]:
        return {id(variable): column for column, variable in enumerate(self.variables)}


def linear_sum(coefficients: Iterable[float], variables: Iterable[Any], constant: float = 0) -> Any:
    """Put together from its nodes, which is several times faster than by arithmetic."""
    terms = [
        variable if coefficient == 1 else MonomialTermExpression((coefficient, variable))
        for coefficient, variable in zip(coefficients, variables, strict=True)
        if coefficient
    ]
    return LinearExpression([*terms, constant] if constant else terms) if terms else constant
