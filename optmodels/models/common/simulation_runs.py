"""The independent runs of a simulation."""

from collections.abc import Callable, Iterator
from concurrent.futures import wait
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from evaluators.arrays import Floats
from evaluators.jit.timing import compile_seconds
from optmodels.core.errors import InputError, SolveError
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.text import counted, number
from optmodels.models.base import Simulation
from solvers.search.anytime import GRACE, POLL
from solvers.search.spread import Spreader
from solvers.search.terms import Progress, Search
from solvers.search.threads import in_background

Seen = TypeVar("Seen")

RUNS = 40
TOO_MANY_EVENTS = 1e10
"""One run with this many events takes minutes."""


def each_run(
    run: Callable[[np.random.Generator], Seen], terms: Simulation, search: Search
) -> Iterator[Seen]:
    """Yield the runs in order. Each has its own random stream, so threads do not change results.

    The deadline ends the runs once there are two. Before that, it ends only runs whose length the
    user chose.
    """
    count = terms.runs or RUNS
    streams = (np.random.default_rng([terms.seed, number]) for number in range(count))
    runs = Spreader.of(search)(run, streams)
    for done in range(count):
        if done >= 2 and search.deadline.passed():
            return
        search.report(Progress("simulating", done=done, total=count))
        running, late = in_background(partial(next, runs)), 0.0
        compiled = compile_seconds()
        while not wait([running], POLL).done:
            if search.deadline.passed() and done >= 2:
                return
            late += POLL * search.deadline.passed()
            if terms.length and late > 2 * GRACE + compile_seconds() - compiled:
                raise SolveError("The time ran out before two runs. Give a shorter --length.")
        yield running.result()
    next(runs, None)  # Lets go of the threads, or of the cluster.


def with_runs(result: ResultData, half_widths: Floats, done: int, terms: Simulation) -> ResultData:
    """Judge the result's limits again with their half widths, and add the number of runs.

    A last limit that counts parts has no half width.
    """
    limits, count = result.limits, terms.runs or RUNS
    limits = limits.with_values("half_width", np.append(half_widths, np.nan)[: len(limits)])
    result = with_totals(replace(result, limits=limits, status=limits.status), runs=done)
    warning = f"Stopped after {counted(done, 'run')} of {number(count)}."
    return warned(result, [warning] * (done < count))


def require_few_events(events: float, terms: Simulation) -> None:
    if events > TOO_MANY_EVENTS:
        advice = "Give a shorter --length and more --runs" if terms.length else "Use evaluate"
        raise InputError(f"One run would have {number(events, 2)} events: too many. {advice}.")
