"""Which systems stand where and what is installed in them: from `fleets` and `uses`, or `sites`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Texts
from optmodels.core.text import number, quoted
from optmodels.models.common.usage import Wear, overuse


@dataclass(frozen=True)
class Systems:
    """One entry for each kind of system at each site. Without `fleets` there is one kind."""

    problem: Problem
    is_inner: Flags
    """By part."""
    row: Ints
    """In `fleets`, if that has rows."""
    site: Ints
    assets: Floats

    @classmethod
    def of(cls, problem: Problem, is_inner: Flags) -> "Systems":
        sites, fleets = problem.tables["sites"], problem.tables["fleets"]
        site, assets = np.arange(len(sites)), sites.numbers("systems")
        if len(fleets):
            site, assets = sites.find("site", fleets.texts("site")), fleets.numbers("assets")
        rows = np.flatnonzero((site >= 0) & (assets > 0))
        return cls(problem, is_inner, rows, site[rows], assets[rows])

    @property
    def kinds(self) -> Texts:
        fleets = self.problem.tables["fleets"]
        return fleets.texts("fleet")[self.row] if len(fleets) else np.full(len(self.row), None)

    @property
    def names(self) -> Texts:
        """Each is called after its site, and where there are several kinds, after its own too."""
        sites = self.problem.tables["sites"].texts("site")[self.site]
        return sites if len(set(self.kinds)) < 2 else self.kinds + " at " + sites

    def by_site(self, values: Floats) -> Floats:
        """The sums over a last axis of entries."""
        total = np.zeros((len(self.problem.tables["sites"]), *values.shape[:-1]))
        np.add.at(total, self.site, values.T)
        return total.T

    @cached_property
    def quantity(self) -> Floats:
        """By part and entry. A part that `uses` does not list is in every system."""
        parts, uses = self.problem.tables["parts"], self.problem.tables["uses"]
        own = np.where(self.is_inner, 0.0, np.nan_to_num(parts.numbers("quantity")))
        quantity, part = (
            np.outer(own, np.ones(len(self.row))),
            parts.find("part", uses.texts("part")),
        )
        quantity[part[part >= 0]] = 0.0
        given = np.where(uses.given("quantity"), uses.numbers("quantity"), own[part])
        for entry, kind in enumerate(self.kinds if len(uses) else ()):
            listed = (uses.texts("fleet") == kind) & (part >= 0)
            quantity[part[listed], entry] = given[listed]
        return quantity

    @cached_property
    def failures(self) -> Floats:
        """By part and entry, the demand that an `mtbf` gives; else 0."""
        (part, entry), found = self._installed, np.zeros(self.quantity.shape)
        found[part, entry] = self._wear.failures * (self.quantity[part, entry] * self.assets[entry])
        return np.nan_to_num(found)

    @property
    def share(self) -> Floats:
        """Of a site's demand: by the `mtbf`, or else by the units installed and their use."""
        utilisation, usage = self._utilisation
        is_comparable = len(set(usage)) == 1 and (utilisation > 0).all()
        weight = self.quantity * self.assets * (utilisation if is_comparable else 1.0)
        weight = np.where(self.failures.any(axis=1, keepdims=True), self.failures, weight)
        total = self.by_site(weight)[:, self.site]
        return np.divide(weight, total, out=np.zeros(weight.shape), where=total > 0)

    def warnings(self) -> list[str]:
        return self._wear.warnings() if len(self.problem.tables["fleets"]) else []

    def faults(self) -> list[Fault]:
        sites, parts, fleets, uses = map(self.problem.tables.__getitem__, _TABLES)
        listed = self.by_site(self.assets)
        differs = sites.given("systems") & (sites.numbers("systems") != listed)
        faults = [
            sites.fault(
                row,
                "systems",
                f"the table fleets has {number(listed[row])} assets here. List all systems there, "
                "and leave this empty.",
            )
            for row in np.flatnonzero(differs & (len(fleets) > 0)).tolist()
        ]
        is_inner = np.append(self.is_inner, False)[parts.find("part", uses.texts("part"))]
        message = "this is a sub-part, which systems use through its assembly. Remove this row."
        faults += uses.faults(is_inner, "part", message)
        for row, message in overuse(self.problem, *self._utilisation).items():
            faults.append(fleets.fault(self.row[row], "utilisation", message))
        (part, entry), unmatched = self._installed, np.flatnonzero(self._wear.is_unmatched)
        for use in unmatched[np.unique(part[unmatched], return_index=True)[1]].tolist():
            message = f"this is in {self._wear.unit[use]}. Give a table fleets with a utilisation."
            if len(fleets):
                site = sites.texts("site")[self.site[entry[use]]]
                owner = f"fleet {quoted(self.kinds[entry[use]])} at {quoted(site)}"
                message = self._wear.mismatch(use, owner, "fleets.utilisation")
            faults.append(parts.fault(part[use], "mtbf", message))
        return faults

    @cached_property
    def _installed(self) -> tuple[Ints, Ints]:
        """The parts that have an `mtbf`, with each entry that they are in."""
        part, entry = np.nonzero(
            self.quantity * self.problem.tables["parts"].given("mtbf")[:, None]
        )
        return part, entry

    @property
    def _utilisation(self) -> tuple[Floats, Texts]:
        fleets = self.problem.tables["fleets"]
        if not len(fleets):
            return np.full(len(self.row), np.nan), self.kinds
        return fleets.numbers("utilisation")[self.row], fleets.cell_units["utilisation"][self.row]

    @cached_property
    def _wear(self) -> Wear:
        (part, entry), (utilisation, usage) = self._installed, self._utilisation
        return Wear(self.problem, part, utilisation[entry], usage[entry])


_TABLES = ("sites", "parts", "fleets", "uses")
