"""A pricer of policies that are written out in a table."""

from dataclasses import dataclass

from evaluators.arrays import Floats, Ints
from solvers.portfolio.pricing import MeasuredPolicies, PricingResult
from solvers.portfolio.problem import PolicyTable


@dataclass(frozen=True)
class ListedPolicies:
    table: MeasuredPolicies
    """Ordered by part, with at least one policy for each."""

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.table.part[-1]) + 1, self.table.measures.shape[1]

    def cheapest(self, duals: Floats, start: Ints | None) -> PricingResult:
        best = self.table.least(self.table.value(duals))
        return PricingResult(best, best.value(duals))

    def within(
        self, duals: Floats, start: PricingResult, cutoffs: Floats, most: int
    ) -> PricingResult:
        table = self.table
        return PricingResult(table.take(table.value(duals) <= cutoffs[table.part]), cutoffs)

    def measured(self, part: Ints, decision: Ints) -> Floats:
        rows = PolicyTable(part, decision).rows_in(self.table)
        if (rows < 0).any():
            raise ValueError(f"Part {part[rows.argmin()]} has no policy {decision[rows.argmin()]}.")
        return self.table.measures[rows]
