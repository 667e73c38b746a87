"""The limits of a result, with what the plan achieves. Only here is a limit judged broken."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

from optmodels.core.limit_table import LIMITS
from optmodels.core.rows import Rows, plain
from optmodels.core.schema import Kind
from solvers.result import exceeds

_UNITS = {
    "budget": Kind.MONEY,
    "cost": Kind.MONEY,
    "fill_rate": Kind.SHARE,
    "wait": Kind.DURATION,
    "load": Kind.RATE,
    "expedited_rate": Kind.RATE,
    "availability": Kind.SHARE,
    "confidence": Kind.SHARE,
}
_EITHER_WAY = (*LIMITS.column("measure").choices, "wait")


@dataclass(frozen=True)
class Limit:
    name: str
    kind: str
    value: float
    limit: float | None
    is_minimum: bool = False
    half_width: float | None = None
    """The 95% half width of a simulated value, which must exceed its limit by more to break it."""
    computed: float | None = None
    """The evaluator's value, where `value` is simulated."""
    shadow_price: float | None = None
    is_enforced: bool = True
    """False where a budget has turned this limit into a weight in the objective."""
    assets: float | None = None
    """The number of assets, where the user stated a limit on backorders as their availability."""
    time_unit: str | None = None
    """The unit of time in which the user stated a rate or a wait."""
    without_spare: tuple[str, ...] = ()
    """The parts that count in a minimum fill rate, and have demand but no stock."""

    def naming_unstocked(self, names: Iterable[str]) -> "Limit":
        """Attach the names of the counted parts that have demand but no spare, the dearest first.

        A fill rate is a mean over demand, so the cheapest way to meet it may leave dear, slow
        parts out altogether. Other limits keep no names.
        """
        applies = self.kind == "fill_rate" and self.is_minimum and bool(self.limit)
        return replace(self, without_spare=tuple(dict.fromkeys(names))) if applies else self

    @property
    def as_stated(self) -> "Limit":
        """The limit as the user stated it: an availability if `assets` is set, else unchanged."""
        if (assets := self.assets) is None:
            return self

        def available(backorders: float | None) -> Any:
            return None if backorders is None else max(1 - backorders / assets, 0.0)

        return replace(
            self,
            kind="availability",
            value=available(self.value),
            limit=available(self.limit),
            is_minimum=True,
            half_width=self.half_width and self.half_width / assets,
            computed=available(self.computed),
            shadow_price=self.shadow_price and self.shadow_price * assets,
            assets=None,
        )

    @property
    def unit(self) -> Kind:
        return _UNITS.get(self.kind, Kind.NUMBER)

    @property
    def label(self) -> str:
        """The name and the kind together, such as `City backorders`."""
        name, kind = self.name, self.kind.replace("_", " ")
        return name if kind.casefold() in name.casefold().replace("_", " ") else f"{name} {kind}"

    @property
    def title(self) -> str:
        """The label in a report. It leaves out `all`, our own name for the only fleet or shop."""
        stated = self.as_stated
        if self.name == "all" or self.name.replace("mean ", "") == self.kind:
            plain = "expedited load" if self.kind == "load" else stated.kind.replace("_", " ")
            return (plain if self.name == "all" else self.name).capitalize()
        if self.kind == "parts":
            return self.name.replace("min_fill_rate", "own fill rate")
        return self.name if self.kind == "constraint" else stated.label

    @property
    def is_on_service(self) -> bool:
        """Whether the limit asks for fewer backorders or for a higher fill rate."""
        return (self.kind, self.is_minimum) in (("backorders", False), ("fill_rate", True))

    @property
    def is_objective_weight(self) -> bool:
        """Whether this is a target that a budget has turned into a weight in the objective."""
        return not self.is_enforced and bool(self.limit)

    @property
    def is_broken(self) -> bool:
        return self.is_enforced and self.is_missed

    @property
    def is_missed(self) -> bool:
        """Whether the value is on the wrong side of the limit, even if that is not enforced."""
        if self.limit is None:
            return False
        sign = -1 if self.is_minimum else 1
        return bool(exceeds(sign * self.value - (self.half_width or 0.0), sign * self.limit))


class Limits(Rows):
    """The `limits` table of a result."""

    def __init__(self, limits: Iterable[Limit] = ()) -> None:
        self.each = tuple(limits)
        names = ["name", "kind", "value", "limit", "shadow_price"] if self.each else []
        for name in ("half_width", "computed"):
            names += [name] * any(getattr(limit, name) is not None for limit in self.each)
        columns = {name: [getattr(limit, name) for limit in self.each] for name in names}
        if any(limit.is_minimum and limit.kind in _EITHER_WAY for limit in self.each):
            columns["side"] = ["at_least" if each.is_minimum else "at_most" for each in self.each]
        if any(stated := [limit.assets and limit.as_stated for limit in self.each]):
            columns["availability"] = [each.value if each else None for each in stated]
            columns["min_availability"] = [each.limit if each else None for each in stated]
        if any(limit.without_spare for limit in self.each):
            columns["without_spare"] = [list(limit.without_spare) for limit in self.each]
        super().__init__(columns)

    @property
    def status(self) -> Literal["violated", "feasible"]:
        return "violated" if any(limit.is_broken for limit in self.each) else "feasible"

    def achieved_by(self, other: "Limits") -> "Limits":
        """Return these limits with the values that another plan achieves on the same rows."""
        return Limits(
            replace(own, value=theirs.value, without_spare=theirs.without_spare)
            for own, theirs in zip(self.each, other.each, strict=True)
        )

    def with_values(self, name: str, values: Iterable[Any]) -> "Limits":
        """Return these limits with one field replaced, taking one value for each limit."""
        pairs = zip(self.each, values, strict=True)
        return Limits(replace(limit, **{name: plain(value)}) for limit, value in pairs)
