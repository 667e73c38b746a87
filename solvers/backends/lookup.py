"""Find the back end that a user names. A library is loaded only when its solver is asked for."""

from collections.abc import Mapping
from contextlib import suppress

from solvers.backends.checked import Checked
from solvers.backends.dialects import OPEN, NotInstalledError, UnusableError
from solvers.backends.protocol import Backend

SolverLike = str | Backend

DEFAULT = "highs"
NAMES = {
    DEFAULT: "HiGHS through Pyomo, the default",
    "highspy": "the same",
    **{f"pyomo:{name}": f"{name.upper()} through Pyomo" for name in OPEN},
    "pulp:highs": "HiGHS through PuLP",
    **{f"pulp:{name}": f"{name.upper()} through PuLP" for name in OPEN},
}
"""The names that are tested. Any other solver of Pyomo's or PuLP's can be named in the same way."""
_LIBRARIES = ("pyomo", "pulp")
"""A bare name such as `cbc` is reached through the first of these that can run the solver."""


class UnknownSolverError(UnusableError):
    """Neither Pyomo nor PuLP knows a solver of this bare name."""


def default_backend() -> Backend:
    """HiGHS, which is loaded only when there is something to solve."""
    return Checked(DEFAULT, lambda: _load(DEFAULT, {}))


def is_built_in(name: str) -> bool:
    """Whether the name is reserved, so that no plug-in can take it. Bare names are not."""
    return name.lower() in NAMES or name.lower().startswith(("pyomo:", "pulp:"))


def solver_name(solver: SolverLike) -> str:
    """What results and messages call a solver. An object goes by the name of its class."""
    return solver if isinstance(solver, str) else type(solver).__name__


def backend_named(solver: SolverLike, options: Mapping[str, object]) -> Backend:
    """A checked back end for a name such as `pulp:cbc`, a bare name such as `cbc`, or an object.

    Raises `UnusableError` now if the back end could not solve anything later.
    """
    if not isinstance(solver, str):
        name, backend = solver_name(solver), _accepted(solver, options)
    elif solver == DEFAULT and not options:
        return default_backend()
    elif is_built_in(solver):
        name, backend = solver, _load(solver, options)
    else:
        name, backend = _first_usable_route(solver, options)
    return backend if isinstance(backend, Checked) else Checked(name, lambda: backend, options)


def _accepted(solver: Backend, options: Mapping[str, object]) -> Backend:
    """Return a user's object, unless it plainly is no back end."""
    name = solver_name(solver)
    if isinstance(solver, type):
        raise UnusableError(f"solver must be an object, not its class: write {solver.__name__}().")
    if (library := type(solver).__module__.partition(".")[0]) in _LIBRARIES:
        raise UnusableError(
            f"solver cannot be {library}'s own {name} object. Name the solver, as in "
            f'"{library}:cbc", and give its options under [solver.options] in the config.'
        )
    if not callable(getattr(solver, "solve", None)):
        raise UnusableError(
            f"solver must be a name or an object with solve(program, effort), not {solver!r}."
        )
    if options:
        raise UnusableError(
            f"[solver.options] cannot reach the object {name}. Build it with its options instead."
        )
    return solver


def _first_usable_route(name: str, options: Mapping[str, object]) -> tuple[str, Backend]:
    """Return the full name and the back end for a bare name."""
    missing = None
    for route in (f"{library}:{name}" for library in _LIBRARIES):
        with suppress(UnusableError):  # This library does not know the name.
            try:
                return route, _load(route, options)
            except NotInstalledError as error:
                missing = error
    raise missing or UnknownSolverError(
        f'There is no solver "{name}". Choose {DEFAULT}, {", ".join(OPEN)}, or another solver that '
        "Pyomo or PuLP knows, such as gurobi."
    )


def _load(name: str, options: Mapping[str, object]) -> Backend:
    library, _, solver = name.partition(":")
    if library.lower() == "pulp":
        from solvers.backends.through_pulp import PulpHighs, PulpSolver

        return PulpHighs(options) if solver.lower() == "highs" else PulpSolver(solver, options)
    if library.lower() == "pyomo" and solver.lower() != "highs":
        from solvers.backends.through_pyomo import PyomoSolver

        return PyomoSolver(solver, options)
    from solvers.backends.highs import Highs

    return Highs(options)
