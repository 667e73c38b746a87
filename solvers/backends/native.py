"""Run a solver's own model, which a modelling library has built, and read what it really found.

PuLP drops some limits on their way to these solvers, and their plan if one of the limits stops
them. Neither PuLP nor Pyomo can stop them from outside.
"""

import math
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import reduce
from typing import Any, Literal

import numpy as np

from solvers.backends.protocol import Effort, Outcome

Options = Mapping[str, object]
Status = Literal["optimal", "stopped"]
_POLL = 0.05


@contextmanager
def cancellable(effort: Effort, model: Callable[[], Any]) -> Iterator[None]:
    """While the block runs, interrupt the solver's model as soon as the effort is cancelled."""
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_POLL):
            if effort.cancelled():
                with suppress(Exception):  # It may not be solving yet, or not any more.
                    _interrupt(model())

    (watcher := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


def _interrupt(model: Any) -> None:
    match type(model).__module__.partition(".")[0]:
        case "gurobipy":
            model.terminate()
        case "cplex":
            from cplex import Aborter

            (model.get_aborter() or model.use_aborter(Aborter())).abort()
        case "xpress":
            model.interrupt()
        case "pyscipopt":
            model.interruptSolve()


def run_gurobi(model: Any, options: Options, is_integer: bool) -> Outcome:
    from gurobipy import GRB

    for name, value in options.items():
        if model.getParamInfo(name) is None:
            raise ValueError(f"it has no option {name}")
        model.setParam(name, value)
    model.optimize()
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Outcome("infeasible")
    status = _status(model.Status == GRB.OPTIMAL)
    values = np.array(model.getAttr("X")) if model.SolCount else None
    if is_integer:
        return Outcome(status, values, bound=_finite(model.ObjBound))
    return Outcome(status, values, np.array(model.getAttr("Pi")) if status == "optimal" else None)


def run_cplex(model: Any, options: Options, is_integer: bool) -> Outcome:
    import cplex

    for name, value in options.items():
        path = re.split("[._]", name.removeprefix("parameters."))
        reduce(getattr, path, model.parameters).set(value)
    if not is_integer:
        model.set_problem_type(model.problem_type.LP)
    model.use_aborter(cplex.Aborter())
    model.solve()
    found, known = model.solution, model.solution.status
    ending = found.get_status()
    if ending in (known.infeasible, known.MIP_infeasible, known.MIP_infeasible_or_unbounded):
        return Outcome("infeasible")
    status = _status(ending in (known.optimal, known.MIP_optimal, known.optimal_tolerance))
    values = np.array(found.get_values()) if found.is_primal_feasible() else None
    if is_integer:
        return Outcome(status, values, bound=_finite(found.MIP.get_best_objective()))
    duals = np.array(found.get_dual_values()) if status == "optimal" else None
    return Outcome(status, values, duals)


def run_xpress(model: Any, options: Options, is_integer: bool) -> Outcome:
    from xpress import SolStatus

    model.setControl(dict(options))
    _, ending = model.optimize()
    if ending == SolStatus.INFEASIBLE:
        return Outcome("infeasible")
    status = _status(ending == SolStatus.OPTIMAL)
    has_values = ending in (SolStatus.OPTIMAL, SolStatus.FEASIBLE)
    values = np.array(model.getSolution()) if has_values else None
    if is_integer:
        return Outcome(status, values, bound=_finite(model.attributes.bestbound))
    return Outcome(status, values, np.array(model.getDuals()) if status == "optimal" else None)


def run_scip(model: Any, options: Options, is_integer: bool) -> Outcome:
    variables = sorted(model.getVars(), key=lambda variable: variable.name)
    model.setParams({"misc/catchctrlc": False, **options})
    model.optimizeNogil()
    ending = model.getStatus()
    if ending in ("infeasible", "inforunbd"):
        return Outcome("infeasible")
    values = np.array([model.getVal(each) for each in variables]) if model.getNSols() else None
    status = _status(ending in ("optimal", "gaplimit"))
    return Outcome(status, values, bound=_finite(model.getDualbound()))


def _status(is_solved: bool) -> Status:
    return "optimal" if is_solved else "stopped"


def _finite(bound: float) -> float | None:
    """Return the bound, or None for a solver's own infinity, which is 1e20 or more."""
    return float(bound) if math.isfinite(bound) and abs(bound) < 1e20 else None
