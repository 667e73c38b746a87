"""The service in each demand state that a planner can see, which a long-run mean hides.

Parts are independent, so while one is in a given state the others have their mean backorders.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Ints, positions_in
from evaluators.dual_index.by_state import backorders_by_state
from optmodels.core.result import ResultData, with_totals
from optmodels.core.rows import Row, Rows, plain
from optmodels.models.fleet.instance import FleetInstance


@dataclass(frozen=True)
class _Pairs:
    """Each use of a part that has states, with each of those states."""

    use: Ints
    state: Ints
    """The state's row in the table of states."""
    rise: Floats
    """The use's backorders in that state, less their mean."""


def with_state_service(
    instance: FleetInstance, result: ResultData, policies: Ints, backorders: Floats
) -> ResultData:
    """Add `states` and `worst_states`, unless no part has more than one state that has a name."""
    demand, uses = instance.parts.demand, instance.uses
    is_named = np.not_equal(instance.state_names, np.array(None))
    counts = np.add.reduceat(is_named.astype(np.int64), demand.rate_start[:-1])
    counts *= counts > 1
    if not len(which := np.flatnonzero(counts)):
        return result
    places = positions_in(demand.rate_start[which], demand.states[which])
    # The off state of a fit has no name, and belongs to the named state that follows it.
    before = np.cumsum(is_named) - is_named
    group = before[places] - before[demand.rate_start[which]].repeat(demand.states[which])
    parts = instance.parts.take(which)
    found = backorders_by_state(parts, policies[which], backorders[which], group, instance.spread)
    share, in_state = found[:, is_named[places]]
    states = {
        "part": instance.table.texts("part").repeat(counts),
        "state": instance.state_names[places[is_named[places]]],
        "share": share,
        "backorders": in_state,
    }
    use = np.arange(len(uses)).repeat(counts[uses.part])
    state = positions_in((np.cumsum(counts) - counts)[uses.part], counts[uses.part])
    pairs = _Pairs(use, state, instance.share[use] * (in_state[state] - backorders[uses.part[use]]))
    mean = instance.share * backorders[uses.part]
    table = Rows(states | {"availability": _availability(instance, pairs, mean)})
    worst = list(_worst_states(instance, pairs, mean, table))
    return with_totals(result, states=table, worst_states=worst)


def _availability(instance: FleetInstance, pairs: _Pairs, mean: Floats) -> Floats:
    """In each state, the availability of all fleets that use the part; NaN without assets."""
    uses, fleet = instance.uses, instance.uses.fleet[pairs.use]
    waiting = uses.by_fleet(uses.criticality * mean)[fleet]
    waiting += uses.criticality[pairs.use] * pairs.rise
    assets = np.nan_to_num(uses.fleets.assets)[fleet]
    running, total = (
        np.bincount(pairs.state, each) for each in ((assets - waiting).clip(0), assets)
    )
    return np.asarray(running / np.where(total > 0, total, np.nan))


def _worst_states(
    instance: FleetInstance, pairs: _Pairs, mean: Floats, states: Rows
) -> Iterator[Row]:
    """Yield the worst state for each fleet, and for each `at_most` on backorders in `limits`."""
    uses, fleets = instance.uses, instance.uses.fleets
    levels = {
        (target.owner, target.name): target.level
        for target in instance.targets
        if target.is_service and target.measure == "backorders"
    }

    def worst(owner: str, name: str, weights: Floats, assets: float) -> Iterator[Row]:
        rises = weights[pairs.use] * pairs.rise
        if len(counted := np.flatnonzero(weights[pairs.use] > 0)):
            pair, usual = counted[rises[counted].argmax()], float(weights @ mean)
            state = states[int(pairs.state[pair])]
            row = {"name": name, **{key: state[key] for key in ("part", "state", "share")}}
            row |= {"backorders": usual + rises[pair], "mean_backorders": usual}
            yield plain(row | {"max_backorders": levels.get((owner, name)), "assets": assets})

    for fleet, name in enumerate(fleets.names):
        yield from worst(
            "fleet", name, uses.criticality * (uses.fleet == fleet), fleets.assets[fleet]
        )
    for target in instance.targets:
        if target.owner == "limit" and target.is_service and target.measure == "backorders":
            weights = np.bincount(target.counted, target.weights, len(uses)).astype(float)
            yield from worst("limit", target.name, weights, np.nan)
