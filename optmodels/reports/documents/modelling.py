"""What a modeller wants to see of a result: how the bound converged, and their own variables."""

from optmodels.core.result import ResultData
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind
from optmodels.core.text import heading
from optmodels.core.view import Chart, Curves, Section, View

_SERIES = {"best": "Best plan", "master": "Restricted master", "bound": "Bound"}
_SHOWN = 0.25
"""Values further than this share from the result would flatten all the others."""


def convergence(result: ResultData, view: View) -> list[Chart]:
    rows, end = list(result.trace), result.objective or 0.0
    if len(rows) < 2:
        return []
    reach = max(_SHOWN * abs(end), 3 * abs(end - (result.bound or end)))
    series = {
        name: [
            (row["round"], row[key])
            for row in rows
            if row[key] is not None and abs(row[key] - end) <= reach
        ]
        for key, name in _SERIES.items()
    }
    drawn = {name: points for name, points in series.items() if points}
    axes, kinds = ("round", heading(view.objective)), (Kind.COUNT, view.objective_kind)
    return [Curves("Convergence of the bound", drawn, axes, kinds)]


def own_variables(result: ResultData) -> list[Section]:
    if not (values := result.totals.own_variables):
        return []
    shown = {name: value for name, value in values.items() if abs(value) > 1e-9}
    note = "Those that are 0 are left out." if len(shown) < len(values) else ""
    rows = Rows({"Variable": list(shown), "Value": list(shown.values())})
    return [Section("Your variables", rows, note=note)] if shown else []
