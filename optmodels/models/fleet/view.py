"""What people are shown of a `fleet` result."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, is_decision
from optmodels.core.rows import LazyColumn, Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, money, number, percent
from optmodels.core.units import SECONDS
from optmodels.core.view import Section, Service, View, measured_how
from optmodels.models.common.demand import fitted_periods
from optmodels.models.common.evidence import PROOF_RULE
from optmodels.models.common.views import (
    KINDS,
    cost_and_backorder_bars,
    largest_first,
    part_rows,
    purchases_section,
)
from optmodels.models.fleet.history_view import beyond_history, dead_stock
from optmodels.models.fleet.policies import Thresholds
from optmodels.models.fleet.state_view import standstill, worst_states
from optmodels.models.fleet.uses import FleetUses

SURPLUS_SHARE = 0.01
"""Removing all surplus stock may use at most this share more of a limit on service."""
_PRODUCT_FORM = "Availability, product form"

_KINDS = KINDS | {_PRODUCT_FORM: Kind.SHARE}


def view_of(problem: Problem, result: ResultData) -> View:
    page, totals = _Page(problem, result), result.totals
    stated = {limit.kind for limit in result.limits.each if limit.limit is not None}
    by_fill_rate = "backorders" not in stated and not stated.isdisjoint(["fill_rate", "parts"])
    objective = "cost"
    if by_budget := problem.settings["budget"] is not None:
        is_weighted = any(each.is_objective_weight for each in result.limits.each)
        objective = "weighted shortfall" if is_weighted else "backorders"
    cost = totals.cost + (totals.handling_cost or 0.0)
    service = Service(cost, totals.backorders, "backorders")
    sections = [worst_states(result), page.purchases(), page.fleets()]
    sections += [beyond_history(problem, result), page.unpriced()]
    sections += [*page.rules(), page.surplus(), dead_stock(problem, result)]
    return View(
        headline=page.headline(by_fill_rate),
        objective=objective,
        objective_kind=Kind.NUMBER if by_budget else Kind.MONEY,
        service=Service(cost, totals.fill_rate, "fill rate", Kind.SHARE)
        if by_fill_rate
        else service,
        facts=page.facts(),
        sections=[section for section in (*sections, page.shortages()) if len(section.rows)],
        charts=cost_and_backorder_bars(page.parts, page.column("cost"), page.column("backorders")),
        plan_kinds={"cost": Kind.MONEY, "fill_rate": Kind.SHARE, "fitted_demand": Kind.RATE},
        remarks=list(filter(None, [totals.track_record])),
        methods=page.methods(),
        alert=standstill(result),
        proof_rules=[PROOF_RULE]
        * (totals.parts_at_history_cap is not None and bool(result.objective)),
    )


def contrast(best: ResultData, other: ResultData) -> str:
    """The value of expediting, as the paper's equation 23 has it."""
    if not other.bound or best.objective is None or not best.totals.expedited_rate:
        return ""
    saving = 1 - best.objective / other.bound
    return (
        f"Choosing which repairs to expedite {'saves' if saving >= 0 else 'costs'} "
        f"{percent(abs(saving), 3)} against the bound for fixed lead times of the same mean."
    )


def rule_in_words(thresholds: Thresholds) -> str:
    """Such as `Expedite when 11 or more are waiting for repair.`"""

    def rule(level: int | None) -> str:
        if level is None:
            return "never expedite"
        if level == 0:
            return "always expedite"
        return f"expedite when {level:,} or more are waiting for repair"

    levels = set(thresholds.values())
    if len(levels) == 1:
        return f"{rule(levels.pop()).capitalize()}."
    return " ".join(f"In {state}, {rule(level)}." for state, level in thresholds.items())


