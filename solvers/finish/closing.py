"""Close the gap from both sides: better plans from above, and proofs from below."""

import itertools

from solvers.column_generation import Relaxation
from solvers.finish.improving import Improver
from solvers.finish.incumbent import Incumbent
from solvers.finish.listing import Lister
from solvers.finish.proving import Prover
from solvers.portfolio import Portfolio
from solvers.rounds import Rounds
from solvers.search import Search

EFFORTS = (1, 4, 16)
"""Of each pass, unless a gap of 0 asks for passes without end."""


def close_gap(
    portfolio: Portfolio,
    rounds: Rounds,
    relaxation: Relaxation,
    incumbent: Incumbent,
    search: Search,
) -> None:
    """Alternate the two sides with growing effort, until the gap is small enough."""
    lister = Lister(portfolio, rounds, relaxation.prices)
    improver, prover = Improver(lister, incumbent), Prover(lister, incumbent)
    for effort in EFFORTS if search.gap else (4**level for level in itertools.count()):
        improver.run(effort)
        prover.run(effort)
        if incumbent.settled or (prover.hopeless and effort >= EFFORTS[-1]):
            return
