"""What the studies find when a planner asks about a plan, as data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from evaluators.arrays import Floats
from optmodels.core.limits import Limits
from optmodels.core.problem import Texts
from optmodels.core.rows import Row, Rows


@dataclass(frozen=True)
class ExplanationData:
    part: str
    description: str | None
    stock: int
    owned: int
    demand: float
    """Per unit of time."""
    pipeline: float
    """The mean number that are away, if none has to queue or to wait for another part."""
    decided_by: str
    """A column or setting such as `min_stock`; or `limit`, `cost`, `demand` or `plan`."""
    limit: str | None
    """The one that this stock bears on most."""
    steps: Rows
    shorter_repair: Row | None
    """`time` less, and what that saves: `backorders`, and `worth` in money if it is known."""
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class RushListData:
    orders: Rows
    shops: Rows
    is_priced: bool = True
    """Gains are money times time, and not backorders times time."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class StoredResult:
    """As much of a result as its file holds."""

    name: str
    model: str | None
    key: Mapping[str, Texts]
    numbers: Mapping[str, Floats]
    """The plan's, and its inputs. They are row for row with the key, as is `limit_group`."""
    descriptions: Texts | None = None
    measures: Mapping[str, float] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Empty where the file does not hold them."""
    limit_groups: Sequence[Sequence[int]] = ()
    sources: tuple[Path, ...] = ()
    keeps: bool = False
    """It came from `solve --from`."""
    has_inputs: bool = False
    """All of them, so that a column which it lacks was not given."""


@dataclass(frozen=True)
class DiffData:
    changes: Rows
    measures: Rows
    """Rows of `measure`, `old` and `new`, as are the settings that differ."""
    limits: Rows
    settings: Rows
    parts: int
    """In either plan."""
    names: tuple[str, str]
    currency: str | None = None
    time_unit: str | None = None
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = field(default=(), repr=False)
