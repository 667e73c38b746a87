"""A user's constraints on single parts, such as a pack size or a least fill rate for each.

An LP would meet these with a mix of policies that no plan can have. So they are kept out of it: a
part is offered only policies that keep its *rules*. Those may have one variable of the part's own.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.portfolio.master.extended import ExtendedMaster
from solvers.portfolio.problem import NO_LIMIT, Block, Offer, Policies, Portfolio, Prices
from solvers.result import LIMIT_TOLERANCE, NotFoundError

LISTS = (16, 64, 256, 1024, 4096)
"""So many of a part's policies are listed in turn, in search of one that keeps the rules."""


class PartRules(NamedTuple):
    """use + `factor` x variable <= `level`, by part and use. The rest is by part."""

    level: Floats
    """Infinite where the use is in no rule."""
    factor: Floats
    lower: Floats
    upper: Floats
    whole: Flags
    cost: Floats
    """These four are of the variable."""
    tops: Ints
    """The stocks beyond which a pricer offers nothing, at their places in a decision."""

    def values(self, policies: Policies) -> Floats:
        """The variable's cheapest value under each policy; NaN where none keeps the rules."""
        level, factor, lower, upper, whole, *_ = (column[policies.part] for column in self)
        slack = level - policies.use + LIMIT_TOLERANCE / 2 * (np.abs(level) + np.abs(policies.use))
        ratio = slack / np.where(factor == 0, 1.0, factor)
        least = np.maximum(np.where(factor < 0, ratio, -np.inf).max(axis=1), lower)
        most = np.minimum(np.where(factor > 0, ratio, np.inf).min(axis=1), upper)
        least, most = np.where(whole, np.ceil(least), least), np.where(whole, np.floor(most), most)
        is_kept = (least <= most) & ((factor != 0) | (slack >= 0)).all(axis=1)
        return np.where(is_kept, np.clip(0.0, least, most), np.nan)

    def is_top(self, policies: Policies) -> Flags:
        """Such a policy also stands for those with more stock, which may keep the rules."""
        return np.asarray(
            (policies.decision[:, : self.tops.shape[1]] == self.tops[policies.part]).any(axis=1)
        )


class Rules:
    """Sorts the added rows and the user's variables into rules and others."""

    def __init__(self, problem: ExtendedMaster, portfolio: Portfolio) -> None:
        rows, own = problem.extension.rows, problem.extension.own
        self._portfolio, first = portfolio, len(portfolio.limits) - len(rows)
        owner = _sole(rows.row, rows.part, len(rows))
        entries = own.matrix.tocoo()
        part = _sole(entries.col, owner[entries.row], len(own.cost))
        self.is_of_one_part: Flags = part >= 0
        """By variable."""
        usable = np.flatnonzero(
            self.is_of_one_part & (own.cost >= 0) & ((own.lower >= 0) | (own.cost == 0))
        )
        self._variable = _sole(part[usable], usable, len(portfolio))
        """Of each part, or -1."""
        is_rule, factor = owner >= 0, np.zeros(len(rows))
        is_rule[entries.row[entries.col != self._variable[owner[entries.row]]]] = False
        factor[entries.row] = entries.data
        self.is_rule: Flags = is_rule
        """By added row."""
        self.has_all_variables = bool((self._variable >= 0).sum() == len(own.cost)) and bool(
            is_rule[entries.row].all()
        )

        self._is_row = np.r_[np.ones(first, bool), ~is_rule]
        level = np.append(np.where(self._is_row, np.inf, portfolio.limits), np.inf)
        factors = np.r_[np.zeros(first), factor * is_rule, 0.0]
        tops = np.full((len(portfolio), np.max(problem.stocks.position, initial=0) + 1), -1)
        tops[problem.stocks.part, problem.stocks.position] = problem.stocks.most
        variables = (
            np.append(column, 0)[self._variable]
            for column in (own.lower, own.upper, own.whole, own.cost)
        )
        self.by_part = PartRules._make(
            [level[portfolio.rows], factors[portfolio.rows], *variables, tops]
        )

    def portfolio(self) -> Portfolio:
        """With pricers that keep the rules, and only the other rows."""
        whole, is_row = self._portfolio, self._is_row
        spans = map(slice, whole.block_start, whole.block_start[1:])
        blocks = [
            _RuledPricer(block, PartRules._make(column[span] for column in self.by_part), is_row)
            for block, span in zip(whole.blocks, spans, strict=True)
        ]
        guess = None if whole.guess is None else whole.guess[is_row]
        return Portfolio(blocks, whole.limits[is_row], guess, whole.cost_step, whole.noise)

    def own_values(self, plan: Policies) -> Floats:
        """Of the user's variables, under a plan of that portfolio."""
        has_one = self._variable >= 0
        return self.by_part.values(plan)[has_one][np.argsort(self._variable[has_one])]

    def all_prices(self, prices: Floats) -> Floats:
        """From those of that portfolio. A rule has none."""
        found = np.full(len(self._is_row), np.nan)
        found[self._is_row] = prices
        return found


