"""Blocks on a real scheduler with worker processes, all on this machine."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from distributed import Client

import optmodels
from benchmarks import testbed
from optmodels.examples.catalogue import document
from solvers.portfolio.methods import METHODS
from solvers.search.terms import Search


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and its two workers."""
    file = tmp_path / "scheduler.json"
    common = ["--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *common]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        for _ in range(600):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers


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
    monkeypatch.setattr("solvers.portfolio.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(optmodels.SolveError, match=f"No Dask scheduler answers at {address}"):
            optmodels.solve(document("rail"), scheduler=address)
