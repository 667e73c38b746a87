"""What is proven of a result, and where it stands against each limit."""

import math

from optmodels.reports import words
from optmodels.reports.cells import Amount, Units
from optmodels.reports.view import Section, View, is_decision
from optmodels.result import Result
from optmodels.rows import Row, Rows
from optmodels.schema import Kind
from solvers.result import LIMIT_TOLERANCE

AS_GOOD_AS_NONE = 1e-6
"""Backorders."""
_NAMED_LIMITS = 4
_DIGITS = 6


def verdict(result: Result, view: View, units: Units) -> str:
    """The sentence that follows the decision."""
    if result.status == "violated":
        return _broken_limits(result, view)
    if not is_decision(result):
        return "It meets every limit." if result.limits else ""
    kind, objective, bound = view.objective_kind, result.objective or 0.0, result.bound
    is_cost = kind in (Kind.MONEY, Kind.SPENDING)
    if view.objective.startswith("backorders") and 0 < view.service.level < AS_GOOD_AS_NONE:
        return "That is as good as none."
    if result.gap == 0:
        return "No plan is cheaper." if is_cost else "No plan is better."
    if not bound or result.gap is None:
        return "No bound is proven, so a better plan may exist."
    shown = _shown_outwards(bound, bound > objective, kind, units)
    if shown == units.text(objective, kind, _DIGITS):
        lead = _shown_outwards(abs(objective - bound), True, kind, units)
        claim = f"is {'cheaper' if is_cost else 'better'} by more than {lead}"
    elif is_cost:
        claim = f"costs less than {shown}"
    else:
        claim = f"has {view.objective} of {'more' if bound > objective else 'less'} than {shown}"
    if result.gap > 1:
        return f"That may be far from the best: it is only proven that no plan {claim}."
    return f"That is within {gap_text(result.gap)} of the best possible: no plan {claim}."


def _shown_outwards(value: float, upwards: bool, kind: Kind, units: Units) -> str:
    """Rounded to the digits that are shown, in the direction that claims less."""
    if kind in (Kind.MONEY, Kind.SPENDING) and value >= 1:
        step = 1.0 if value >= 1000 else 0.01
    else:
        digits = 2 if value < 1e-6 else 3 if kind in (Kind.MONEY, Kind.SPENDING) else _DIGITS
        step = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    steps = math.ceil(value / step * (1 - 1e-12)) if upwards else int(value / step * (1 + 1e-12))
    return units.text(steps * step, kind, _DIGITS)


def gap_text(gap: float) -> str:
    """To two digits, rounded up, so that the proof is never overstated."""
    if gap == 0:
        return "0%"
    step = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return words.percent(math.ceil(gap / step - 1e-9) * step)


def limit_kind(row: Row, view: View) -> Kind:
    return view.limit_kinds.get(row["kind"], Kind.NUMBER)


def limit_label(row: Row) -> str:
    """Such as `City backorders`."""
    name, kind = str(row["name"]), str(row["kind"]).replace("_", " ")
    return name if kind.casefold() in name.casefold().replace("_", " ") else f"{name} {kind}"


def limits_section(result: Result, view: View) -> Section:
    """Each limit with its use, and what relaxing it would gain."""
    value = {"simulate": "Simulated", "replay": "Replayed"}.get(result.method, "Value")
    table = Rows.of([_limit_row(row, view, value) for row in result.limits])
    columns = {
        name: cells for name, cells in table.columns.items() if any(c is not None for c in cells)
    }
    if result.status != "violated":
        columns.pop("Met", None)
    note = ""
    if "Shadow price" in columns:
        is_cost = view.objective_kind in (Kind.MONEY, Kind.SPENDING)
        gain = "the cost saved" if is_cost else f"the gain in {view.objective}"
        shares = any(limit_kind(row, view) is Kind.SHARE for row in result.limits)
        unit = "unit (or percentage point)" if shares else "unit"
        note = f"Shadow price: {gain} per {unit} by which the limit is relaxed, at the margin."
    if "± (95%)" in columns:
        note = "±: half the width of the 95% confidence interval."
    kinds = {"Used": Kind.SHARE}
    return Section("Limits", Rows(columns), kinds, note, in_terminal=True)


def _limit_row(row: Row, view: View, value_header: str) -> Row:
    kind = limit_kind(row, view)
    value, limit, price = row["value"], row["limit"], row.get("shadow_price")
    is_floor, width = kind is Kind.SHARE, row.get("half_width")

    def amount(number: float | None) -> Amount | None:
        return None if number is None else Amount(number, kind)

    if price is not None:
        price = Amount(price / 100 if is_floor else price, view.objective_kind)
    return {
        "Limit": limit_label(row),
        value_header: amount(value),
        "± (95%)": amount(width and float(f"{width:.2g}")),
        "Computed": amount(row.get("computed")),
        "At most": None if is_floor else amount(limit),
        "At least": amount(limit) if is_floor else None,
        "Used": None if is_floor or value is None or not limit else round(value / limit, 3),
        "Met": None if limit is None else not _is_broken(row, view),
        "Shadow price": price,
    }


def _is_broken(row: Row, view: View) -> bool:
    value, limit = row["value"], row["limit"]
    if value is None or limit is None:
        return limit is not None
    excess = limit - value if limit_kind(row, view) is Kind.SHARE else value - limit
    return bool(excess > LIMIT_TOLERANCE * abs(limit))


def _broken_limits(result: Result, view: View) -> str:
    broken = [limit_label(row) for row in result.limits if _is_broken(row, view)]
    if not broken:
        return "It does not meet every requirement."
    names = ", ".join(broken[:_NAMED_LIMITS]) + (" and more" if broken[_NAMED_LIMITS:] else "")
    return f"It breaks {words.counted(len(broken), 'limit')}: {names}."
