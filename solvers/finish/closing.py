"""Close the gap from both sides: better plans from above, and proofs from below."""

from solvers.anytime import improvement
from solvers.finish.improving import Improver
from solvers.finish.incumbent import Incumbent
from solvers.finish.listing import Lister
from solvers.finish.proving import Prover
from solvers.search import Search

GROWTH = 4
BOUNDED_EFFORT, GREATEST_EFFORT = 16, 1024
"""Of the last pass for a gap above 0; and of each pass, once a gap of 0 has come so far."""


class Closer:
    """Alternates the two sides with growing effort. A second run goes on where the first ended."""

    def __init__(self, lister: Lister, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._improver, self._prover = Improver(lister, incumbent), Prover(lister, incumbent)
        self._effort = 1

    def run(self, search: Search) -> None:
        """Until the gap is small enough, or the time or the effort that it allows is spent.

        A gap of 0 allows any effort. Only a search that has no time limit and no way to a proof
        ends short of it, once a pass at the greatest effort has brought nothing.
        """
        incumbent = self._incumbent
        while not search.deadline.passed() and (self._effort <= BOUNDED_EFFORT or not search.gap):
            before = incumbent.cost, incumbent.floor
            with improvement(search, "The search for a better plan"):
                self._improver.run(self._effort, search)
            can_prove = False
            with improvement(search, "The search for a better bound"):
                self._prover.run(self._effort, search)
                can_prove = not self._prover.hopeless
            if incumbent.is_within(search.gap):
                return
            is_in_vain = not can_prove and before == (incumbent.cost, incumbent.floor)
            if is_in_vain and self._effort == GREATEST_EFFORT and search.deadline.is_endless:
                return
            self._effort = min(GROWTH * self._effort, GREATEST_EFFORT)

    def settle_ties(self, search: Search) -> None:
        with improvement(search, "The choice among equally cheap plans"):
            self._prover.settle_ties(search)
