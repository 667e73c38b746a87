"""Hand the demand and the stock of superseded parts to their successors.

A successor and all the parts that it supersedes are a family. The successor gets the family's
demand in each fleet, so the mean demand of every fleet stays as it was.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table
from optmodels.core.table_edits import take_rows, with_cells, with_tables
from optmodels.core.text import quoted
from optmodels.models.common.demand import fitted_periods
from optmodels.models.common.withdrawn_parts import is_superseded, successors, with_stock_moved
from optmodels.models.fleet.demand import DemandForms
from optmodels.models.fleet.uses import FleetUses

OVERHAUL = ("overhaul_interval", "overhaul_duration", "overhaul_phases")
_STATE_TABLES = ("demand_states", "transitions")


@dataclass(frozen=True)
class Families:
    """Arrays are by part. A figure of a whole family stands in the row of its successor."""

    problem: Problem
    forms: DemandForms

    def faults(self) -> list[Fault]:
        """Find each superseded part whose demand cannot be added to the rest of its family's."""
        parts, forms, names = self._parts, self.forms, self._parts.texts("part")
        if not (is_old := is_superseded(parts)).any():
            return []
        form = np.select([forms.states, forms.history], [0, 1], 2)
        in_words = ("demand states", "a history", "a demand_rate or an mtbf")
        other = self._first(self._has_demand)[self._successor]
        clashes = self._has_demand & (other != np.arange(len(parts)))
        clashes &= (form != form[other]) | forms.states
        faults = [
            parts.fault(
                row,
                "superseded_by",
                f"this part has {in_words[form[row]]} and part {quoted(names[other[row]])} has "
                f"{in_words[form[other[row]]]}, which cannot be added up. Give all their demand "
                f"to {quoted(names[self._successor[row]])}, and leave this part's blank.",
            )
            for row in np.flatnonzero(clashes & is_old).tolist()
        ]
        other = self._first(self._is_overhauled)[self._successor]
        differs = np.any(
            [parts.numbers(name) != parts.numbers(name)[other] for name in OVERHAUL], 0
        )
        return faults + [
            parts.fault(
                row,
                "overhaul_interval",
                f"this superseded part's overhaul is not that of {quoted(names[other[row]])}, "
                "and their successor can have only one. Make them the same, or leave one blank.",
            )
            for row in np.flatnonzero(self._is_overhauled & differs & is_old).tolist()
        ]

    def merged(self) -> Problem:
        """The superseded parts keep their rows, without demand or stock."""
        problem, parts, is_heir = self.problem, self._parts, self._is_heir
        is_old = is_superseded(parts)
        has_no_form = self.forms.count == 0
        emptied = without_demand(problem, is_old | is_heir | (has_no_form & self._any(is_old)))
        merged = with_stock_moved(self._with_own_cells(emptied.tables["parts"]), self._successor)
        merged_problem = with_tables(emptied, merged, *self._state_tables())
        return self._with_uses(self._with_history(merged_problem))

    @property
    def _parts(self) -> Table:
        return self.problem.tables["parts"]

    @cached_property
    def _successor(self) -> Ints:
        return successors(self._parts)

    def _total(self, values: Floats | Flags) -> Floats:
        return np.bincount(self._successor, values, len(values)).astype(float)

    def _any(self, marked: Flags) -> Flags:
        return self._total(marked) > 0

    def _first(self, marked: Flags) -> Ints:
        """The successor if it is marked or no member is, and otherwise the first marked member."""
        first, rows = np.arange(len(marked)), np.flatnonzero(marked & ~marked[self._successor])
        families, at = np.unique(self._successor[rows], return_index=True)
        first[families] = rows[at]
        return first

    @cached_property
    def _rate(self) -> Floats:
        """Each part's demand rate from a `demand_rate` or an `mtbf`; 0 for the other forms."""
        return np.nan_to_num(self.forms.steady_rate)

    @cached_property
    def _has_demand(self) -> Flags:
        """Marks the parts that have demand other than from overhauls."""
        found, history = (self._rate > 0) | self.forms.states, self.problem.history
        return found if history is None else found | (history.quantities > 0).any(axis=1)

    @property
    def _is_overhauled(self) -> Flags:
        return self._parts.given("overhaul_interval")

    @cached_property
    def _is_heir(self) -> Flags:
        """Mark the successors that take over some demand."""
        return self._any(is_superseded(self._parts) & (self._has_demand | self._is_overhauled))

    @cached_property
    def _by_shares(self) -> Flags:
        """Mark the families whose demand is a history or states, of which each fleet has a
        share."""
        return self._any(self._has_demand & (self.forms.history | self.forms.states))

    @cached_property
    def _by_mtbf(self) -> Flags:
        """Mark the families whose demand all comes from one `mtbf`, which the successor takes."""
        parts, source = self._parts, self._first(self._has_demand)[self._successor]
        mtbf, unit = parts.numbers("mtbf"), parts.cell_units["mtbf"]
        is_alike = (mtbf == mtbf[source]) & (unit == unit[source])
        is_alike &= self.forms.uses.by_part(self.forms.uses.has_rate) == 0
        is_unlike = (self._has_demand & ~is_alike) | self._is_overhauled
        return self._any(self._has_demand) & ~self._any(is_unlike)

    def _with_own_cells(self, emptied: Table) -> Table:
        """Fill in what does not depend on the fleet. The variances of independent demands add."""
        parts, heirs = self._parts, np.flatnonzero(self._is_heir)
        source, overhaul = (
            self._first(each)[heirs] for each in (self._has_demand, self._is_overhauled)
        )
        ratio, fill_rate = parts.numbers("variance_to_mean"), parts.numbers("min_fill_rate")
        is_bursty = self._any((ratio > 1) & (self._rate > 0))
        variance = self._total(self._rate * np.fmax(ratio, 1))
        ratio = variance / np.where(is_bursty, self._total(self._rate), np.nan)
        highest = fill_rate.copy()
        np.fmax.at(highest, self._successor, fill_rate)
        units = parts.cell_units["mtbf"].copy()
        units[heirs] = units[source]
        return with_cells(
            replace(emptied, cell_units={**emptied.cell_units, "mtbf": units}),
            heirs,
            mtbf=np.where(self._by_mtbf[heirs], parts.numbers("mtbf")[source], np.nan),
            variance_to_mean=ratio[heirs],
            min_fill_rate=highest[heirs],
            **{name: parts.numbers(name)[overhaul] for name in OVERHAUL},
        )

    def _state_tables(self) -> list[Table]:
        """A family has at most one member with demand states, which go to its successor."""
        names = self._parts.texts("part")[self._successor]
        return [
            with_cells(table, np.arange(len(table)), part=names[table.rows_in(self._parts, "part")])
            for table in map(self.problem.tables.__getitem__, _STATE_TABLES)
        ]

    def _with_history(self, merged: Problem) -> Problem:
        """A period counts as observed if it was for any member."""
        if (history := self.problem.history) is None or merged.history is None:
            return merged
        members = np.flatnonzero((self._is_heir & self._by_shares)[self._successor])
        families, family = np.unique(self._successor[members], return_inverse=True)
        by_member = replace(
            history, quantities=history.quantities[members], places=(family, family)
        )
        quantities = merged.history.quantities.copy()
        quantities[families] = by_member.by_part(len(families))
        return replace(merged, history=replace(history, quantities=quantities))

    def _with_uses(self, merged: Problem) -> Problem:
        """Replace each heir's uses by one for each fleet that uses a member of its family."""
        uses, parts = self.forms.uses, merged.tables["parts"]
        members = np.flatnonzero(self._is_heir[self._successor[uses.part]])
        heir, fleet = self._successor[uses.part[members]], uses.fleet_names[members]
        is_unnamed = np.equal(fleet, np.array(None))
        fleet = np.where(is_unnamed, uses.fleets.names[uses.fleet[members]], fleet)
        code = np.unique(fleet, return_inverse=True)[1]
        _, first, group = np.unique(heir * len(uses) + code, return_index=True, return_inverse=True)
        heir, cells = heir[first], self._use_cells(members, group, heir[first])
        is_only = np.bincount(heir)[heir] == 1

        own = {name: cells[name][is_only] for name in ("demand_rate", "quantity", "criticality")}
        own["fleet"] = uses.fleet_names[members[first[is_only]]]
        parts = with_cells(parts, heir[is_only], **own)
        parts = with_cells(parts, heir[~is_only], demand_rate=np.nan, fleet=None)
        cells |= {"part": parts.texts("part")[heir], "fleet": fleet[first]}
        is_repeated = ~is_only & (uses.by_part(uses.is_repeat)[heir] > 0)
        listing = self._relisted(merged.tables["uses"], cells, ~is_only & ~is_repeated)
        repeats = merged.repeats and self._relisted(merged.repeats, cells, is_repeated)
        return replace(with_tables(merged, parts, listing), repeats=repeats)

    def _use_cells(self, members: Ints, group: Ints, heir: Ints) -> dict[str, NDArray[Any]]:
        """The cells of each new use, given the old uses, the new one of each, and its part."""
        uses, part = self.forms.uses, self.forms.uses.part[members]

        def total(values: Floats) -> Floats:
            return np.bincount(group, values, len(heir)).astype(float)

        def highest(values: Floats) -> Floats:
            found = np.zeros(len(heir))
            np.maximum.at(found, group, values[members])
            return found

        demand = total(uses.share[members] * self._size[part])
        whole = np.bincount(heir, demand)[heir]
        share = np.divide(demand, whole, out=1 / np.bincount(heir)[heir], where=whole > 0)
        # The quantity is added up where it gives demand: with an mtbf, or with an overhaul.
        gives_demand = self._is_overhauled | (self._has_demand & self._by_mtbf[self._successor])
        installed = total(uses.quantity[members] * gives_demand[part])
        return {
            "demand_rate": np.where((self._by_shares | self._by_mtbf)[heir], np.nan, demand),
            "share": np.where(self._by_shares[heir], share, np.nan),
            "quantity": np.where(self._any(gives_demand)[heir], installed, highest(uses.quantity)),
            "criticality": highest(uses.criticality),
        }

    @property
    def _size(self) -> Floats:
        """Each part's demand, in a unit that is the same within its family."""
        size, history = self._rate + self.forms.states, self.problem.history
        if history is None:
            return size
        return size + np.nansum(history.quantities[:, : fitted_periods(self.problem, history)], 1)

    def _relisted(self, listing: Table, cells: dict[str, NDArray[Any]], which: Flags) -> Table:
        """Replace the heirs' rows by these new uses, which keep the old rows' other cells."""
        parts, new = self._parts, {name: values[which] for name, values in cells.items()}
        kept = np.flatnonzero(~self._is_heir[listing.rows_in(parts, "part")])
        same_fleet = listing.find_key(("part", "fleet"), new)
        rows = np.where(same_fleet >= 0, same_fleet, listing.find_key(("part",), new))
        relisted = take_rows(listing, np.r_[kept, rows])
        return with_cells(relisted, np.arange(len(kept), len(relisted)), **new)


