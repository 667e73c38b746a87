"""The `limits` table of a model that stocks by part and site."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.limit_table import LIMITS, column_named
from optmodels.core.limits import Limit
from optmodels.core.problem import Problem, Table
from optmodels.core.schema import TableSpec
from optmodels.core.spelling import squeezed
from optmodels.core.text import listed, quoted
from optmodels.core.units import Units
from optmodels.models.common.limit_table import (
    SIDES,
    condition_of,
    row_faults,
    selected,
    weights_of,
)

_MEANS = ("fill_rate", "wait")


def limits_table(*measures: str) -> TableSpec:
    """With these measures."""
    means = listed([name for name in _MEANS if name in measures])
    changes = {
        "measure": {
            "choices": measures,
            "help": f"What is limited: a sum, or for {means} a mean weighted by demand.",
        },
        "where": {
            "help": "What counts: COLUMN=VALUE, on any column of parts or of sites. Blank: all."
        },
    }
    columns = (replace(each, **changes.get(each.name, {})) for each in LIMITS.columns)  # type: ignore[arg-type]
    return replace(LIMITS, columns=tuple(columns))


@dataclass(frozen=True)
class SiteLimit:
    """One side of one row. Each part counts at each site with the product of their weights."""

    name: str
    measure: str
    level: float
    is_minimum: bool
    by_part: Floats
    by_site: Floats
    time_unit: str | None = None

    @property
    def is_service(self) -> bool:
        """It asks for less waiting, or for more demand met."""
        is_about_service = self.measure in ("backorders", *_MEANS)
        return is_about_service and self.is_minimum == (self.measure == "fill_rate")

    @property
    def is_perfect(self) -> bool:
        return self.is_service and self.level == self.is_minimum

    @property
    def on_shares(self) -> tuple[float, bool]:
        """The level for the sum of the `shares`, and whether it is a floor.

        A fill rate becomes the share of the demand that is not met from the shelf.
        """
        if self.measure == "fill_rate":
            return 1 - self.level, not self.is_minimum
        return self.level, self.is_minimum

    def relaxed(self, factor: float) -> "SiteLimit":
        """A limit on service, with so many times the shortfall."""
        level = (
            max(round(1 - factor * (1 - self.level), 12), 0.0)
            if self.is_minimum
            else factor * self.level
        )
        return replace(self, level=level) if self.is_service and factor != 1 else self

    def part_weights(self, demand: Floats) -> Floats:
        """For a mean, these make the weighted demand add up to 1."""
        total = self.by_part @ demand @ self.by_site if self.measure in _MEANS else 1.0
        return self.by_part / (total or 1.0)

    def shares(self, found: Mapping[str, Floats], demand: Floats) -> Floats:
        """By part, what it adds to the value; or for a fill rate, what it takes off.

        `found` has each measure by part and site.
        """
        values = np.nan_to_num(
            1 - found["fill_rate"] if self.measure == "fill_rate" else found[self.measure]
        )
        values = values * demand if self.measure in _MEANS else values
        return np.asarray(self.part_weights(demand) * (values @ self.by_site))

    def held_against(self, found: Mapping[str, Floats], demand: Floats) -> Limit:
        total = float(self.shares(found, demand).sum())
        value = max(1 - total, 0.0) if self.measure == "fill_rate" else total
        return Limit(
            self.name, self.measure, value, self.level, self.is_minimum, time_unit=self.time_unit
        )

    def in_words(self, problem: Problem) -> str:
        limit = Limit(self.name, self.measure, 0.0, self.level)
        level = Units.of(problem).text(self.level, limit.unit, 8)
        side = "least" if self.is_minimum else "most"
        return f"the limit {quoted(self.name)} ({self.measure} at {side} {level})"


def site_limits(problem: Problem) -> list[SiteLimit]:
    return list(_each(problem))


def charges(
    limits: list[SiteLimit], prices: Floats, found: Mapping[str, Floats], demand: Floats
) -> Floats:
    """By part, what it uses of these limits at their shadow prices."""
    total = np.zeros(len(demand))
    for limit, price in zip(limits, prices, strict=False):
        _, is_wanted = limit.on_shares
        total += price * limit.shares(found, demand) * (-1 if is_wanted else 1)
    return total


def wanted_stock(limits: list[SiteLimit], owned: Floats | Ints, price: Floats) -> Floats:
    """By part and site, the stock with which it alone would meet every floor that counts it."""
    wanted = np.zeros(owned.shape)
    for limit in limits:
        if limit.is_minimum and limit.measure in ("stock", "buy", "cost"):
            unit = np.outer(
                limit.by_part * (price if limit.measure == "cost" else 1), limit.by_site
            )
            more = np.divide(limit.level, unit, out=np.zeros(unit.shape), where=unit > 0)
            wanted = np.maximum(wanted, more + owned * (unit > 0))
    return wanted


def row_names(limits: list[SiteLimit], taken: list[str]) -> list[str]:
    """A name for each in the master, beside those that are taken."""
    names = list(taken)
    for limit in limits:
        side = " at least" if limit.is_minimum else " at most"
        names.append(limit.name + side * (limit.name in names))
    return names[len(taken) :]


def no_plan(named: list[str], has_pins: bool) -> str:
    """For limits that cannot hold together."""
    together = f" together with {listed(named[1:], most=6)}" * (len(named) > 1)
    advice = "it" if len(named) == 1 and not has_pins else "one of them"
    what = named[0] + together if named else "all limits together"
    return f"No plan{' within max_stock' * has_pins} meets {what}. Relax {advice}."


def table_faults(problem: Problem) -> list[Fault]:
    limits, parts = problem.tables["limits"], problem.tables["parts"]
    faults = []
    for row in range(len(limits)):
        by_part, by_site = _counted(problem, row)
        if is_by_site(problem, row):
            chosen = problem.tables["sites"], by_site
            faults += row_faults(limits, row, parts, by_part, chosen)
        else:
            faults += row_faults(limits, row, parts, by_part)
    return faults


def is_by_site(problem: Problem, row: int) -> bool:
    """A column that both tables have is the parts', unless it is `site`."""
    name = condition_of(problem.tables["limits"], row)[0]
    is_parts = column_named(problem.tables["parts"], name) and squeezed(name) != "site"
    return bool(name and not is_parts and column_named(problem.tables["sites"], name))


def _counted(problem: Problem, row: int) -> tuple[Flags, Flags]:
    def among(table: Table, is_named: bool) -> Flags:
        return (
            selected(problem.tables["limits"], row, table)
            if is_named
            else np.ones(len(table), bool)
        )

    by_site = is_by_site(problem, row)
    return among(problem.tables["parts"], not by_site), among(problem.tables["sites"], by_site)


def _each(problem: Problem) -> Iterator[SiteLimit]:
    limits = problem.tables["limits"]
    for row, (name, measure) in enumerate(
        zip(*map(limits.texts, ("limit", "measure")), strict=True)
    ):
        (by_part, by_site), weights = (
            _counted(problem, row),
            weights_of(limits, row, problem.tables["parts"]),
        )
        assert weights is not None
        for side in SIDES:
            if limits.given(side)[row]:
                unit = limits.cell_units[side][row] if measure == "wait" else None
                terms = np.where(by_part, weights, 0.0), by_site.astype(float), unit and unit[:-1]
                yield SiteLimit(
                    name, measure, float(limits.numbers(side)[row]), side == "at_least", *terms
                )
