"""The chart of how the best plan and the bound converged during a search."""

from optmodels.core.result import ResultData
from optmodels.core.schema import Kind
from optmodels.core.text import heading
from optmodels.core.view import Chart, Curves, View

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
