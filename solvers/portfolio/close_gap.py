"""Close the gap from both sides: better plans from above, and proofs from below."""

from solvers.portfolio.components import split
from solvers.portfolio.enumeration import Enumeration
from solvers.portfolio.heuristics.beam_passes import BeamPasses
from solvers.portfolio.incumbent import Incumbent
from solvers.portfolio.proof.proving import Prover
from solvers.search.anytime import improvement
from solvers.search.effort import GROWTH, LARGEST_PASS
from solvers.search.terms import Search

PROOF = "branch and bound"


class GapCloser:
    """Alternates the two sides in ever larger passes. A second run resumes the first."""

    def __init__(self, enumeration: Enumeration, incumbent: Incumbent, search: Search) -> None:
        self._incumbent, self._size = incumbent, 1
        pieces = split(enumeration, incumbent, search)
        self._improvers = [BeamPasses(*piece, 1 / len(pieces)) for piece in pieces]
        self._provers = [Prover(*piece, 1 / len(pieces)) for piece in pieces]

    def run(self, search: Search) -> None:
        """Go on until the gap is small enough, or the time or the effort is spent.

        A gap of 0 allows any effort. Only a search that has no time limit and no way to a proof
        ends short of it, once a pass of the largest size has brought nothing.
        """
        incumbent, last_pass = self._incumbent, search.effort.portfolio.last_pass
        while not search.deadline.passed() and (self._size <= last_pass or not search.gap):
            before, can_prove = (incumbent.cost, incumbent.lower_bound), False
            for improver, prover in zip(self._improvers, self._provers, strict=True):
                self._improve(improver, search)
                incumbent.set_step(PROOF)
                with improvement(search, "The search for a better bound"):
                    can_prove |= prover.run(self._size, search)
            if incumbent.is_within(search.gap):
                return
            is_in_vain = not can_prove and before == (incumbent.cost, incumbent.lower_bound)
            if is_in_vain and self._size == LARGEST_PASS and search.deadline.is_endless:
                return
            self._size = min(GROWTH * self._size, LARGEST_PASS)

    def improve(self, search: Search) -> None:
        """Run the beam searches of the next pass."""
        for improver in self._improvers:
            self._improve(improver, search)

    def _improve(self, improver: BeamPasses, search: Search) -> None:
        self._incumbent.set_step("beam search")
        with improvement(search, "The search for a better plan"):
            improver.run(self._size, search)

    def conclude(self, search: Search) -> None:
        """End the proofs that are nearly done, and choose among equally cheap plans."""
        self._incumbent.set_step(PROOF)
        with improvement(search, "The search for a better bound"):
            for prover in self._provers:
                prover.complete(search)
        with improvement(search, "The choice among equally cheap plans"):
            for prover in self._provers if self._incumbent.is_within(0) else ():
                prover.settle_ties(search)
