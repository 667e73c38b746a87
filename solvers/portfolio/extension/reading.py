"""Read what a user has added to the master, as rows over measures and over variables z:

minimise    weights . measures  +  cost . z  +  constant
subject to  rows(measures)  +  matrix z  <=  level,        lower <= z <= upper
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, InvalidExpressionError
from pyomo.core import Constraint, Objective, Reals, minimize
from scipy import sparse

from evaluators.arrays import Floats, Ints
from solvers.backends.linear_form import LinearForm, Sparse
from solvers.portfolio.limits import LimitRows
from solvers.portfolio.master.measures import MeasureModel
from solvers.portfolio.pricing import PricedMeasures
from solvers.portfolio.variables import SOLVER_TOLERANCE, SharedVariables
from solvers.result import LIMIT_TOLERANCE, ExtensionError

_NOT_LINEAR = ("SOSConstraint", "Disjunct", "Disjunction", "LogicalConstraint")


@dataclass(frozen=True)
class Extension:
    rows: LimitRows
    """All are <= rows: a minimum is negated, and an equation is two rows."""
    constraints: Sequence[Any]
    sign: Floats
    """For each row, the Pyomo constraint that it comes from, and -1 if it is that one negated."""
    weights: Floats
    constant: float
    variables: SharedVariables
    """Their matrix has only the added rows."""
    pyomo_variables: Sequence[Any]

    @cached_property
    def names(self) -> list[str]:
        """The name of each row. A bound on a measure has the measure's."""
        return [row.index() if _is_bound(row) else row.name for row in self.constraints]

    def priced_measures(self, known: Floats) -> PricedMeasures:
        """`known` are the weights of the objective before it was extended."""
        rows, is_priced, wants_more = self.rows, self.weights != known, self.weights < 0
        is_priced[rows.part, rows.measure] = True
        negative = rows.where(rows.coefficient < 0)
        wants_more[negative.part, negative.measure] = True
        return PricedMeasures(is_priced, wants_more)

    def excess(self, measures: Floats, values: Floats) -> Floats:
        """By how much each row is broken: negative for slack, and 0 within the tolerance."""
        rows, matrix = self.rows, self.variables.matrix
        excess = rows.values(measures) + matrix @ values - rows.level
        size = replace(rows, coefficient=np.abs(rows.coefficient)).values(np.abs(measures))
        size += abs(matrix) @ np.abs(values) + np.abs(rows.level)
        margin = np.where(self.variables.rows, SOLVER_TOLERANCE, LIMIT_TOLERANCE / 2) * size
        return np.where(np.abs(excess) <= margin, 0.0, excess)

    def objective(self, measures: Floats, values: Floats) -> float:
        return float((self.weights * measures).sum() + self.variables.cost @ values) + self.constant


def read_extension(master: MeasureModel, extend: Callable[[Any], Any]) -> Extension:
    """Call the user's function on the model, and read what it has done."""
    model = master.model
    ours = {each.name: each for each in model.component_objects() if each is not model.dual}
    limits = [(row, row.expr) for row in model.limit.values()]
    try:
        returned = extend(model)
    except Exception as error:
        known = ", ".join(measure.name for measure in master.naming.measures)
        hint = f" The measures are {known}." * isinstance(error, AttributeError | KeyError)
        raise ExtensionError(f"extend failed: {error!r}.{hint}") from error
    if (
        getattr(returned, "ctype", None) in (Constraint, Objective)
        and returned.model() is not model
    ):
        raise ExtensionError(
            "extend must attach what it makes, as in model.shelf = Constraint(...)."
        )
    if model.component("policies") is not None:
        raise ExtensionError('The master keeps the name "policies" for itself. Give yours another.')
    for name, component in ours.items():
        if model.component(name) is not component and name != "total_cost":
            raise ExtensionError(f'extend has replaced "{name}". Give yours another name.')
    for row, expression in limits:
        if not row.active or row.expr is not expression:
            raise ExtensionError(
                f"extend has changed {row.name}. Change it in the problem instead."
            )
    _constrain_bounds(master)
    model.limit.deactivate()
    form = _linear_form(model)
    model.limit.activate()
    return _read(master, form)


def _is_bound(row: Any) -> bool:
    return bool(row.parent_component().name == "link.bounds")


def _constrain_bounds(master: MeasureModel) -> None:
    """A bound or a fixed value on a measure becomes a constraint, which has a dual."""
    bounded = {}
    for variable in master.measures.variables:
        low, high = [variable.value] * 2 if variable.fixed else variable.bounds
        if low is not None or high is not None:
            bounded[variable.name] = low, variable, high
        elif variable.domain is Reals:
            continue
        _check_domain(variable, master.model)
        if not (variable.is_continuous() or variable.parent_component().name in ("stock", "buy")):
            raise ExtensionError(f"{variable.name} follows from the policy, and cannot be whole.")
        variable.unfix()
        variable.domain, variable.bounds = Reals, (None, None)
    if bounded:
        master.model.link.bounds = Constraint(list(bounded), rule=bounded)


