"""The fleets, the parts that are installed in them, and the demand that an `mtbf` then gives.

    demand of a use = assets x quantity x utilisation / mtbf

The utilisation counts only where the `mtbf` is in its unit, such as flight hours or km.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table, Texts
from optmodels.core.text import number
from optmodels.core.units import SECONDS, USAGES

_KM_PER_MILE = 1.609344
_CONVERSIONS = {
    **{(unit, unit): 1.0 for unit in USAGES},
    **{(hours, "hours"): 1.0 for hours in ("FH", "OH")},
    **{("hour", hours): 1.0 for hours in ("FH", "OH", "hours")},
    ("km", "miles"): _KM_PER_MILE,
    ("miles", "km"): 1 / _KM_PER_MILE,
}
"""For an mtbf's unit and a utilisation's: how many of the first make one of the second."""


@dataclass(frozen=True)
class Fleets:
    """One entry for each fleet, or for each fleet at each site. A blank number is NaN."""

    names: Texts
    site: Ints
    """The row of its site; 0 in a model that has one stock point."""
    assets: Floats
    utilisation: Floats
    usage: Texts
    """The unit of each utilisation."""

    def __len__(self) -> int:
        return len(self.names)

    def overuse(self, time_unit: str | None) -> dict[int, str]:
        """A message for each fleet whose assets would run for more than 24 hours a day."""
        a_day = self.utilisation * (SECONDS["day"] / SECONDS[time_unit] if time_unit else 0)
        return {
            fleet: f"this is {number(a_day[fleet])} hours a day. Give that of one asset, with its "
            f"period, such as 3000 {self.usage[fleet]}/year."
            for fleet in np.flatnonzero(a_day > 24 * (1 + 1e-9)).tolist()
            if self.usage[fleet] in ("FH", "OH", "hours")
        }


@dataclass(frozen=True)
class PartUses:
    """One entry, a use, for each part and each fleet that has it installed, ordered by part."""

    problem: Problem
    fleets: Fleets
    part: Ints
    fleet: Ints
    """-1 where the fleet is not known, which is a fault."""
    quantity: Floats
    """The units in each asset."""

    def __len__(self) -> int:
        return len(self.part)

    @property
    def parts(self) -> Table:
        return self.problem.tables["parts"]

    def by_part(self, values: Floats | Flags) -> Floats:
        """Sum the uses' values for each part."""
        return np.bincount(self.part, values, len(self.parts)).astype(float)

    def by_fleet(self, values: Floats | Flags) -> Floats:
        """Sum the uses' values for each fleet. NaN counts as 0."""
        return np.bincount(self.fleet, np.nan_to_num(values), len(self.fleets)).astype(float)

    def of_fleet(self, values: NDArray[Any]) -> NDArray[Any]:
        """Give each use the value of its fleet."""
        return np.append(values, np.nan)[self.fleet]

    @property
    def installed(self) -> Floats:
        return self.of_fleet(self.fleets.assets) * self.quantity

    @property
    def has_mtbf(self) -> Flags:
        return self.parts.given("mtbf")[self.part]

    @cached_property
    def failure_rate(self) -> Floats:
        """The failures of all installed units per unit of time; NaN without an `mtbf`."""
        mtbf = self.parts.numbers("mtbf")[self.part]
        if np.isnan(mtbf).all():
            return mtbf
        # The reader has converted an mtbf in plain hours to the problem's time unit.
        hours = SECONDS[self.problem.settings["time_unit"] or "hour"] / SECONDS["hour"]
        as_written = np.where(self._units == "hour", hours, 1.0)[self.part]
        wear = self.of_fleet(self.fleets.utilisation) * self._conversion / as_written
        return self.installed * (np.where(self._is_by_usage | ~np.isnan(wear), wear, 1.0) / mtbf)

    @property
    def lacks_utilisation(self) -> Flags:
        """Mark the uses whose `mtbf` is in a unit in which their fleet has no utilisation."""
        return self.has_mtbf & self._is_by_usage & np.isnan(self._conversion)

    def utilisation_fault(self, use: int, owner: str, setting: str) -> Fault:
        """`owner` names the use's fleet, and `setting` is what `--set` calls its utilisation."""
        its, theirs = self._units[self.part[use]], self.fleets.usage[self.fleet[use]]
        advice = (
            f"the utilisation of {owner} is in {theirs}. Convert one of them."
            if theirs in USAGES
            else f"{owner} has no utilisation in {its}. Give that of one asset, as in "
            f"--set '{setting}=60 {its}/week'."
        )
        return self.parts.fault(self.part[use], "mtbf", f"this is in {its}, and {advice}")

    def warnings(self) -> list[str]:
        """Say how an `mtbf` was read that could be in calendar time or in the fleet's usage."""
        is_bare = np.equal(self._units, np.array(None))[self.part] & self._may_be_by_usage
        is_plain_hours = (self._units == "hour")[self.part] & ~np.isnan(self._conversion)
        readings = {
            "plain hours were taken as hours of the fleet's utilisation. For calendar hours, use "
            "--set mtbf_unit=hour.": is_plain_hours,
            "this has no unit, and was taken as calendar time. If it is in that of the fleet's "
            "utilisation, write the unit, or name it, as in --set mtbf_unit=FH.": is_bare,
        }
        return [
            str(self.parts.fault(self.part[which.argmax()], "mtbf", message))
            for message, which in readings.items()
            if which.any()
        ]

    @property
    def _units(self) -> Texts:
        """The unit of each part's `mtbf`."""
        return self.parts.cell_units["mtbf"]

    @cached_property
    def _is_by_usage(self) -> Flags:
        return _is_usage(self._units)[self.part]

    @property
    def _may_be_by_usage(self) -> Flags:
        return self.has_mtbf & (self.of_fleet(_is_usage(self.fleets.usage)) == 1)

    @cached_property
    def _conversion(self) -> Floats:
        """Each use's factor from `_CONVERSIONS`; NaN where its two units do not convert."""
        factor, which = np.full(len(self), np.nan), self._may_be_by_usage
        if self.problem.settings.get("mtbf_unit") in SECONDS:
            which = which & self._is_by_usage
        units, usage = self._units[self.part[which]], self.fleets.usage[self.fleet[which]]
        factor[which] = [_CONVERSIONS.get(pair, np.nan) for pair in zip(units, usage, strict=True)]
        return factor


def _is_usage(units: Texts) -> Flags:
    return np.asarray(np.logical_or.reduce([units == usage for usage in USAGES]))