class _Page:
    """The parts table and the plan, side by side."""

    def __init__(self, problem: Problem, result: ResultData) -> None:
        self.problem, self.result = problem, result
        self.parts, self.plan = problem.tables["parts"], result.plan.columns
        self.currency: str | None = problem.settings["currency"]
        self.is_decision, self.is_priced = is_decision(result), self.parts.numbers("price") > 0

    def headline(self, by_fill_rate: bool) -> str:
        bought, totals = int(self.column("buy")[self.is_priced].sum()), self.result.totals
        purchase = f"{counted(bought, 'part')} for {money(totals.cost, self.currency)}"
        if totals.handling_cost:
            purchase += f", plus {money(totals.handling_cost, self.currency)} of handling"
        outcome = f"leaves {counted(totals.backorders, 'backorder')}"
        if by_fill_rate:
            outcome = f"meets {percent(totals.fill_rate)} of demand from the shelf"
        elif (
            any(limit.assets for limit in self.result.limits.each)
            and totals.availability is not None
        ):
            outcome = f"gives an availability of {percent(totals.availability)}"
        nothing = "nothing that has a price" if self.column("buy").any() else "nothing"
        if self.is_decision and self.problem.settings["budget"] is not None:
            return f"Buy {purchase if bought else nothing}, which {outcome}."
        if self.is_decision and self.column("buy").any():
            return f"Buy {purchase if bought else nothing}."
        if self.is_decision:
            return "Buy nothing: the stock owned meets every limit."
        if (self.column("stock") == self.parts.numbers("owned")).all():
            subject = "The stock owned"
        else:
            subject = f"This plan buys {purchase if bought else nothing} and"
        return f"{subject} {outcome}{measured_how(self.result) or ' on average'}."

    def facts(self) -> Mapping[str, str]:
        totals = self.result.totals
        facts = {
            "Mean backorders": number(totals.backorders),
            "Demand met from the shelf": percent(totals.fill_rate, 3),
        }
        if at_cap := totals.parts_at_history_cap:
            facts["Parts bought up to their history's cap"] = number(at_cap)
        if totals.promised_backorders is not None:
            facts["Backorders that the model promises"] = number(totals.promised_backorders)
        if totals.availability is not None:
            facts["Availability"] = percent(totals.availability)
        if totals.replacement_cost is not None:
            cost = money(totals.replacement_cost, self.currency)
            facts[f"Replacing scrap {self._per_time()}, apart"] = cost
        if totals.expedited_rate > 0:
            facts[f"Expedited repairs {self._per_time()}"] = number(totals.expedited_rate, 3)
        return facts

    def methods(self) -> Mapping[str, str]:
        totals, history, facts = self.result.totals, self.problem.history, {}
        if totals.product_form_availability is not None:
            facts[_PRODUCT_FORM] = percent(totals.product_form_availability)
        if totals.fit is not None and history is not None:
            last = history.periods[fitted_periods(self.problem, history) - 1]
            facts["Demand fit"] = f"{totals.fit}, on {history.periods[0]} to {last}"
            facts["Demand fit"] += f" ({totals.fit_reason})" * bool(totals.fit_reason)
        return facts

    def fleets(self) -> Section:
        headers = ["Fleet", "Backorders", "Fill rate", "Availability", _PRODUCT_FORM]
        columns = Rows.of(self.result.totals.fleets or []).columns.values()
        given = {
            header: values
            for header, values in zip(headers, columns, strict=False)
            if any(value is not None for value in values)
        }
        note = (
            "Availability takes each backorder to stop another asset. The product form lets one "
            "asset wait for several parts."
        ) * (has_assets := _PRODUCT_FORM in given)
        if (self._uses.criticality != 1).any():
            note = f"Backorders are weighted by criticality. {note}".strip()
        return Section("Fleets", Rows(given), _KINDS, note, in_terminal=has_assets)

    def unpriced(self) -> Section:
        rows = largest_first(self.column("buy"), ~self.is_priced)
        columns = {name: self.column(name.lower()) for name in ("Buy", "Stock")}
        shown = self._rows(rows, {**columns, "Fill rate": self.column("fill_rate")})
        note = "Their price is 0, which is taken as missing. They are not among the purchases."
        return Section("Parts without a price", shown, _KINDS, note, in_terminal=self.is_decision)

    def purchases(self) -> Section:
        rows = largest_first(self.column("cost"), (self.column("buy") > 0) & self.is_priced)
        columns = {
            "Owned": self.parts.numbers("owned").astype(np.int64),
            "Buy": self.column("buy"),
            "Stock": self.column("stock"),
            "Price": self.parts.numbers("price"),
            "Cost": self.column("cost"),
        }
        return purchases_section(self._rows(rows, columns), in_terminal=True)

    def rules(self) -> list[Section]:
        """The expediting rules. Those that fire less than once a year get a section of their
        own."""
        rate, unit = self.column("expedited_rate"), self.problem.settings["time_unit"]
        is_rare = (rate > 0) & (rate < (SECONDS[unit] / SECONDS["year"] if unit else 0))
        note = (
            "Apply the rule to each part that fails. Count the regular repairs that are still "
            "waiting, not those already being worked on."
        )
        rare = self._rules(is_rare, rate / SECONDS[unit or "year"] * SECONDS["year"], "per year")
        others = f" Not shown: {counted(len(rare), 'rule')} that would fire less than once a year."
        others = others if rare else " Other parts need no expediting."
        usual = self._rules((rate > 0) & ~is_rare, rate, self._per_time())
        return [
            Section("Expediting rules", usual, note=note + others, in_terminal=self.is_decision),
            Section(
                "Rules that rarely fire", rare, note=f"Less than once a year. {note}", folded=True
            ),
        ]

    def _rules(self, shown: Flags, rate: Floats, per_time: str) -> Rows:
        rows, thresholds = largest_first(rate, shown), self.plan["thresholds"]
        words = LazyColumn(
            len(rows), lambda some: [rule_in_words(thresholds[row]) for row in rows[some].tolist()]
        )
        table: dict[str, Any] = {"Rule": words, f"Expedited {per_time}": rate[rows]}
        return Rows(self._rows(rows, {}).columns | table)

    def surplus(self) -> Section:
        surplus = np.asarray(self.plan.get("surplus", np.zeros(len(self.parts))))
        value = surplus * self.parts.numbers("price")
        columns = {
            "Stock": self.column("stock"),
            "Needed": self.column("stock") - surplus,
            "Surplus": surplus,
            "Value": value,
        }
        note = (
            f"Owned spares that do next to nothing, worth {money(value.sum(), self.currency)}. "
            "Without all of them, backorders and unmet demand would rise by no more than "
            f"{percent(SURPLUS_SHARE)} of any limit (of today's, for a fleet that has none)."
        )
        rows = self._rows(largest_first(value, surplus > 0), columns)
        return Section("Surplus stock", rows, _KINDS, note)

    def shortages(self) -> Section:
        backorders = np.nan_to_num(self.column("backorders"))
        columns = {
            "Stock": self.column("stock"),
            "Backorders": backorders,
            "Share": backorders / (backorders.sum() or 1),
            "Fill rate": self.column("fill_rate"),
        }
        rows = self._rows(largest_first(backorders, backorders > 0), columns)
        return Section("Backorders", rows, _KINDS, in_terminal=not self.is_decision)

    def column(self, column: str) -> Floats:
        return np.asarray(self.plan[column])

    @cached_property
    def _uses(self) -> FleetUses:
        return FleetUses.of(self.problem)

    @cached_property
    def _fleet_names(self) -> NDArray[Any]:
        uses = self._uses
        names = uses.fleets.names[uses.fleet]
        first = np.diff(uses.part, prepend=-1) > 0
        names[~first] = ", " + names[~first]
        return np.add.reduceat(names, np.flatnonzero(first))

    def _per_time(self) -> str:
        return f"per {self.problem.settings['time_unit'] or 'unit of time'}"

    def _rows(self, rows: Ints, columns: Mapping[str, NDArray[Any]]) -> Rows:
        if len(self.problem.tables["fleets"]) > 1:
            columns = {"Fleet": self._fleet_names, **columns}
        return part_rows(self.parts, rows, columns)
