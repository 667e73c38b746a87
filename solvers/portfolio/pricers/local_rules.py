"""A pricer around any other, which keeps constraints on single parts inside each part's policies.

An LP would meet such a *rule* with a mix of policies that no plan can have, as under a big-M. Here
a part is offered only policies that keep its rules:

    coefficient[j] . measures  +  factor[j] v[variable[j]]  <=  level[j]    for each rule j

The part's local variables v are further measures, so they can have a cost and stand in shared rows.
Each takes the value nearest to 0 that the rules allow, as its dual is not negative. The exception
is one binary variable of a part, whose dual may have either sign: a last place in the decision says
whether it is 1 even though 0 would do.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from solvers.portfolio.pricing import MeasuredPolicies, Pricer, PricingResult
from solvers.result import LIMIT_TOLERANCE, NotFoundError

LISTS = (16, 64, 256, 1024, 4096)
"""So many of a part's policies are listed in turn, in search of one that keeps the rules."""
PENALTY = 100.0
"""The cheapest policy's breach of a rule is penalised at so many times the variable's dual."""
MOST_STEPS = 12
"""The most multipliers that are tried in one round."""


class PartRules(NamedTuple):
    """The first axis of each array is the part."""

    coefficient: Floats
    """By rule and measure."""
    level: Floats
    variable: Ints
    factor: Floats
    """These three are by rule. Parts with fewer rules have some that are all zeros."""
    lower: Floats
    upper: Floats
    whole: Flags
    has_either_sign: Flags
    """These four are by variable."""
    tops: Ints
    """For each stock in a decision, the largest that the inner pricer returns, if a constraint may
    need more than that; otherwise -1."""

    @property
    def is_maximum(self) -> Flags:
        """The rules that want less of every measure, and so never more stock than is offered."""
        return np.asarray((self.coefficient >= 0).all(axis=2))

    @property
    def loosest_level(self) -> Floats:
        """The level of each rule when its variable is at the bound that helps most."""
        low, high = (np.take_along_axis(x, self.variable, axis=1) for x in (self.lower, self.upper))
        return self.level - self.factor * np.select([self.factor > 0, self.factor < 0], [low, high])

    def used(self, plan: MeasuredPolicies) -> Floats:
        """The sum of measures in each rule, given one policy for each part."""
        return np.asarray(np.einsum("prm,pm->pr", self.coefficient, plan.measures))

    def values(self, part: Ints, measures: Floats, takes_upper_value: Ints) -> Floats:
        """The variables' values under each policy, or NaN where none keep the rules."""
        level, factor, whole = self.level[part], self.factor[part], self.whole[part]
        terms = self.coefficient[part] * measures[:, None]
        slack, size = level - terms.sum(axis=2), np.abs(terms).sum(axis=2)
        rounding = LIMIT_TOLERANCE / 2 * (size + np.minimum(np.abs(level), size))
        rounding += 1e-15 * np.abs(level)
        least, most = self._range(part, slack + rounding)
        least, most = np.where(whole, np.ceil(least), least), np.where(whole, np.floor(most), most)
        least = np.where(
            self.has_either_sign[part] & (takes_upper_value > 0)[:, None], least + 1, least
        )
        is_kept = (least <= most).all(axis=1) & ((factor != 0) | (slack >= -rounding)).all(axis=1)
        wanted = np.where(whole, 0.0, np.clip(0.0, *self._range(part, slack)))
        return np.where(is_kept[:, None], np.clip(wanted, least, most), np.nan)

    def _range(self, part: Ints, slack: Floats) -> tuple[Floats, Floats]:
        """The least and the most value of each variable, given each rule's slack without it."""
        factor, places = self.factor[part], np.arange(self.whole.shape[1])
        ratio = (slack / np.where(factor == 0, 1.0, factor))[:, :, None]
        sign = factor[:, :, None] * (self.variable[part][:, :, None] == places)
        least = np.maximum(np.where(sign < 0, ratio, -np.inf).max(axis=1), self.lower[part])
        return least, np.minimum(np.where(sign > 0, ratio, np.inf).min(axis=1), self.upper[part])


class _Relaxation(NamedTuple):
    """The inner pricer at some duals. A policy's value is at least its value there + `shift`."""

    duals: Floats
    cheapest: PricingResult
    shift: Floats
    """By part, and infinite for a part that is not searched in this way."""

    @property
    def bound(self) -> Floats:
        return self.cheapest.lower_bound + self.shift


