"""Two results side by side, and for each part whose stock changed, the likely cause.

No problem is at hand, so a cause is inferred: it is an input or a shadow price that moved in the
direction that the stock did.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.errors import InputError
from optmodels.core.limits import Limit
from optmodels.core.questions import DiffData, StoredResult
from optmodels.core.rows import Row, Rows, plain
from optmodels.core.schema import Kind
from optmodels.core.text import number
from optmodels.core.units import SECONDS
from optmodels.models.registry import SCHEMAS
from optmodels.reading.results import read_result

DEMAND, PRICE, LEAD_TIME, STOCK = "demand", "price", "lead time", "stock owned"
_PULLS = {
    DEMAND: {"fitted_demand": 1, "fitted_variance_to_mean": 0.5, "variance_to_mean": 0.5}
    | dict.fromkeys(("demand_rate", "rate", "failure_rate", "systems", "machines"), 1)
    | {"quantity": 1, "share": 1, "mtbf": -1},
    PRICE: dict.fromkeys(("price", "spare_cost", "holding_cost"), -0.3),
    LEAD_TIME: dict.fromkeys(("lead_time", "repair_time", "resupply_time"), 1)
    | dict.fromkeys(("expedited_lead_time", "purchase_lead_time", "local_repair_time"), 0.5)
    | {"ship_time": 0.5, "transport_time": 0.5, "repair_rate": -1},
}
"""Roughly by what power of each input the stock grows. It only orders the causes."""
_SHADOW_PULL = 0.3
_PULL_OF = {name: (cause, pull) for cause, its in _PULLS.items() for name, pull in its.items()}
_RESULTS = ("stock", "buy", "cost", "backorders", "limit_group")
_MEASURES = ("cost", "backorders", "fill_rate", "availability", "mean_wait", "expedited_rate")
_SAME = 1e-9
_MINOR = 0.1
"""A cause that pulls less than this share of the strongest is left out."""
_KINDS = {c.name: c.kind for s in SCHEMAS.values() for spec in s.tables for c in spec.columns}
_KINDS["fitted_demand"] = Kind.RATE
_SETTINGS = {c.name for schema in SCHEMAS.values() for c in schema.settings}


class _Move(NamedTuple):
    cause: str
    pull: float
    """Positive towards more stock; NaN where it could be either."""
    detail: str


def diff(old_source: Any, new_source: Any) -> DiffData:
    old, new = read_result(old_source, SCHEMAS, "old"), read_result(new_source, SCHEMAS, "new")
    if old.key.keys() != new.key.keys() or (old.model and new.model and old.model != new.model):
        raise InputError(f"{old.name} and {new.name} are results of different models.")
    currencies = [each.settings.get("currency") for each in (old, new)]
    if all(currencies) and currencies[0] != currencies[1]:
        raise InputError(f"{old.name} is in {currencies[0]}, and {new.name} in {currencies[1]}.")
    pair = _Pair(_in_unit_of(old, new), new)
    warnings = [
        f"{each.name} does not hold its inputs, so only some causes can be told."
        for each in (old, new)
        if not each.settings
    ]
    unit = new.settings.get("time_unit") or old.settings.get("time_unit")
    return DiffData(
        Rows.of(sorted(pair.changes(), key=_importance)),
        _measures(old, new),
        Rows.of([_limit_row(*limits) for limits in pair.limits.values()]),
        Rows.of(pair.settings),
        len(pair.rows),
        (old.name, new.name),
        next(map(str, filter(None, currencies)), None),
        unit if str(unit) in SECONDS else None,
        tuple(warnings),
        old.sources + new.sources,
    )


@dataclass(frozen=True)
class _Pair:
    old: StoredResult
    new: StoredResult

    @cached_property
    def rows(self) -> dict[str, dict[str, list[int]]]:
        """By part and site, its row in each plan, or -1."""
        found: dict[str, dict[str, list[int]]] = {}
        for side, result in ((1, self.new), (0, self.old)):
            for row, (part, *site) in enumerate(zip(*result.key.values(), strict=True)):
                found.setdefault(part, {}).setdefault("".join(site), [-1, -1])[side] = row
        return found

    @cached_property
    def numbers(self) -> dict[str, tuple[Floats, Floats]]:
        """What both know, each with a blank at the end for row -1."""
        old, new = _known(self.old), _known(self.new)
        is_whole = bool(self.old.settings and self.new.settings)
        names = [n for n in {**new, **old} if is_whole or (n in old and n in new)]
        if "fitted_demand" in old.keys() & new.keys():
            names = [n for n in names if n not in ("demand_rate", "mtbf", "quantity")]
        return {
            name: (_padded(old, name, self.old), _padded(new, name, self.new)) for name in names
        }

    @cached_property
    def limits(self) -> dict[int, tuple[Limit, Limit]]:
        """By the row of the new one."""
        old = {(each.name, each.kind, each.is_floor): each for each in self.old.limits.each}
        keys = [(each.name, each.kind, each.is_floor) for each in self.new.limits.each]
        return {n: (old[key], self.new.limits.each[n]) for n, key in enumerate(keys) if key in old}

    @cached_property
    def settings(self) -> list[Row]:
        old, new = self.old.settings, self.new.settings
        names = [name for name in {**old, **new} if name in _SETTINGS and old and new]
        return [
            {"setting": name, "old": old.get(name), "new": new.get(name)}
            for name in names
            if not _is_same(old.get(name), new.get(name))
        ]

    def changes(self) -> Iterator[Row]:
        stocks = [np.nan_to_num(each).tolist() for each in self.numbers["stock"]]
        is_site = "part" not in self.new.key
        staff = (
            [each.tolist() for each in self.numbers["repairers"]]
            if is_site and "repairers" in self.numbers
            else None
        )
        for part, sites in self.rows.items():
            moved = {site: stocks[1][b] - stocks[0][a] for site, (a, b) in sites.items()}
            before, after = np.array(list(sites.values())).T
            hired = np.nan_to_num(staff[1][after[0]] - staff[0][before[0]]) if staff else 0
            if not (any(moved.values()) or hired):
                continue
            row: Row = {"part": part, **({"site": part} if is_site else {})}
            row |= {"old": _total(stocks[0], before), "new": _total(stocks[1], after)}
            row["cause"], row["detail"] = self._cause(before, after, row["new"] - row["old"])
            if "cost" in self.numbers:
                old, new = self.numbers["cost"]
                row["cost_change"] = float(np.nansum(new[after]) - np.nansum(old[before]))
            if len(self.new.key) > 1:
                row["where"] = "; ".join(f"{site} {n:+,.0f}" for site, n in moved.items() if n)
            if staff:
                row["repairers_change"] = int(hired)
            for result, rows in ((self.old, before), (self.new, after)):
                if result.descriptions is not None and rows.max() >= 0:
                    row["description"] = result.descriptions[rows.max()]
            yield row

    def _cause(self, before: Ints, after: Ints, change: int) -> tuple[str, str]:
        if before.max() < 0 or after.max() < 0:
            return "new part" if before.max() < 0 else "removed part", ""
        both = (before >= 0) & (after >= 0)
        if (held := self._held(before, after)) is not None:
            return held.cause, held.detail
        own = sorted(self._own_moves(before[both], after[both]), key=_strongest_first)
        shared = sorted(self._price_moves(int(after.max())), key=_strongest_first)
        along = [move for move in own if not move.pull * change < 0]
        along += [move for move in shared if move.pull * change >= 0][:1]
        strongest = max((abs(move.pull) for move in along if move.pull == move.pull), default=0)
        chief = [move for move in along if not abs(move.pull) < _MINOR * strongest]
        if chief:
            causes = ", ".join(dict.fromkeys(move.cause for move in chief))
            against = [move for move in own[:1] if move.pull * change < 0]
        else:
            is_whole = self.old.settings and self.new.settings
            causes = "settings" if self.settings else "rebalancing" if is_whole else "unknown"
            against = own[:1]
        detail = "; ".join(move.detail for move in chief)
        despite = "".join(f"despite {move.detail}" for move in against)
        return causes + "".join(f", despite {move.cause}" for move in against), ", ".join(
            filter(None, [detail, despite])
        )

    def _held(self, before: Ints, after: Ints) -> _Move | None:
        """A floor or a ceiling that has moved past the stock, or that no longer holds it."""
        old, new = (
            each[rows] for each, rows in zip(self.numbers["stock"], (before, after), strict=True)
        )
        for name, sign in (("owned", 1), ("min_stock", 1), ("max_stock", -1)):
            if name in self.numbers:
                was, now = self.numbers[name][0][before], self.numbers[name][1][after]
                forces = (sign * now > sign * old) & (new == now)
                frees = (old == was) & (sign * new < sign * old)
                if (forces | frees).any():
                    row = int((forces | frees).argmax())
                    cause = STOCK if name == "owned" else name
                    return _Move(cause, math.nan, f"{name} {_from_to(was[row], now[row])}")
        return None

    def _own_moves(self, before: Ints, after: Ints) -> Iterator[_Move]:
        for name, (old, new) in self.numbers.items():
            if name in (*_RESULTS, "owned", "min_stock", "max_stock", "repairers"):
                continue
            cause, power = _PULL_OF.get(name, (name, math.nan))
            moves = [
                _Move(cause, power * _growth(a, b), f"{name.replace('_', ' ')} {_from_to(a, b)}")
                for a, b in zip(old[before].tolist(), new[after].tolist(), strict=True)
                if not _is_same(a, b)
                and ((self.old.settings and self.new.settings) or a + b == a + b)
            ]
            yield from sorted(moves, key=_strongest_first)[:1]

    def _price_moves(self, row: int) -> Iterator[_Move]:
        """Of the limits in which the part counts. Where there are no prices, of their levels."""
        groups, group = self.new.limit_groups, self.new.numbers.get("limit_group", [math.nan])
        own = (
            groups[int(group[row])]
            if groups and 0 <= group[min(row, len(group) - 1)] < len(groups)
            else None
        )
        yield from (move for n, move in self._moved_prices.items() if own is None or n in own)

    @cached_property
    def _moved_prices(self) -> dict[int, _Move]:
        found = {}
        for row, (old, new) in self.limits.items():
            caps_stock = (new.kind in ("budget", "cost", "stock", "buy")) != new.is_floor
            sign = (
                -1
                if caps_stock and new.kind not in ("fill_rate", "availability", "confidence")
                else 1
            )
            if old.shadow_price is not None and new.shadow_price is not None:
                a, b, cause = old.shadow_price, new.shadow_price, "shadow price"
                detail = f"shadow price of {new.title} {_from_to(a, b)}"
            else:
                a, b, cause = old.limit or 0.0, new.limit or 0.0, "limit"
                detail, sign = f"{new.title} {_from_to(a, b)}", sign if new.is_floor else -sign
            if not _is_same(a, b, 1e-6):
                found[row] = _Move(cause, sign * _SHADOW_PULL * _growth(a, b), detail)
        return found


def _known(result: StoredResult) -> dict[str, Floats]:
    """A plan without its inputs still shows the stock owned, and the price of what it buys."""
    numbers = dict(result.numbers)
    if "buy" in numbers:
        buy = numbers["buy"]
        numbers.setdefault("owned", numbers["stock"] - buy)
        if "cost" in numbers and "part" in result.key:
            numbers.setdefault("price", numbers["cost"] / np.where(buy > 0, buy, np.nan))
    return numbers


def _padded(numbers: dict[str, Floats], name: str, result: StoredResult) -> Floats:
    return np.append(numbers.get(name, np.full(len(result.numbers["stock"]), np.nan)), np.nan)


def _in_unit_of(old: StoredResult, new: StoredResult) -> StoredResult:
    was, now = (SECONDS.get(str(each.settings.get("time_unit"))) for each in (old, new))
    if not was or not now or was == now:
        return old
    factors = {Kind.DURATION: was / now, Kind.RATE: now / was}
    numbers = {n: v * factors.get(_KINDS.get(n, Kind.NUMBER), 1) for n, v in old.numbers.items()}
    return replace(old, numbers=numbers)


def _measures(old: StoredResult, new: StoredResult) -> Rows:
    def totals(result: StoredResult) -> dict[str, float]:
        summed = ["stock", "buy", "cost", *["backorders"] * (list(result.key) == ["part"])]
        found = {n: float(np.nansum(result.numbers[n])) for n in summed if n in result.numbers}
        return found | {n: result.measures[n] for n in _MEASURES if n in result.measures}

    a, b = totals(old), totals(new)
    return Rows.of(
        [{"measure": n, "old": a[n], "new": b[n]} for n in a if n in b and (a[n] or b[n])]
    )


def _limit_row(old: Limit, new: Limit) -> Row:
    old, new = (old.as_stated, new.as_stated) if old.assets and new.assets else (old, new)
    row: Row = {
        "name": new.name,
        "kind": new.kind,
        "side": "at_least" if new.is_floor else "at_most",
    }
    for field, suffix in (("value", ""), ("limit", "_limit"), ("shadow_price", "_shadow_price")):
        row |= {f"old{suffix}": getattr(old, field), f"new{suffix}": getattr(new, field)}
    return row


def _total(values: Sequence[float], rows: Ints) -> int:
    return int(sum(values[row] for row in rows.tolist()))


def _is_same(old: Any, new: Any, within: float = _SAME) -> bool:
    try:
        return plain(old) == plain(new) or math.isclose(float(old), float(new), rel_tol=within)
    except (TypeError, ValueError):
        return False


def _growth(old: float, new: float) -> float:
    """The logarithm of the ratio, or much where one is 0."""
    return float(np.log((new + 1e-3 * old + 1e-300) / (old + 1e-3 * new + 1e-300)))


def _from_to(old: float, new: float) -> str:
    texts = [number(value) if value == value else "none" for value in (old, new)]
    if old > 0 and new > 0 and (texts[0] == texts[1] or min(old, new) < 1e-3):
        return f"{'+' * (new > old)}{number(100 * (new / old - 1), 2)}%"
    return f"{texts[0]} to {texts[1]}"


def _strongest_first(move: _Move) -> float:
    return -abs(move.pull) if move.pull == move.pull else -math.inf


def _importance(change: Row) -> tuple[float, int]:
    return -abs(change.get("cost_change", 0.0)), -abs(change["new"] - change["old"])
