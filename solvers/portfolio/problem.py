"""The problem that the portfolio methods solve. Nothing here knows what a spare part is.

    minimise    the sum over parts i of cost(x[i])
    subject to  the sum over parts i of use[r](x[i]) <= limits[r]    for each limit r
                x[i] is one of part i's policies

The policies are too many to list, so each block of parts has a pricer (`pricing.py`) that finds the
cheap ones at given duals. A `Formulation` turns pricers and rows into a `Portfolio`. The types here
are those that a method works with, and `optmodels.plugins` exports them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from evaluators.arrays import Flags, Floats, Ints
from solvers.portfolio.naming import Naming
from solvers.portfolio.variables import SOLVER_TOLERANCE, SharedVariables
from solvers.result import LIMIT_TOLERANCE, ROUNDING, Solution, exceeds
from solvers.search.terms import Search

NO_LIMIT = -1
"""In `rows`: this use counts against no limit."""
PRICING_ERROR = 1e-10
"""The share by which a pricer's lower bound may be too high, through rounding."""


@dataclass(frozen=True)
class Prices:
    """The duals of the limits, which users know as shadow prices.

    A policy's *priced value* is `cost` x its cost + each limit's dual x its use of that limit.
    """

    limits: Floats
    """None is negative, but any may be 0 or enormous."""
    cost: float = 1.0
    """0 asks how little of the limits can be used at any cost, which proves infeasibility."""

    def of(self, rows: Ints) -> Floats:
        """The dual of each of these rows, and 0 for `NO_LIMIT`."""
        return np.append(self.limits, 0.0)[rows]

    def value(self, policies: "Policies", rows: Ints) -> Floats:
        """The priced value of each policy, given the rows of every part."""
        priced_use: Floats = (self.of(rows.take(policies.part, axis=0)) * policies.use).sum(axis=1)
        return self.cost * policies.cost + priced_use


@dataclass(frozen=True)
class PolicyTable:
    """Policies, one per row. A plan holds one for each part, in order."""

    part: Ints
    decision: Ints
    """The model's own encoding, of one width in the whole portfolio."""

    def __len__(self) -> int:
        return len(self.part)

    def take(self, which: Ints | Flags | slice) -> Self:
        if isinstance(which, slice):
            return type(self)(*(column[which] for column in self._columns()))
        is_mask = np.asarray(which).dtype == bool
        rows = np.flatnonzero(which) if is_mask else np.asarray(which, np.int64)
        return type(self)(*(column.take(rows, axis=0) for column in self._columns()))

    def distinct(self) -> Self:
        """Each policy once, ordered by part."""
        keys = [self.part, *self.decision.T]
        order = np.lexsort(keys[::-1])
        first = np.arange(len(order)) == 0
        for column in keys:
            first[1:] |= np.diff(column[order]) != 0
        return self.take(order[first])

    def least(self, value: Floats) -> Self:
        """Each part's policy of least value, ordered by part; of equals, the first."""
        order = np.lexsort((value, self.part))
        return self.take(order[np.diff(self.part[order], prepend=-1) > 0])

    def by_block(self, block_start: Ints) -> list[Self]:
        """From policies that are ordered by part, each block's, with its parts numbered from 0."""
        ends = np.searchsorted(self.part, block_start)
        pieces = (self.take(slice(*span)) for span in pairwise(ends))
        return [replace(p, part=p.part - at) for p, at in zip(pieces, block_start, strict=False)]

    def among(self, others: "PolicyTable") -> Flags:
        """Which of these policies the others have too."""
        return self.rows_in(others) >= 0

    def rows_in(self, others: "PolicyTable") -> Ints:
        """The row in which the others have each of these policies, or -1."""
        keys = [np.column_stack([table.part, table.decision]) for table in (others, self)]
        _, first, same = np.unique(np.vstack(keys), axis=0, return_index=True, return_inverse=True)
        rows = first[same.ravel()[len(others) :]]
        return np.where(rows < len(others), rows, -1)

    @classmethod
    def joined(cls, pieces: Sequence[Self]) -> Self:
        names = [column.name for column in fields(cls)]
        return cls(*(np.concatenate([getattr(piece, name) for piece in pieces]) for name in names))

    def _columns(self) -> list[Any]:
        return [getattr(self, column.name) for column in fields(self)]


