"""Today's list of repairs to rush, and the load that it puts on each shop."""

from collections import Counter

from optmodels.core.per_state import ONLY_STATE
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind
from optmodels.core.study_data import RushListData
from optmodels.core.text import counted, listed
from optmodels.core.units import Amount
from optmodels.core.view import Section
from optmodels.reports.documents.document import Document, without_blank_columns


def rush_list_document(data: RushListData) -> Document:
    orders = list(data.orders)
    rushed = [order for order in orders if order["expedite"]]
    count = f"{len(rushed):,}" if rushed else "none"
    others = without_blank_columns([_row(order) for order in orders[len(rushed) :]])
    note = "The best to rush come first, should a shop have room to spare."
    return Document(
        f"Rush {count} of {counted(len(orders), 'open order')} today."
        if orders
        else "There are no open orders.",
        remarks=_states(orders),
        overview=[_list(rushed), _shops(data.shops)],
        sections=[Section("Other orders", others, note=note, folded=True)],
        warnings=data.warnings,
    )


def _states(orders: list[Row]) -> list[str]:
    """Say which demand state was taken for each part that has several."""
    parts: dict[tuple[bool, str], list[str]] = {}
    for order in orders:
        if order.get("state") not in (None, ONLY_STATE):
            parts.setdefault((order["state_assumed"], order["state"]), []).append(order["part"])
    said = [
        f"Demand is {'assumed to be in its usual state, ' if is_assumed else 'in the state '}"
        f"{state}, for {listed(sorted(set(names)), most=8)}."
        for (is_assumed, state), names in sorted(parts.items(), reverse=True)
    ]
    is_known = any(order.get("state") for order in orders)
    return said or ["Each of these parts has one demand state."] * is_known


def _list(rushed: list[Row]) -> Section:
    rows, loads = [], Counter[str]()
    for order in rushed:
        loads[order["shop"]] += order["load"]
        row = _row(order)
        why = row.pop("Why")
        rows.append(row | {"Shop's load so far": loads[order["shop"]], "Why": why})
    note = "A shop that is short of capacity takes its top rows: they gain most for their load."
    return Section("Rush today", without_blank_columns(rows), note=note, in_terminal=True)


def _shops(shops: Rows) -> Section:
    def rate(value: float | None) -> Amount | None:
        return None if value is None else Amount(value, Kind.RATE)

    rows = [
        {
            "Shop": "(all)" if shop["shop"] == "all" else shop["shop"] or "(no shop)",
            "Orders": shop["rushed"],
            "Load today": shop["load"],
            "Planned": rate(shop["planned_load"]),
            "At most": rate(shop["max_load"]),
            "Uses the capacity of": Amount(shop["load"] / shop["max_load"], Kind.DURATION)
            if shop["max_load"] and shop["load"]
            else None,
            "Why": shop["why"] or "no part is over its threshold",
        }
        for shop in shops
    ]
    note = "A limit is on the mean load, so one day may bring more."
    return Section("Shops", without_blank_columns(rows), note=note, in_terminal=True)


def _row(order: Row) -> Row:
    return {
        "Order": order["order"],
        "Part": order["part"],
        "Description": order.get("description"),
        "Shop": None if order.get("shop") == "all" else order.get("shop"),
        "Opened": order["opened"],
        "Gain per load": order["gain"] / order["load"] if order["load"] and order["gain"] else None,
        "Load": order["load"],
        "Why": order["why"],
    }