@dataclass(frozen=True)
class _RuledResult(PricingResult):
    relaxations: tuple[_Relaxation, ...] = ()


@dataclass(frozen=True)
class LocalRules:
    """Lists the inner pricer's policies by priced value, and drops those that break a rule."""

    inner: Pricer
    rules: PartRules
    has_flag: bool
    """Decisions have the further place. They need it if any part of any block uses it."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape[0], self.inner.shape[1] + self.rules.whole.shape[1]

    def measured(self, part: Ints, decision: Ints) -> Floats:
        inner, flag = split_flag(decision, self.has_flag)
        measures = self.inner.measured(part, inner)
        return np.column_stack([measures, self.rules.values(part, measures, flag)])

    def cheapest(self, duals: Floats, start: Ints | None) -> PricingResult:
        start = None if start is None else split_flag(start, self.has_flag)[0]
        relaxations = self._relaxations(duals, start)
        found = [self._ruled(search.cheapest.policies) for search in relaxations]
        if start is not None:
            parts = np.arange(len(start))
            found.append(
                self._ruled(MeasuredPolicies(parts, start, self.inner.measured(parts, start)))
            )
        bound = np.min([search.bound for search in relaxations], axis=0)
        # Below this, only a search that is not exact can have missed a policy.
        enough = np.min([s.cheapest.policies.value(s.duals) + s.shift for s in relaxations], axis=0)
        enough += 1e-11 * np.abs(enough)
        for most in (*LISTS, None):
            best = MeasuredPolicies.joined(found)
            best, least = best.least(best.value(duals)), np.full(len(bound), np.inf)
            least[best.part] = best.value(duals)
            is_open = least > enough
            if most is None or not is_open.any():
                break
            listed = self._listed(duals, relaxations, np.where(is_open, least, -np.inf), most)
            found, bound = [best, listed.policies], np.maximum(bound, listed.lower_bound)
            enough = np.maximum(enough, bound)
        if np.isinf(least).any():
            raise NotFoundError
        is_proven = all(search.cheapest.is_proven for search in relaxations)
        return _RuledResult(best, np.minimum(bound, least), is_proven, relaxations)

    def within(
        self, duals: Floats, start: PricingResult, cutoffs: Floats, most: int
    ) -> PricingResult:
        assert isinstance(start, _RuledResult)
        listed = self._listed(duals, start.relaxations, cutoffs, 4 * most)
        best = start.policies.take(cutoffs >= start.lower_bound)
        bound = np.maximum(listed.lower_bound, np.minimum(start.lower_bound, cutoffs))
        policies = MeasuredPolicies.joined([best, listed.policies]).distinct()
        return PricingResult(policies, bound, listed.is_proven)

    def _relaxations(self, duals: Floats, start: Ints | None) -> tuple[_Relaxation, ...]:
        """Return Lagrangian relaxations that together bound every policy.

        If an integer variable has a positive dual, which is a fixed charge, the first covers the
        policies that pay it. The second penalises the rules that hold with that variable at 0, and
        so finds the others without listing all policies that lie between.
        """
        rules, width = self.rules, self.inner.shape[1]
        own, charges = duals[:, :width], duals[:, width:] * rules.whole
        first, rebate = self._relaxed(own, start), charges.clip(max=0).sum(axis=1)
        charge = np.take_along_axis(charges, rules.variable, axis=1)
        is_penalised = (charge > 0) & (rules.factor < 0) & rules.is_maximum
        if not is_penalised.any():
            return (first._replace(shift=first.shift + rebate),)
        used = rules.used(first.cheapest.policies)
        breach = np.where(used > rules.level, used - rules.level, rules.coefficient.sum(axis=2))
        breach = np.maximum(breach, 1e-6 * np.abs(rules.level) + 1e-12)
        multiplier = is_penalised * PENALTY * charge / breach
        second = self._penalised(own, multiplier, rules.level, first.cheapest.policies.decision)
        error = 1e-9 * np.abs(second.cheapest.lower_bound)
        helps = is_penalised.any(axis=1) & (second.bound >= first.bound - error)
        paid = np.where(helps, np.where(is_penalised, charge, np.inf).min(axis=1), 0.0)
        return (
            first._replace(shift=first.shift + rebate + paid),
            second._replace(shift=np.where(helps, second.shift + rebate, np.inf)),
        )

    def _relaxed(self, duals: Floats, start: Ints | None) -> _Relaxation:
        """Search under a Lagrangian relaxation of the rules that the cheapest policy breaks at any
        values of the variables. The lists then start near the policies that keep them.

        Each part's multiplier is where its last policies that break and keep those rules tie.
        """
        search = _Relaxation(duals, self.inner.cheapest(duals, start), np.zeros(len(duals)))
        level, policies = self.rules.loosest_level, search.cheapest.policies
        breach = self.rules.used(policies) - level
        is_broken = (breach > LIMIT_TOLERANCE * np.abs(level)) & self.rules.is_maximum
        if not is_broken.any():
            return search
        level, weight = np.where(is_broken, level, 0.0), is_broken / np.where(is_broken, breach, 1)
        breaking = np.array([policies.value(duals), is_broken.sum(axis=1)])
        keeping = np.full_like(breaking, np.nan)
        multiplier = (np.abs(duals) * (1 + policies.measures)).sum(axis=1) + 1e-9
        for _ in range(MOST_STEPS):
            search = self._penalised(duals, multiplier[:, None] * weight, level, policies.decision)
            policies = search.cheapest.policies
            excess = (weight * (self.rules.used(policies) - level)).sum(axis=1)
            found = np.array([policies.value(duals), excess])
            breaking, keeping = np.where(excess > 0, [found, keeping], [breaking, found])
            with np.errstate(divide="ignore", invalid="ignore"):
                tie = ((keeping[0] - breaking[0]) / (breaking[1] - keeping[1])).clip(0)
            wanted = np.where(np.isnan(tie), PENALTY * multiplier, tie)
            is_moved = is_broken.any(axis=1) & ~np.isclose(wanted, multiplier, rtol=1e-6, atol=0)
            if not is_moved.any():
                break
            multiplier = np.where(is_moved, wanted, multiplier)
        return search

    def _penalised(
        self, duals: Floats, multiplier: Floats, level: Floats, start: Ints
    ) -> _Relaxation:
        """Any multipliers on rules give a lower bound for the policies that keep these levels."""
        penalised = duals + np.einsum("pr,prm->pm", multiplier, self.rules.coefficient)
        shift = -(multiplier * level).sum(axis=1)
        return _Relaxation(penalised, self.inner.cheapest(penalised, start), shift)

    def _listed(
        self, duals: Floats, relaxations: tuple[_Relaxation, ...], cutoffs: Floats, most: int
    ) -> PricingResult:
        bound, found, is_proven = cutoffs.copy(), [], True
        for own, cheapest, shift in relaxations:
            asked = np.where(shift < np.inf, cutoffs - np.nan_to_num(shift), -np.inf)
            listed = self.inner.within(own, cheapest, asked, most)
            is_truncated, policies = listed.lower_bound < asked, listed.policies
            bound[is_truncated] = np.minimum(
                bound[is_truncated], listed.lower_bound[is_truncated] + shift[is_truncated]
            )
            # A policy at the top also stands for those with more stock, which may keep the rules.
            tops = self.rules.tops[policies.part]
            at_top = policies.take((policies.decision[:, : tops.shape[1]] == tops).any(axis=1))
            np.minimum.at(bound, at_top.part, at_top.value(own) + shift[at_top.part])
            found.append(self._ruled(policies))
            is_proven &= listed.is_proven
        policies = MeasuredPolicies.joined(found).distinct()
        highest = cutoffs[policies.part]
        is_below = policies.value(duals) <= highest + 1e-9 * np.abs(highest)
        return PricingResult(policies.take(is_below), bound, is_proven)

    def _ruled(self, policies: MeasuredPolicies) -> MeasuredPolicies:
        """Those of the inner pricer's policies that keep the rules, with their variables."""
        twice = policies.take(self.rules.has_either_sign[policies.part].sum(axis=1) > 0)
        takes_upper_value = np.repeat([0, 1], [len(policies), len(twice)])
        both = MeasuredPolicies.joined([policies, twice])
        values = self.rules.values(both.part, both.measures, takes_upper_value)
        decision = np.c_[both.decision, takes_upper_value] if self.has_flag else both.decision
        ruled = MeasuredPolicies(both.part, decision, np.c_[both.measures, values])
        return ruled.take(~np.isnan(values[:, 0]))


def split_flag(decision: Ints, has_flag: bool) -> tuple[Ints, Ints]:
    """The inner pricer's decisions, and where the binary variable takes its upper value."""
    if not has_flag:
        return decision, np.zeros(len(decision), np.int64)
    return np.ascontiguousarray(decision[:, :-1]), decision[:, -1]
