"""The back ends beside a user's own solves, and in the folders that users have."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import highspy
import pytest

from solvers.backends import dialects
from solvers.backends.lookup import backend_named
from solvers.backends.protocol import Effort
from tests.solvers.backends.test_backends import LINEAR, SMALL, installed


@pytest.mark.parametrize("name", ["highs", "pulp:highs"])
@pytest.mark.parametrize("turns", [("theirs", "ours", "theirs"), ("ours", "theirs", "ours")])
def test_a_users_highs_keeps_its_own_number_of_threads(name, turns):
    def is_solved(turn):
        if turn == "ours":
            return backend_named(name, {}).solve(SMALL, Effort()).status == "optimal"
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.minimize(highs.addIntegral(lb=1))
        return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    with ThreadPoolExecutor(1) as users_thread:  # Other tests have used HiGHS on this one.
        assert list(users_thread.map(is_solved, turns)) == [True] * 3


@pytest.mark.parametrize("name", ["pulp:cbc", "pyomo:cbc", "pulp:glpk", "pyomo:glpk"])
def test_a_solvers_program_runs_where_paths_have_spaces(name, tmp_path, monkeypatch):
    (folder := tmp_path / "Ann Lee").mkdir()
    cbc = Path(dialects.cbc_program())
    (folder / "cbc").symlink_to(cbc)
    monkeypatch.setattr(dialects, "cbc_program", lambda: str(folder / "cbc"))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    for program in (LINEAR, SMALL):
        found = installed(name).solve(program, Effort())
        best = backend_named("highs", {}).solve(program, Effort())
        assert (found.status, found.bound) == ("optimal", pytest.approx(best.bound))
