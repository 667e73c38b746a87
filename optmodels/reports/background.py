"""What a report sets a plan against. Each piece is computed only if asked, at a bounded effort."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from optmodels.comparison import compare
from optmodels.errors import OptmodelsError
from optmodels.result import Comparison, Frontier, Result
from optmodels.run import Run
from solvers.search import DEFAULT_GAP, Progress

Piece = TypeVar("Piece")

_LEAST_SECONDS = 30.0
_SOLVES = 2.0
"""A piece may take as long as this many solves, or `_LEAST_SECONDS` if that is more."""
_POINTS = 7
_FRONTIER_GAP = 5e-3
"""Finer than a chart can show. Where the plan itself is further from its bound, more."""
_WIDEST_GAP = 0.1


class Background:
    def __init__(self, run: Run, result: Result) -> None:
        self._run = run
        self._result = result
        self.omissions: list[str] = []
        """Which pieces could not be had, and why."""

    @cached_property
    def today(self) -> Result | None:
        """What the stock owned achieves."""
        return self._attempt("today's stock", lambda run: run.evaluate(), searches=False)

    @cached_property
    def unpinned(self) -> Result | None:
        """The plan that the same method finds without the planner's pins, if there are any."""
        freed = self._run.problem.without_pins()
        if freed is None:
            return None
        method = self._result.method
        return self._attempt(
            "the cost of the pins", lambda run: replace(run, problem=freed).solve(method)
        )

    @cached_property
    def frontier(self) -> Frontier | None:
        gap = max(_FRONTIER_GAP, 1.5 * min(self._result.gap or 0.0, _WIDEST_GAP))
        return self._attempt(
            "cost against service", lambda run: _at_gap(run, gap).frontier(_POINTS)
        )

    @cached_property
    def comparison(self) -> Comparison | None:
        return self._attempt(
            "the other methods",
            lambda run: compare(_at_gap(run, DEFAULT_GAP), known=self._result),
        )

    def _attempt(
        self, name: str, compute: Callable[[Run], Piece], searches: bool = True
    ) -> Piece | None:
        deadline = self._run.search.deadline
        if searches and deadline.passed():
            cause = "the run was interrupted" if deadline.interrupted else "the time ran out"
            self.omissions.append(f"This report leaves out {name}, because {cause}.")
            return None
        self._run.search.report(Progress(f"For the report: {name}"))
        try:
            return compute(self._run.within(max(_LEAST_SECONDS, _SOLVES * self._result.seconds)))
        except OptmodelsError as error:
            self.omissions.append(f"This report leaves out {name}: {error}")
            return None


def _at_gap(run: Run, gap: float) -> Run:
    return replace(run, search=replace(run.search, gap=max(run.search.gap, gap)))
