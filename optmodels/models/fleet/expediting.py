"""Rank today's open repair orders, and mark those that a plan's thresholds say to expedite."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.demand.markov import stacks
from evaluators.dual_index.parts import NEVER
from evaluators.dual_index.relative_values import value_differences
from optmodels.core.errors import Fault, InputError
from optmodels.core.per_state import ONLY_STATE
from optmodels.core.problem import Table
from optmodels.core.result import ResultData
from optmodels.core.rows import Row, Rows
from optmodels.core.spelling import suggestion
from optmodels.core.study_data import RushListData
from optmodels.core.text import counted, listed, quoted
from optmodels.models.base import OpenOrders
from optmodels.models.common.withdrawn_parts import successors
from optmodels.models.fleet.instance import FleetInstance
from optmodels.models.fleet.margins import measure_duals
from solvers.fleet.problem import BACKORDERS

_NAMED = 8


def rush_list(
    instance: FleetInstance, policies: Ints, result: ResultData, open_orders: OpenOrders
) -> RushListData:
    """An order's gain is in money; without duals it is in backorders, weighted by criticality."""
    if open_orders.duals is None:
        duals = np.zeros((len(policies), 3))
        duals[:, 0] = instance.uses.by_part(instance.uses.criticality * instance.share)
    else:
        duals = measure_duals(instance, open_orders.duals)[:, BACKORDERS:] * open_orders.money
    queues = _Queues(instance, policies, open_orders.orders, open_orders.state)
    rows = sorted(queues.rows(duals), key=_rank)
    names = ("order", "part", "expedite", "gain", "load")
    orders = Rows.of(rows) if rows else Rows(dict.fromkeys(names, ()))
    shops = _shops(result, rows)
    return RushListData(orders, shops, open_orders.duals is not None, tuple(queues.warnings()))


