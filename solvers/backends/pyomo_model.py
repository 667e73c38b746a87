"""A program as a Pyomo model."""

from itertools import pairwise
from typing import Any

from pyomo.core import Binary, ConcreteModel, ConstraintList, NonNegativeReals, Objective, Var
from pyomo.core.expr import (
    EqualityExpression,
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
)

from solvers.backends.protocol import Program


def pyomo_model(program: Program) -> Any:
    """A model with the variables `x` and the constraints `rows`, both in the program's order.

    Expressions are put together from their nodes, several times faster than by arithmetic.
    """
    model = ConcreteModel()
    model.x = Var(range(len(program.cost)), domain=NonNegativeReals)
    variables = list(model.x.values())
    for column in program.binary.nonzero()[0].tolist():
        variables[column].domain = Binary
    model.cost = Objective(expr=LinearExpression(_terms(program.cost.tolist(), variables)))

    entries = [variables[column] for column in program.columns.tolist()]
    terms = _terms(program.coefficients.tolist(), entries)
    model.rows = ConstraintList()
    spans = pairwise(program.row_start.tolist())
    for (start, end), limit, equal in zip(
        spans, program.limits.tolist(), program.equal, strict=True
    ):
        sides = (LinearExpression(terms[start:end]), limit)
        model.rows.add(EqualityExpression(sides) if equal else InequalityExpression(sides, False))
    return model


def _terms(coefficients: list[float], variables: list[Any]) -> list[Any]:
    return list(map(MonomialTermExpression, zip(coefficients, variables, strict=True)))
