"""Every built-in back end, against the real solver."""

import itertools
import os
import sys
import threading
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import sparse

from solvers.backends.dialects import UnusableError
from solvers.backends.lookup import NAMES, backend_named
from solvers.backends.programs import solve_with_duals
from solvers.backends.protocol import Effort, Program
from solvers.result import NoPlanError


def program_of(cost, matrix, limits, equal, *, binary):
    rows = sparse.csr_array(matrix)
    return Program(
        cost, rows.indptr, rows.indices, rows.data, limits, equal, np.full(len(cost), binary)
    )


def choice(parts, policies, limits, *, binary):
    """One policy per part, dearer the less it uses, under limits that bind."""
    random = np.random.default_rng(1)
    count = parts * policies
    use = random.random((limits, count))
    matrix = np.vstack([np.kron(np.eye(parts), np.ones(policies)), use])
    cost = 10 / (0.1 + use.mean(axis=0)) * random.uniform(0.9, 1.1, count)
    most = np.r_[np.ones(parts), np.full(limits, 0.42 * parts)]
    return program_of(cost, matrix, most, np.arange(len(most)) < parts, binary=binary), matrix


def market_split():
    """Cornuejols and Dawande's small program that takes branch and bound hours."""
    matrix = np.random.default_rng(1).integers(1, 100, (6, 50)).astype(float)
    halves = matrix.sum(axis=1) // 2
    return program_of(-matrix.sum(axis=0), matrix, halves, np.zeros(6, bool), binary=True)


LINEAR, MATRIX = choice(12, 8, 3, binary=False)
SMALL, SMALL_MATRIX = choice(6, 5, 2, binary=True)
HARD = market_split()


def installed(name, **options):
    """A solver may be missing on a user's machine, but not in CI."""
    try:
        return backend_named(name, options)
    except UnusableError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))


MAKERS = {
    "gurobipy": ["gurobi", "gurobi_direct_v2", "gurobi_persistent", "appsi_gurobi"],
    "cplex": ["cplex", "cplex_persistent"],
    "xpress": ["xpress", "xpress_direct_v2"],
}
COMMERCIAL = [
    name
    for package, forms in MAKERS.items()
    if find_spec(package)
    for name in (f"pulp:{forms[0]}", *(f"pyomo:{form}" for form in forms))
]
"""Tried wherever their makers' size-limited wheels are installed."""
STOPPABLE = [name for name in COMMERCIAL if not name.endswith("_v2")]


@pytest.fixture(params=[*NAMES, *COMMERCIAL])
def backend(request):
    return installed(request.param)


def brute_force_optimum():
    picks = np.array(list(itertools.product(range(5), repeat=6))) + 5 * np.arange(6)
    allowed = (SMALL.limits[6:] >= SMALL_MATRIX[6:, picks].sum(axis=2).T).all(axis=1)
    return SMALL.cost[picks[allowed]].sum(axis=1).min()


def test_values_and_duals_prove_each_other_optimal(backend):
    """Also where the solver gives no duals, or wrong ones, and the dual program is solved."""
    values, duals = solve_with_duals(LINEAR, backend)
    assert np.all(MATRIX @ values <= LINEAR.limits + 1e-6)
    assert np.all(LINEAR.cost - duals @ MATRIX >= -1e-5)
    assert np.all(duals[12:] < 0)
    assert duals @ LINEAR.limits == pytest.approx(LINEAR.cost @ values, rel=1e-7)


def test_an_integer_optimum_is_that_of_brute_force(backend):
    outcome = backend.solve(SMALL, Effort())
    assert outcome.status == "optimal"
    assert SMALL.cost @ outcome.values == pytest.approx(brute_force_optimum())
    assert outcome.bound == pytest.approx(brute_force_optimum())


def test_a_gap_leaves_a_true_bound(backend):
    outcome = backend.solve(SMALL, Effort(gap=15.0))
    assert outcome.status == "optimal"
    assert SMALL.cost @ outcome.values - 15.000001 <= outcome.bound <= brute_force_optimum() + 1e-6


@pytest.mark.slow
def test_a_wide_gap_ends_a_long_solve(backend):
    """GLPK has no absolute gap, and is given a time in its place."""
    outcome = backend.solve(HARD, Effort(gap=500.0, nodes=10**9, seconds=3.0))
    assert outcome.status == "optimal" or "glpk" in backend.name


def test_impossible_limits_are_infeasible(backend):
    impossible = replace(SMALL, limits=np.where(SMALL.equal, 1.0, 0.01))
    assert backend.solve(impossible, Effort()).status == "infeasible"


@pytest.mark.slow
def test_a_time_limit_is_never_optimal(backend):
    outcome = backend.solve(HARD, Effort(seconds=0.5))
    assert outcome.status == "stopped"
    assert outcome.values is not None, "a stopped solver's plan is kept"


@pytest.mark.slow
def test_a_node_limit_is_never_optimal(backend):
    assert backend.solve(HARD, Effort(nodes=1)).status == "stopped"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("highs", {"mip_rel_gap": 0.9}),
        ("pulp:highs", {"gapRel": 0.9}),
        ("pyomo:cbc", {"ratioGap": 0.9}),
        ("pulp:cbc", {"gapRel": 0.9}),
        ("pyomo:glpk", {"mipgap": 0.9}),
        ("pulp:glpk", {"mipgap": 0.9}),
        ("pyomo:scip", {"limits/gap": 0.9}),
        ("pulp:scip", {"limits/gap": 0.9}),
    ],
)
def test_an_option_reaches_the_solver_and_a_loose_one_proves_nothing(name, options):
    """The solver stops at its first solution, which most of these call optimal."""
    program, _ = choice(30, 10, 4, binary=True)
    outcome = installed(name, **options).solve(program, Effort())
    assert outcome.status == "stopped"
    assert outcome.values is not None


@pytest.mark.parametrize("name", NAMES)
def test_an_unknown_option_is_an_error_that_names_it(name):
    installed(name)
    with pytest.raises((UnusableError, NoPlanError), match="no_such_option"):
        backend_named(name, {"no_such_option": 1}).solve(SMALL, Effort())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["highs", "pulp:highs", "pulp:scip", *STOPPABLE])
def test_an_interrupt_ends_a_long_integer_solve_with_its_plan(name):
    backend, heard = installed(name), threading.Event()
    threading.Timer(1.5, heard.set).start()
    outcome = backend.solve(HARD, Effort(seconds=60, cancelled=heard.is_set))
    assert outcome.status == "stopped"
    assert outcome.values is not None


@pytest.mark.parametrize(("name", "option"), [("pyomo:glpk", "executable"), ("pulp:glpk", "path")])
def test_a_missing_solver_says_how_to_install_it(name, option, tmp_path):
    with pytest.raises(UnusableError, match="glpk-utils"):
        backend_named(name, {option: str(tmp_path / "glpsol")})


@pytest.mark.parametrize("name", ["pyomo:nothing", "pulp:nothing", "pyomo:"])
def test_an_unknown_solver_is_refused(name):
    with pytest.raises(UnusableError, match="knows no solver"):
        backend_named(name, {})


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")
@pytest.mark.parametrize(("name", "option"), [("pyomo:cbc", "executable"), ("pulp:cbc", "path")])
def test_a_solver_that_crashes_is_a_failure(name, option, tmp_path):
    program = tmp_path / "cbc"
    program.write_text("#!/bin/sh\nexit 1\n")
    program.chmod(0o755)
    with pytest.raises(NoPlanError, match=f"{name} failed"):
        backend_named(name, {option: str(program)}).solve(SMALL, Effort())
