"""What each fit's plans cost, promised and met with, as tables and a chart."""

from optmodels.core.result import BacktestData
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, listed, number
from optmodels.core.view import Curves, Section
from optmodels.reports.documents.document import Document

_KINDS = {"Cost": Kind.MONEY, "Fill rate": Kind.SHARE}
_OTHERS = {
    "per-part": "per-part: one service level for all parts on their mean and variance, as an ERP "
    "system sets it.",
    "owned": "owned: today's stock at its value, which was chosen with hindsight.",
}


def backtest_document(data: BacktestData) -> Document:
    first, origins = data.fits[0], data.origins.columns["origin"]
    note = [
        f"Fitted up to {listed(list(dict.fromkeys(origins)))}, bought from nothing, and "
        "replayed on all later periods. Promised and replayed are mean backorders.",
        *(text for name, text in _OTHERS.items() if name in data.origins.columns["fit"]),
    ]
    details = [("By origin", data.origins), ("Under other limits", data.curves)]
    return Document(
        f"Plans with fit = {first['fit']} promised {counted(first['promised'], 'backorder')}, "
        f"and would have had {number(first['replayed'], 3)}.",
        overview=[Section("Fits", _shown(data.fits), _KINDS, " ".join(note), in_terminal=True)],
        charts=_chart(data),
        sections=[Section(title, _shown(rows), _KINDS) for title, rows in details if rows],
        warnings=data.warnings,
    )


def _chart(data: BacktestData) -> list[Curves]:
    series: dict[str, list[tuple[float, float]]] = {}
    for row in data.curves:
        series.setdefault(row["fit"], []).append((row["cost"], row["replayed"]))
    if not series:
        return []
    origin = data.curves[0]["origin"]
    marks = {
        row["fit"]: (row["cost"], row["replayed"])
        for row in data.origins
        if row["origin"] == origin and row["fit"] in _OTHERS
    }
    title = f"Cost against replayed backorders, fitted up to {origin}"
    axes, kinds = ("Cost", "Replayed backorders"), (Kind.MONEY, Kind.NUMBER)
    return [Curves(title, series, axes, kinds, marks)]


def _shown(rows: Rows) -> Rows:
    return Rows.of([_row(row) for row in rows])


def _row(row: Row) -> Row:
    promised, replayed, took = row["promised"], row["replayed"], row.get("took", row["fit"])
    return ({"Fitted up to": row["origin"]} if "origin" in row else {}) | {
        "Fit": row["fit"] + f" ({took})" * (row["fit"] not in (took, *_OTHERS)),
        "Cost": row["cost"],
        "Units": round(row["units"]),
        "Promised": promised,
        "Replayed": replayed,
        "Replayed / promised": round(replayed / promised, 2) if promised > 1e-9 else None,
        "Fill rate": round(row["fill_rate"], 4),
    }
