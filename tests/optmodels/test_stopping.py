"""A search that is stopped or fails at any point gives a plan that holds, and a true bound."""

import threading
from dataclasses import replace
from pathlib import Path

import pytest

import optmodels
from optmodels.config import Config
from optmodels.models.base import Simulation
from optmodels.studies.run import Run
from solvers.result import NoPlanError, Solution
from solvers.search import anytime
from solvers.search.terms import Deadline, Search
from solvers.search.threads import is_work_left_running

STORED = Path(__file__).parents[1] / "release/format1"
METHODS = {
    "fleet": ["column-generation", "restricted-master", "greedy", "per-part"],
    "pooling": ["column-generation", "greedy", "isa", "per-part", "brute-force"],
    "closed_loop": ["branch-and-bound", "local-search", "greedy", "brute-force"],
    "echelon": ["column-generation"],
    "echelon_contract": ["contract-search", "mean-target"],
}
BEST = {"fleet": 872, "pooling": 211.089837, "closed_loop": 840_000, "echelon": 1_664_500}


class AfterLooks(Deadline):
    """Passes once the search itself has looked at it so many times, whatever the clock says."""

    def __init__(self, looks):
        super().__init__(1e6)
        self.looks = looks

    def remaining(self):
        self.looks -= threading.current_thread() is not threading.main_thread()
        return 1e6 if self.looks > 0 else 0.0


def run_of(name, deadline):
    problem = optmodels.load(STORED / name / "problem.json")
    return Run(problem, Config(), Search(deadline=deadline))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "method"), [(n, m) for n in METHODS for m in METHODS[n]])
def test_wherever_a_search_is_stopped_its_plan_holds(name, method, monkeypatch):
    monkeypatch.setattr(anytime, "GRACE", 600)
    costs = []
    for looks in (1, 3, 10, 30, 100, 300):
        result = (run := run_of(name, AfterLooks(looks))).solve(method)
        judged = optmodels.evaluate(run.problem, result)
        assert (judged.status, judged.objective) == ("feasible", pytest.approx(result.objective))
        assert (result.bound or 0) * (1 - 1e-7) <= BEST.get(name, 366_000)
        costs.append(result.objective)
    if method == METHODS[name][0]:
        assert costs[2:] == sorted(costs[2:], reverse=True), "more time never costs more"


def never_ends(release):
    def run(search):
        search.keep(Solution("first", 9.0, bound=2.0))
        search.keep(Solution("better", 7.0))
        search.deadline.interrupt()
        release.wait()
        return Solution("too late", 5.0)

    return run


def test_a_step_that_cannot_be_stopped_is_left_behind():
    found = anytime.anytime(never_ends(release := threading.Event()), Search())
    assert is_work_left_running()
    release.set()
    assert (found.plan, found.bound) == ("better", 2.0)


def test_if_the_quick_rule_fails_the_searchs_own_first_plan_is_awaited():
    failed = threading.Event()

    def run(search):
        failed.wait()
        return Solution("late", 5.0)

    def fail():
        failed.set()
        raise NoPlanError

    assert anytime.anytime(run, Search(deadline=Deadline(0)), fail).plan == "late"


def test_a_bound_that_a_plan_beats_is_withdrawn():
    def run(search):
        search.keep(Solution("first", 9.0, bound=8.0))
        search.keep(Solution("better", 7.0))
        return Solution("last", 7.0, bound=6.0)

    found = anytime.anytime(run, Search())
    assert (found.objective, found.bound, len(found.warnings)) == (7.0, None, 1)


@pytest.mark.parametrize(
    ("name", "step"),
    [
        ("fleet", "solvers.portfolio.heuristics.beam_passes.beam_search"),
        ("fleet", "solvers.portfolio.proof.proving.KnapsackSearch"),
        ("fleet", "solvers.portfolio.master.model.Master.solve_linear"),
        ("echelon", "solvers.portfolio.enumeration.Enumeration.within"),
        ("pooling", "solvers.pooling.branch_and_bound.IntervalSearch.guess"),
        ("closed_loop", "solvers.closed_loop.problem.ClosedLoop.relax"),
        ("echelon_contract", "solvers.echelon.contract.options.Tabulation.options"),
    ],
    ids=lambda value: value.rpartition(".")[2],
)
def test_running_out_of_memory_costs_only_the_improvement(name, step, monkeypatch, failed_steps):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(step, fail)
    result = run_of(name, Deadline()).solve()
    assert result.bound <= BEST.get(name, 366_000) * (1 + 1e-7)
    assert optmodels.evaluate(result.problem, result).status == "feasible"
    assert any("out of memory" in warning for warning in result.warnings)


def test_a_fleet_keeps_its_plan_if_the_solver_fails_later(failed_steps):
    class Tires:
        calls = 0

        def solve(self, program, effort):
            self.calls += 1
            if self.calls > 2:
                raise NoPlanError("It is tired.")
            return Search().backend.solve(program, effort)

    run = run_of("fleet", Deadline())
    result = replace(run, search=Search(backend=Tires())).solve()
    assert result.bound <= 872 <= result.objective
    assert any("tired" in warning for warning in result.warnings)


@pytest.mark.slow
def test_an_echelon_gap_of_0_without_a_way_to_it_uses_the_time_or_says_so():
    endless = replace(run := run_of("echelon_contract", Deadline()), search=Search(gap=0)).solve()
    assert "cannot prove" in endless.warnings[-1]
    timed = replace(run, search=Search(gap=0, deadline=AfterLooks(3000))).solve()
    assert "time limit" in timed.warnings[-1]


def test_a_closed_loop_simulation_ends_after_two_runs_at_the_deadline():
    result = run_of("closed_loop", Deadline(0)).simulate(None, Simulation(runs=1000))
    assert result.measures["runs"] == 2


def test_a_mistake_in_a_step_is_raised_and_not_turned_into_a_warning():
    with pytest.raises(ZeroDivisionError), anytime.improvement(Search(), "A step"):
        raise ZeroDivisionError
