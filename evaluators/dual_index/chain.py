"""The chain of the parts that wait for a regular repair, X, and the demand state, Y.

From (x, y), a demand leads to x + 1 unless x has reached the threshold of y; each waiting part
leaves at the release rate; the state switches by its generator. With D the demand in the fixed
time that follows, backorders are max(X + D - stock, 0). See section 3.2 of Arts, "A multi-item
approach to repairable stocking and expediting in a fluctuating demand environment". Scrapped units
never wait, and count in D for as long as they are on order. That takes them to be independent of X
given the state; `overlap.py` has the parts for which they are not.
"""

from evaluators.arrays import Floats, Floats2, Ints, Ints2
from evaluators.demand.lead_time import LeadTimeDemand
from evaluators.dual_index.elimination import eliminate, substitute_transposed
from evaluators.dual_index.tables import ELIMINATED, LAW_LEVELS, Chain, Tables, Workspace
from evaluators.jit.decorators import kernel, subkernel
from evaluators.jit.references import by_reference

UNREACHED = 1e-12
"""A threshold that at most this share of a state's demands reach counts as never reached."""


@subkernel
def open_chain(tables: Tables, part: int, work: Workspace) -> Chain:
    """Clear the workspace for this part, with every repair expedited."""
    for y in range(len(work.thresholds)):
        for x in range(work.thresholds[y]):
            work.inflow[x, y] = 0.0
        work.thresholds[y] = 0
    work.progress[ELIMINATED] = work.progress[LAW_LEVELS] = 0
    first, end = tables.start[part], tables.start[part + 1]
    chain = Chain(
        tables.rates[part],
        tables.generators[part],
        tables.shares[part],
        1.0 / tables.mean_wait[part],
        tables.reach[part],
        tables.tails[first:end],
        tables.losses[first:end],
        work,
    )
    return by_reference(chain)


@subkernel
def forget_from(progress: Ints, level: int) -> None:
    """Note that the rule has changed at this level."""
    progress[ELIMINATED] = min(progress[ELIMINATED], level)
    progress[LAW_LEVELS] = -1


@subkernel
def set_thresholds(chain: Chain, thresholds: Ints) -> None:
    """Adopt this rule. `NEVER` is stored as the reach, and a state without demand gets 0."""
    for y in range(len(chain.rates)):
        _set_threshold(chain, y, thresholds[y])


@subkernel
def _set_threshold(chain: Chain, state: int, threshold: int) -> None:
    work, rate = chain.work, chain.rates[state]
    old, new = work.thresholds[state], min(threshold, chain.reach) if rate > 0 else 0
    if new != old:
        for x in range(min(old, new), max(old, new)):
            work.inflow[x, state] = rate if new > old else 0.0
        work.thresholds[state] = new
        forget_from(work.progress, min(old, new))


@subkernel
def find_law(chain: Chain) -> int:
    """Solve for the rule's steady state, if it has changed. Return the most parts that can wait."""
    work = chain.work
    if work.progress[LAW_LEVELS] < 0:
        levels = 0
        for y in range(len(chain.rates)):
            levels = max(levels, work.thresholds[y])
        eliminate(chain, levels)
        substitute_transposed(chain, levels)
        work.progress[LAW_LEVELS] = levels
    return int(work.progress[LAW_LEVELS])


@subkernel
def backorders(chain: Chain, stock: int, levels: int) -> float:
    """E max(D - stock, 0) + the sum over x < levels and y of P(X > x, y) P(D >= stock - x | y).

    With 0 levels, these are the backorders when every repair is expedited.
    """
    rows, above = len(chain.losses), chain.work.above
    total: float = chain.losses[stock] if stock < rows else 0.0
    if stock < levels:
        total += chain.work.excess[stock]
    for x in range(max(stock - rows + 1, 0), min(stock, levels)):
        term = 0.0
        for y in range(len(chain.rates)):
            term += above[x, y] * chain.tails[stock - x, y]
        total += term
    return total


@subkernel
def expedited_in(chain: Chain, state: int) -> float:
    """rate(y) P(X >= threshold(y), Y = y): the rate of expedited repairs in the state y."""
    threshold, share = chain.work.thresholds[state], chain.shares[state]
    reached = chain.work.above[threshold - 1, state] if threshold else share
    if threshold >= chain.reach or reached <= UNREACHED * share:
        return 0.0
    return float(chain.rates[state] * reached)


@subkernel
def unserved(chain: Chain, stock: int, levels: int, seen: Floats) -> float:
    """The share of demands that wait: the sum over x and y of P(x, y) seen[stock - x, y].

    `seen` has the tails of D as an arriving demand finds it.
    """
    total, work = 0.0, chain.work
    for y in range(len(chain.rates)):
        short = seen[stock, y] if stock < len(seen) else 0.0
        total += chain.shares[y] * short
        for x in range(max(stock - len(seen), 0), min(stock, levels)):
            total += work.above[x, y] * (seen[stock - x - 1, y] - short)
            short = seen[stock - x - 1, y]
    return total


@kernel
def measure(
    tables: Tables,
    seen: LeadTimeDemand,
    work: Workspace,
    parts: Ints,
    policies: Ints2,
    out: Floats2,
) -> None:
    """Write each policy's `backorders`, `unserved` share and expedited rate to its row of `out`."""
    for row in range(len(parts)):
        part, stock = parts[row], policies[row, 0]
        chain = open_chain(tables, part, work)
        set_thresholds(chain, policies[row, 1:])
        levels = find_law(chain)
        tails = seen.tails[seen.start[part] : seen.start[part + 1]]
        out[row, 0] = backorders(chain, stock, levels)
        out[row, 1] = unserved(chain, stock, levels, tails)
        out[row, 2] = 0.0
        for y in range(len(chain.rates)):
            out[row, 2] += expedited_in(chain, y)
