"""Close the gap from both sides: better plans from above, and proofs from below."""

from solvers.portfolio.finish.enumeration import Enumeration
from solvers.portfolio.finish.improving import Improver
from solvers.portfolio.finish.incumbent import Incumbent
from solvers.portfolio.finish.pieces import split
from solvers.portfolio.finish.proving import Prover
from solvers.search.anytime import improvement
from solvers.search.terms import Search


class GapCloser:
    """Alternates the two sides in ever larger passes. A second run resumes the first."""

    def __init__(self, enumeration: Enumeration, incumbent: Incumbent, search: Search) -> None:
        self._incumbent, self._size = incumbent, 1
        pieces = split(enumeration, incumbent, search)
        self.is_split = len(pieces) > 1
        self._improvers = [Improver(*piece, 1 / len(pieces)) for piece in pieces]
        self._provers = [Prover(*piece, 1 / len(pieces)) for piece in pieces]

    def run(self, search: Search) -> None:
        """Until the gap is small enough, or the time or the effort that it allows is spent.

        A gap of 0 allows any effort. Only a search that has no time limit and no way to a proof
        ends short of it, once a pass of the largest size has brought nothing.
        """
        incumbent, effort = self._incumbent, search.effort.portfolio
        while not search.deadline.passed() and (self._size <= effort.last_pass or not search.gap):
            before, can_prove = (incumbent.cost, incumbent.floor), False
            for improver, prover in zip(self._improvers, self._provers, strict=True):
                with improvement(search, "The search for a better plan"):
                    improver.run(self._size, search)
                with improvement(search, "The search for a better bound"):
                    can_prove |= prover.run(self._size, search)
            if incumbent.is_within(search.gap):
                return
            is_in_vain = not can_prove and before == (incumbent.cost, incumbent.floor)
            if is_in_vain and self._size == effort.largest_pass and search.deadline.is_endless:
                return
            self._size = min(effort.growth * self._size, effort.largest_pass)

    def improve(self, search: Search) -> None:
        """Beam searches of the next pass's size."""
        with improvement(search, "The search for a better plan"):
            for improver in self._improvers:
                improver.run(self._size, search)

    def conclude(self, search: Search) -> None:
        """End the proofs that are nearly done, and choose among equally cheap plans."""
        with improvement(search, "The search for a better bound"):
            for prover in self._provers:
                prover.complete(search)
        with improvement(search, "The choice among equally cheap plans"):
            for prover in self._provers if self._incumbent.is_within(0) else ():
                prover.settle_ties(search)
