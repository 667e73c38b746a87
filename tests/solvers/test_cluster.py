"""Work on a real scheduler with worker processes, all on this machine."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import numpy as np
import pytest
from distributed import Client

import optmodels
from benchmarks import testbed
from optmodels.config import Config
from optmodels.examples.catalogue import document
from optmodels.models.base import Approach, Simulation
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.solving import solve
from optmodels.studies.run import Run
from solvers.portfolio.methods import METHODS
from solvers.result import NoPlanError
from solvers.search.terms import Search
from tests.awkward import awkward_pooling
from tests.histories import drifting, problem_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and its three workers."""
    file = tmp_path_factory.mktemp("cluster") / "scheduler.json"
    common = ["--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *common]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(3)]
        for _ in range(600):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(3, timeout=60)
        yield address, workers


def figures(result):
    return {name: value for name, value in result.to_dict().items() if name != "seconds"}


def tasks_done(address):
    with Client(address, set_as_default=False) as client:
        return client.run(lambda dask_worker: dask_worker.state.executed_count)


def same_everywhere(address, ask, tasks):
    """On one thread, on three, and on workers that did at least so many tasks between them."""
    here, before = figures(ask(threads=1)), tasks_done(address)
    assert figures(ask(threads=3)) == here
    assert figures(ask(scheduler=address)) == here
    done = [count - before[worker] for worker, count in tasks_done(address).items()]
    assert sum(done) >= tasks
    assert np.count_nonzero(done) > 1


@pytest.mark.parametrize("name", ["rail", "airports", "mines", "ships"])
def test_each_model_is_simulated_on_the_workers(cluster, name):
    ask = partial(optmodels.simulate, optmodels.load(document(name)), runs=5, length=50)
    same_everywhere(cluster[0], ask, tasks=5)


@pytest.mark.parametrize(
    "problem", [document("rail"), awkward_pooling(0)], ids=["fleet", "pooling"]
)
def test_a_plan_is_evaluated_on_the_workers(cluster, problem, monkeypatch):
    monkeypatch.setattr("evaluators.demand.lead_time.ROWS_AT_ONCE", 256)
    same_everywhere(cluster[0], partial(optmodels.evaluate, problem), tasks=3)


def test_demand_is_fitted_on_the_workers(cluster, monkeypatch):
    monkeypatch.setattr("evaluators.demand.features.PARTS_AT_ONCE", 50)
    problem = problem_of(*drifting(300, 14), fit="learned")
    same_everywhere(cluster[0], partial(optmodels.fit, problem), tasks=5)


def test_a_history_is_replayed_on_the_workers(cluster):
    problem = problem_of(*drifting(4, 12), max_backorders=0.5)
    ask = partial(optmodels.simulate, problem, replay=True, runs=4)
    same_everywhere(cluster[0], ask, tasks=4)


def test_a_simulation_is_the_same_even_if_a_worker_is_killed(cluster):
    address, workers = cluster

    def kill_in_second_run(progress):
        if progress.done == 1:
            workers[1].kill()

    run = partial(Run, optmodels.load(document("rail")), Config())
    terms, search = (
        Simulation(runs=12, length=50),
        Search(scheduler=address, report=kill_in_second_run),
    )
    there = run(search).simulate(None, terms)
    assert workers[1].wait(5) is not None
    assert there.plan == run(Search()).simulate(None, terms).plan


def test_a_plan_outlives_a_cluster_that_fails_before_it_is_evaluated():
    def failed(function, items):
        raise NoPlanError("The cluster failed.")

    instance = FleetInstance.of(optmodels.load(document("rail")), failed)
    result = solve(instance, Approach("column-generation"), Search())
    assert result.objective == 872
    assert "The plan was evaluated on this machine. The cluster failed." in result.warnings


def test_a_cluster_gives_the_same_plan_even_if_a_worker_is_killed(cluster, monkeypatch):
    address, workers = cluster
    monkeypatch.setattr("solvers.fleet.formulation.BLOCK_SIZE", 1000)
    portfolio = testbed.portfolio(testbed.instance(0, 2, 2, 100))
    assert len(portfolio.blocks) > 4

    def kill_in_third_round(progress):
        if progress.done == 3:
            workers[0].kill()

    here = METHODS["column-generation"](portfolio, Search(gap=1e-3))
    search = Search(gap=1e-3, scheduler=address, report=kill_in_third_round)
    there = METHODS["column-generation"](portfolio, search)
    assert workers[0].poll() is not None
    assert there.bound == here.bound
    assert np.array_equal(there.plan.decision, here.plan.decision)
    assert optmodels.solve(document("rail"), scheduler=address).objective == 872


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr("solvers.search.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        for ask in (optmodels.solve, optmodels.simulate):
            with pytest.raises(optmodels.SolveError, match=f"No Dask .* answers at {address}"):
                ask(document("rail"), scheduler=address)
