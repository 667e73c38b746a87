"""Fit demand to the history of any model's problem, and test the fit on held-out periods."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from hashlib import blake2b

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.blocks import Spread
from evaluators.demand.fits import Fits
from evaluators.demand.history import unseen_as_quiet
from evaluators.demand.holdout import Curve
from evaluators.demand.learning import FEWEST_PARTS, FEWEST_PERIODS
from evaluators.demand.process import Demand
from optmodels.core.errors import InputError
from optmodels.core.problem import History, Problem
from optmodels.core.result import ResultData, warned, with_totals
from optmodels.core.schema import Column, Kind
from optmodels.core.text import counted, listed, percent
from solvers.search.spread import Spreader
from solvers.search.terms import Deadline
from solvers.search.waiting import finished_by

FITS = ("auto", "learned", "predictive", "moments", "poisson")
FIT_SETTINGS = (
    Column(
        "fit",
        Kind.CHOICE,
        "How a history becomes demand: learned from all parts' pasts; allowing for what it leaves "
        "unknown; by its mean and variance; or by its mean. auto chooses between the first two.",
        default="auto",
        choices=FITS,
    ),
    Column("fit_until", Kind.PERIOD, "The last period of the history that the fit may see."),
    Column(
        "beyond_history",
        Kind.CHOICE,
        "Whether a plan may stock a part above three times all its demand seen, plus 5, or meet a "
        "target that the holdout test refutes. For the fits auto, learned and predictive.",
        default="refuse",
        choices=("refuse", "allow"),
    ),
)
"""The settings of every model that has a history."""
FLATTERING_REPLAY = (
    "The replay starts with full shelves, and covers the periods that the fit has seen. "
    "Both flatter the plan: for a fair test, set fit_until."
)
_TOO_LITTLE = f"learned needs {FEWEST_PARTS} parts with demand and {FEWEST_PERIODS} periods"
_UNTESTED = (
    "The run was stopped before the holdout test ended, so the history may yet refute this plan's "
    "promise. Allow more time."
)


def fitted_periods(problem: Problem, history: History) -> int:
    """How many periods, from the oldest, the fit may see."""
    until = problem.settings["fit_until"]
    position = None if until is None else history.position(until)
    return len(history.periods) if position is None else position + 1


def demand_factors(problem: Problem) -> Floats:
    """The factor by which a what-if scales each part's history and overhauls."""
    return np.broadcast_to(problem.demand_factor, len(problem.tables["parts"]))


def mean_history_rates(history: History) -> Floats:
    """Each row's mean demand per unit of time over its observed periods, before any fit."""
    past = history.quantities
    seen = past == past
    mean = past.sum(axis=1, where=seen) / np.maximum(seen.sum(axis=1), 1)
    return np.asarray(mean / history.period_length)


def first_replayed(problem: Problem, past: Floats | None, length: float | None) -> int:
    """Return the first period that a replay measures, or refuse a replay that cannot be run."""
    if problem.history is None or past is None or not len(past):
        raise InputError(
            "There is no history of demand to replay. Give one, as a column per period or a "
            "history table, or leave out --replay."
        )
    problem.require_own_demand()
    if length is not None:
        raise InputError("A replay is as long as the history. Leave out --length.")
    first = 0 if problem.settings["fit_until"] is None else fitted_periods(problem, problem.history)
    if np.isnan(past[:, first:]).all():
        message = "no observed period comes after this one, so there is nothing to replay."
        raise InputError([problem.setting_fault("fit_until", f"{message} Choose an earlier one.")])
    return first


