"""From the runs of an experiment to its gaps, their summaries, and a performance profile."""

import re
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from optmodels.core.result import ExperimentData
from optmodels.core.rows import Row, Rows
from solvers.result import is_optimal, relative_gap

_FACTOR = re.compile(r",([A-Za-z]\w*)=([^,/\\]+?)(?=,|\.[A-Za-z]+$|$)")
_COLUMNS = ("model", "method", "solver", "status", "objective", "bound", "own_bound", "lp_bound")
_COLUMNS_AFTER = ("gap", "lp_gap", "saving", "seconds", "different_model", "error")
_SUMMED = ("gap", "lp_gap", "saving", "seconds")
RATIOS = np.round(2 ** (np.arange(41) / 4), 2)
"""The profile's axis: ratios of a run's time to the shortest time on the same problem."""


def tabulated(runs: Sequence[Row]) -> ExperimentData:
    problems = _grouped(runs, "problem")
    rows = [row for same in problems.values() for row in _against_best(same)]
    factors = {name: _factors(name) for (name,) in problems}
    names = list(dict.fromkeys(name for levels in factors.values() for name in levels))
    tidy = [
        {"problem": row["problem"]}
        | {name: factors[row["problem"]].get(name) for name in names}
        | {name: row.get(name) for name in (*_COLUMNS, *_COLUMNS_AFTER)}
        for row in rows
    ]
    ran = [row for row in tidy if row["method"] is not None]
    by_factor = [
        {"factor": name, "level": level, **summary}
        for name in names
        for (level,), same in sorted(
            _grouped(ran, name).items(), key=lambda item: _order(item[0][0])
        )
        for summary in _summary(same)
        if level is not None
    ]
    return ExperimentData(Rows.of(tidy), Rows.of(_summary(ran)), Rows.of(by_factor), _profile(ran))


def _factors(name: str) -> Row:
    """Read the factors from a name such as `bed/0007,fleets=2,load=0.1.json`."""

    def level(text: str) -> object:
        is_number = re.fullmatch(r"-?\d+(\.\d+)?", text)
        return text if not is_number else float(text) if is_number[1] else int(text)

    taken = {"problem", *_COLUMNS, *_COLUMNS_AFTER}
    return {
        f"{key}_factor" if key in taken else key: level(text) for key, text in _FACTOR.findall(name)
    }


def _order(level: object) -> tuple[float, str]:
    return (level, "") if isinstance(level, int | float) else (np.inf, str(level))


def _competes(run: Row) -> bool:
    return run["status"] in ("optimal", "feasible") and not run["different_model"]


def _against_best(runs: Sequence[Row]) -> list[Row]:
    """Measure one problem's runs against their best bound, the one nearest to any plan's objective.

    `saving` is Arts's value of expediting: what the best plan saves on another model's LP bound.
    A bound that rests on an approximation, which `bound_evaluator` names, proves no optimum.
    """
    plans = [run for run in runs if _competes(run)]

    def best(name: str) -> float | None:
        bounds = [run[name] for run in plans if run[name] is not None]
        return min(bounds, key=lambda bound: abs(bound - plans[0]["objective"]), default=None)

    bound, lp_bound = best("bound"), best("lp_bound")
    is_exact = any(run["bound"] == bound and not run.get("bound_evaluator") for run in plans)

    def measured(run: Row) -> Row:
        row = {**run, "own_bound": run.get("bound")}
        if _competes(run):
            cost = run["objective"]
            row |= {"bound": bound, "gap": relative_gap(cost, bound), "lp_bound": lp_bound}
            row["lp_gap"] = relative_gap(cost, lp_bound)
            is_proven = is_exact and not run.get("bound_evaluator") and is_optimal(cost, bound)
            row["status"] = "optimal" if is_proven else "feasible"
        elif plans and run.get("different_model") and run["lp_bound"]:
            row["saving"] = 1 - min(plan["objective"] for plan in plans) / run["lp_bound"]
        return row

    return list(map(measured, runs))


def _summary(runs: Sequence[Row]) -> list[Row]:
    """Summarise by method and solver. Each figure is taken over the runs that have it."""
    rows = []
    for (method, solver), same in _grouped(runs, "method", "solver").items():
        statuses = [run["status"] for run in same]
        row = {"method": method, "solver": solver, "problems": len(same)}
        row |= {name: statuses.count(name) for name in ("optimal", "infeasible", "failed")}
        for name in _SUMMED:
            values = [run[name] for run in same if run[name] is not None]
            worst = (min if name == "saving" else max)(values, default=None)
            row |= {f"mean_{name}": fmean(values) if values else None, f"worst_{name}": worst}
        rows.append(row)
    return rows


def _profile(runs: Sequence[Row]) -> Rows:
    """Dolan and Moré's performance profile: the share of the problems on which a method has a plan
    within a given multiple of the shortest time."""
    problems = _grouped([run for run in runs if _competes(run)], "problem")
    ratios: dict[tuple[str, str], list[float]] = defaultdict(list)
    for same in problems.values():
        least = max(min(run["seconds"] for run in same), 1e-6)
        for run in same:
            ratios[run["method"], run["solver"]].append(run["seconds"] / least)
    largest = max((max(each) for each in ratios.values()), default=1.0)
    return Rows.of(
        [
            {"method": method, "solver": solver, "ratio": ratio}
            | {"share": sum(each <= ratio for each in own) / len(problems)}
            for (method, solver), own in ratios.items()
            for ratio in RATIOS[: np.searchsorted(RATIOS, largest) + 1].tolist()
        ]
    )


def _grouped(runs: Sequence[Row], *names: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for run in runs:
        groups[tuple(run[name] for name in names)].append(run)
    return groups
