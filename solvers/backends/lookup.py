"""Back ends by name. A library is loaded only when one of its solvers is asked for."""

from collections.abc import Mapping

from solvers.backends.checked import Checked
from solvers.backends.dialects import OPEN, UnusableError
from solvers.backends.protocol import Backend

DEFAULT = "highs"
NAMES = {
    DEFAULT: "HiGHS through Pyomo, the default",
    "highspy": "the same",
    **{f"pyomo:{name}": f"{name.upper()} through Pyomo" for name in OPEN},
    "pulp:highs": "HiGHS through PuLP",
    **{f"pulp:{name}": f"{name.upper()} through PuLP" for name in OPEN},
}
"""Those that are tested. Any other solver of Pyomo's or PuLP's can be named in the same way."""


def default_backend() -> Backend:
    """HiGHS, which is loaded only when there is something to solve."""
    return Checked(DEFAULT, lambda: _load(DEFAULT, {}))


def is_built_in(name: str) -> bool:
    return name.lower() in NAMES or name.lower().startswith(("pyomo:", "pulp:"))


def backend_named(name: str, options: Mapping[str, object]) -> Backend:
    """A built-in back end. Raises `UnusableError` now if it could not solve anything later."""
    if name == DEFAULT and not options:
        return default_backend()
    backend = _load(name, options)
    return Checked(name, lambda: backend, options)


def _load(name: str, options: Mapping[str, object]) -> Backend:
    library, _, solver = name.partition(":")
    match library.lower(), solver.lower():
        case ("highs" | "highspy", "") | ("pyomo", "highs"):
            from solvers.backends.highs import Highs

            return Highs(options)
        case "pyomo", _:
            from solvers.backends.through_pyomo import PyomoSolver

            return PyomoSolver(solver, options)
        case "pulp", _:
            from solvers.backends.through_pulp import PulpHighs, PulpSolver

            return PulpHighs(options) if solver.lower() == "highs" else PulpSolver(solver, options)
    raise UnusableError(f'There is no solver "{name}".')
