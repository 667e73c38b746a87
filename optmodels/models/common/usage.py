"""An `mtbf` in flight hours or km, and the utilisation that turns it into failures over time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.problem import Problem, Texts
from optmodels.core.text import number
from optmodels.core.units import SECONDS, USAGES

_KM_PER_MILE = 1.609344
_SAME_USAGE = {
    **{(unit, unit): 1.0 for unit in USAGES},
    **{(hours, "hours"): 1.0 for hours in ("FH", "OH")},
    **{("hour", hours): 1.0 for hours in ("FH", "OH", "hours")},
    ("km", "miles"): _KM_PER_MILE,
    ("miles", "km"): 1 / _KM_PER_MILE,
}
"""For an mtbf's unit and a utilisation's: how many of the first make one of the second."""


@dataclass(frozen=True)
class Wear:
    """One entry for each use of a part by a fleet."""

    problem: Problem
    part: Ints
    utilisation: Floats
    usage: Texts
    """The unit of the fleet's utilisation."""

    @cached_property
    def unit(self) -> Texts:
        """Of the part's `mtbf`."""
        return self.problem.tables["parts"].cell_units["mtbf"][self.part]

    @property
    def failures(self) -> Floats:
        """Of one installed part per unit of time."""
        mtbf = self.problem.tables["parts"].numbers("mtbf")[self.part]
        if np.isnan(mtbf).all():
            return mtbf
        time_unit = self.problem.settings["time_unit"] or "hour"
        as_written = np.where(self.unit == "hour", SECONDS[time_unit] / SECONDS["hour"], 1.0)
        wear = self.utilisation * self._factor / as_written
        return np.where(_is_usage(self.unit) | ~np.isnan(wear), wear, 1.0) / mtbf

    @property
    def is_unmatched(self) -> Flags:
        """The `mtbf` is in a unit of usage in which the fleet has no utilisation."""
        return _is_usage(self.unit) & np.isnan(self._factor)

    def mismatch(self, use: int, owner: str, setting: str) -> str:
        """`setting` is what `--set` calls that owner's utilisation."""
        its, theirs = self.unit[use], self.usage[use]
        return f"this is in {its}, and " + (
            f"the utilisation of {owner} is in {theirs}. Convert one of them."
            if theirs in USAGES
            else f"{owner} has no utilisation in {its}. Give that of one asset, as in "
            f"--set '{setting}=60 {its}/week'."
        )

    def warnings(self) -> list[str]:
        """Where an `mtbf` could be meant in either way."""
        is_bare = self._has_mtbf & np.equal(self.unit, np.array(None)) & _is_usage(self.usage)
        doubts = {
            "plain hours were taken as hours of the fleet's utilisation. For calendar hours, use "
            "--set mtbf_unit=hour.": (self.unit == "hour") & ~np.isnan(self._factor),
            "this has no unit, and was taken as calendar time. If it is in that of the fleet's "
            "utilisation, write the unit, or use such as --set mtbf_unit=FH.": is_bare,
        }
        return [
            str(self.problem.tables["parts"].fault(self.part[which.argmax()], "mtbf", message))
            for message, which in doubts.items()
            if which.any()
        ]

    @property
    def _has_mtbf(self) -> Flags:
        return self.problem.tables["parts"].given("mtbf")[self.part]

    @cached_property
    def _factor(self) -> Floats:
        """From `_SAME_USAGE`; NaN where the `mtbf` is not in the fleet's unit."""
        factor = np.full(len(self.part), np.nan)
        which = self._has_mtbf & _is_usage(self.usage)
        if self.problem.settings.get("mtbf_unit") in SECONDS:
            which = which & _is_usage(self.unit)
        pairs = zip(self.unit[which], self.usage[which], strict=True)
        factor[which] = [_SAME_USAGE.get(pair, np.nan) for pair in pairs]
        return factor


def overuse(problem: Problem, utilisation: Floats, usage: Texts) -> dict[int, str]:
    """By fleet, the message for a utilisation of more hours than a day has."""
    unit = problem.settings["time_unit"]
    a_day = utilisation * SECONDS["day"] / SECONDS[unit] if unit else 0 * utilisation
    return {
        fleet: f"this is {number(a_day[fleet])} hours a day. Give that of one asset, with its "
        f"period, such as 3000 {usage[fleet]}/year."
        for fleet in np.flatnonzero(a_day > 24 * (1 + 1e-9)).tolist()
        if usage[fleet] in ("FH", "OH", "hours")
    }


def _is_usage(units: Texts) -> Flags:
    return np.asarray(np.logical_or.reduce([units == usage for usage in USAGES]))
