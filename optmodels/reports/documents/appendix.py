"""What a manager may skip: the proof in figures, the methods and the settings."""

from collections.abc import Mapping, Sequence
from typing import Any

from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, is_decision
from optmodels.core.rows import Rows
from optmodels.core.schema import Column, Kind
from optmodels.core.text import as_text, gap_text, heading, number
from optmodels.core.units import USAGES, Units
from optmodels.core.view import Section, View


def settings_section(
    problem: Problem, settings: Sequence[Column], config: Mapping[str, Any]
) -> Section:
    given = {n: v for n, v in {**problem.settings, **config}.items() if v not in (None, {})}
    units, kinds = Units.of(problem), {column.name: column.kind for column in settings}

    def unit_of(name: str) -> str | None:
        kind, usage = kinds.get(name, Kind.NUMBER), problem.setting_units.get(name)
        return (
            " ".join(filter(None, [usage if usage in USAGES else None, units.label(kind)])) or None
        )

    values = [v if type(v) in (int, float) else as_text(v) for v in given.values()]
    labels = list(map(unit_of, given))
    rows = Rows(
        {"Setting": list(given), "Value": values} | ({"Unit": labels} if any(labels) else {})
    )
    note = "All that was set, and the defaults."
    return Section("Settings used", rows, {"Value": Kind.TEXT}, note)


def proof_section(result: ResultData, view: View, units: Units) -> Section:
    figures = {"Model": result.model, "Method": result.method, "Evaluator": result.evaluator}
    if is_decision(result):
        what = view.objective if result.totals.own_terms is None else "with your own terms"
        for name, value in (
            (f"Objective: {what}", result.objective),
            ("Proven bound", result.bound),
            ("LP bound", result.lp_bound),
        ):
            figures[name] = None if value is None else units.text(value, view.objective_kind, 6)
        figures["The bound rests on"] = result.totals.bound_evaluator
        figures["Gap"] = None if result.gap is None else gap_text(result.gap)
    figures |= {**view.methods, "Seconds": number(result.seconds, 2)}
    shown = {name: value for name, value in figures.items() if value is not None}
    return Section("Method and proof", Rows({"Item": list(shown), "Is": list(shown.values())}))


def limits_section(result: ResultData) -> Section:
    """The result's `limits` table, from which a saved workbook's shadow prices are read back."""
    columns = result.limits.columns
    rows = Rows({heading(name): columns[name] for name in columns if name != "without_spare"})
    note = "The targets in the model's own terms, with their shadow prices per unit."
    return Section(
        "Shadow prices", rows, dict.fromkeys(rows.columns, Kind.TEXT), note, on_page=False
    )