def _sole(keys: Ints, values: Ints, count: int) -> Ints:
    """For each of so many keys, the value of all its entries; -1 if they differ, or it has none."""
    least, most = np.full(count, np.iinfo(np.int64).max), np.full(count, -1)
    np.minimum.at(least, keys, values)
    np.maximum.at(most, keys, values)
    return np.where(least == most, most, -1)


@dataclass(frozen=True)
class _RuledOffer(Offer):
    unruled: Offer | None = None


@dataclass(frozen=True)
class _RuledPricer:
    """A policy keeps its uses in the rules, which count against no limit."""

    inner: Block
    rules: PartRules
    is_row: Flags

    @property
    def rows(self) -> Ints:
        renumbered = np.where(self.is_row, np.cumsum(self.is_row) - 1, NO_LIMIT)
        return np.append(renumbered, NO_LIMIT)[self.inner.rows]

    def cheapest(self, prices: Prices, start: Offer | None) -> Offer:
        earlier = start.unruled if isinstance(start, _RuledOffer) else None
        unruled = self.inner.cheapest(self._on_all_rows(prices), earlier)
        found, floor = (
            [self._kept(unruled.policies), *([start.policies] if start else [])],
            unruled.floor,
        )
        for most in (*LISTS, None):
            policies, least = Policies.joined(found), np.full(len(floor), np.inf)
            value = prices.value(policies, self.rows)
            np.minimum.at(least, policies.part, value)
            is_open = least > np.maximum(floor, prices.value(unruled.policies, self.rows))
            if most is None or not is_open.any():
                break
            listed = self._listed(prices, unruled, np.where(is_open, least, -np.inf), most)
            found, floor = [policies, listed.policies], np.maximum(floor, listed.floor)
        if np.isinf(least).any():
            raise NotFoundError
        best = policies.least(value)
        return _RuledOffer(best, np.minimum(floor, least), unruled.is_proven, unruled)

    def within(self, prices: Prices, start: Offer, ceilings: Floats, most: int) -> Offer:
        assert isinstance(start, _RuledOffer) and start.unruled is not None  # noqa: PT018
        listed = self._listed(prices, start.unruled, ceilings, 4 * most)
        return replace(listed, floor=np.maximum(listed.floor, np.minimum(start.floor, ceilings)))

    def _listed(self, prices: Prices, unruled: Offer, ceilings: Floats, most: int) -> Offer:
        listed = self.inner.within(self._on_all_rows(prices), unruled, ceilings, most)
        tops, floor = listed.policies.take(self.rules.is_top(listed.policies)), listed.floor.copy()
        np.minimum.at(floor, tops.part, prices.value(tops, self.rows))
        kept = self._kept(listed.policies)
        is_below = prices.value(kept, self.rows) <= ceilings[kept.part] + 1e-9 * np.abs(
            ceilings[kept.part]
        )
        return Offer(kept.take(is_below), floor, listed.is_proven)

    def _kept(self, policies: Policies) -> Policies:
        values = self.rules.values(policies)
        dearer = replace(policies, cost=policies.cost + self.rules.cost[policies.part] * values)
        return dearer.take(values == values)

    def _on_all_rows(self, prices: Prices) -> Prices:
        limits = np.zeros(len(self.is_row))
        limits[self.is_row] = prices.limits
        return Prices(limits, prices.cost)
