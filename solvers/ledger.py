"""What is kept beside a block between pricing rounds, and the tasks that run there."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Ints
from solvers.portfolio import Offer, Policies, Pricer, Prices


@dataclass(frozen=True)
class Ledger:
    group: Ints
    """Of each part, counted within this block."""
    latest: Offer | None = None
    changes: tuple[Policies, ...] = ()
    """Per round, the policies that differed from the round before."""


class Sums(NamedTuple):
    """A block's answer to a round."""

    floor: float
    is_proven: bool
    by_group: Floats
    """The summed cost, and then each use."""


def open_ledger(block: Pricer, ledger: None, group: Ints) -> tuple[Ledger, None]:
    return Ledger(group), None


def price(block: Pricer, ledger: Ledger, prices: Prices) -> tuple[Ledger, Sums]:
    """One round."""
    offer = block.cheapest(prices, ledger.latest)
    changed = policies = offer.policies
    if ledger.latest is not None:
        differs = (policies.decision != ledger.latest.policies.decision).any(axis=1)
        changed = policies.take(np.flatnonzero(differs))
    sums = np.column_stack(
        [np.bincount(ledger.group, values) for values in (policies.cost, *policies.use.T)]
    )
    ledger = replace(ledger, latest=offer, changes=(*ledger.changes, changed))
    return ledger, Sums(float(offer.floor.sum()), offer.is_proven, sums.astype(float))


def latest(block: Pricer, ledger: Ledger, _: None) -> tuple[Ledger, Offer]:
    assert ledger.latest is not None
    return ledger, ledger.latest


def generated(block: Pricer, ledger: Ledger, terms: tuple[Prices, int]) -> tuple[Ledger, Policies]:
    """The distinct policies of all rounds: at most so many, of least reduced cost."""
    prices, most = terms
    assert ledger.latest is not None
    policies = Policies.joined(ledger.changes)
    reduced = prices.value(policies, block.rows) - ledger.latest.floor[policies.part]
    return ledger, policies.take(np.argsort(reduced, kind="stable")[:most]).distinct()


def listed(
    block: Pricer, ledger: Ledger, terms: tuple[Prices, Floats, int]
) -> tuple[Ledger, Offer]:
    prices, ceilings, most = terms
    assert ledger.latest is not None
    return ledger, block.within(prices, ledger.latest, ceilings, most)


def forget(block: Pricer, ledger: Ledger, _: None) -> tuple[Ledger, None]:
    """Keep only the latest round."""
    assert ledger.latest is not None
    return replace(ledger, changes=(ledger.latest.policies,)), None
