"""Methods over many problems: a summary, the same by factor, and two profiles."""

import math
from collections import defaultdict
from collections.abc import Sequence

from optmodels.core.result import ExperimentData
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, heading, listed, rounded
from optmodels.core.units import Amount
from optmodels.core.view import Chart, Curves, Section
from optmodels.reports.documents.document import (
    Document,
    assumption_sentences,
    without_blank_columns,
)
from optmodels.reports.documents.verdict import rounded_gap

_NAMED_FAILURES = 5
_SHARES = {"gap": "Gap", "lp_gap": "LP gap", "saving": "Saving"}
_SUMMARY_SHARES = {"mean_gap": "Gap", "worst_gap": "Worst", "mean_lp_gap": "LP gap"}
_SUMMARY_SHARES |= {"worst_lp_gap": "LP worst", "mean_saving": "Saving"}
_NOTES = {
    "Gap": "Gap: the mean distance to the best bound of all runs on a problem.",
    "LP gap": "LP gap: to its LP bound.",
    "Saving": "Saving: of the best plan on this other model's LP bound.",
    "Seconds": "Seconds are on one core, and leave out compiling.",
}


def experiment_document(data: ExperimentData) -> Document:
    failed = [run for run in data.runs if run["status"] == "failed"]
    problems = counted(len(set(data.runs.columns["problem"])), "problem")
    return Document(
        f"{counted(len(data.runs), 'run')} on {problems}.",
        f"{len(failed):,} failed." if failed else "",
        subject="Spare parts, an experiment",
        remarks=[f"{data.resumed:,} of them came from the journal."] * bool(data.resumed),
        overview=[_summary(data), _by_factor(data)],
        charts=_profiles(data),
        sections=[_runs(data)],
        warnings=[*_failures(failed), *data.warnings],
        alarming=bool(failed),
        assumed=assumption_sentences(data.assumed),
    )


def _runs(data: ExperimentData) -> Section:
    columns = without_blank_columns(list(data.runs)).columns
    runs = Rows({heading(name).replace("Lp ", "LP "): cells for name, cells in columns.items()})
    return Section("Runs", runs, dict.fromkeys(_SHARES.values(), Kind.SHARE))


def _name(row: Row, data: ExperimentData) -> str:
    has_solvers = len(set(data.summary.columns["solver"])) > 1
    return f"{row['method']}, {row['solver']}" if has_solvers else str(row["method"])


def _summary(data: ExperimentData) -> Section:
    rows = []
    for row in data.summary:
        shown = {"Method": _name(row, data), "Runs": row["problems"]}
        shown |= {"Optimal": None if row["mean_gap"] is None else row["optimal"]}
        shown |= {heading(name): row[name] or None for name in ("infeasible", "failed")}
        shown |= {header: _share(row[name]) for name, header in _SUMMARY_SHARES.items()}
        rows.append(shown | {"Seconds": row["mean_seconds"] and rounded(row["mean_seconds"], 3)})
    table = without_blank_columns(rows)
    note = " ".join(text for header, text in _NOTES.items() if header in table.columns)
    return Section("Methods", table, note=note)


def _by_factor(data: ExperimentData) -> Section:
    """A column for each method, with the figure that says most about it."""
    levels: dict[tuple[str, object], Row] = defaultdict(dict)
    summary, figures = list(data.summary), {}
    for row in summary:
        known = (name for name in ("saving", "lp_gap", "gap") if row[f"mean_{name}"] is not None)
        figures[_name(row, data)] = next(known, "gap")
    for row in data.by_factor:
        shown, figure = levels[row["factor"], row["level"]], figures[_name(row, data)]
        shown |= {"Factor": row["factor"], "Level": str(row["level"])}
        shown["Problems"] = max(shown.get("Problems", 0), row["problems"])
        shown[f"{_SHARES[figure]}: {_name(row, data)}"] = _share(row[f"mean_{figure}"])
    return Section("Means by factor", without_blank_columns(list(levels.values())))


def _profiles(data: ExperimentData) -> list[Chart]:
    times: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in data.profile:
        times[_name(row, data)].append((math.log2(row["ratio"]), row["share"]))
    gaps = defaultdict(list)
    for run in data.runs:
        if run["gap"] is not None:
            gaps[_name(run, data)].append(run["gap"])
    problems = len({run["problem"] for run in data.runs if run["gap"] is not None})
    within = {
        name: [(gap, count / problems) for count, gap in enumerate(sorted(own), 1)]
        for name, own in gaps.items()
    }
    profiles = [
        ("Performance profile", times, "doublings of the quickest time", Kind.NUMBER),
        ("Profile of gaps", within, "gap to the best bound", Kind.SHARE),
    ]
    return [
        Curves(title, series, (axis, "share of problems"), (kind, Kind.SHARE))
        for title, series, axis, kind in profiles
        if series
    ]


def _share(value: float | None) -> Amount | None:
    return (
        None if value is None else Amount(math.copysign(rounded_gap(abs(value)), value), Kind.SHARE)
    )


def _failures(failed: Sequence[Row]) -> list[str]:
    """One line for each method and reason."""
    same = defaultdict(list)
    for run in failed:
        same[run["method"], run["error"].splitlines()[0]].append(run["problem"])
    lines = [
        f"{method} gave no plan for {listed(list(dict.fromkeys(names)), most=2)}: {why}"
        if method
        else f"Left out: {why}"
        for (method, why), names in same.items()
    ]
    more = [f"... and {len(lines) - _NAMED_FAILURES:,} more; the table of runs has them all."]
    return lines[:_NAMED_FAILURES] + more * (len(lines) > _NAMED_FAILURES)
