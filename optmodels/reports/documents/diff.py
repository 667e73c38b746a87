"""What changed between two results, and why."""

from optmodels.core.limits import Limit
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind
from optmodels.core.study_data import DiffData
from optmodels.core.text import as_text, counted, growth, heading, number
from optmodels.core.units import Amount, Units
from optmodels.core.view import TOTALS, Bars, Chart, Section, part_label
from optmodels.reports.documents.document import Document, without_blank_columns


def diff_document(data: DiffData) -> Document:
    units, changes = Units(data.currency, data.time_unit), list(data.changes)
    money = Kind.SPENDING if "mean_wait" in data.measures.columns.get("measure", ()) else Kind.MONEY
    noun = "site" if "site" in data.changes.columns else "part"
    moves = [row["new"] - row["old"] for row in changes]
    headline = "No stock changes."
    if moves:
        up, down = sum(move > 0 for move in moves), sum(move < 0 for move in moves)
        whole = counted(data.parts, noun)
        headline = f"The plan changes for {len(moves):,} of {whole}: {up:,} up, {down:,} down"
        others = len(moves) - up - down
        headline += f", {others:,} at the same total." if others else "."
    costs = [
        [units.text(row[side], money) for side in ("old", "new")]
        for row in data.measures
        if row["measure"] == "cost"
    ]
    settings = Rows.of(
        [{heading(name): as_text(cell) for name, cell in row.items()} for row in data.settings]
    )
    return Document(
        headline,
        units=units,
        subject="Spare parts: two plans side by side",
        opening="From {} to {}.".format(*data.names),
        remarks=[f"The cost goes from {old} to {new}." for old, new in costs if old != new],
        overview=[
            Section("Cost and service", Rows.of([_measure(row, money) for row in data.measures])),
            Section("Targets", without_blank_columns([_target(row) for row in data.limits])),
            Section("Settings", settings),
            _causes(changes, noun, money),
        ],
        charts=_chart(changes, money),
        sections=[_section(changes, noun, money)],
        warnings=data.warnings,
    )


def _measure(row: Row, money: Kind) -> Row:
    name, kind = TOTALS[row["measure"]]
    kind = money if kind is Kind.MONEY else kind
    old, new = row["old"], row["new"]
    change = _growth(old, new)
    if kind is Kind.SHARE and change:
        change = f"{'+' * (new > old)}{number(100 * (new - old), 2)} points"
    return {
        "Measure": name,
        "Old": Amount(old, kind),
        "New": Amount(new, kind),
        "Change": change,
    }


def _causes(changes: list[Row], noun: str, money: Kind) -> Section:
    groups: dict[str, list[Row]] = {}
    for row in changes:
        groups.setdefault(row["cause"].partition(",")[0], []).append(row)
    rows = [
        {
            "Chief cause": cause,
            f"{noun.title()}s": len(own),
            "Change in stock": sum(row["new"] - row["old"] for row in own),
            "Change in cost": sum(row["cost_change"] for row in own)
            if "cost_change" in own[0]
            else None,
        }
        for cause, own in sorted(groups.items(), key=lambda group: -len(group[1]))
    ]
    note = "A cause is inferred from what moved in the same direction as the stock."
    rebalancing = " Rebalancing: the part moved only so that whole units fit the limits."
    note += rebalancing * ("rebalancing" in groups)
    return Section("Causes", without_blank_columns(rows), {"Change in cost": money}, note)


def _section(changes: list[Row], noun: str, money: Kind) -> Section:
    headers = {"part": noun.title(), "description": "Description", "old": "Old"}
    headers |= {"new": "New", "repairers_change": "Repairers", "cost_change": "Change in cost"}
    headers |= {"where": "Where", "cause": "Cause", "detail": "Detail"}
    rows = [{to: row.get(name) for name, to in headers.items()} for row in changes]
    kinds = {"Change in cost": money}
    section = Section("Changes", without_blank_columns(rows), kinds, in_terminal=True, leads=True)
    return section.totalled("Change in cost")


def _chart(changes: list[Row], money: Kind) -> list[Chart]:
    rows = [row for row in changes if row.get("cost_change")]
    labels = [part_label(row["part"], row.get("description")) for row in rows]
    series = {"change": [row["cost_change"] for row in rows]}
    return [Bars("The largest changes", labels, series, "change in cost", money)] if rows else []


def _target(row: Row) -> Row:
    limit = Limit(row["name"], row["kind"], 0.0, None)
    old, new = (row[f"{side}_limit"] for side in ("old", "new"))
    duals = row["old_shadow_price"], row["new_shadow_price"]
    return {
        "Target": limit.title,
        "Old": Amount(row["old"], limit.unit),
        "New": Amount(row["new"], limit.unit),
        "Asked": None if new is None else Amount(new, limit.unit),
        "Asked before": None if old in (None, new) else Amount(old, limit.unit),
        "Shadow price": None if None in duals else _growth(*duals) or "same",
    }


def _growth(old: float, new: float) -> str | None:
    return None if abs(new - old) <= 1e-5 * abs(old) else growth(old, new)
