"""Back ends and methods from other packages, and the types that their authors need.

A package names them in the entry point groups `optmodels.backends` and `optmodels.methods`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import numpy as np

from optmodels.core.errors import InputError
from optmodels.core.rows import Row, Rows
from solvers.backends import lookup
from solvers.backends.checked import Checked, without_folders
from solvers.backends.dialects import UnusableError
from solvers.backends.protocol import Backend, Effort, Outcome, Program
from solvers.portfolio.formulation import portfolio_of
from solvers.portfolio.pricers.contract import check_pricer
from solvers.portfolio.pricing import MeasuredPolicies, Pricer, PricingResult
from solvers.portfolio.problem import Method, Offer, Policies, Portfolio, Prices
from solvers.result import InfeasibleError, NoPlanError, Solution
from solvers.search.terms import Progress, Search

__all__ = [
    "Backend",
    "Effort",
    "MeasuredPolicies",
    "Method",
    "NoPlanError",
    "Offer",
    "Outcome",
    "Policies",
    "Portfolio",
    "Pricer",
    "Prices",
    "PricingResult",
    "Program",
    "Progress",
    "Search",
    "Solution",
    "check_pricer",
    "portfolio_of",
]


_BACKENDS = "optmodels.backends"
_METHODS = "optmodels.methods"


def backend_named(solver: lookup.SolverLike, options: Mapping[str, object]) -> Backend:
    """As `lookup.backend_named`, but a plug-in comes before a bare name. Raises `InputError`."""
    is_bare = isinstance(solver, str) and not lookup.is_built_in(solver)
    plugins, name = _installed(_BACKENDS) if is_bare else {}, lookup.solver_name(solver)
    if name in plugins:
        backend = _loaded(plugins[name], lambda factory: factory(dict(options)))
        return Checked(name, lambda: backend, options)
    try:
        return lookup.backend_named(solver, options)
    except lookup.UnknownSolverError as error:
        installed = f" The plug-ins here are: {', '.join(plugins)}." * bool(plugins)
        advice = installed or " A plug-in must be installed beside optmodels."
        raise InputError(f"{error}{advice}") from error
    except UnusableError as error:
        raise InputError(str(error)) from error


def portfolio_methods() -> Mapping[str, Method]:
    """Our own methods, then those of plug-ins, each of which is loaded when it is run."""
    from solvers.portfolio.methods import METHODS

    plugins = _installed(_METHODS).items()
    return {**METHODS, **{name: partial(_run, at) for name, at in plugins if name not in METHODS}}


def solver_rows() -> Rows:
    """Every back end and plug-in: its name and kind, whether it is usable here, and why not."""
    rows = [
        _row(name, "back end", note, partial(_try_backend, name))
        for name, note in _backend_notes().items()
    ]
    rows += [
        _row(name, "method", _origin(point), partial(_loaded, point))
        for name, point in _installed(_METHODS).items()
    ]
    return Rows.of(rows)


def _installed(group: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in sorted(entry_points(group=group), key=lambda p: p.name)}


def _loaded(point: EntryPoint, prepare: Callable[[Any], Any] = lambda found: found) -> Any:
    try:
        return prepare(point.load())
    except Exception as error:
        reason = without_folders(str(error))
        raise InputError(f"The plug-in {point.name} cannot be used: {reason}") from error


def _run(point: EntryPoint, portfolio: Portfolio, search: Search) -> Solution[Policies]:
    return run_checked(point.name, _loaded(point), portfolio, search)


def run_checked(
    name: str, method: Method, portfolio: Portfolio, search: Search
) -> Solution[Policies]:
    """Run a user's method and check its plan. Its bound cannot be checked, so it is dropped."""
    try:
        solution = method(portfolio, replace(search, keep=lambda _: None, report=_unproven(search)))
        plan = solution.plan
        whole = np.array_equal(plan.part, np.arange(len(portfolio)))
        allowed = whole and portfolio.allows(plan)
        cost = math.fsum(plan.cost)
    except (NoPlanError, InfeasibleError) as error:
        reason = f": {error}" if isinstance(error, NoPlanError) else "."
        raise NoPlanError(f"The method {name} found no plan{reason}") from error
    except Exception as error:
        raise NoPlanError(f"The method {name} failed: {without_folders(repr(error))}") from error
    if not allowed:
        fault = "breaks a limit" if whole else "does not have one policy per part, in order"
        raise NoPlanError(f"The method {name} returned a plan that {fault}.")
    return Solution(plan, cost, warnings=solution.warnings)


def _unproven(search: Search) -> Callable[[Progress], None]:
    return lambda progress: search.report(replace(progress, bound=None))


def _backend_notes() -> dict[str, str]:
    plugins = {name: _origin(point) for name, point in _installed(_BACKENDS).items()}
    return lookup.NAMES | {name: note for name, note in plugins.items() if name not in lookup.NAMES}


def _origin(point: EntryPoint) -> str:
    return f"plug-in from {point.dist.name}" if point.dist else "plug-in"


def _try_backend(name: str) -> None:
    """Solve min x subject to x = 1: a solver can be present and still lack a licence."""
    one, yes = np.ones(1), np.ones(1, bool)
    program = Program(one, np.arange(2), np.zeros(1, np.int64), one, one, yes, ~yes)
    if backend_named(name, {}).solve(program, Effort()).status != "optimal":
        raise NoPlanError("It did not solve a trivial program.")


def _row(name: str, kind: str, note: str, attempt: Callable[[], object]) -> Row:
    try:
        attempt()
    except (InputError, NoPlanError) as error:
        return {"name": name, "kind": kind, "usable": False, "note": str(error)}
    return {"name": name, "kind": kind, "usable": True, "note": note}
