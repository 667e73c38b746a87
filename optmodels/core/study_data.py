"""The data that `explain`, `expedite` and `diff` return, and the stored result that they read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from evaluators.arrays import Floats
from optmodels.core.limits import Limits
from optmodels.core.problem import Problem, Texts
from optmodels.core.rows import Row, Rows


@dataclass(frozen=True)
class ExplanationData:
    part: str
    description: str | None
    stock: int
    owned: int
    demand: float
    """The part's demand per unit of time."""
    pipeline: float
    """The mean number of units in resupply, if none has to queue or to wait for another part."""
    decided_by: str
    """What decides the stock: a column or setting such as `min_stock`; or `limit`, `cost`,
    `demand`, `ample` or `plan`."""
    limit: str | None
    """The title of the limit on which this stock has most effect."""
    steps: Rows
    shorter_repair: Row | None
    """What a lead time shorter by `time` saves: `backorders`, and if known its `worth` in money."""
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    problem: Problem | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class RushListData:
    orders: Rows
    shops: Rows
    is_priced: bool = True
    """Whether the gains are in money times time. Otherwise they are in backorders times time."""
    warnings: tuple[str, ...] = ()
    problem: Problem | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class StoredResult:
    """As much of a result as its file holds."""

    name: str
    model: str | None
    key: Mapping[str, Texts]
    numbers: Mapping[str, Floats]
    """The numeric columns of the plan and of its inputs, aligned with `key`."""
    descriptions: Texts | None = None
    measures: Mapping[str, float] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The problem's settings, or none if the file does not hold them."""
    limit_groups: Sequence[Sequence[int]] = ()
    sources: tuple[Path, ...] = ()
    keeps: bool = False
    """Whether the result came from `solve --from`."""
    has_inputs: bool = False
    """Whether the file holds all inputs, so that a column which it lacks was not given."""


@dataclass(frozen=True)
class DiffData:
    changes: Rows
    measures: Rows
    """Rows of `measure`, `old` and `new`, as are the settings that differ."""
    limits: Rows
    settings: Rows
    parts: int
    """The number of parts that are in either plan."""
    names: tuple[str, str]
    currency: str | None = None
    time_unit: str | None = None
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = field(default=(), repr=False)
