"""What the models and the studies find, as data. `optmodels.answers` hands it to users."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.input_questions import Assumption, Question
from optmodels.core.limits import Limits
from optmodels.core.problem import Problem, PurchaseCap
from optmodels.core.rows import Rows
from optmodels.core.totals import Totals
from solvers.result import is_optimal, relative_gap, within_gap

Status = Literal["optimal", "feasible", "violated", "infeasible"]


@dataclass(frozen=True)
class MasterSource:
    """What a result's master is made from, when it is asked for."""

    plan: Any
    columns: Any
    """The generated policies. Like `plan`, this is a table of policies from the search."""
    extended: Any = None
    """The user's own model, if they extended it."""
    own: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class ResultData:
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
    limits: Limits = field(default_factory=Limits)
    totals: Totals = field(default_factory=Totals, repr=False)
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    problem: Problem | None = field(default=None, repr=False, compare=False)
    trace: Rows = field(default_factory=Rows, repr=False, compare=False)
    """A row for each step of the search, with the best plan and bound so far."""
    source: MasterSource | None = field(default=None, repr=False, compare=False)
    """Internal: what `master` is built from."""

    @property
    def measures(self) -> dict[str, Any]:
        """The totals by name, as the JSON has them."""
        return self.totals.as_dict()

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, as a share of the bound."""
        return None if self.objective is None else relative_gap(self.objective, self.bound)


@dataclass(frozen=True)
class ComparisonData:
    results: tuple[ResultData, ...]
    """A result per method. Each has the best `bound` of all, and its own in `totals.own_bound`."""
    failures: Mapping[str, str] = field(default_factory=dict)
    """Why a method gave no plan, by its name."""


@dataclass(frozen=True)
class ExperimentData:
    runs: Rows
    """A row for each problem, method and solver, with or without a plan."""
    summary: Rows
    by_factor: Rows
    profile: Rows
    resumed: int = 0
    """How many runs came from the journal."""
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = field(default=(), repr=False)
    assumed: list[Assumption] = field(default_factory=list)
    """The suggested answers that were taken under `yes`, over all problems."""
    questions: list[Question] = field(default_factory=list)
    """The open questions of the problems that were left out because of them."""


@dataclass(frozen=True)
class BacktestData:
    fits: Rows
    """The means over the origins, for each fit, the per-part rule and the stock owned."""
    origins: Rows
    """The same for each origin."""
    curves: Rows
    """For one origin, each fit under looser and tighter limits."""
    warnings: tuple[str, ...] = ()
    problem: Problem | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Alternatives:
    """The plans for other limits, and those of the other methods."""

    frontier: Sequence[ResultData] = ()
    comparison: ComparisonData | None = None
    omissions: Sequence[str] = ()


@dataclass(frozen=True)
class Background:
    """The further results with which a report compares a plan."""

    today: ResultData | None = None
    """What the stock owned achieves."""
    unpinned: ResultData | None = None
    """The plan that the same method finds without the planner's `min_stock` and `max_stock`."""
    capped: Mapping[PurchaseCap, ResultData] = field(default_factory=dict)
    """The plan under each setting that holds back purchases beyond all demand seen."""
    shorter_repairs: Rows | None = None
    alternatives: Alternatives = Alternatives()
    omissions: Sequence[str] = ()
    """A sentence for each of the above that failed or had no time."""


def is_decision(result: ResultData) -> bool:
    """Whether a search chose the plan. Otherwise it was given, and is only judged."""
    return result.method not in ("evaluate", "simulate", "replay")


def is_extended(result: ResultData) -> bool:
    return result.source is not None and result.source.extended is not None


def is_other_model(result: ResultData) -> bool:
    """Whether a method has solved another problem, so that its plan compares with no bound."""
    return bool(result.totals.different_model)


def with_totals(result: ResultData, **totals: Any) -> ResultData:
    return replace(result, totals=replace(result.totals, **totals))


def warned(result: ResultData, warnings: Sequence[str]) -> ResultData:
    return replace(result, warnings=(*result.warnings, *warnings))


def proven_status(result: ResultData, is_at_bound: bool) -> Status:
    """A plan at its bound is optimal, unless that bound rests on an approximation of ours."""
    return "optimal" if is_at_bound and not result.totals.bound_evaluator else "feasible"


def with_bound(result: ResultData, bound: float) -> ResultData:
    """Give the result a bound that another search proved for the same problem."""
    assert result.objective is not None
    status = proven_status(result, is_optimal(result.objective, bound))
    is_reached = within_gap(result.objective, bound, 0)
    return replace(result, bound=result.objective if is_reached else bound, status=status)
