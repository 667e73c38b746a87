"""`check_pricer` passes a right pricer, and names the promise that each wrong one breaks."""

from dataclasses import replace

import numpy as np
import pytest

from solvers.portfolio.pricers.contract import check_pricer
from solvers.portfolio.pricing import MeasuredPolicies, PricingResult

STOCKS = 12


class Enumerating:
    """Two parts with geometric demand. The measures are the cost and the backorders."""

    shape = (2, 2)

    def measured(self, part, decision):
        stock = decision[:, 0]
        return np.column_stack([(1.0 + part) * stock, 20 * (0.5 + 0.2 * part) ** stock])

    def policies(self):
        part, stock = np.divmod(np.arange(2 * STOCKS), STOCKS)
        return MeasuredPolicies(part, stock[:, None], self.measured(part, stock[:, None]))

    def cheapest(self, duals, start):
        return least_of(self.policies(), duals)

    def within(self, duals, start, cutoffs, most):
        policies = self.policies()
        return PricingResult(
            policies.take(policies.value(duals) <= cutoffs[policies.part]), cutoffs
        )


def least_of(policies, duals):
    best = policies.least(policies.value(duals))
    return PricingResult(best, best.value(duals))


class Edited(Enumerating):
    """The right answers of one method, passed through an edit."""

    def __init__(self, method, edit):
        self.method, self.edit = method, edit

    def __reduce__(self):
        return Enumerating, ()

    def cheapest(self, duals, start):
        found = super().cheapest(duals, start)
        return self.edit(found, duals) if self.method == "cheapest" else found

    def within(self, duals, start, cutoffs, most):
        found = super().within(duals, start, cutoffs, most)
        return self.edit(found, most) if self.method == "within" else found


def bound_plus(amount):
    return lambda found, _: replace(found, lower_bound=found.lower_bound + amount)


def taking(rows):
    return lambda found, _: replace(found, policies=found.policies.take(rows))


def with_column(name, change):
    def edit(found, _):
        column = change(getattr(found.policies, name))
        return replace(found, policies=replace(found.policies, **{name: column}))

    return edit


def cut_off_silently(found, most):
    part = found.policies.part
    return taking(np.arange(len(part)) - np.searchsorted(part, part) < most // 2)(found, most)


def overwriting(found, duals):
    duals += 1
    return found


class StaysAtItsStart(Enumerating):
    def cheapest(self, duals, start):
        policies = self.policies()
        if start is not None:
            policies = policies.take(abs(policies.decision - start[policies.part])[:, 0] <= 1)
        return least_of(policies, duals)


class WrongAtHugeDuals(Enumerating):
    def cheapest(self, duals, start):
        policies = self.policies()
        return least_of(policies.take((policies.decision[:, 0] < 3) | (duals.max() < 1e6)), duals)


class DividesByTheDual(Enumerating):
    def cheapest(self, duals, start):
        return super().cheapest(duals * (float(duals[0, 0]) / float(duals[0, 0])), start)


class Remembers(Enumerating):
    calls = 0

    def cheapest(self, duals, start):
        self.calls += 1
        return super().cheapest(duals * [1, 1e3 ** (self.calls > 1)], start)


class HoldsALambda(Enumerating):
    def __init__(self):
        self.rule = lambda stock: stock


class LosesDataInPickling(Enumerating):
    weight = 1e4

    def __init__(self):
        self.weight = 1.0

    def __getstate__(self):
        return {}

    def cheapest(self, duals, start):
        return super().cheapest(duals * [1, self.weight], start)


class OverlooksAStock(Enumerating):
    def policies(self):
        policies = super().policies()
        return policies.take(policies.decision[:, 0] != 0)


class WrongFormula(Enumerating):
    def measured(self, part, decision):
        return super().measured(part, decision) * [1, 1.001]


class Guesses(StaysAtItsStart):
    def cheapest(self, duals, start):
        return replace(super().cheapest(duals, start), is_proven=False)


class SkipsDominated(Enumerating):
    """Each stock comes twice, the second time with more backorders. Lists leave that one out."""

    def measured(self, part, decision):
        return super().measured(part, decision // 2) + decision % 2 * [0, 0.01]

    def within(self, duals, start, cutoffs, most):
        found = super().within(duals, start, cutoffs, most)
        return taking(found.policies.decision[:, 0] % 2 == 0)(found, most)


BROKEN = {
    "lower bound on the value of every policy.*part 0": Edited("cheapest", bound_plus(0.01)),
    "NaN": Edited("cheapest", bound_plus(np.nan)),
    "one policy for each part": Edited("cheapest", taking(np.array([1, 0]))),
    "a `PricingResult`": Edited("cheapest", lambda found, _: found.policies),
    r"`decision` as a NumPy array of integers with the shape \(2, 1\)": Edited(
        "cheapest", with_column("decision", np.ravel)
    ),
    "number its parts from 0": Edited("cheapest", with_column("part", lambda part: part + 1)),
    "not negative": Edited("cheapest", with_column("measures", np.negative)),
    "not change its arguments": Edited("cheapest", overwriting),
    "`within`.*that `measured` gives": Edited("within", with_column("measures", np.sqrt)),
    "order its list by part": Edited("within", taking(slice(None, None, -1))),
    "most=1000, must list every policy": Edited("within", taking(slice(1, None))),
    "most=3, must list every policy.*cutoff": Edited("within", cut_off_silently),
    "from an earlier decision, must return a lower bound": StaysAtItsStart(),
    r"lower bound.*duals were \[.*, \d{8}": WrongAtHugeDuals(),
    "keep no state": Remembers(),
    "picklable": HoldsALambda(),
    "survive pickling": LosesDataInPickling(),
}


@pytest.mark.parametrize("seed", range(3))
def test_a_right_pricer_passes(seed):
    pricer = Enumerating()
    check_pricer(pricer, seed=seed)
    check_pricer(pricer, pricer.policies(), typical_duals=[1, -1], exact=True, seed=seed)


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_promise_is_named_without_a_list_of_policies(message):
    with pytest.raises(AssertionError, match=message):
        check_pricer(BROKEN[message])


@pytest.mark.parametrize(
    ("pricer", "message"),
    [(OverlooksAStock(), r"lower bound.*decision \[0\]"), (WrongFormula(), "real policies")],
)
def test_a_consistent_error_needs_the_list_of_policies(pricer, message):
    check_pricer(pricer)
    with pytest.raises(AssertionError, match=message):
        check_pricer(pricer, Enumerating().policies())


@pytest.mark.parametrize(
    ("pricer", "message"),
    [
        (Edited("cheapest", bound_plus(-1)), "attains the lower bound"),
        (Edited("within", bound_plus(-1)), "must reach the cutoff"),
        (Guesses(), "must be proven"),
    ],
)
def test_weak_bounds_and_guesses_fail_only_if_the_pricer_is_called_exact(pricer, message):
    check_pricer(pricer, pricer.policies())
    with pytest.raises(AssertionError, match=message):
        check_pricer(pricer, exact=True)


def test_more_of_a_measure_is_not_dominated_where_its_dual_may_be_negative():
    pricer = SkipsDominated()
    check_pricer(pricer, pricer.policies())
    with pytest.raises(AssertionError, match="must list every policy"):
        check_pricer(pricer, pricer.policies(), typical_duals=[1, -1])


def test_the_pricers_own_error_gains_the_duals():
    with pytest.raises(ZeroDivisionError, match=r"at the duals \[\[0.0, "):
        check_pricer(DividesByTheDual())
