"""What a plan achieves in total, and how that was found. Users read it as `result.measures`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypedDict

from optmodels.core.rows import Row, Rows


class _Absent(float):
    """The NaN of a total that a model does not have, as distinct from a NaN that it computed."""


_ABSENT = _Absent("nan")


class Purchases(TypedDict):
    parts: int
    units: int
    cost: float


class BeyondHistory(Purchases):
    """The purchases that take a stock above all demand seen, and settings that would cap them."""

    excess_units: int
    max_cover: float
    cut_by_max_cover: Purchases
    handling_cost: float


class DeadStock(TypedDict):
    parts: int
    units: int
    value: float


class SimulationCheck(TypedDict):
    runs: int
    half_widths: list[float]


Kept = TypedDict(
    "Kept",
    {"from": str, "parts": int, "changed": int, "changed_afresh": int, "objective_afresh": float},
)


@dataclass(frozen=True, kw_only=True)
class Totals:
    """Each field is the key of `measures` that the manual describes under the same name.

    A model either always has a plain `float`, or never has it and leaves it NaN.
    """

    cost: float = _ABSENT
    backorders: float = _ABSENT
    fill_rate: float = _ABSENT
    availability: float | None = None
    replacement_cost: float | None = None
    fleets: Sequence[Row] | None = None

    # fleet
    expedited_rate: float = _ABSENT
    product_form_availability: float | None = None
    handling_cost: float | None = None
    states: Rows | None = None
    worst_states: Sequence[Row] | None = None

    # echelon
    bases: Rows | None = None
    interval: Sequence[Row] | None = None
    moves: Rows | None = None

    # pooling
    mean_wait: float = _ABSENT
    transfer_wait: float = _ABSENT
    blocking: float = _ABSENT
    queue_wait: float = _ABSENT
    holding_cost: float = _ABSENT
    transfer_cost: float = _ABSENT
    emergency_cost: float = _ABSENT
    parts: Rows | None = None
    loans: Rows | None = None
    purchase_cost: float | None = None

    # closed-loop
    working: float = _ABSENT
    checked_availability: float | None = None
    checked_by: str | None = None

    # With a demand history
    fit: str | None = None
    fit_reason: str | None = None
    dead_stock: DeadStock | None = None
    beyond_history: BeyondHistory | None = None
    parts_at_history_cap: int | None = None
    capped_by_history: Sequence[str] | None = None
    track_record: str | None = None
    replayed_over_promised: float | None = None
    replayed_over_promised_error: float | None = None
    supported_targets: Mapping[str, Any] | None = None

    # From a simulation or a replay
    promised_backorders: float | None = None
    availability_half_width: float | None = None
    half_widths: Mapping[str, float] | None = None
    runs: int | None = None
    length: float | None = None
    seed: int | None = None
    repair_times: str | None = None
    failures: str | None = None
    replayed_from: str | None = None
    replayed_until: str | None = None
    simulation: SimulationCheck | None = None

    # From a search
    own_variables: Mapping[str, float] | None = None
    own_terms: float | None = None
    different_model: bool | None = None
    """The method solved another problem, so its plan compares with no bound."""
    bound_evaluator: str | None = None
    own_bound: float | None = _ABSENT
    """In a comparison, the method's own bound: None if it proved none."""
    kept: Kept | None = None

    def as_dict(self) -> dict[str, Any]:
        """The totals that this result has, by name."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {
            each.name: value
            for each, value in values
            if not isinstance(value, _Absent) and (value is not None or each.default is not None)
        }