@dataclass(frozen=True)
class Policies(PolicyTable):
    """Policies as columns of the master: with their cost, and their coefficients in its rows."""

    cost: Floats
    use: Floats
    """Column k counts against the limit `rows[part, k]`. It is negative only in a limit
    that is a minimum, whose row is negated."""


@dataclass(frozen=True)
class Offer:
    """A pricer's result (see `PricingResult`), with its policies as columns of the master."""

    policies: Policies
    floor: Floats
    """The result's `lower_bound`."""
    is_proven: bool = True
    result: Any = None
    """Internal: the result itself, from which the pricer lists the next cheapest policies."""


class Block(Protocol):
    """A pricer as a method sees it: it takes the duals of the limits, and returns columns.

    The two methods promise what those of a `Pricer` do. The block's parts are numbered from 0.
    """

    @property
    def rows(self) -> Ints:
        """For each part, the limits that its uses count against."""

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer: ...

    def within(self, prices: Prices, start: Offer, cutoffs: Floats, most: int, /) -> Offer: ...


@dataclass(frozen=True)
class Portfolio:
    """All parts, numbered block after block, and the limits on their summed uses."""

    blocks: Sequence[Block]
    """Their sizes do not depend on the number of threads, so neither do results."""
    limits: Floats
    guess: Floats | None = None
    """The order of magnitude of each limit's dual, if known. It only saves rounds."""
    cost_step: float = 0.0
    """Every plan's cost is a whole multiple of this, so bounds round up to one. 0 for none."""

    # The other fields are internal.
    noise: float = 0.0
    """Costs that differ by less than this differ by the evaluator's rounding alone."""
    is_lumpy: bool = False
    """The LP may mix policies that lie far apart, so rounding is followed by a dive."""
    naming: Naming | None = None
    fixed_cost: float = 0.0
    """The constant term of the objective."""
    least_cost: float = 0.0
    """A lower bound on the objective that needs no pricing."""
    variables: SharedVariables | None = None
    """If there are any, or many side rows, the methods use branch and price."""
    side_rows: Flags | np.bool_ = np.False_
    """The rows that Broyden's method leaves to the master: those with shared variables, and all of
    a user's if they are many. Their duals start at 0."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def part_names(self) -> list[str]:
        """In `echelon`, an assembly stands for its sub-parts too. Unnamed parts are numbered."""
        names = range(len(self)) if self.naming is None else self.naming.parts.tolist()
        return list(map(str, names))

    @property
    def limit_names(self) -> list[str]:
        names = [] if self.naming is None else list(self.naming.limits)[: len(self.limits)]
        return names + [str(row) for row in range(len(names), len(self.limits))]

    @cached_property
    def rows(self) -> Ints:
        return np.concatenate([block.rows for block in self.blocks])

    @cached_property
    def block_start(self) -> Ints:
        """The number of each block's first part, and then the number of parts."""
        return np.cumsum([0] + [len(block.rows) for block in self.blocks])

    @cached_property
    def in_use(self) -> Flags:
        """The limits that some part counts against."""
        return np.isin(np.arange(len(self.limits)), self.rows)

    def used(self, plan: Policies) -> Floats:
        """How much of each limit these policies use together."""
        return sum_by_limit(self.rows[plan.part], plan.use, len(self.limits))

    def cheapest(self, prices: Prices) -> Policies:
        """The plan in which each part has its cheapest policy at these duals."""
        plan = Policies.joined([block.cheapest(prices, None).policies for block in self.blocks])
        return replace(plan, part=np.arange(len(self)))

    def evaluate(self, part: ArrayLike, decision: ArrayLike) -> Policies:
        """The cost and the uses of any policies: `decision[k]` is one for the part `part[k]`."""
        parts = np.atleast_1d(np.asarray(part, np.int64))
        if not len(parts) or np.any((parts < 0) | (parts >= len(self))):
            raise ValueError(f"Give one or more parts by their numbers, from 0 to {len(self) - 1}.")
        decisions, width = np.atleast_2d(np.asarray(decision, np.int64)), self._decision_width
        if decisions.shape != (len(parts), width) or (decisions < 0).any():
            raise ValueError(f"Give each part a decision of {width} integers, none negative.")
        return self.columns_of(PolicyTable(parts, decisions))

    @cached_property
    def _decision_width(self) -> int:
        duals = np.ones(len(self.limits)) if self.guess is None else self.guess
        return int(self.blocks[0].cheapest(Prices(duals), None).policies.decision.shape[1])

    def columns_of(self, policies: PolicyTable) -> Policies:
        """Internal: `evaluate`, for policies that are known to be well formed."""
        order = np.argsort(policies.part, kind="stable")
        blocks: Any = self.blocks
        pieces = zip(blocks, policies.take(order).by_block(self.block_start), strict=True)
        found = Policies.joined([block.evaluate(piece) for block, piece in pieces if len(piece)])
        return replace(found.take(np.argsort(order)), part=policies.part)

    def allows(self, plan: Policies, values: Floats | None = None) -> bool:
        """Whether the plan meets all limits. `values` are those of the shared variables."""
        if self.variables is None or values is None:
            return not exceeds(self.used(plan), self.limits).any()
        matrix = self.variables.matrix
        size = self.used(replace(plan, use=np.abs(plan.use))) + abs(matrix) @ np.abs(values)
        share = np.where(self.variables.rows, SOLVER_TOLERANCE, LIMIT_TOLERANCE / 2)
        excess = self.used(plan) + matrix @ values - self.limits
        return bool(np.all(excess <= share * (size + np.abs(self.limits))))

    def least_saving(self, cost: float) -> float:
        """Internal: the smallest possible improvement on a plan of this cost."""
        rounding = ROUNDING * abs(cost) / 2
        return max(0.999 * self.cost_step - rounding, rounding)

    def lagrangian_constant(self, prices: Prices) -> float:
        """Internal: all terms of the Lagrangian at these duals but those of the policies."""
        rest = prices.cost * self.fixed_cost - float(prices.limits @ self.limits)
        if self.variables is None:
            return rest
        reduced, values = self.variables.best_values(prices.limits, prices.cost)
        return rest + float(reduced @ values)

    def with_values(self, values: Floats) -> "Portfolio":
        """Internal: the portfolio that is left when the shared variables have these values."""
        assert self.variables is not None
        return replace(
            self,
            limits=self.limits - self.variables.matrix @ values,
            fixed_cost=self.fixed_cost + float(self.variables.cost @ values),
            variables=None,
            side_rows=np.False_,
        )

    def with_extra_stock_in_policies(
        self, plan: Policies, values: Floats
    ) -> tuple[Policies, Floats]:
        """Internal: the same purchases, with all extra stock in the policies, evaluated anew."""
        extra = None if self.variables is None else self.variables.extra_stock
        if extra is None or not (packs := values[extra.variable].round().astype(np.int64)).any():
            return plan, values
        decision, values = plan.decision.copy(), values.copy()
        decision[extra.part, extra.position] += packs * extra.pack_size
        values[extra.variable] = 0.0
        return self.columns_of(PolicyTable(plan.part, decision)), values


Method = Callable[[Portfolio, Search], Solution[Policies]]


def sum_by_limit(rows: Ints, use: Floats, limits: int) -> Floats:
    """The total use of each of so many limits, where `rows` names the limit of each use."""
    return np.bincount(rows.ravel() + 1, use.ravel(), limits + 1)[1:].astype(float)


def common_step(prices: Floats) -> float:
    """The largest amount, down to a thousandth, of which all prices are multiples; else 0."""
    thousandths = np.round(prices * 1000)
    exact = np.allclose(thousandths, prices * 1000, rtol=1e-13, atol=0)
    if not exact or thousandths.max(initial=0) > 1e15:
        return 0.0
    return float(np.gcd.reduce(thousandths.astype(np.int64))) / 1000
