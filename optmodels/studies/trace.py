"""How a search went, from what it reports on its way."""

import time
from dataclasses import replace

import numpy as np

from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from solvers.result import Solution
from solvers.search.terms import Progress, Search


class TraceRecorder:
    """Notes each pricing round, each use of the solver, and each gain in the plan or the bound."""

    def __init__(self, search: Search) -> None:
        self._started, self._outer = time.perf_counter(), search
        self._steps: list[tuple[float, Progress]] = []
        self._sign = 1.0
        self.search = replace(search, report=self._note, keep=self._keep)

    def trace(self, result: ResultData) -> Rows:
        """The best so far in each row. The last is the result's own."""
        if result.objective is None:
            return Rows()
        last = (
            time.perf_counter() - self._started,
            Progress("result", result.objective, result.bound),
        )
        seconds, steps = zip(*self._steps, last, strict=True)
        rounds = [step.round for step in steps]
        best, bound, master = (
            self._sign
            * np.array(
                [[step.objective, step.bound, step.round and step.round.master] for step in steps],
                float,
            ).T
        )
        best = np.maximum(np.fmin.accumulate(best), best[-1])
        bound = np.minimum(np.fmax.accumulate(bound), bound[-1])
        if (solved := np.flatnonzero(master == master)).size:
            # The search rounds its bound up to a whole step of cost, which an LP knows nothing of.
            bound[: solved[-1] + 1] = np.minimum(bound[: solved[-1] + 1], np.nanmin(master))
        columns = np.maximum.accumulate([each.columns if each else 0 for each in rounds])
        is_news = [
            rounds[at] is not None
            or steps[at].solver is not None
            or not np.allclose([best[at], bound[at]], [best[at - 1], bound[at - 1]], 0, 0, True)
            for at in range(1, len(steps))
        ]
        kept = np.flatnonzero([True, *is_news])
        return Rows(
            {
                "round": np.arange(1, len(kept) + 1),
                "seconds": np.array(seconds)[kept],
                "master": self._sign * master[kept],
                "bound": self._sign * bound[kept],
                "best": self._sign * best[kept],
                "columns": columns[kept],
                "step": [steps[at].step or steps[at].stage for at in kept],
                "solver": [steps[at].solver for at in kept],
            }
        )

    def _note(self, progress: Progress) -> None:
        self._outer.report(progress)
        last = self._steps[-1][1] if self._steps else Progress("")
        now = time.perf_counter() - self._started, progress
        reached = progress.objective, progress.bound
        is_gain = reached not in ((last.objective, last.bound), (None, None))
        if progress.round is not None and progress.round == last.round:
            self._steps[-1] = now
        elif progress.round or is_gain or (progress.solver and progress.step != last.step):
            self._steps.append(now)

    def _keep(self, solution: Solution[object]) -> None:
        self._sign = -1.0 if solution.maximise else 1.0
        self._outer.keep(solution)
