"""What the restricted master is given, and what it answers. Importing this does not load Pyomo."""

from typing import NamedTuple

from evaluators.arrays import Floats, Ints


class Columns(NamedTuple):
    """The master takes one column of each block: of a part, or of a group of parts."""

    block: Ints
    cost: Floats
    rows: Ints
    coefficient: Floats
    """By column and place. All columns of a block have the same `rows`, padded with `NO_LIMIT`."""


class Box(NamedTuple):
    """The range in which an LP's duals must stay, around those that are expected."""

    centre: Floats
    low: Floats
    high: Floats


class MasterSolution(NamedTuple):
    """A solution of the master."""

    weights: Floats
    """The share of each column."""
    values: Floats
    """Those of the shared variables."""
    cost: float
    used: Floats
    """The left-hand side of each limit. Under a box it may be above the limit."""
    duals: Floats
    """Those of the limits, none of which is negative. An integer program has zeros."""
