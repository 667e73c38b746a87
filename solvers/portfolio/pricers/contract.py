"""A test of any `Pricer` against the promises on which the searches rest.

With duals y[i, k], a policy x of part i has the value v(x) = the sum over k of y[i, k] m[k](x).

- `cheapest` returns one policy per part, and a lower bound L[i] <= v(x) for every policy x.
- `within` returns a list and a level L[i]. Every policy with v(x) < min(L[i], cutoff[i]) is in the
  list, or is dominated by one that is: no larger in any measure, and equal in each measure whose
  dual may be negative.
- Both report the measures that `measured` gives, and no measure is negative.

"Every policy" means those that the caller lists, and all that the pricer returns at any duals.
"""

import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evaluators.arrays import Flags, Floats, Ints
from solvers.portfolio.pricing import COST, MeasuredPolicies, Pricer, PricingResult, measures_of

RELATIVE_ERROR, ABSOLUTE_ERROR = 1e-7, 1e-10
"""By how much two computations of one measure may differ."""
SHORT_LIST = 3
"""A value of `most` at which lists are likely to be cut off."""
LISTED_SHARE = 0.2
"""The cutoffs lie above about this share of the known policies."""


def check_pricer(
    pricer: Pricer,
    policies: MeasuredPolicies | None = None,
    *,
    typical_duals: ArrayLike = 1.0,
    exact: bool = False,
    most: int = 1000,
    draws: int = 4,
    seed: int = 0,
) -> None:
    """Raise an `AssertionError` that names the promise, the part and the duals if one is broken.

    `policies` are all policies of all parts, with measures that were computed independently.
    Without them, the pricer's answers are only compared with each other.

    `typical_duals` is broadcast to the pricer's shape. It is 0 for a measure that never has a
    dual, and negative for one whose dual may have either sign. So many `draws` lie within a factor
    of 100 of it; further duals are zero, tiny or huge.

    With `exact`, each bound of `cheapest` must equal its policy's value unless stock is free, and
    a list with room for `most` policies must reach its cutoff.
    """
    typical = np.broadcast_to(np.asarray(typical_duals, float), pricer.shape)
    check = _Check(pricer, typical, exact)
    all_duals = list(_draw_duals(typical, draws, np.random.default_rng(seed)))
    cheapest: list[_Answer] = []
    for duals in all_duals:
        cheapest.append(check.cheapest(duals, cheapest[-1].policies.decision if cheapest else None))
    answers = [*cheapest, *(check.cheapest(duals, None) for duals in all_duals[1:])]
    check.repeats_itself(cheapest[0])

    given = [] if policies is None else [policies]
    known = MeasuredPolicies.joined([*given, *(answer.policies for answer in answers)])
    lists = []
    for turn, start in enumerate(cheapest):
        cutoffs = _cutoffs(start, known)
        lists.append(check.within(start, cutoffs, most, has_room=turn < draws))
        is_skipped = (np.arange(len(cutoffs)) + turn) % 3 == 2
        lists.append(check.within(start, np.where(is_skipped, -np.inf, cutoffs), SHORT_LIST))

    if policies is not None:
        for answer in answers + lists:
            check.has_only(policies, answer)
    known = MeasuredPolicies.joined([known, *(answer.policies for answer in lists)]).distinct()
    for answer in answers:
        answer.bounds(known if answer.result.is_proven else answer.policies)
    for answer in lists:
        if answer.result.is_proven:
            check.misses_none(known, answer)


def _draw_duals(typical: Floats, draws: int, random: np.random.Generator) -> Iterator[Floats]:
    """Ordinary duals; then each measure's at zero; tiny and huge ones; and all at zero."""

    def draw() -> Floats:
        sign = np.where(typical < 0, random.choice([-1, 1], typical.shape), 1)
        duals = sign * np.abs(typical) * 10 ** random.uniform(-2, 2, typical.shape)
        duals[:, COST] = np.abs(typical[:, COST]) * random.uniform(0.5, 2, len(typical))
        return duals

    measures = np.arange(typical.shape[1])
    for _ in range(draws):
        yield draw()
    for measure in measures[typical.any(axis=0)]:
        yield np.where(measures == measure, 0.0, draw())
    for factor in (1e-9, 1e9):
        yield draw() * np.where(measures == COST, 1.0, factor)
    yield np.zeros(typical.shape)


