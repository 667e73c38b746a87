"""What is believed of a back end that answers wrongly."""

import os
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from solvers.backends.checked import Checked
from solvers.backends.protocol import Effort, Outcome, Program
from solvers.result import NoPlanError

LINEAR = Program(
    cost=np.array([1.0, 3.0]),
    row_start=np.array([0, 2, 3]),
    columns=np.array([0, 1, 0]),
    coefficients=np.ones(3),
    limits=np.array([1.0, 0.5]),
    equal=np.array([True, False]),
    binary=np.zeros(2, bool),
)
"""Minimise x + 3y with x + y = 1 and x <= 1/2."""
INTEGER = replace(LINEAR, binary=np.ones(2, bool))


def checked(solve):
    return Checked("mock", lambda: SimpleNamespace(solve=solve))


def believed(program, outcome, **effort):
    return checked(lambda *_: outcome).solve(program, Effort(**effort))


@pytest.mark.parametrize("values", [None, [1, 0], [0.5, 0.5], [0, 0], [np.nan, 1], [0, 1, 0]])
def test_values_that_are_no_solution_are_dropped(values):
    assert believed(INTEGER, Outcome("optimal", values, bound=3.0)) == Outcome("stopped")


@pytest.mark.parametrize(("bound", "kept"), [(2.0, 2.0), (4.0, None), (np.nan, None)])
def test_optimal_needs_a_bound_that_meets_the_solution(bound, kept):
    outcome = believed(INTEGER, Outcome("optimal", [0, 1], bound=bound))
    assert (outcome.status, outcome.bound) == ("stopped", kept)


@pytest.mark.parametrize("claim", [Outcome("optimal", [0, 1]), Outcome("infeasible")])
@pytest.mark.parametrize("effort", [{"seconds": 0.0}, {"cancelled": lambda: True}])
def test_nothing_is_proven_once_time_is_up(claim, effort):
    assert believed(INTEGER, claim).status == claim.status
    assert believed(INTEGER, claim, **effort).status == "stopped"


@pytest.mark.parametrize(
    ("duals", "right"),
    [([3, -2], True), ([3, 2], False), ([4, -4], False), ([1, 0], False), ([3], False)],
)
def test_only_duals_that_prove_the_optimum_are_kept(duals, right):
    outcome = believed(LINEAR, Outcome("optimal", [0.5, 0.5], duals))
    assert outcome.status == "optimal"
    assert (outcome.duals is not None) == right


def test_an_exception_is_a_failure_that_names_the_solver():
    with pytest.raises(NoPlanError, match="mock failed: division by zero"):
        checked(lambda *_: 1 / 0).solve(LINEAR, Effort())


def test_a_solve_leaves_standard_output_to_the_other_threads(capfd):
    def solve(*_):
        os.write(1, b"another thread's line")
        return Outcome("stopped")

    checked(solve).solve(LINEAR, Effort())
    assert capfd.readouterr() == ("another thread's line", "")
