"""The methods that solve any portfolio."""

from collections.abc import Callable, Mapping

from solvers.anytime import anytime
from solvers.portfolio import Policies, Portfolio
from solvers.result import Solution
from solvers.search import Search

Method = Callable[[Portfolio, Search], Solution[Policies]]


def _loaded_when_run(name: str) -> Method:
    """Listing the methods must not load Numba."""

    def method(portfolio: Portfolio, search: Search) -> Solution[Policies]:
        from solvers import decomposition
        from solvers.rounds import rounds_for

        def run(search: Search) -> Solution[Policies]:
            with rounds_for(portfolio, search) as rounds:
                return getattr(decomposition, name)(portfolio, rounds, search)

        return anytime(run, search)

    return method


METHODS: Mapping[str, Method] = {
    "column-generation": _loaded_when_run("column_generation"),
    "restricted-master": _loaded_when_run("restricted_master"),
    "lp-rounding": _loaded_when_run("lp_rounding"),
    "greedy": _loaded_when_run("greedy"),
}
