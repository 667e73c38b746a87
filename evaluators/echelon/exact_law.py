"""The exact law of a site's pipeline, given the law and the stock of its supplier.

Under Poisson demand each of the supplier's backorders is owed to the site with the chance `claim`,
independently of the site's own units in repair or in transit (Simon, "Stationary properties of a
two-echelon inventory model for low demand items"). Write f for the supplier's law, S for its stock,
and in generating functions g(z) = 1 - claim + claim z and bare(z) for those own units. Then

    law(z) = P(the supplier has no backorders) bare(z) + W_S(z),
    W_S(z) = bare(z) x the sum over n > S of f(n) g(z)^(n - S),
    W_(S - 1)(z) = g(z) (W_S(z) + f(S) bare(z)).

A search tries neighbouring stocks of one supplier in turn. So each site keeps W for a stock a
little above the one that is asked for, and reaches the others by the last line in linear time.
"""

from typing import Any

from evaluators.arrays import Floats
from evaluators.jit.decorators import subkernel

NEGLIGIBLE = 1e-17
"""A pipeline's law is cut where it falls below this share of its peak."""
_LEAD = 3
"""W is kept for so many spares more than the supplier holds."""

Point = Any
"""A record of `pipelines.POINT`."""


@subkernel
def exact_law(point: Point, above: Point, laws: Floats) -> None:
    """Fill in the point's law. Its supplier `above` is fitted and holds its stock."""
    law, kept = laws[point.law : point.bare], laws[point.kept : point.end]
    stock = min(above.stock, above.last)
    if point.kept_version != above.version or point.kept_stock < stock:
        _keep_anew(point, above, laws, min(stock + _LEAD, above.last))
    elif point.kept_stock > stock + _LEAD:
        point.kept_last, point.kept_mass = _lowered(point, above, laws, kept, stock)
        point.kept_stock = stock
    for count in range(point.kept_last + 1):
        law[count] = kept[count]
    last, mass = _lowered(point, above, laws, law, stock)
    _add_bare(point, laws, law, max(1 - mass, 0.0))
    while last > 1 and law[last] < NEGLIGIBLE / 100:
        last -= 1
    point.first, point.last = 0, last


@subkernel
def _lowered(
    point: Point, above: Point, laws: Floats, law: Floats, stock: int
) -> tuple[int, float]:
    """Turn the kept W, or a copy, into that of a lower stock. Returns its last count and mass."""
    last, mass, claim = point.kept_last, point.kept_mass, point.claim
    for count in range(point.kept_stock, stock, -1):
        if count >= above.first:
            mass += laws[above.law + count]
            _add_bare(point, laws, law, laws[above.law + count])
        if law[last] > NEGLIGIBLE / 1000 and last + 1 < len(law):
            last += 1
            law[last] = 0.0
        before = 0.0
        for owed in range(last + 1):
            chance = law[owed]
            law[owed], before = chance + claim * (before - chance), chance
    return last, mass


@subkernel
def _add_bare(point: Point, laws: Floats, law: Floats, chance: float) -> None:
    """Add `chance` x bare(z) to the law."""
    sums, bare = law[point.bare_first :], laws[point.bare + point.bare_first :]
    for count in range(min(point.bare_last - point.bare_first + 1, len(sums))):
        sums[count] += chance * bare[count]


@subkernel
def _keep_anew(point: Point, above: Point, laws: Floats, stock: int) -> None:
    """Compute W for this stock: the sum by Horner's rule, two terms at a time, times bare(z)."""
    law, theirs = laws[point.kept : point.end], laws[above.law :]
    claim, rest = point.claim, 1 - point.claim
    none, one, both = rest * rest, 2 * claim * rest, claim * claim
    top, law[0], mass = 0, 0.0, 0.0
    for count in range(above.last + (above.last - stock) % 2, stock, -2):
        higher = theirs[count] if above.first <= count <= above.last else 0.0
        lower = theirs[count - 1] if above.first <= count - 1 else 0.0
        mass += higher + lower
        if top + 2 < len(law):
            law[top + 1] = law[top + 2] = 0.0
            top += 2
        law[0] += higher
        before = earlier = 0.0
        for owed in range(top + 1):
            chance = law[owed]
            law[owed] = none * chance + one * before + both * earlier
            before, earlier = chance, before
        law[0] += rest * lower
        law[1] += claim * lower
        while top > 0 and law[top] < NEGLIGIBLE / 1000 and law[top] <= law[top - 1]:
            top -= 1
    last = min(top + point.bare_last, len(law) - 1)
    for count in range(top + 1, last + 1):
        law[count] = 0.0
    for owed in range(top, -1, -1):
        chance, law[owed] = law[owed], 0.0
        _add_bare(point, laws, law[owed:], chance)
    while last > point.bare_last and law[last] < NEGLIGIBLE / 1000:
        last -= 1
    point.kept_version, point.kept_stock = above.version, stock
    point.kept_last, point.kept_mass = last, mass
