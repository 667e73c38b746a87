"""How much each search does before it settles for the plan and the bound that it has.

Work is counted and never timed, so that without a deadline every machine does the same. A search
for a gap of 0 begins with this effort, and then goes on without its limits on work.
"""

from dataclasses import dataclass, field

GROWTH, LARGEST_PASS = 4, 1024
"""A gap is closed in passes, each so many times larger than the last, up to this size."""


@dataclass(frozen=True)
class PortfolioEffort:
    """What callers vary. Each step's own constants stand in its module."""

    last_pass: int = 16
    """The size of the last pass, unless the gap must be 0."""
    beam_temperatures: tuple[float, ...] = (0.2, 0.1, 0.35)
    """Each pass has one beam search for each of these shares of the gap per limit."""
    proof_list: int = 2000
    longest_list: int = 32_000
    """The most policies of one part that a proof lists: in a pass of size 1, and in any pass.
    A pricer's time grows with the square of a list."""
    solver_nodes: int = 2000
    """The solver's nodes in `restricted-master`, in place of the paper's one minute."""
    master_parts: int = 1000
    """A result's master has generated columns for so many parts: those that are least decided."""
    shown_parts: int = 20_000
    """It holds the other parts too, with the plan's policy, unless there are more than so many."""


@dataclass(frozen=True)
class PoolingEffort:
    """Work is roughly in microseconds."""

    first_plan_work: float = 3e5
    """Of the exact chains in a first plan."""
    guess_work: float = 3e7
    """Of placing one part's spares by the cheapest bound."""
    one_part_work: float = 6e7
    each_part_work: float = 2e6
    """Of the search for a part's best stock, where it is the only one and where it is not."""
    each_round_work: float = 1e5
    """The same under a user's constraints, where every pricing round is a proof."""
    pricing_gap: float = 1e-3
    """Of each part's proof, where there are too many to prove each in full."""
    few_pairs: int = 60
    """With at most so many pairs of part and site, the proof is taken to the end."""


@dataclass(frozen=True)
class ClosedLoopEffort:
    """Work is roughly in seconds."""

    first_plan_work: float = 0.1
    exchange_work: float = 2.0
    proof_work: float = 4.0
    sure_work: float = 0.5
    """A proof that takes less is finished at any gap."""
    root_work: float = 60.0
    """Of the first bound."""


@dataclass(frozen=True)
class EchelonEffort:
    """The first five count evaluations of a stock point, each of about 0.2 microseconds."""

    guess_work: float = 1e5
    """Of exact searches in one round, over all hard families, where a proof comes afterwards."""
    round_work: float = 3e6
    """The same where each round must give a bound: under a user's constraints, or without an LP."""
    proof_work: float = 4e8
    without_gap: float = 10
    """Of the proof; and so many times that for a gap of 0."""
    small_search: float = 3e5
    """Up to this size, a problem is searched once more with exact pricing."""

    # The rest is for a contract.
    tabulation_work: float = 120.0
    cycles: int = 120
    sweep_work: int = 60_000
    """Larger problems get fewer cycles: this many over parts times groups of bases."""
    exchange_work: float = 150_000
    target_steps: int = 10
    """Of the bisection on a target for the long-run availability."""
    target_gap: float = 1e-3
    """Of the plan for each such target."""
    price_steps: int = 40
    near_rounds: int = 8
    near_cycles: int = 16
    bound_work: float = 1.5e6
    """On a general network: steps of the bases' prices; rounds of sweeps around the best stock, and
    the cycles of each; and the most work of a bound, of which 50,000 are about a second."""


@dataclass(frozen=True)
class EffortSettings:
    portfolio: PortfolioEffort = field(default_factory=PortfolioEffort)
    pooling: PoolingEffort = field(default_factory=PoolingEffort)
    closed_loop: ClosedLoopEffort = field(default_factory=ClosedLoopEffort)
    echelon: EchelonEffort = field(default_factory=EchelonEffort)
