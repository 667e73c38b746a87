"""The fixture `failed_steps` of conftest.py notices a step of a search that fails."""

import subprocess
import sys

FAILING_STEP = """
import sys
from solvers.result import NoPlanError
from solvers.search.anytime import improvement
from solvers.search.terms import Search

with improvement(Search(warn=lambda warning: print(warning, file=sys.stderr)), "The dive"):
    raise NoPlanError("The solver gave up.")
"""


def test_a_failed_step_is_noticed_in_the_tests_own_process(failed_steps):
    exec(FAILING_STEP)
    assert ["The solver gave up" in warning for warning in failed_steps] == [True]


def test_a_failed_step_is_noticed_in_the_output_of_a_command(failed_steps):
    subprocess.run([sys.executable, "-c", FAILING_STEP], capture_output=True, check=True)
    assert ["The solver gave up" in warning for warning in failed_steps] == [True]
