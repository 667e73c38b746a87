"""From the history of any model's problem to its demand, and how far that can be trusted."""

from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np

from evaluators.arrays import Flags, Floats
from evaluators.blocks import Spread
from evaluators.demand.fits import Fits
from evaluators.demand.history import unseen_as_quiet
from evaluators.demand.learning import FEWEST_PARTS, FEWEST_PERIODS
from evaluators.demand.process import Demand
from evaluators.demand.trial import Trial
from optmodels.core.errors import InputError
from optmodels.core.problem import History, Problem
from optmodels.core.result import ResultData, warned
from optmodels.core.schema import Column, Kind
from optmodels.core.text import counted, listed, number, percent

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
"""For the schema of a model that has a history."""
KEPT_WITHIN = 0.3
"""A promise is kept if the backorders come within this share of it."""
FLATTERING_REPLAY = (
    "The replay starts with full shelves, and covers the periods that the fit has seen. "
    "Both flatter the plan: for a fair test, set fit_until."
)
_TOO_LITTLE = f"learned needs {FEWEST_PARTS} parts with demand and {FEWEST_PERIODS} periods"


def fitted_periods(problem: Problem, history: History) -> int:
    """How many periods, from the oldest, the fit may see."""
    until = problem.settings["fit_until"]
    position = None if until is None else history.position(until)
    return len(history.periods) if position is None else position + 1


def first_replayed(problem: Problem, past: Floats | None, length: float | None) -> int:
    """The first period that a replay of these rows measures. It refuses one that cannot be run."""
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
    """The fit that a problem asks for."""

    history: History
    periods: int
    asked: str
    fits: Fits

    @classmethod
    def of(
        cls, problem: Problem, which: Flags, lead_time: Floats, price: Floats, spread: Spread
    ) -> "HistoryFit":
        """For the marked rows of the history. One that was never observed was never demanded.

        A report solves one problem many times, so the history keeps its last fits.
        """
        history = problem.history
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
        fits.prepare(problem.settings["fit"], spread)
        return cls(history, periods, problem.settings["fit"], fits)

    @property
    def name(self) -> str:
        """Of the fit that is taken."""
        return self.fits.taken_for(self.asked)

    def demand(self, as_process: Flags) -> Demand:
        """The marked rows, among those that are fitted, get Markov-modulated demand."""
        return self.fits.demand(self.name, as_process)

    def measures(self) -> dict[str, str]:
        if self.asked == self.name:
            return {"fit": self.name}
        if not self.fits.can_learn:
            reason = _TOO_LITTLE
        elif (saving := self.fits.saving) is None:
            reason = "the history allows no trial of learned"
        else:
            how = f"{percent(abs(saving), 2)} {'worse' if saving < 0 else 'better'}"
            reason = f"in a trial within the history, learned did {how} than predictive"
        return {"fit": self.name, "fit_reason": reason}

    def warnings(self) -> list[str]:
        falls_back = self.asked == "learned" and not self.fits.can_learn
        return [f"The fit {_TOO_LITTLE}: took predictive."] * falls_back

    def with_record(
        self, result: ResultData, share: float, slack: float, expedites: bool
    ) -> ResultData:
        """With how plans did that promised the same share of their parts' mean pipeline.

        The targets allow `slack` times the plan's backorders.
        """
        if (trial := self.fits.trial(self.name)) is None:
            record = "The history has too little to test this plan's promise on."
            return replace(result, measures={**result.measures, "track_record": record})
        origin, (ratio, _) = self.fits.origin, trial.at(share)
        unlike = ["without expediting"] * expedites
        unlike += ["with lead times of at least a period"] * self.fits.has_short_lead_times
        record = (
            f"Fitted up to {self.history.periods[origin - 1]} and replayed on the next "
            f"{counted(self.periods - origin, 'period')}, plans like this"
            f"{f', but {listed(unlike)},' * bool(unlike)} had {ratio:,.2f} times the "
            "backorders that they promised."
        )
        found = {"track_record": record, "replayed_over_promised": ratio}
        result = replace(result, measures={**result.measures, **found})
        return warned(result, _doubts(trial, share * slack, slack < 1 + KEPT_WITHIN))


def _doubts(trial: Trial, allowed: float, is_binding: bool) -> list[str]:
    """Of a target that allows this share of the pipeline."""

    def is_supported(promise: float) -> bool:
        replayed, error = trial.at(promise)
        return replayed <= 1 + KEPT_WITHIN and error <= KEPT_WITHIN

    ratio, _ = trial.at(allowed)
    if is_supported(allowed):
        cautious = (
            "Plans like this had far fewer backorders on this history than they promised, so this "
            "one may hold more than the target needs. backtest shows the other fits."
        )
        return [cautious] * (is_binding and ratio < 1 - KEPT_WITHIN)
    why = "there are too few shortages in it to confirm such a promise"
    if ratio > 1 + KEPT_WITHIN:
        why = "plans like this broke their promise on it, so expect more backorders"
    looser = [each for each in trial.promised[::-1] if each > allowed and is_supported(each)]
    level = "".join(
        f" It supports a target about {number(max(each / allowed, 1.1), 2)} times as loose."
        for each in looser[:1]
    )
    return [f"The target is tighter than the history can support: {why}.{level}"]
