"""The problem that the portfolio methods solve. Nothing here knows what a spare part is.

    minimise    the sum over parts i of cost(x[i])
    subject to  the sum over parts i of use[r](x[i]) <= limits[r]    for each limit r
                x[i] is one of part i's policies

The policies are too many to list, so a `Block` finds those that are cheap at given prices. These
types are released in `optmodels.plugins`. A model builds them through a `Formulation`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol, Self

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.result import ROUNDING, Solution, exceeds
from solvers.search.terms import Search

NO_LIMIT = -1
"""In `rows`: this use counts against no limit."""
PRICING_ERROR = 1e-10
"""The share by which a pricer's floor may be too high, through rounding."""


@dataclass(frozen=True)
class Prices:
    """A policy's priced value is `cost` x its cost + each limit's price x its use of that limit."""

    limits: Floats
    """Not negative; may be 0 or enormous."""
    cost: float = 1.0
    """0 asks how little of the limits can be used at any cost, which proves infeasibility."""

    def of(self, rows: Ints) -> Floats:
        """The price of each of these rows, 0 for `NO_LIMIT`."""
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
    """Policies with their cost, and their use of the limits."""

    cost: Floats
    """Not negative."""
    use: Floats
    """Column k counts against the limit `rows[part, k]`. It is negative only under a floor
    that the user has stated, whose limit is then negated too."""


@dataclass(frozen=True)
class Offer:
    """Policies at some prices, and how sure it is that none is missing."""

    policies: Policies
    floor: Floats
    """Per part: every policy whose priced value is below this is among `policies`, or is matched
    in cost and in every use by one that is. All bounds rest on this."""
    is_proven: bool = True
    """If not, that holds only among the policies that were guessed, and gives no bound."""


class Block(Protocol):
    """A block of parts, numbered from 0. It can be pickled, and keeps no state but caches."""

    @property
    def rows(self) -> Ints:
        """Per part, the limits that its uses count against. Cheap to get."""

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        """One policy of least priced value per part, in order; `start` is an earlier answer.

        The `floor` is that value, or a lower bound on it where the search is not exact.
        """

    def within(self, prices: Prices, start: Offer, ceilings: Floats, most: int) -> Offer:
        """Each part's policies of priced value up to its ceiling, ordered by part.

        `start` is `cheapest` at these prices. A ceiling of minus infinity skips the part.
        The `floor` is the ceiling where the list is whole. Where a part has more than about
        `most`, or the model can offer only neighbours of the cheapest, it is lower.
        """


@dataclass(frozen=True)
class Portfolio:
    """All parts, numbered block after block, and the limits on their summed uses."""

    blocks: Sequence[Block]
    """Their sizes do not depend on the number of threads, so neither do results."""
    limits: Floats
    guess: Floats | None = None
    """The order of magnitude of each limit's price, if known. It only saves rounds."""
    cost_step: float = 0.0
    """Every plan's cost is a whole multiple of this, so bounds round up to one. 0 for none."""
    noise: float = 0.0
    """Internal: costs that differ by less than this differ by the evaluator's rounding alone."""
    is_lumpy: bool = False
    """Internal: the LP may mix policies that lie far apart."""

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def rows(self) -> Ints:
        return np.concatenate([block.rows for block in self.blocks])

    @cached_property
    def block_start(self) -> Ints:
        """The number of each block's first part, and the number of parts."""
        return np.cumsum([0] + [len(block.rows) for block in self.blocks])

    @cached_property
    def in_use(self) -> Flags:
        """The limits that some part counts against."""
        return np.isin(np.arange(len(self.limits)), self.rows)

    def used(self, plan: Policies) -> Floats:
        """How much of each limit these policies use together."""
        return sum_by_limit(self.rows[plan.part], plan.use, len(self.limits))

    def cheapest(self, prices: Prices) -> Policies:
        """The plan in which each part has its cheapest policy at these prices."""
        plan = Policies.joined([block.cheapest(prices, None).policies for block in self.blocks])
        return replace(plan, part=np.arange(len(self)))

    def least_saving(self, cost: float) -> float:
        """A plan that is cheaper than this cost at all is cheaper by at least so much."""
        return max(0.999 * self.cost_step - ROUNDING * cost / 2, ROUNDING * cost / 2)

    def allows(self, plan: Policies) -> bool:
        return not exceeds(self.used(plan), self.limits).any()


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
