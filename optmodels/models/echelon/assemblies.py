"""Which part is in which assembly: from the `parent` of a part, and from the table `structure`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from evaluators.echelon.network import Structure
from optmodels.core.errors import Fault
from optmodels.core.problem import Problem, Table
from optmodels.core.text import percent, quoted
from optmodels.models.common.checks import blank_faults, cycles


@dataclass(frozen=True)
class Assemblies:
    """One entry for each sub-part of each assembly, as rows of the parts."""

    parts: Table
    table: Table
    assembly: Ints
    part: Ints
    share: Floats
    row: Ints
    """Each entry's row in the table `structure`; -1 if the sub-part's own row gives it."""

    @classmethod
    def of(cls, problem: Problem) -> "Assemblies":
        parts, table = problem.tables["parts"], problem.tables["structure"]
        own = np.flatnonzero(parts.given("parent"))
        outer = parts.find("part", np.append(parts.texts("parent")[own], table.texts("assembly")))
        inner = np.append(own, parts.find("part", table.texts("part")))
        share = np.append(parts.numbers("share")[own], table.numbers("share"))
        row, known = np.append(0 * own - 1, np.arange(len(table))), (outer >= 0) & (inner >= 0)
        return cls(
            parts, table, outer[known], inner[known], np.nan_to_num(share[known]), row[known]
        )

    @cached_property
    def is_sub_part(self) -> Flags:
        """Mark the parts that are in some assembly."""
        return self.parts.given("parent") | np.isin(np.arange(len(self.parts)), self.part)

    @cached_property
    def order(self) -> Ints:
        """The rows family by family, each assembly before all that it contains."""
        import networkx as nx

        family, rank = np.arange(len(self.parts)), np.zeros(len(self.parts), np.int64)
        if len(self.part):
            graph = nx.DiGraph(zip(self.assembly.tolist(), self.part.tolist(), strict=True))
            ranked = list(nx.lexicographical_topological_sort(graph))
            rank[ranked] = np.arange(len(ranked))
            for members in map(list, nx.weakly_connected_components(graph)):
                family[members] = min(members, key=lambda part: rank[part])
        return np.lexsort((rank, family))

    def in_order(self) -> Structure:
        """The structure with the parts numbered as in `order`."""
        place = np.argsort(self.order)
        entries = np.lexsort((place[self.part], place[self.assembly]))
        return Structure(
            place[self.assembly[entries]], place[self.part[entries]], self.share[entries]
        )

    def faults(self) -> list[Fault]:
        parts, is_listed = self.parts, self.row >= 0
        has_parent, has_share = parts.given("parent"), parts.given("share")
        by_share = "a sub-part's demand follows from its share. Leave this empty."
        is_twice = is_listed & (
            parts.texts("parent")[self.part] == parts.texts("part")[self.assembly]
        )
        twice = "this part's own row names the same assembly as its parent. Keep one of them."
        total = np.bincount(self.assembly, self.share, len(parts))
        return self._cycle_faults() or [
            *blank_faults(
                parts, has_parent & ~has_share, "share", "give the share of repairs that need it."
            ),
            *parts.faults(
                ~has_parent & has_share, "parent", "it has a share, so name its assembly."
            ),
            *parts.faults(self.is_sub_part & parts.given("mtbf"), "mtbf", by_share),
            *parts.faults(self.is_sub_part & (parts.numbers("quantity") > 1), "quantity", by_share),
            *(self.table.fault(row, "part", twice) for row in self.row[is_twice].tolist()),
            *(self._overrun(row, total[row]) for row in np.flatnonzero(total > 1 + 1e-9).tolist()),
        ]

    def _overrun(self, assembly: int, total: float) -> Fault:
        last = int(self.row[self.assembly == assembly].max())
        name = quoted(self.parts.texts("part")[assembly])
        message = (
            f"the shares of {'its sub-parts' if last < 0 else f'the sub-parts of {name}'} add up "
            f"to {percent(total)}. A repair needs at most one sub-part, so bring them to 100% "
            "or less."
        )
        if last < 0:
            return self.parts.fault(assembly, "part", message)
        return self.table.fault(last, "share", message)

    def _cycle_faults(self) -> list[Fault]:
        """Report each set of parts that contain each other."""
        faults = []
        for cycle, message in cycles(self.part, self.assembly, self.parts.texts("part")):
            row = max(self.row[(self.part == a) & (self.assembly == b)].max() for a, b in cycle)
            if row < 0:
                faults.append(self.parts.fault(cycle[0][0], "parent", message))
            else:
                faults.append(self.table.fault(row, "assembly", message))
        return faults
