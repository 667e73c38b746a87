"""Why a part's stock differs between two results.

No problem is at hand, so a cause is inferred: it is an input or a shadow price that moved in the
direction that the stock did.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.limits import Limit
from optmodels.core.rows import plain
from optmodels.core.study_data import StoredResult
from optmodels.core.text import growth, number

_ELASTICITIES = {
    "demand": dict.fromkeys(("fitted_demand", "demand_seen", "mean_demand", "demand_rate"), 1.0)
    | dict.fromkeys(("rate", "failure_rate", "systems", "machines", "quantity", "share"), 1.0)
    | {"mtbf": -1.0, "fitted_variance_to_mean": 0.5, "variance_to_mean": 0.5},
    "price": dict.fromkeys(("price", "spare_cost", "holding_cost"), -0.3),
    "lead time": dict.fromkeys(("lead_time", "repair_time", "resupply_time"), 1.0)
    | dict.fromkeys(("expedited_lead_time", "purchase_lead_time", "local_repair_time"), 0.5)
    | {"ship_time": 0.5, "transport_time": 0.5, "repair_rate": -1.0},
}
"""The rough elasticity of the stock to each input, by cause. It only ranks the causes."""
_ELASTICITY_OF = {
    name: (cause, power) for cause, its in _ELASTICITIES.items() for name, power in its.items()
}
_SERVICE_ELASTICITY, _LOAD_ELASTICITY = 0.3, 0.1
_MINOR = 0.25
"""A cause whose effect is below this share of the strongest is left out."""
_SLIGHT = 0.01
"""A shadow price with a smaller effect is a cause only if it explains a tenth of the change."""
_STOCK_BOUNDS = (("owned", 1), ("min_stock", 1), ("max_stock", -1))
_NO_CAUSES = (
    "stock",
    "buy",
    "cost",
    "backorders",
    "fill_rate",
    "repairers",
    "limit_group",
    "move_in",
    "move_out",
)
_LEAD_TIMES = ("lead_time", "repair_time", "resupply_time", "repair_rate")
_WITHIN_FITTED = ("demand_rate", "mtbf", "quantity", "demand_seen")


class _Move(NamedTuple):
    cause: str
    effect: float
    """The estimated relative change in stock, or NaN if its direction is unknown."""
    detail: str


@dataclass(frozen=True)
class Causes:
    old: StoredResult
    new: StoredResult
    settings_differ: bool

    @cached_property
    def numbers(self) -> dict[str, tuple[Floats, Floats]]:
        """The old and the new values of each column. Each ends in a NaN, which row -1 selects."""
        old, new = both = _known(self.old), _known(self.new)
        names = [
            name for name in {**new, **old} if self._has_all_inputs or (name in old and name in new)
        ]
        if "fitted_demand" in names:
            names = [name for name in names if name not in _WITHIN_FITTED]

        def padded(known: dict[str, Floats], name: str) -> Floats:
            return np.append(known.get(name, np.nan * known["stock"]), np.nan)

        return {name: (padded(both[0], name), padded(both[1], name)) for name in names}

    @cached_property
    def limits(self) -> dict[int, tuple[Limit, Limit]]:
        """The old and the new version of each limit, by its row in the new result."""
        old = {(each.name, each.kind, each.is_minimum): each for each in self.old.limits.each}
        keys = [(each.name, each.kind, each.is_minimum) for each in self.new.limits.each]
        return {n: (old[key], self.new.limits.each[n]) for n, key in enumerate(keys) if key in old}

    @property
    def knows_inputs(self) -> bool:
        """Whether both results hold the demand and the lead times, which a CSV plan does not."""
        known = self.numbers.keys()
        has_demand = "fitted_demand" in known or list(self.new.key) != ["part"]
        return self._has_all_inputs or (has_demand and not known.isdisjoint(_LEAD_TIMES))

    @property
    def _has_all_inputs(self) -> bool:
        return self.old.has_inputs and self.new.has_inputs

    def of(self, before: Ints, after: Ints, change: int) -> tuple[str, str]:
        """Return the causes, strongest first, and their figures, for the part in these rows."""
        if before.max() < 0 or after.max() < 0:
            return "new part" if before.max() < 0 else "removed part", ""
        if held := self._moved_bound(before, after):
            return held
        both = (before >= 0) & (after >= 0)
        own = _by_strength(self._own_moves(before[both], after[both], change))
        along = [move for move in own if not move.effect * change < 0]
        stock = float(np.nansum(self._at("stock", before, after)[0]))
        shared = [
            move
            for move in self._shadow_price_moves(after.max())
            if move.effect * change >= 0
            and abs(move.effect) >= min(_SLIGHT, 0.1 * abs(change) / max(stock, 1))
        ]
        if not along or self.new.limit_groups or len(self.limits) == 1:
            along += _by_strength(shared)[:1]
        strongest = max(
            (abs(move.effect) for move in along if move.effect == move.effect), default=0
        )
        chief = [m for n, m in enumerate(along) if not n or not abs(m.effect) < _MINOR * strongest]
        otherwise = "settings" if self.settings_differ else "rebalancing"
        chief = chief or [_Move(otherwise if self.knows_inputs else "unknown", 0.0, "")]
        causes = list(dict.fromkeys(move.cause for move in chief))
        details = [m.detail for m in chief]
        for move in own[:1]:
            if move.effect * change < 0:
                causes += [f"despite {move.cause}"] * (move.cause not in causes)
                details.append(f"despite {move.detail}")
        return ", ".join(causes), "; ".join(filter(None, details))

    def _moved_bound(self, before: Ints, after: Ints) -> tuple[str, str] | None:
        """Find a bound on the stock that has moved past it, or that no longer holds it."""
        old, new = self._at("stock", before, after)
        for name, sign in _STOCK_BOUNDS:
            if name in self.numbers:
                was, now = self._at(name, before, after)
                forces = (sign * now > sign * old) & (new == now)
                frees = (old == was) & (sign * new < sign * old)
                for row in np.flatnonzero((forces | frees) & (was != now))[:1]:
                    cause = "stock owned" if name == "owned" else name
                    return cause, f"{name} {_from_to(was[row], now[row])}"
        return None

    def _own_moves(self, before: Ints, after: Ints, change: int) -> Iterator[_Move]:
        """Yield the part's inputs that changed. With one kind of part, every site's count."""
        if "part" not in self.new.key and list(self.old.key["site"]) == list(self.new.key["site"]):
            before = after = np.arange(len(self.new.key["site"]))
        for name in self.numbers.keys() - {*_NO_CAUSES, *dict(_STOCK_BOUNDS)}:
            cause, power = _ELASTICITY_OF.get(name, (name, math.nan))
            moves = (
                _Move(cause, power * _log_ratio(a, b), f"{name.replace('_', ' ')} {_from_to(a, b)}")
                for a, b in zip(
                    *(each.tolist() for each in self._at(name, before, after)), strict=True
                )
                if not is_same(a, b) and (self._has_all_inputs or not math.isnan(a + b))
            )
            yield from _by_strength(moves)[:1]
        if not self.knows_inputs and "backorders" in self.numbers and len(self.new.key) == 1:
            old, new = (float(each.sum()) for each in self._at("backorders", before, after))
            if (new - old) * change > 0:
                detail = (
                    f"its backorders {'rose' if change > 0 else 'fell'} too: {_from_to(old, new)}"
                )
                yield _Move(
                    "demand or lead time", math.copysign(_SERVICE_ELASTICITY, change), detail
                )

    def _at(self, name: str, before: Ints, after: Ints) -> tuple[Floats, Floats]:
        return self.numbers[name][0][before], self.numbers[name][1][after]

    def _shadow_price_moves(self, row: int) -> list[_Move]:
        """The changed shadow prices of the limits that count this part; by default, of all."""
        groups, moves = self.new.limit_groups, self._moved_shadow_prices
        group = self.new.numbers["limit_group"][row] if "limit_group" in self.new.numbers else -1
        own = groups[int(group)] if 0 <= group < len(groups) else list(moves)
        return [moves[limit] for limit in own if limit in moves]

    @cached_property
    def _moved_shadow_prices(self) -> dict[int, _Move]:
        """The change in each limit's shadow price, or in its level where it has no shadow price."""
        found = {}
        for row, (old, new) in self.limits.items():
            is_on_stock = new.kind in ("budget", "cost", "stock", "buy")
            effect = (
                _LOAD_ELASTICITY if new.kind in ("load", "expedited_rate") else _SERVICE_ELASTICITY
            )
            effect *= -1 if is_on_stock and not new.is_minimum else 1
            if old.shadow_price is not None and new.shadow_price is not None:
                a, b, cause = old.shadow_price, new.shadow_price, "shadow price"
                detail = f"shadow price of {new.title} {growth(a, b)}"
            else:
                a, b, cause = old.limit or 0.0, new.limit or 0.0, "limit"
                detail = f"{new.title} {_from_to(a, b)}"
                effect = effect if new.is_minimum else -effect
            if not is_same(a, b, 1e-6):
                found[row] = _Move(cause, effect * _log_ratio(a, b), detail)
        return found


