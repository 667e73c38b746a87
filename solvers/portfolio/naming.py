"""What a modeller calls the parts, measures and limits of a portfolio."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Ints

Names = NDArray[Any]


class NamedMeasure(NamedTuple):
    """Variables of a user's master, each of which is `offset` + `scale` x a measure of some policy.

    All arrays broadcast to one shape, with a variable for each place in it.
    """

    name: str
    keys: tuple[Names, ...]
    """The part's name, and the site's where there is one."""
    part: Ints
    """Whose policy it is. For a sub-part, that is its assembly."""
    measure: Ints | int
    scale: Floats | float = 1.0
    offset: Floats | Ints | float = 0.0


class Stocks(NamedTuple):
    """Where a policy holds stock. The arrays broadcast as those of a `NamedMeasure` do.

    A pricer stops at a stock that never runs out. One more pack then adds only to that stock and
    its `cost`, so the master can buy it without a new policy.
    """

    keys: tuple[Names, ...]
    part: Ints
    measure: Ints | int
    position: Ints | int
    """The place of the stock in the decision."""
    cost: Floats
    most: Ints
    room: Floats
    """The largest stock that the pricer offers, and how many more packs may be held."""
    pack_size: Ints | int = 1


@dataclass(frozen=True)
class Naming:
    parts: Names
    limits: Sequence[str]
    measures: Sequence[NamedMeasure]
    """Where several stand for one measure, the limits are written with the first."""
    stocks: Stocks | None = None

    def with_limits(self, names: Sequence[str]) -> "Naming":
        return replace(self, limits=[*self.limits, *names])


def distinct_names(names: Sequence[str]) -> list[str]:
    """The same names, but one that comes again is numbered."""
    taken: dict[str, None] = {}
    for name in names:
        free, count = name, 1
        while free in taken:
            free = f"{name} {(count := count + 1)}"
        taken[free] = None
    return list(taken)


def flattened(keys: tuple[Names, ...], columns: Sequence[Any], held: Ints) -> list[Any]:
    """The keys as Pyomo takes them, and then each column, for the places of the `held` parts.

    The first column is the part of each place.
    """
    arrays = np.broadcast_arrays(*keys, *columns)
    chosen = np.isin(arrays[len(keys)], held)
    names = [key[chosen].tolist() for key in arrays[: len(keys)]]
    index = names[0] if len(keys) == 1 else list(zip(*names, strict=True))
    return [index, *(column[chosen] for column in arrays[len(keys) :])]
