"""The scan of many parts in one call."""

import math

from evaluators.arrays import Ints2
from evaluators.demand.lead_time import LeadTimeDemand
from evaluators.dual_index.chain import open_chain
from evaluators.dual_index.tables import Tables, Workspace
from evaluators.jit.decorators import kernel
from solvers.fleet.scan.boxes import branch_and_bound
from solvers.fleet.scan.sweep import sweep
from solvers.fleet.scan.values import OpenPart, ScanSpace, ScanTerms, tabulate_steps


@kernel
def scan_parts(
    tables: Tables,
    demand_seen: LeadTimeDemand,
    terms: ScanTerms,
    work: Workspace,
    space: ScanSpace,
    only_cheapest: bool,
    listed: Ints2,
    first_part: int,
) -> tuple[int, int]:
    """List each part's policies below its cutoff, or only its cheapest, as rows (part, policy).

    Stops when `listed` is full. Returns the next part, and the number of rows written.
    """
    written = 0
    for index in range(first_part, len(terms.cutoffs)):
        if written + len(space.values) > len(listed):
            return index, written
        if terms.cutoffs[index] == -math.inf:
            continue
        chain = open_chain(tables, index, work)
        part = OpenPart(
            chain,
            demand_seen.tails[demand_seen.start[index] : demand_seen.start[index + 1]],
            terms.duals[index],
            terms.low[index],
            terms.high[index],
            terms.pack_size[index],
            terms.up_to_stock[index] > 0,
            terms.max_unfilled[index],
            only_cheapest,
        )
        waiting_states = free = 0
        for axis in range(1, len(part.high)):
            waiting_states += part.high[axis] > 0
            free += part.high[axis] > part.low[axis]
        if waiting_states:
            tabulate_steps(part, part.duals, space.steps[0])
        if waiting_states and part.max_unfilled < 1:
            tabulate_steps(part, space.unfilled_only, space.steps[1])
        count, cutoff, lower_bound = 0, terms.cutoffs[index], math.inf
        if free < 2 or only_cheapest:
            count, cutoff, lower_bound = sweep(part, space, cutoff)
        if free > 1:
            count, cutoff, lower_bound = branch_and_bound(part, space, count, cutoff)
        terms.cutoffs[index] = min(lower_bound, cutoff)
        for row in range(count):
            listed[written, 0] = index
            for axis in range(space.policies.shape[1]):
                listed[written, 1 + axis] = space.policies[row, axis]
            written += 1
    return len(terms.cutoffs), written