def is_same(old: Any, new: Any, within: float = 1e-9) -> bool:
    try:
        return plain(old) == plain(new) or math.isclose(float(old), float(new), rel_tol=within)
    except (TypeError, ValueError):
        return False


def _known(result: StoredResult) -> dict[str, Floats]:
    """Return a result's columns, deriving `owned` and `price` from the plan where needed."""
    numbers = dict(result.numbers)
    if "buy" in numbers:
        buy = numbers["buy"]
        numbers.setdefault("owned", numbers["stock"] - buy)
        if "cost" in numbers and "part" in result.key:
            numbers.setdefault("price", numbers["cost"] / np.where(buy > 0, buy, np.nan))
    return numbers


def _log_ratio(old: float, new: float) -> float:
    """The logarithm of new over old, kept finite where one of them is 0."""
    little = 1e-3 * (abs(old) + abs(new))
    return math.log((abs(new) + little) / (abs(old) + little))


def _from_to(old: float, new: float) -> str:
    texts = [number(value) if value == value else "none" for value in (old, new)]
    is_fine = old > 0 and new > 0 and (texts[0] == texts[1] or min(old, new) < 1e-3)
    return growth(old, new) if is_fine else f"{texts[0]} to {texts[1]}"


def _by_strength(moves: Iterator[_Move] | Sequence[_Move]) -> list[_Move]:
    return sorted(
        moves, key=lambda m: (-abs(m.effect) if m.effect == m.effect else -math.inf, m.detail)
    )