@dataclass(frozen=True)
class _Answer:
    """One call of the pricer, with its result."""

    call: str
    duals: Floats
    result: PricingResult
    cutoffs: Floats | float = np.inf

    @property
    def policies(self) -> MeasuredPolicies:
        return self.result.policies

    def error(self, policies: MeasuredPolicies) -> Floats:
        """By how much the value of each policy may be off."""
        return (np.abs(self.duals[policies.part]) * _error(policies.measures)).sum(axis=1)

    def below_bound(self, policies: MeasuredPolicies) -> Flags:
        bound = np.minimum(self.result.lower_bound, self.cutoffs)
        return policies.value(self.duals) + self.error(policies) < bound[policies.part]

    def bounds(self, policies: MeasuredPolicies) -> None:
        self.forbid(
            policies,
            self.below_bound(policies),
            "must return a lower bound on the value of every policy, but the bound is above that"
            " of this one",
        )

    def require(self, holds: object, promise: str) -> None:
        if not holds:
            raise AssertionError(f"{self.call} {promise}. The duals were {self.duals.tolist()}.")

    def forbid(self, policies: MeasuredPolicies, is_wrong: Flags, promise: str) -> None:
        if not is_wrong.any():
            return
        wrong = policies.take(np.flatnonzero(is_wrong)[:1])
        part = wrong.part[0]
        cutoff = "" if np.isscalar(self.cutoffs) else f", cutoff {np.take(self.cutoffs, part):.9g}"
        raise AssertionError(
            f"{self.call} {promise}: part {part}, decision {wrong.decision[0].tolist()}, measures"
            f" {wrong.measures[0].tolist()}, value {wrong.value(self.duals)[0]:.9g}{cutoff},"
            f" lower bound {self.result.lower_bound[part]:.9g}. The part's duals were"
            f" {self.duals[part].tolist()}."
        )


def _cutoffs(cheapest: _Answer, known: MeasuredPolicies) -> Floats:
    least = cheapest.policies.value(cheapest.duals)
    excess = known.value(cheapest.duals) - least[known.part]
    is_dearer = excess > cheapest.error(known)
    return least + (np.quantile(excess[is_dearer], LISTED_SHARE) if is_dearer.any() else 0.0)


