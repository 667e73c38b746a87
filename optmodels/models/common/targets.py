"""A limit as the user states it, in the same form for every model that has several.

With m[i, s] a measure of row i at site s, a target bounds

    the sum over i and s of weights[i] by_site[s] m[i, s],

or, for a fill rate or a wait, the mean of m under those weights times the demand. A row is a part,
or in `fleet` one fleet's use of a part. `fleet` has one site.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.errors import UnreachableError
from optmodels.core.limits import Limit
from optmodels.core.problem import Problem, Table
from optmodels.core.rows import plain
from optmodels.core.schema import Kind
from optmodels.core.text import listed, quoted
from optmodels.core.units import Units

SIDES = ("at_most", "at_least")
MEANS = ("fill_rate", "wait")
"""The measures that are means weighted by demand. All others are sums."""
SETTINGS = {
    "backorders": "max_backorders",
    "availability": "min_availability",
    "fill_rate": "min_fill_rate",
    "load": "max_load",
}
"""The column or setting that states each kind of limit outside the table `limits`."""
_DIGITS = 8


@dataclass(frozen=True, eq=False)
class Target:
    """One side of one limit. In its methods, `found` and `demand` are by row and site."""

    name: str
    measure: str
    level: float
    """NaN for a fleet that has no limit, whose backorders are only reported."""
    is_minimum: bool
    counted: Ints
    """The rows that count, in ascending order."""
    weights: Floats
    """One for each counted row."""
    by_site: Floats = field(default_factory=lambda: np.ones(1))
    owner: str = "limit"
    """`limit` for a row of that table, `fleet`, `resource`, or `parts` for their own fill rate."""
    assets: float | None = None
    """The fleet's assets, if the level was stated as their availability."""
    time_unit: str | None = None
    """The unit in which a rate or a wait was stated."""
    is_enforced: bool = True
    """False if a budget has turned the limit into a weight in the objective."""

    @property
    def key(self) -> tuple[str, str, str, bool]:
        """What identifies the target at any level."""
        return self.owner, self.name, self.measure, self.is_minimum

    @property
    def is_service(self) -> bool:
        """Whether it asks for less waiting, or for more demand met."""
        is_about_service = self.measure in ("backorders", *MEANS)
        return is_about_service and self.is_minimum == (self.measure == "fill_rate")

    @property
    def is_perfect(self) -> bool:
        """Whether it allows no waiting at all."""
        return self.is_service and self.level == self.is_minimum

    @property
    def right_hand_side(self) -> tuple[float, bool]:
        """The right-hand side of the row that sums the `shares`, and whether it is a >= row.

        A minimum fill rate becomes a maximum on the share of demand that is not met from the shelf.
        """
        if self.measure == "fill_rate":
            return 1 - self.level, not self.is_minimum
        return self.level, self.is_minimum

    @property
    def shortfall(self) -> float:
        """The backorders, or the share of unmet demand, that a target on service allows."""
        return self.right_hand_side[0]

    @property
    def table_cell(self) -> str:
        """The name by which `--set` changes the level of a row of `limits`."""
        return f"limits.{self.name}.{SIDES[self.is_minimum]}"

    def relaxed(self, factor: float) -> "Target":
        """Multiply the shortfall that a target on service allows. Other targets stay the same."""
        if factor == 1 or not self.is_service:
            return self
        shortfall = factor * self.shortfall
        level = max(round(1 - shortfall, 12), 0.0) if self.is_minimum else shortfall
        return replace(self, level=level)

    def allowing(self, shortfall: float) -> "Target":
        """Move a target on service to the tightest round level that allows this shortfall."""
        value = max(1 - shortfall, 0.0) if self.is_minimum else shortfall
        level = reachable_level(self.limit(value).as_stated)
        return replace(self, level=level if self.assets is None else self.assets * (1 - level))

    def part_weights(self, demand: Floats) -> Floats:
        """The weights, scaled for a mean so that the weighted demand adds up to 1."""
        total = self.weights @ demand[self.counted] @ self.by_site if self.measure in MEANS else 1.0
        return self.weights / (total or 1.0)

    def shares(self, found: Mapping[str, Floats], demand: Floats) -> Floats:
        """What each counted row adds to the value, or takes off a fill rate. NaN counts as 0."""
        values = found[self.measure][self.counted]
        values = np.nan_to_num(1 - values if self.measure == "fill_rate" else values)
        values = values * demand[self.counted] if self.measure in MEANS else values
        return np.asarray(self.part_weights(demand) * (values @ self.by_site))

    def held_against(self, found: Mapping[str, Floats], demand: Floats) -> Limit:
        """The result's row for a plan that has these measures."""
        total = float(self.shares(found, demand).sum())
        return self.limit(max(1 - total, 0.0) if self.measure == "fill_rate" else total)

    def limit(self, value: float = 0.0) -> Limit:
        """The result's row for a plan that has this value."""
        kind = "load" if self.owner == "resource" else self.measure
        limit = Limit(self.name, kind, value, plain(self.level), self.is_minimum)
        return replace(
            limit, is_enforced=self.is_enforced, assets=self.assets, time_unit=self.time_unit
        )

    def in_words(self, problem: Problem, with_level: bool = True) -> str:
        """Such as `the limit "Shelf" (stock at most 12)` or `the max_load of 3 of resource "A"`."""
        stated, name = self.limit().as_stated, quoted(self.name)
        level = level_text(problem, stated)
        if self.owner == "limit":
            side = "least" if self.is_minimum else "most"
            return f"the limit {name}" + f" ({self.measure} at {side} {level})" * with_level
        return f"the {SETTINGS[stated.kind]}{f' of {level}' * with_level} of {self.owner} {name}"


def targets_in_row(limits: Table, row: int, counted: Ints, weights: Floats) -> Iterator[Target]:
    """One target for each side that this row of the table `limits` gives."""
    name, measure = limits.texts("limit")[row], limits.texts("measure")[row]
    for side in SIDES:
        if limits.given(side)[row]:
            unit = limits.cell_units[side][row]  # The unit of a duration is in the plural.
            unit = {"expedited_rate": unit, "wait": unit and unit[:-1]}.get(measure)
            level = float(limits.numbers(side)[row])
            yield Target(name, measure, level, side == "at_least", counted, weights, time_unit=unit)


def level_text(problem: Problem, limit: Limit) -> str:
    return Units.of(problem).text(limit.limit or 0.0, limit.unit, _DIGITS)


def reachable_level(limit: Limit) -> float:
    """Round the limit's value to about three digits, to the side on which the value meets it."""
    size = min(limit.value, 1 - limit.value) if limit.unit is Kind.SHARE else limit.value
    step = min(10.0 ** (math.floor(math.log10(max(size, 1e-6))) - 2), 1.0)
    if limit.unit is Kind.MONEY:
        step = max(step, 0.01)
    sign = -1 if limit.is_minimum else 1
    return float(f"{sign * math.ceil(sign * limit.value / step - 1e-9) * step:.14g}")


def together(named: list[str]) -> str:
    """Join the names of limits that conflict, as the object of `No plan meets`."""
    others = f" together with {listed(named[1:], most=6)}" * (len(named) > 1)
    return named[0] + others if named else "all limits together"


def perfection_error(what: str, waiter: str) -> UnreachableError:
    """For a limit that allows no waiting at all. The `waiter` is a demand or a system."""
    return UnreachableError(
        f"No plan meets {what}: while a repair takes time, some {waiter} waits, whatever the "
        "stock. Allow a little."
    )