@dataclass(frozen=True)
class _Queues:
    instance: FleetInstance
    policies: Ints
    orders: Table
    state: str | None

    @cached_property
    def part(self) -> Ints:
        """Each order's part, or the part that supersedes it; -1 if the part is not known."""
        parts = self.instance.table
        return np.append(successors(parts), -1)[parts.find("part", self.orders.texts("part"))]

    @cached_property
    def by_part(self) -> dict[int, list[int]]:
        """Each part's orders, the oldest first."""
        found: dict[int, list[int]] = {}
        for row in np.argsort(self.orders.numbers("age_rank"), kind="stable").tolist():
            found.setdefault(int(self.part[row]), []).append(row)
        return found

    @cached_property
    def states(self) -> dict[int, tuple[int, str, bool]]:
        """Each part's demand state today: its index, its name, and whether it was only assumed."""
        names, said = self.instance.state_names, self.orders.texts("state")
        known = {name.casefold(): name for name in names.tolist() if name is not None}
        advice = "Leave it out: no part has demand states."
        if visible := sorted(set(known.values()) - {ONLY_STATE}):
            advice = f"The states are {listed(list(map(quoted, visible)))}."
        if self.state and self.state.casefold() not in known:
            raise InputError(f"No part has a demand state {quoted(self.state)}. {advice}")
        is_unknown = np.array([bool(each) and each.casefold() not in known for each in said], bool)
        faults = self.orders.faults(is_unknown, "state", f"this is no demand state. {advice}")
        parts = np.array([part for part in self.by_part if part >= 0], np.int64)
        conflicts: list[Fault] = []
        found = {
            part: self._state(part, shares, conflicts)
            for which, demand in stacks(self.instance.parts.demand, parts)
            for part, shares in zip(which.tolist(), demand.shares, strict=True)
        }
        if faults := faults or conflicts:
            raise InputError(faults)
        return found

    def _state(self, part: int, shares: Floats, faults: list[Fault]) -> tuple[int, str, bool]:
        """If no order and no flag names a state, take the one in which the part is most often."""
        first = self.instance.parts.demand.rate_start[part]
        names = self.instance.state_names[first : first + len(shares)].tolist()
        places = {name.casefold(): place for place, name in enumerate(names) if name is not None}
        if len(places) == 1:
            return len(names) - 1, names[-1], False
        said = {
            row: text for row in self.by_part[part] if (text := self.orders.texts("state")[row])
        }
        for row, text in said.items():
            if text.casefold() not in places:
                message = f"this part has no such state. {suggestion(text, filter(None, names))}"
                faults.append(self.orders.fault(row, "state", message))
            elif text.casefold() != (other := next(iter(said.values()))).casefold():
                message = f"another order of this part says {quoted(other)}. Give today's state."
                faults.append(self.orders.fault(row, "state", message))
        stated = places.get(next(iter(said.values()), self.state or "").casefold())
        if stated is not None:
            return stated, names[stated], False
        seen = np.array(list(places.values()))
        usual = int(seen[np.add.reduceat(shares, np.r_[0, seen[:-1] + 1]).argmax()])
        return usual, names[usual], True

    def rows(self, duals: Floats) -> list[Row]:
        instance, is_waiting = self.instance, self.orders.columns["is_waiting"]
        waiting = np.bincount(self.part[is_waiting & (self.part >= 0)], minlength=len(duals))
        which = np.flatnonzero((waiting > 0) & (instance.parts.mean_wait > 0))
        terms = self.policies[which], duals[which], waiting[which]
        found = value_differences(instance.parts.take(which), *terms) if len(which) else ()
        gains = {int(which[n]): each[:, self.states[which[n]][0]].tolist() for n, each in found}
        return [
            row
            for part, orders in self.by_part.items()
            for row in (
                self._rows_of(part, orders, gains.get(part)) if part >= 0 else self._unknown(orders)
            )
        ]

    def _rows_of(self, part: int, orders: list[int], gains: list[float] | None) -> list[Row]:
        """Rushing one more order gains what the last of the orders that are left waiting costs."""
        table, is_waiting = self.instance.table, self.orders.columns["is_waiting"]
        (place, state, is_assumed), waiting = self.states[part], int(is_waiting[orders].sum())
        can_rush = self.instance.parts.mean_wait[part] > 0
        threshold = int(self.policies[part, 1 + place]) if can_rush else NEVER
        shared = {
            "load": float(table.numbers("load")[part]),
            "shop": self._shop_names[part],
            "description": table.texts("description")[part],
            "waiting": waiting,
            "threshold": None if threshold >= NEVER else threshold,
            "state": state,
            "state_assumed": is_assumed,
        }
        rows, left = [], waiting
        for order in orders:
            is_rushed, gain, why = False, 0.0, "in work already"
            if is_waiting[order]:
                is_rushed, left = left > threshold, left - 1
                gain = gains[left] if gains else 0.0
                why = _why(waiting, threshold, state) if can_rush else "cannot be expedited"
            rows.append(self._row(order, is_rushed, gain) | shared | {"why": why})
        return rows

    def _unknown(self, orders: list[int]) -> list[Row]:
        return [self._row(row, False, 0.0) | {"load": 0.0, "why": "unknown part"} for row in orders]

    def _row(self, order: int, is_rushed: bool, gain: float) -> Row:
        name, part, opened = (self.orders.texts(n)[order] for n in ("order", "part", "opened"))
        return {"order": name, "part": part, "expedite": is_rushed, "gain": gain, "opened": opened}

    @cached_property
    def _shop_names(self) -> list[str | None]:
        limited, named = self.instance.resource_names, self.instance.table.texts("resource")
        return [shop or name for shop, name in zip(limited, named, strict=True)]

    def warnings(self) -> list[str]:
        orders, names, found = self.orders, self.instance.table.texts("part"), []
        if unknown := self.by_part.get(-1):
            first, parts = unknown[0], orders.texts("part")
            each = [f"{orders.texts('order')[row]} ({quoted(parts[row])})" for row in unknown]
            message = (
                f"the problem does not have the part of {counted(len(unknown), 'order')}: "
                f"{listed(each, most=_NAMED)}. Not rushed. Correct the part, or add it."
            )
            found.append(str(orders.fault(first, "part", message)))
        stock = self.policies[:, 0]
        beyond = [
            f"{names[part]} ({counted(len(rows), 'order')}, {counted(stock[part], 'spare')})"
            for part, rows in sorted(self.by_part.items(), key=lambda e: stock[e[0]] - len(e[1]))
            if part >= 0 and len(rows) > stock[part]
        ]
        return found + [
            f"There are more open orders than spares of {listed(beyond, most=_NAMED)}. Unless that "
            "many demands are waiting, some orders are stale: close them."
        ] * bool(beyond)


def _why(waiting: int, threshold: int, state: str) -> str:
    rule = "never rushed" if threshold >= NEVER else f"threshold {threshold:,}"
    return f"{waiting:,} waiting, {rule}{f' in {state}' * (state != ONLY_STATE)}"


def _rank(row: Row) -> tuple[bool, float]:
    per_load = row["gain"] / row["load"] if row["load"] else np.inf if row["gain"] > 0 else 0.0
    return not row["expedite"], -per_load


def _shops(result: ResultData, rows: list[Row]) -> Rows:
    """A row for each shop that has a limit, and for any other that has an order to rush."""
    limits = {limit.name: limit for limit in result.limits.each if limit.kind == "load"}
    rushed: dict[str | None, list[Row]] = {name: [] for name in limits}
    for row in rows:
        if row["expedite"]:
            rushed.setdefault(row["shop"], []).append(row)
    found = []
    for shop, own in rushed.items():
        loads: dict[str, list[float]] = {}
        for row in own:
            loads.setdefault(row["part"], []).append(row["load"])
        heaviest = sorted(loads, key=lambda part: -sum(loads[part]))
        limit = limits.get(shop or "")
        found.append(
            {
                "shop": shop,
                "rushed": len(own),
                "load": float(sum(row["load"] for row in own)),
                "planned_load": limit and limit.value,
                "max_load": limit and limit.limit,
                "why": listed([f"{len(loads[part]):,} of {part}" for part in heaviest], most=4),
            }
        )
    return Rows.of(found)