@dataclass(frozen=True)
class _Check:
    pricer: Pricer
    typical: Floats
    exact: bool

    def cheapest(self, duals: Floats, start: Ints | None) -> _Answer:
        call = "`cheapest`" if start is None else "`cheapest`, from an earlier decision,"
        answer = self._ask(call, self.pricer.cheapest, duals, start)
        found = answer.policies
        answer.require(
            np.array_equal(found.part, np.arange(len(duals))),
            f"must return one policy for each part, in order, but has parts {found.part.tolist()}",
        )
        if self.exact:
            answer.require(answer.result.is_proven, "must be proven if the pricer is exact")
            answer.forbid(
                found,
                (found.value(duals) - answer.error(found) > answer.result.lower_bound)
                & (duals[:, COST] > 0),
                "must return a policy that attains the lower bound if the pricer is exact",
            )
        return answer

    def within(self, start: _Answer, cutoffs: Floats, most: int, has_room: bool = False) -> _Answer:
        call = f"`within`, with most={most},"
        result = self._ask(
            call, self.pricer.within, start.duals, start.result, cutoffs, most
        ).result
        answer = _Answer(call, start.duals, result, cutoffs)
        answer.require((np.diff(result.policies.part) >= 0).all(), "must order its list by part")
        if self.exact and has_room:
            answer.require(result.is_proven, "must be proven if the pricer is exact")
            answer.forbid(
                start.policies,
                result.lower_bound < cutoffs - answer.error(start.policies),
                "must reach the cutoff if the pricer is exact, but stops short of it for the part"
                " whose cheapest policy is this",
            )
        return answer

    def repeats_itself(self, first: _Answer) -> None:
        """Workers get pickled copies, and must answer alike whatever each was asked before."""
        try:
            copy = pickle.loads(pickle.dumps(self.pricer))
        except Exception as error:
            raise AssertionError(f"A pricer must be picklable, but: {error}") from error
        for pricer, promise in (
            (self.pricer, "must keep no state but caches, yet a later call gave another answer"),
            (copy, "must survive pickling, yet a copy gave another answer"),
        ):
            again = pricer.cheapest(first.duals.copy(), None).policies
            differs = (again.decision != first.policies.decision).any(axis=1)
            first.forbid(first.policies, differs, f"{promise} than this")

    def has_only(self, policies: MeasuredPolicies, answer: _Answer) -> None:
        """Policies are matched by their measures, since several decisions may mean the same."""
        answer.forbid(
            answer.policies,
            ~self._is_matched(answer.policies, policies, np.ones(self.typical.shape, bool)),
            "must return real policies, but none of those given has the measures of this one",
        )

    def misses_none(self, known: MeasuredPolicies, answer: _Answer) -> None:
        due = known.take(answer.below_bound(known))
        answer.forbid(
            due,
            ~self._is_matched(due, answer.policies, self.typical < 0),
            "must list every policy below both its lower bound and the cutoff, or one that"
            " dominates it, but misses this one",
        )

    def _is_matched(self, these: MeasuredPolicies, by: MeasuredPolicies, equal: Flags) -> Flags:
        """Whether `by` has a policy that is no larger in any measure, and the same in `equal`."""
        is_matched = np.zeros(len(these), bool)
        for part in np.unique(these.part):
            priced = self.typical[part] != 0
            others = by.measures[by.part == part][:, priced]
            for row in np.flatnonzero(these.part == part):
                excess = others - (own := these.measures[row, priced])
                excess = np.where(equal[part, priced], np.abs(excess), excess)
                is_matched[row] = (excess <= _error(own)).all(axis=1).any()
        return is_matched

    def _ask(
        self, call: str, method: Callable[..., PricingResult], duals: Floats, *others: object
    ) -> _Answer:
        """Call the pricer, and check what every result must satisfy."""
        originals = [duals, *others]
        arguments = [each.copy() if isinstance(each, np.ndarray) else each for each in originals]
        try:
            result = method(*arguments)
        except Exception as error:
            error.add_note(f"{call} raised this at the duals {duals.tolist()}.")
            raise
        answer = _Answer(call, duals, result)
        answer.require(isinstance(result, PricingResult), "must return a `PricingResult`")
        for passed, original in zip(arguments, originals, strict=True):
            is_same = passed is original or np.array_equal(np.asarray(passed), np.asarray(original))
            answer.require(is_same, "must not change its arguments")
        self._require_shapes(answer)
        found = result.policies
        is_valid = np.isfinite(found.measures) & (found.measures >= -ABSOLUTE_ERROR)
        answer.forbid(
            found,
            np.asarray(~is_valid.all(axis=1)),
            "must return finite measures that are not negative",
        )
        measured = measures_of(self.pricer, found)
        answer.require(
            np.shape(measured) == found.measures.shape,
            "must agree with `measured`, which must return an array by policy and measure",
        )
        differs = ~(np.abs(measured - found.measures) <= _error(found.measures))
        answer.forbid(
            found,
            (differs & (self.typical[found.part] != 0)).any(axis=1),
            "must report the measures that `measured` gives, but differs for this policy",
        )
        return answer

    def _require_shapes(self, answer: _Answer) -> None:
        (parts, measures), found = self.typical.shape, answer.policies
        bound = answer.result.lower_bound
        width = np.shape(found.decision)[1] if np.ndim(found.decision) > 1 else 1
        for name, array, kinds, shape in (
            ("part", found.part, "i", (len(found),)),
            ("decision", found.decision, "i", (len(found), width)),
            ("measures", found.measures, "if", (len(found), measures)),
            ("lower_bound", bound, "if", (parts,)),
        ):
            answer.require(
                isinstance(array, np.ndarray)
                and array.dtype.kind in kinds
                and array.shape == shape,
                f"must return `{name}` as a NumPy array of"
                f" {'integers' if kinds == 'i' else 'numbers'} with the shape {shape}",
            )
        answer.require(np.isin(found.part, range(parts)).all(), "must number its parts from 0")
        answer.require(not np.isnan(bound).any(), "must not return NaN as a lower bound")


def _error(measures: Floats) -> Floats:
    return RELATIVE_ERROR * np.abs(measures) + ABSOLUTE_ERROR