def merged(problem: Problem) -> Problem:
    return Families(problem, DemandForms.of(problem)).merged()


def without_demand(problem: Problem, marked: Flags) -> Problem:
    """Give the marked parts a `demand_rate` of 0 in each of their fleets, and no other form."""
    parts, uses = problem.tables["parts"], FleetUses.of(problem)

    def is_marked(table: Table) -> Flags:
        return np.asarray(marked[table.rows_in(parts, "part")])

    def emptied(listing: Table) -> Table:
        return with_cells(listing, is_marked(listing), demand_rate=0.0, share=np.nan)

    blanks = dict.fromkeys(("mtbf", "variance_to_mean", *OVERHAUL[:2]), np.nan)
    own_rate = np.where(uses.by_part(uses.is_own) > 0, 0.0, np.nan)
    tables = [with_cells(parts, marked, demand_rate=own_rate[marked], **blanks)]
    tables += [emptied(problem.tables["uses"])]
    for table in map(problem.tables.__getitem__, _STATE_TABLES):
        tables.append(take_rows(table, np.flatnonzero(~is_marked(table))))
    if (history := problem.history) is not None:
        history = replace(history, quantities=np.where(marked[:, None], np.nan, history.quantities))
    repeats = problem.repeats and emptied(problem.repeats)
    return replace(with_tables(problem, *tables), history=history, repeats=repeats)
