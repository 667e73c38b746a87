"""The one shape of every answer, for every model and method."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from optmodels.problem import Problem
from optmodels.rows import Row, Rows, plain
from solvers.result import relative_gap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from optmodels.config import Config

FORMAT = 1

Status = Literal["optimal", "feasible", "violated", "infeasible"]


class Answer(ABC):
    """What a command gives. It prints as a summary, and can be saved and plotted."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        content: dict[str, Any] = plain(self._content())
        return content

    def save(self, *paths: str | PathLike[str]) -> None:
        """Write a `.json`, `.csv`, `.xlsx` or `.html` file for each path, as `--out` does."""
        from optmodels.reports.presenting import presented
        from optmodels.reports.saving import save

        save(presented(self), [Path(path) for path in paths])

    def plot(self, title: str = "") -> "Figure":
        """The report's charts as one matplotlib figure; or only those with `title` in theirs."""
        from optmodels.reports.plots import figure_of
        from optmodels.reports.presenting import presented

        presenter = presented(self)
        return figure_of(presenter.charts(title), presenter.units)

    def __str__(self) -> str:
        from optmodels.reports.presenting import presented
        from optmodels.reports.terminal import summary

        return summary(presented(self).brief())

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/plain": str(self)}

    @abstractmethod
    def _content(self) -> dict[str, Any]:
        """The same as `to_dict`, but with each table still held by column."""


@dataclass(frozen=True)
class Result(Answer):
    """A plan, what it achieves, and how far from the best it can be."""

    model: str
    method: str
    """The search method; or `evaluate`, `simulate` or `replay`."""
    evaluator: str | None
    status: Status
    objective: float | None
    bound: float | None = None
    lp_bound: float | None = None
    plan: Rows = field(default_factory=Rows)
    limits: Rows = field(default_factory=Rows)
    """Rows of `name`, `kind`, `value`, `limit`, `shadow_price`; simulated, also `half_width`."""
    measures: Mapping[str, Any] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    problem: Problem | None = field(default=None, repr=False, compare=False)
    config: "Config | None" = field(default=None, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, as a share of the bound."""
        return None if self.objective is None else relative_gap(self.objective, self.bound)

    def _content(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "model": self.model,
            "method": self.method,
            "evaluator": self.evaluator,
            "seconds": self.seconds,
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "lp_bound": self.lp_bound,
            "plan": self.plan,
            "limits": self.limits,
            "measures": self.measures,
            "warnings": self.warnings,
        }


@dataclass(frozen=True)
class Comparison(Answer):
    """One result per method. Its `bound` is the best of all, and `own_bound` is a measure."""

    results: tuple[Result, ...]
    failures: Mapping[str, str] = field(default_factory=dict)
    """Why a method gave no plan, by its name."""

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def _content(self) -> dict[str, Any]:
        results = [result._content() for result in self.results]
        return {"format": FORMAT, "results": results, "failures": self.failures}


@dataclass(frozen=True)
class Frontier(Answer):
    """Plans for a range of service, cheapest first."""

    points: tuple[Result, ...]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.points)

    def _content(self) -> dict[str, Any]:
        return {"format": FORMAT, "points": [point._content() for point in self.points]}


@dataclass(frozen=True)
class Fit(Answer):
    """The demand model that each part gets."""

    parts: Rows
    problem: Problem = field(repr=False, compare=False)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.parts)

    def _content(self) -> dict[str, Any]:
        problem = self.problem
        return {
            "format": FORMAT,
            "model": problem.model,
            "time_unit": problem.settings.get("time_unit"),
            "parts": self.parts,
            "warnings": problem.warnings,
        }
