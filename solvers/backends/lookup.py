"""Back ends by name."""

from solvers.backends.protocol import Backend, Effort, Outcome, Program


class _Default:
    def solve(self, program: Program, effort: Effort) -> Outcome:
        from solvers.backends.highs import Highs

        return Highs().solve(program, effort)


def default_backend() -> Backend:
    """HiGHS through Pyomo, which is loaded only when there is something to solve."""
    return _Default()
