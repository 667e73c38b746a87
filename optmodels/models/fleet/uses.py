"""The uses of a `fleet` problem: from the table `uses`, a part's repeated rows, or its one row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.dual_index.parts import Uses
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table, Texts
from optmodels.core.text import counted, listed, percent, quoted
from optmodels.models.common.checks import blank_faults
from optmodels.models.common.demand import demand_factors
from optmodels.models.common.uses import PartUses
from optmodels.models.fleet.groups import fleet_fault, fleets_of

SHARE_ROUNDING = 0.0021
"""Shares may miss 100% by this much, so that three times 33.3% is accepted."""


@dataclass(frozen=True)
class FleetUses(PartUses):
    """Uses that may each have a `demand_rate`, `share` or `criticality` in a row of their own."""

    source: Ints
    row: Ints
    """The table among `_sources` that gives each use, and its row there."""

    @classmethod
    def of(cls, problem: Problem) -> "FleetUses":
        """A part's own row is a use too, unless it names no fleet beside those that are listed."""
        parts, *listings = sources = _sources(problem)
        table = problem.tables["fleets"]
        part = [np.arange(len(parts))]
        part += [each.rows_in(parts, "part") for each in listings]
        fleet = [
            each.rows_in(table, "fleet") if len(table) > 1 else np.zeros(len(each), int)
            for each in sources
        ]
        is_listed, is_named = np.zeros((2, len(parts) + 1), bool)
        for listing, its in zip(listings, part[1:], strict=True):
            is_listed[its] = True
            is_named[its[listing.texts("fleet") == parts.texts("fleet")[its]]] = True
        is_own = ~is_listed[:-1] | (parts.given("fleet") & ~is_named[:-1])
        source = np.repeat(np.arange(len(sources)), list(map(len, sources)))
        columns = [*map(np.concatenate, (part, fleet)), source]
        columns.append(np.concatenate([np.arange(len(each)) for each in sources]))
        kept = np.flatnonzero(np.concatenate([is_own, *(its >= 0 for its in part[1:])]))
        kept = kept[np.argsort(columns[0][kept], kind="stable")]
        of_part, of_fleet, source, row = (column[kept] for column in columns)
        quantity = _cells(sources, source, row, "quantity", parts.numbers("quantity")[of_part])
        return cls(problem, fleets_of(problem), of_part, of_fleet, quantity, source, row)

    @property
    def fleet_names(self) -> Texts:
        """The fleet that each use's row names; None where that cell is blank."""
        sources = _sources(self.problem)
        first_row = np.cumsum([0, *map(len, sources)])[self.source]
        return np.concatenate([each.texts("fleet") for each in sources])[first_row + self.row]

    @property
    def is_own(self) -> Flags:
        """Mark the uses that are their part's one row in `parts`."""
        return np.asarray(self.source == 0)

    @property
    def is_repeat(self) -> Flags:
        """Mark the uses that are one of their part's several rows in `parts`."""
        return np.asarray(self.source == 2)

    def with_shares(self, shares: Floats) -> Uses:
        return Uses(np.searchsorted(self.part, np.arange(len(self.parts) + 1)), shares)

    def shares_of(self, demand: Floats) -> Floats:
        """Each use's share of its part's total demand; equal shares where that is 0."""
        total = self.by_part(demand)[self.part]
        return np.divide(demand, total, out=1 / self._count, where=total > 0)

    @cached_property
    def criticality(self) -> Floats:
        return self._given("criticality", self.parts.numbers("criticality")[self.part])

    @property
    def overhauled(self) -> Floats:
        """The units that one overhaul campaign replaces."""
        return self.installed * demand_factors(self.problem)[self.part]

    @cached_property
    def has_rate(self) -> Flags:
        """Mark the uses that have a `demand_rate`, in whichever table."""
        return ~np.isnan(self._given("demand_rate"))

    @cached_property
    def rate(self) -> Floats:
        """Each use's mean demand without overhauls; NaN if it has only a share of the part's."""
        return self._given("demand_rate", self.failure_rate)

    @cached_property
    def share(self) -> Floats:
        """Each use's share of its part's demand without overhauls."""
        demand = np.fmax(self.rate, self._given("share"))
        if self._is_shared_by_size.any():
            demand = np.where(self._is_shared_by_size, self._size, demand)
        return self.shares_of(np.nan_to_num(demand))

    def faults(self) -> list[Fault]:
        parts, is_own, is_several = self.parts, self.is_own, self._count > 1
        unnamed = self.by_part(is_own & (self.fleet < 0)) > 0
        message = "there are several fleets, so say which one uses this part."
        faults = blank_faults(parts, unnamed & ~parts.given("fleet"), "fleet", message)
        is_twice = (self.source == 1) & (self.by_part(self.is_repeat) > 0)[self.part]
        faults += self._faults(is_twice, "part", "this part has several rows in parts. Keep one.")

        has_share, by_rate = ~np.isnan(self._given("share")), self.has_rate | self.has_mtbf
        has_rates = (self.by_part(by_rate) > 0)[self.part]
        message = "this part's demand is given fleet by fleet, so a share cannot apply. Keep one."
        faults += self._faults(has_share & has_rates, "share", message)
        message = "this part's other fleets have a demand_rate. Give this one's too, or 0."
        faults += self._faults(has_rates & ~by_rate & ~has_share, "demand_rate", message)
        is_total = parts.given("demand_rate") & (self.by_part(is_own) == 0)
        message = "the table uses gives this part's demand too. Keep one of them."
        faults += parts.faults(is_total & (self.by_part(self.has_rate) > 0), "demand_rate", message)

        message = "other fleets have a share of this part. Give this one its share, or give none."
        is_left_blank = is_several & ~has_rates & ~has_share & ~self._is_shared_by_size
        faults += self._faults(is_left_blank, "share", message) + self._size_faults()
        total = self.by_part(self._given("share"))[self.part]
        is_first = np.diff(self.part, prepend=-1) > 0
        for use in np.flatnonzero(is_first & ~has_rates & (abs(total - 1) > SHARE_ROUNDING)):
            name, share = quoted(parts.texts("part")[self.part[use]]), percent(total[use])
            message = f"the shares of part {name} add up to {share}. Make them 100%."
            faults.append(self._fault(int(use), "share", message))
        return faults + self._fleet_faults()

    def _size_faults(self) -> list[Fault]:
        """One fault for all the common parts whose shares need a number of assets that is blank."""
        lacks_assets = self._is_shared_by_size & (self.fleet >= 0) & np.isnan(self.installed)
        if len(self.fleets) == 1 or not lacks_assets.any():
            return []
        parts = self.parts.texts("part")[np.unique(self.part[lacks_assets])]
        fleets = np.unique(self.fleet[lacks_assets])
        message = (
            f"the demand of {counted(len(parts), 'part')} "
            f"({listed(list(map(quoted, parts)), most=3)}) must be shared among several fleets. "
            f"Give the assets of {listed(list(map(quoted, self.fleets.names[fleets])), most=5)}, "
            "or each fleet's share or demand_rate in uses."
        )
        return [fleet_fault(self.problem, int(fleets[0]), "assets", message)]

    def _fleet_faults(self) -> list[Fault]:
        """Find the fleets that lack the assets or utilisation for an `mtbf` or an overhaul."""
        parts, fleets, known = self.parts, self.fleets, self.fleet >= 0
        by_mtbf, faults = known & self.has_mtbf & ~self.has_rate, []
        for name, needs in (
            ("an mtbf", by_mtbf),
            ("an overhaul", known & parts.given("overhaul_interval")[self.part]),
        ):
            message = f"parts with {name} need the number of assets in their fleet. Give it."
            for fleet in np.unique(self.fleet[needs & np.isnan(self.of_fleet(fleets.assets))]):
                faults.append(fleet_fault(self.problem, fleet, "assets", message))
        for use in np.flatnonzero(by_mtbf.any() and by_mtbf & self.lacks_utilisation).tolist():
            fleet = fleets.names[self.fleet[use]]
            owner = f"fleet {quoted(fleet)}" if len(self.problem.tables["fleets"]) else "the fleet"
            setting = f"fleets.{fleet}." * (len(fleets) > 1) + "utilisation"
            faults.append(self.utilisation_fault(use, owner, setting))
        return faults

    @cached_property
    def _count(self) -> Floats:
        """For each use, the number of uses that its part has."""
        return self.by_part(np.ones(len(self)))[self.part]

    @cached_property
    def _is_shared_by_size(self) -> Flags:
        """Mark the uses of parts that several fleets use, none with its own demand or share."""
        is_stated = self.has_rate | self.has_mtbf | ~np.isnan(self._given("share"))
        return np.asarray((self._count > 1) & (self.by_part(is_stated) == 0)[self.part])

    @property
    def _size(self) -> Floats:
        """The units installed, times their utilisation if all the part's fleets have one unit."""
        utilisation, usage = map(self.of_fleet, (self.fleets.utilisation, self.fleets.usage))
        is_unlike = np.isnan(utilisation) | (usage != usage[np.searchsorted(self.part, self.part)])
        is_comparable = (self.by_part(is_unlike) == 0)[self.part]
        return np.asarray(self.installed * np.where(is_comparable, utilisation, 1.0))

    def _given(self, column: str, blank: Floats | float = np.nan) -> Floats:
        return _cells(_sources(self.problem), self.source, self.row, column, blank)

    def _fault(self, use: int, column: str, message: str) -> Fault:
        table = _sources(self.problem)[self.source[use]]
        is_elsewhere = column == "share" and self.source[use] != 1
        return table.fault(self.row[use], "fleet" if is_elsewhere else column, message)

    def _faults(self, where: Flags, column: str, message: str) -> list[Fault]:
        return [self._fault(use, column, message) for use in np.flatnonzero(where).tolist()]


def _sources(problem: Problem) -> list[Table]:
    repeats = [] if problem.repeats is None else [problem.repeats]
    return [problem.tables["parts"], problem.tables["uses"], *repeats]


def _cells(
    sources: list[Table], source: Ints, row: Ints, column: str, blank: Floats | float
) -> Floats:
    """Each use's cell in its own row, or `blank` where that row has none."""
    values = np.full(len(source), np.nan)
    for number, table in enumerate(sources):
        if column in table.columns:
            values[source == number] = table.numbers(column)[row[source == number]]
    return np.where(np.isnan(values), blank, values)
