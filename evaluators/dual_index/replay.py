"""What dual-index policies would have done with the demand that really came.

A history says in which period a demand came, but not when. The replay draws each unit's moment
uniformly from its period, and counts backorders at the periods' ends. So where a lead time is a
fixed, whole number of periods, the backorders do not depend on the draw. Which units are scrapped,
and whose each demand is, are drawn too.
"""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.dual_index.parts import RepairableParts, Uses
from evaluators.dual_index.repair_loop import (
    BACKORDER_TIME,
    OWED,
    RepairLoop,
    build_loop,
    close_tally,
    fail,
    open_tally,
    restart,
)
from evaluators.dual_index.simulation import Observed, times_of
from evaluators.jit.decorators import kernel
from evaluators.sampling import REPAIR_TIMES


@dataclass(frozen=True)
class Replay:
    """Parts with one threshold each. The history starts with full shelves."""

    quantities: Floats
    """By part and period; NaN where a period was not observed, which is then not measured."""
    period_length: float
    first_measured: int
    """Earlier periods only fill the pipeline."""
    parts: RepairableParts
    """Only their times and scrap are used, not their demand."""
    uses: Uses
    stock: Ints
    threshold: Ints
    waits: str = "exponential"

    @property
    def measured_periods(self) -> Ints:
        """Each part's number of periods that are measured."""
        later = self.quantities[:, self.first_measured :]
        return np.asarray(np.count_nonzero(later == later, axis=1))

    def run(self, random: np.random.Generator) -> Observed:
        """A part without a measured period gets 0 throughout."""
        length, parts = self.period_length, self.parts
        times = times_of(parts) / [length, length, 1, length]
        policies = np.column_stack([self.stock, self.threshold]).astype(np.int64)
        peak = np.fmax.reduce(self.quantities, axis=1, initial=0)
        span = np.minimum(parts.mean_lead_time / length + 1, self.quantities.shape[1])
        loop = build_loop(float((peak * span).max()), self.uses)
        tallies = np.zeros((OWED, len(self.uses.share)))
        quantities, law = (
            np.ascontiguousarray(self.quantities, float),
            REPAIR_TIMES.index(self.waits),
        )
        _run(quantities, self.first_measured, policies, times, law, loop, random, tallies)
        periods = np.repeat(np.maximum(self.measured_periods, 1), np.diff(self.uses.start))
        backorders, *counts = tallies / periods
        return Observed(backorders, *(count / length for count in counts))


@kernel
def _run(
    quantities: Floats2,
    first_measured: int,
    policies: Ints2,
    times: Floats2,
    wait_law: int,
    loop: RepairLoop,
    random: np.random.Generator,
    tallies: Floats2,
) -> None:
    """Feed each period's demands to the repair loop, and add up `tallies`. Time is in periods."""
    for part in range(len(policies)):
        terms = restart(loop, part, policies[part, 0], times[part], wait_law)
        for period in range(quantities.shape[1]):
            quantity, end, left = quantities[part, period], period + 1.0, 1.0
            if np.isnan(quantity):
                continue
            open_tally(loop, terms, end - 1)
            for to_come in range(int(quantity), 0, -1):
                # The first of that many uniform moments in what is left of the period.
                left *= np.exp(-random.standard_exponential() / to_come)
                fail(loop, terms, end - left, policies[part, 1], random)
            close_tally(loop, terms, end)
            if period >= first_measured:
                for use in range(loop.uses.start[part], loop.uses.start[part + 1]):
                    loop.tally[use, BACKORDER_TIME] = loop.tally[use, OWED]
                    for entry in range(OWED):
                        tallies[entry, use] += loop.tally[use, entry]