def _check_domain(variable: Any, model: Any) -> None:
    low, high = variable.bounds
    if variable.model() is not model:
        raise ExtensionError(f'"{variable.name}" is not of this model. Attach it to the master.')
    if not (variable.is_continuous() or variable.is_integer()):
        raise ExtensionError(
            f'"{variable.name}" has a domain with gaps. Write it with whole variables, as in 5 * n.'
        )
    if variable.is_integer():  # Or an LP would take it up to a bound that no plan reaches.
        low, high = low and math.ceil(low), high and math.floor(high)
        variable.bounds = low, high
    if low is not None and high is not None and low > high:
        raise ExtensionError(f'"{variable.name}" has no value between its bounds.')


def _linear_form(model: Any) -> LinearForm:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1 or objectives[0].sense != minimize:
        raise ExtensionError(
            "The model must have one objective, and minimise it. "
            "Add your terms to ours: model.total_cost.expr += ..."
        )
    try:
        form = LinearForm.of(model)
    except InfeasibleConstraintException as error:
        name = str(error).partition(", ")[2]
        raise ExtensionError(
            f"The constraint {name} has no variable, and does not hold."
        ) from error
    except (InvalidExpressionError, ValueError) as error:
        raise ExtensionError(_not_linear(model, error)) from error
    unusable = ~np.isfinite(form.level + abs(form.matrix).sum(axis=1))
    if unusable.any() or not np.isfinite(form.cost.sum() + form.constant):
        name = form.constraints[unusable.argmax()].name if unusable.any() else objectives[0].name
        raise ExtensionError(f'"{name}" has a number that is missing or infinite.')
    return form


def _not_linear(model: Any, error: Exception) -> str:
    for kind, word in ((Constraint, "constraint"), (Objective, "objective")):
        for each in model.component_data_objects(kind, active=True):
            if (each.body if kind is Constraint else each.expr).polynomial_degree() not in (0, 1):
                return (
                    f'The {word} "{each.name}" is not linear, so it cannot be priced. '
                    "Write it with linear terms, and if need be with variables of your own."
                )
    others = [
        each.name
        for each in model.component_objects(active=True)
        if each.ctype.__name__ in _NOT_LINEAR
    ]
    if not others:
        return f"The model cannot be written as a linear program: {' '.join(str(error).split())}"
    return (
        f'"{others[0]}" is no linear constraint. Rewrite it with whole variables, as '
        'Piecewise(pw_repn="INC") and the transformation gdp.bigm do.'
    )


def _read(master: MeasureModel, form: LinearForm) -> Extension:
    measures, shape = master.measures, master.shape
    column = form.columns_of(measures.variables)
    used = np.flatnonzero(column >= 0)
    onto_cells: Sparse = sparse.csr_array(
        (measures.scale[used], (column[used], measures.cell[used])),
        (len(form.variables), shape[0] * shape[1]),
    )
    offset = np.zeros(len(form.variables))
    offset[column[used]] = measures.offset[used]

    row = np.repeat(np.arange(len(form.level)), 1 + form.equal)
    side = np.where(np.diff(row, prepend=-1) == 0, -1.0, 1.0)
    matrix = (form.matrix[row] * side[:, None]).tocsr()
    entries = (matrix @ onto_cells).tocoo()
    entries.eliminate_zeros()
    places: list[Ints] = [index.astype(np.int64) for index in entries.coords]
    level = side * form.level[row] - matrix @ offset
    rows = LimitRows(
        level, np.zeros(len(row), bool), places[0], *np.divmod(places[1], shape[1]), entries.data
    )

    own = np.setdiff1d(np.arange(len(form.variables)), column)
    variables = [form.variables[each] for each in own.tolist()]
    for variable in variables:
        _check_domain(variable, master.model)
    lower, upper, whole = form.domains(own)
    terms = np.bincount(rows.row, minlength=len(row)) + np.diff(matrix[:, own].tocsr().indptr)
    for void in row[(terms == 0) & (level < 0)].tolist():
        raise ExtensionError(
            f'The terms of "{form.constraints[void].name}" cancel, and it does not hold.'
        )
    names = [variable.name for variable in variables]
    return Extension(
        rows,
        [form.constraints[each] for each in row.tolist()],
        side * form.sign[row],
        np.reshape(form.cost @ onto_cells, shape),
        form.constant + float(form.cost @ offset),
        SharedVariables(names, matrix[:, own].tocsr(), form.cost[own], lower, upper, whole, whole),
        variables,
    )
