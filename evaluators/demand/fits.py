"""The fits of a history by name, and the holdout test by which `auto` chooses between them."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.blocks import Spread
from evaluators.demand.fitting import excess_growth, from_moments, from_scenarios
from evaluators.demand.history import predictive_moments, sample_moments
from evaluators.demand.holdout import HoldoutTest, holdout_test
from evaluators.demand.learning import can_learn, learned_scenarios, sample_of, true_start
from evaluators.demand.process import Demand
from evaluators.demand.scenarios import Scenarios

HELD_OUT_SHARE, FEWEST_HELD_OUT = 0.3, 2
"""The share of the periods that a holdout test replays, and their least number."""
MOST_TESTED, MOST_UNITS = 8_000, 1e6
"""The most parts in a holdout test, and the most peak demand in one part's lead time."""
CLEAR_LEAD = 0.02
"""A holdout test is noisy, so `auto` takes `predictive` only if it saves more than this."""


class Fits:
    """All fits of one history (see `history.py`). Each is computed when it is first needed."""

    def __init__(self, history: Floats, lead_time: Floats, price: Floats, period: float) -> None:
        self._history, self._price, self._period = history, price, period
        self._lead_time = lead_time / period
        self._tests: dict[str, HoldoutTest] = {}
        self._learned: Scenarios | None = None

    def prepare(self, fit: str, spread: Spread) -> None:
        """Do the slow steps of this fit now, in parallel."""
        if fit == "auto" and self.can_learn:
            self._run_tests(["learned", "predictive"], spread)
        if self.taken_for(fit) == "learned":
            self._scenarios(spread)

    @cached_property
    def can_learn(self) -> bool:
        return can_learn(self._history)

    @cached_property
    def origin(self) -> int:
        """The number of periods on which a holdout test fits. It replays the rest."""
        end = self._history.shape[1]
        return int(end - round(HELD_OUT_SHARE * (end - true_start(self._history))))

    def taken_for(self, fit: str) -> str:
        """Resolve `auto`, and fall back from `learned` if the history is too small for it."""
        if fit not in ("auto", "learned"):
            return fit
        if not self.can_learn:
            return "predictive"
        if fit == "auto" and (self.saving is None or self.saving < -CLEAR_LEAD):
            return "predictive"
        return "learned"

    @property
    def has_short_lead_times(self) -> bool:
        return are_short(self._lead_time)

    @cached_property
    def saving(self) -> float | None:
        """The share of the cost that `learned` saves over `predictive` in the holdout test."""
        learned, predictive = self.holdout_test("learned"), self.holdout_test("predictive")
        return None if learned is None or predictive is None else learned.saving_over(predictive)

    def demand(self, fit: str, as_process: Flags) -> Demand:
        """Fit the demand. Under `learned`, the parts marked `as_process` get on/off demand with
        about the tail of their scenarios."""
        if fit != "learned":
            moments = _moments(fit, self._history, self._lead_time, self._price)
            return from_moments(*moments, self._period)
        scenarios, lead_time = self._scenarios(), self._lead_time[as_process]
        matched = from_scenarios(scenarios.take(as_process), lead_time, self._period)
        if as_process.all():
            return matched
        own = scenarios._replace(rates=scenarios.rates / self._period).take(~as_process)
        order = np.argsort(np.argsort(as_process, kind="stable"))
        return Demand.joined([Demand.of_scenarios(own), matched]).take(order)

    def rate_and_dispersion(self, fit: str) -> tuple[Floats, Floats]:
        """The mean demand per unit of time, and its variance-to-mean ratio over the lead time."""
        span = np.maximum(self._lead_time, 1)
        if fit == "learned":
            mean, variance, _ = self._scenarios().moments(span)
            mean, excess = mean / span, (variance - mean) / span
        else:
            mean, variance = _moments(fit, self._history, self._lead_time, self._price)
            growth = excess_growth(span) / excess_growth(np.ones(1)) / span
            excess = (variance - mean) * (growth if fit == "predictive" else 1.0)
        ratio = np.divide(excess, mean, out=np.zeros(len(mean)), where=mean > 0)
        return mean / self._period, 1 + ratio.clip(0)

    def has_tested(self, fit: str) -> bool:
        return fit in self._tests

    def holdout_test(self, fit: str, spread: Spread = map) -> HoldoutTest | None:
        """The holdout test of a fit; None if the history has too little to fit on or to replay."""
        self._run_tests([fit], spread)
        return self._tests.get(fit)

    @cached_property
    def place_in_test(self) -> Ints:
        """Each part's position in a holdout test, or -1 if the test leaves it out."""
        places = np.full(len(self._history), -1)
        places[self._tested_parts] = np.arange(len(self._tested_parts))
        return places

    def _run_tests(self, fits: Sequence[str], spread: Spread) -> None:
        new = [fit for fit in fits if fit not in self._tests]
        if new and len(parts := self._tested_parts):
            lead_time = np.maximum(np.round(self._lead_time[parts]), 1)
            terms = self._history[parts], self.origin, lead_time, self._price[parts]
            test = partial(_test_fit, *terms, spread if len(new) == 1 else map)
            self._tests.update(zip(new, spread(test, new), strict=True))

    def _scenarios(self, spread: Spread = map) -> Scenarios:
        if self._learned is None:
            self._learned = learned_scenarios(self._history, self._lead_time, self._price, spread)
        return self._learned

    @cached_property
    def _tested_parts(self) -> Ints:
        """Sample the parts with a price and a lead time that were observed around the origin."""
        history, origin = self._history, self.origin
        seen = history == history
        counts = seen[:, :origin].any(axis=1) & seen[:, origin:].any(axis=1) & (self._lead_time > 0)
        counts &= (self._price > 0) | (not self._price.any())
        counts &= np.fmax.reduce(history, axis=1) * np.maximum(self._lead_time, 1) <= MOST_UNITS
        parts = sample_of(history, self._lead_time, self._price, len(history))
        parts = parts[counts[parts]][:MOST_TESTED]
        is_enough = (
            history.shape[1] - origin >= FEWEST_HELD_OUT and (history[parts, :origin] > 0).any()
        )
        return parts if is_enough else parts[:0]


def are_short(lead_time: Floats) -> bool:
    """Whether over a quarter of the lead times are well below one period, so that the history
    cannot show the demand within them."""
    times = lead_time[lead_time > 0]
    return bool(4 * np.count_nonzero(times < 0.75) > len(times))


def _test_fit(
    history: Floats, origin: int, lead_time: Floats, price: Floats, spread: Spread, fit: str
) -> HoldoutTest:
    known = history[:, :origin], lead_time, price
    if fit == "learned":
        demand = Demand.of_scenarios(learned_scenarios(*known))
    else:
        demand = from_moments(*_moments(fit, *known))
    return holdout_test(
        demand, history, origin, lead_time, price if price.any() else price + 1, spread
    )


def _moments(fit: str, history: Floats, lead_time: Floats, price: Floats) -> tuple[Floats, Floats]:
    if fit == "predictive":
        return predictive_moments(history, lead_time, price)
    mean, variance = sample_moments(history)
    return mean, mean if fit == "poisson" else variance