@dataclass(frozen=True)
class HistoryFit:
    """The fit that a problem asks for, or `predictive` if the deadline comes before it is ready."""

    history: History
    periods: int
    asked: str
    fits: Fits
    spread: Spread
    is_cut_short: bool

    @classmethod
    def of(
        cls, problem: Problem, which: Flags, lead_time: Floats, price: Floats, spread: Spread
    ) -> "HistoryFit":
        """Fit the marked rows of the history. A row that was never observed counts as no demand.

        A report solves one problem many times, so the history keeps its last fits. A run's
        `Spreader` brings its deadline, which ends the learning and the holdout tests.
        """
        history, asked = problem.history, problem.settings["fit"]
        assert history is not None
        periods = fitted_periods(problem, history)
        key = periods, blake2b(np.concatenate([which, lead_time, price]).tobytes()).digest()
        if (fits := history.memo.get(key)) is None:
            past = history.quantities[slice(None) if which.all() else which, :periods]
            fits = Fits(
                unseen_as_quiet(past), lead_time[which], price[which], history.period_length
            )
            history.memo.clear()
            history.memo[key] = fits
        fit = cls(history, periods, asked, fits, spread, is_cut_short=False)
        if asked not in ("auto", "learned") or not fits.can_learn:
            return fit
        is_ready = fit._in_time(f"fit {asked}", partial(fits.prepare, asked, spread))
        return replace(fit, is_cut_short=not is_ready)

    def _in_time(self, step: str, work: Callable[[], object]) -> bool:
        """Whether the work ended by the deadline. A step that missed it stays undone for the whole
        run, so that the plan and all that its report shows rest on one fit."""
        deadline = self.spread.deadline if isinstance(self.spread, Spreader) else None
        if deadline is not None and self.history.memo.get(step) is deadline:
            return False
        if finished_by(deadline or Deadline(), work) is None:
            self.history.memo[step] = deadline
            return False
        return True

    @property
    def name(self) -> str:
        """The name of the fit that is used."""
        return "predictive" if self.is_cut_short else self.fits.taken_for(self.asked)

    def demand(self, as_process: Flags) -> Demand:
        """The fitted rows' demand. The marked ones get a Markov-modulated Poisson process."""
        return self.fits.demand(self.name, as_process)

    @property
    def reason(self) -> str | None:
        """Why this fit was taken; None if it is the one that the user named."""
        if self.asked == self.name:
            return None
        if self.is_cut_short:
            return "the run was stopped before learned was ready"
        if not self.fits.can_learn:
            return _TOO_LITTLE
        if (saving := self.fits.saving) is None:
            return "the history allows no trial of learned"
        how = f"{percent(abs(saving), 2)} {'worse' if saving < 0 else 'better'}"
        return f"in a trial within the history, learned did {how} than predictive"

    def warnings(self) -> list[str]:
        if self.is_cut_short:
            return [f"The run was stopped before the fit {self.asked} was ready: took predictive."]
        falls_back = self.asked == "learned" and not self.fits.can_learn
        return [f"The fit {_TOO_LITTLE}: took predictive."] * falls_back

    def run_holdout_test(self) -> bool:
        """Run the test unless that has been done. Returns False if the deadline ended it."""
        work = partial(self.fits.holdout_test, self.name, self.spread)
        return self.fits.has_tested(self.name) or self._in_time(f"test of {self.name}", work)

    def holdout_curve(self, rows: Ints, weights: Floats, capped: bool) -> Curve | None:
        """The holdout test of a weighted sum of these fitted rows' backorders, if there is one."""
        if not self.run_holdout_test() or (test := self.fits.holdout_test(self.name)) is None:
            return None
        places = self.fits.place_in_test[rows]
        curve = test.curve(places[places >= 0], weights[places >= 0], capped=capped)
        return curve if curve.promised[0] > 0 else None

    def with_record(
        self, result: ResultData, share: float, expedites: bool, capped: bool
    ) -> ResultData:
        """Add how plans did in the holdout test that promised this share of their parts' mean
        pipeline as backorders."""

        def recorded(sentence: str, **figures: float) -> ResultData:
            return with_totals(result, track_record=sentence, **figures)

        if not self.run_holdout_test():
            return warned(recorded("This plan's promise is untested."), [_UNTESTED])
        rows = np.arange(len(self.fits.place_in_test))
        if (curve := self.holdout_curve(rows, np.ones(len(rows)), capped)) is None:
            return recorded("The history has too little to test this plan's promise on.")
        origin, outcome = self.fits.origin, curve.at(share)
        unlike = ["without expediting"] * expedites
        unlike += ["with lead times of at least a period"] * self.fits.has_short_lead_times
        plans = (
            f"Fitted up to {self.history.periods[origin - 1]} and replayed on the next "
            f"{counted(self.periods - origin, 'period')}, plans like this"
            f"{f', but {listed(unlike)},' * bool(unlike)}"
        )
        if outcome.is_noise:
            return recorded(f"{plans} met too few shortages to confirm or refute their promise.")
        return recorded(
            f"{plans} had {outcome.ratio:,.2f} times the backorders that they promised "
            f"(standard error {outcome.standard_error:,.2f}).",
            replayed_over_promised=outcome.ratio,
            replayed_over_promised_error=outcome.standard_error,
        )
