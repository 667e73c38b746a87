"""What dual-index policies would have done with the demand that really came.

A history says in which period a demand came, but not when. The replay draws each unit's moment
uniformly from its period, and counts backorders at the periods' ends. So where a lead time is a
fixed, whole number of periods, the backorders do not depend on the draw.
"""

from dataclasses import dataclass

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.dual_index.repair_loop import (
    BACKORDER_TIME,
    RepairLoop,
    Terms,
    advance,
    build_loop,
    clear_tally,
    fail,
    in_repair,
    restart,
)
from evaluators.dual_index.simulation import Observed
from evaluators.jit.decorators import in_place_kernel
from evaluators.sampling import REPAIR_TIMES


@dataclass(frozen=True)
class Replay:
    """Parts with one threshold each. The history starts with full shelves."""

    quantities: Floats
    """By part and period; NaN where a period was not observed, which is then not measured."""
    period_length: float
    first_measured: int
    """Earlier periods only fill the pipeline."""
    fixed_time: Floats
    mean_wait: Floats
    stock: Ints
    threshold: Ints
    waits: str = "exponential"

    @property
    def measured_periods(self) -> Ints:
        """Per part."""
        later = self.quantities[:, self.first_measured :]
        return np.asarray(np.count_nonzero(later == later, axis=1))

    def run(self, random: np.random.Generator) -> Observed:
        """A part without a measured period gets 0 throughout."""
        times = np.column_stack([self.fixed_time, self.mean_wait]) / self.period_length
        policies = np.column_stack([self.stock, self.threshold]).astype(np.int64)
        peak = np.fmax.reduce(self.quantities, axis=1, initial=0)
        span = np.minimum(times.sum(axis=1) + 1, self.quantities.shape[1])
        loop, tallies = build_loop(float((peak * span).max())), np.zeros((4, len(policies)))
        quantities, law = (
            np.ascontiguousarray(self.quantities, float),
            REPAIR_TIMES.index(self.waits),
        )
        _run(quantities, self.first_measured, policies, times, law, loop, random, tallies)
        backorders, *counts = tallies / np.maximum(self.measured_periods, 1)
        return Observed(backorders, *(count / self.period_length for count in counts))


@in_place_kernel
def _run(
    quantities: Floats,
    first_measured: int,
    policies: Ints,
    times: Floats,
    wait_law: int,
    loop: RepairLoop,
    random: np.random.Generator,
    tallies: Floats,
) -> None:
    """Time is in periods."""
    for part in range(len(policies)):
        terms = Terms(policies[part, 0], times[part, 0], times[part, 1], wait_law)
        restart(loop, 0.0)
        for period in range(quantities.shape[1]):
            quantity, end, left = quantities[part, period], period + 1.0, 1.0
            if np.isnan(quantity):
                continue
            clear_tally(loop)
            for to_come in range(int(quantity), 0, -1):
                # The first of that many uniform moments in what is left of the period.
                left *= np.exp(-random.standard_exponential() / to_come)
                fail(loop, terms, end - left, policies[part, 1], random)
            advance(loop, terms, end)
            loop.tally[BACKORDER_TIME] = max(in_repair(loop) - terms.stock, 0)
            if period >= first_measured:
                for entry in range(len(tallies)):
                    tallies[entry, part] += loop.tally[entry]
