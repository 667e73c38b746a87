"""What solvers are called in Pyomo and PuLP, and what they call their options."""

import math
import re
import shutil
import signal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from solvers.backends.protocol import FEASIBILITY, Effort, Program

_NODES_PER_SECOND = 200
"""Turns a limit on nodes into one on time, for a solver that cannot count them."""
_LOOSENS_PROOF = re.compile("gap|ratio|allow|cutoff|increment", re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    """One solver's names in Pyomo and PuLP, the preferred first, and the names of its options."""

    pyomo: tuple[str, ...]
    pulp: tuple[str, ...]
    install: str
    seconds: str
    nodes: str | None = None
    gap: str | None = None
    relative_gap: str | None = None
    whole_seconds: bool = False
    fixed: Mapping[str, object] = field(default_factory=dict)

    def options(self, program: Program, effort: Effort) -> dict[str, object]:
        """Translate an effort into the solver's own options."""
        options = dict(self.fixed)
        if math.isfinite(effort.seconds):
            seconds = max(min(effort.seconds, 1e6), 0.01)
            options[self.seconds] = max(round(seconds), 1) if self.whole_seconds else seconds
        if program.is_integer and self.relative_gap:
            options[self.relative_gap] = 0.0
        if program.is_integer and self.gap:
            options[self.gap] = float(effort.gap)
        if program.is_integer and self.nodes and effort.nodes is not None:
            options[self.nodes] = min(int(effort.nodes), 2**31 - 1)
        return options


CBC = Dialect(
    pyomo=("cbc",),
    pulp=("COIN_CMD",),
    install='Install it with: pip install "pulp[cbc]"',
    seconds="seconds",
    nodes="maxNodes",
    gap="allowableGap",
    relative_gap="ratioGap",
    whole_seconds=True,
    fixed={
        "increment": FEASIBILITY,
        "primalTolerance": FEASIBILITY,
        "dualTolerance": FEASIBILITY,
        "integerTolerance": FEASIBILITY,
    },
)
GLPK = Dialect(
    pyomo=("glpk",),
    pulp=("GLPK_CMD",),
    install="Install it with: apt install glpk-utils (Debian, Ubuntu), brew install glpk (macOS)"
    " or conda install -c conda-forge glpk",
    seconds="tmlim",
    whole_seconds=True,
    fixed={"nopresol": "", "pcost": ""},
)
SCIP = Dialect(
    pyomo=("scip_direct", "scip", "scip_persistent"),
    pulp=("SCIP_PY", "SCIP_CMD"),
    install="Install it with: pip install pyscipopt",
    seconds="limits/time",
    nodes="limits/totalnodes",
    gap="limits/absgap",
    relative_gap="limits/gap",
    fixed={"numerics/feastol": 1e-7},
)
GUROBI = Dialect(
    pyomo=(
        "gurobi_direct",
        "gurobi",
        "gurobi_direct_v2",
        "gurobi_persistent",
        "gurobi_persistent_v2",
        "appsi_gurobi",
    ),
    pulp=("GUROBI", "GUROBI_CMD"),
    install="Install it with: pip install gurobipy",
    seconds="TimeLimit",
    nodes="NodeLimit",
    gap="MIPGapAbs",
    relative_gap="MIPGap",
    fixed={"FeasibilityTol": FEASIBILITY, "OptimalityTol": FEASIBILITY, "IntFeasTol": FEASIBILITY},
)
CPLEX = Dialect(
    pyomo=("cplex_direct", "cplex", "cplex_persistent", "appsi_cplex"),
    pulp=("CPLEX_PY", "CPLEX_CMD"),
    install="Install it with: pip install cplex",
    seconds="timelimit",
    nodes="mip_limits_nodes",
    gap="mip_tolerances_absmipgap",
    relative_gap="mip_tolerances_mipgap",
    fixed={
        "simplex_tolerances_feasibility": FEASIBILITY,
        "simplex_tolerances_optimality": FEASIBILITY,
        "mip_tolerances_integrality": FEASIBILITY,
    },
)
XPRESS = Dialect(
    pyomo=(
        "xpress_direct",
        "xpress",
        "xpress_direct_v2",
        "xpress_persistent",
        "xpress_persistent_v2",
    ),
    pulp=("XPRESS_PY", "XPRESS"),
    install="Install it with: pip install xpress",
    seconds="timelimit",
    nodes="maxnode",
    gap="mipabsstop",
    relative_gap="miprelstop",
    fixed={"feastol": FEASIBILITY, "optimalitytol": FEASIBILITY, "miprelcutoff": 0.0},
)
OPEN = {"cbc": CBC, "glpk": GLPK, "scip": SCIP}
DIALECTS = OPEN | {"gurobi": GUROBI, "cplex": CPLEX, "xpress": XPRESS}


class UnusableError(Exception):
    """A solver is unknown or not installed, or refuses its options. The message is for users."""


class NotInstalledError(UnusableError):
    """Pyomo or PuLP knows the solver, but cannot run it here."""


def dialect_of(name: str) -> Dialect | None:
    """Find a solver's dialect by its own name, or by any name that Pyomo or PuLP has for it."""
    for own, dialect in DIALECTS.items():
        if name.lower() in (own, *dialect.pyomo, *map(str.lower, dialect.pulp)):
            return dialect
    return None


def missing(name: str) -> NotInstalledError:
    dialect = dialect_of(name)
    advice = "Install its Python package or put its program on the PATH, with a licence if any."
    return NotInstalledError(f"{name} is not installed. {dialect.install if dialect else advice}")


def caveat(name: str, limits: Sequence[str]) -> str | None:
    """Warn that a solver cannot be given these limits, if there are any."""
    if not limits:
        return None
    return (
        f"The solver {name} cannot be told its {' or '.join(limits)} from here. Set "
        f"{'them' if limits[1:] else 'it'} under [solver.options], by the solver's own names."
    )


def seconds_for(dialect: Dialect | None, effort: Effort) -> float:
    """The time limit, which stands in for the limit on nodes where the solver is told none."""
    if effort.nodes is None or (dialect and dialect.nodes):
        return effort.seconds
    return min(effort.seconds, 1 + effort.nodes / _NODES_PER_SECOND)


def loosens_proof(options: Mapping[str, object]) -> bool:
    """Whether a user's options may make a solver call a solution optimal that is not."""
    return any(
        value and _LOOSENS_PROOF.search(f"{name} {value}") for name, value in options.items()
    )


def cbc_program() -> str:
    """The path of CBC: the build that comes with PuLP, which may be off the PATH, or else any."""
    try:
        import cbcbox
    except ImportError:
        return shutil.which("cbc") or "cbc"
    return str(cbcbox.cbc_bin_path())


def pass_on_interrupt() -> None:
    """Raise Ctrl-C again for the rest of the run, since SCIP has caught it for itself."""
    signal.raise_signal(signal.SIGINT)
