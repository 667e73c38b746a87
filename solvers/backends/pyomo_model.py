"""A program as a Pyomo model."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core import Binary, ConcreteModel, ConstraintList, NonNegativeReals, Objective, Var
from pyomo.core.expr import (
    EqualityExpression,
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
)
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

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


def compiled(model: Any, like: Program) -> Program | None:
    """The model's matrix, costs and limits, in its own order. None if a row of zeros cannot hold.

    Pyomo leaves out rows and variables that have only zeros; here they keep their places.
    """
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
    except InfeasibleConstraintException:
        return None
    rows = np.array([row.constraint.index() - 1 for row in form.rows], np.int64)
    columns = np.array([variable.index() for variable in form.columns], np.int64)
    cost, limits, matrix = np.zeros(len(like.cost)), like.limits.copy(), form.A.tocsr()
    cost[columns], limits[rows] = form.c.toarray()[0], form.rhs
    lengths = np.zeros(len(limits) + 1, np.int64)
    lengths[rows + 1] = np.diff(matrix.indptr)
    return replace(
        like,
        cost=cost,
        row_start=lengths.cumsum(),
        columns=columns[matrix.indices],
        coefficients=matrix.data.astype(float),
        limits=limits,
    )


def _terms(coefficients: list[float], variables: list[Any]) -> list[Any]:
    return list(map(MonomialTermExpression, zip(coefficients, variables, strict=True)))
