"""How much each search does before it settles for the plan and the bound that it has.

Work is counted and never timed, so that without a deadline every machine does the same. A search
for a gap of 0 begins with this effort, and then goes on without its limits on work.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class PortfolioEffort:
    initial_rounds: int = 8
    """Of pricing, before the first master is solved."""
    masters: int = 400
    first_raises: int = 15
    """Of the prices, for a first plan."""
    raises: int = 60
    """The same in any later attempt."""
    spare_policies: int = 100_000
    """Rounding looks at so many beyond each part's cheapest, or one a part if that is more."""

    dive_programs: int = 150
    dive_options: int = 300
    dive_list: int = 60
    """A dive solves about so many LPs. They start with so many options, and a split part's."""

    growth: int = 4
    """The gap is closed in passes, each so many times larger than the one before."""
    last_pass: int = 16
    largest_pass: int = 1024
    """For a gap of 0, which has no last pass."""
    beam_work: float = 1e6
    """Of one beam search in a pass of size 1."""
    beam_temperatures: tuple[float, ...] = (0.2, 0.1, 0.35)
    """Each pass has one beam search for each, in shares of the gap per limit."""
    beam_parts: int = 16
    """For each limit, so many parts keep a choice in a search of size 1."""
    beam_list: int = 60
    """The policies of one part that a beam search chooses from."""
    proof_work: float = 2e7
    """Of branch and bound in a pass of size 1."""
    step_work: tuple[float, float, float] = (4e7, 1e8, 3.5e8)
    """Over all passes, of its first step, of a later one, and of one that would end the proof."""
    sure_work: float = 2e7
    """A proof that is expected to take less is finished at any gap."""
    proof_policies: int = 25_000
    proof_list: int = 2000
    """The policies that it may list in such a pass: in all, and for one part."""
    longest_list: int = 32_000
    """In any pass. A pricer's time grows with the square of a list."""
    tie_work: float = 1e8
    """Of the choice among equally cheap plans."""

    master_parts: int = 1000
    core_parts: int = 100
    """The named master holds all parts up to the first number. Of more it holds the second, and
    two more for each limit: those that the prices leave least decided."""
    shown_parts: int = 20_000
    """The master of a result holds all parts up to so many."""
    named_rounds: int = 5
    """Of pricing at the named master's duals, once the grouped one has brought them close."""
    milp_gap: float = 0.005
    milp_nodes: int = 2000
    """In place of the paper's one minute."""
    core_milp: tuple[float, int] = (1e-4, 20)
    """The gap and the nodes where the master holds only some of the parts."""
    milp_size: int = 1000
    """Where the master's parts x limits are more, the default asks the solver only for want of a
    plan. Its first node then takes longer than all the beam searches, and gives a dearer plan."""

    most_added_rows: int = 40
    """More of a user's constraints than this are left to the solver, even if they are rows."""
    solver_policies: int = 300
    solver_nodes: int = 200
    """In a pass of size 1 the solver gets so many beside those of the LP's solution, and nodes."""
    solver_work: float = 5.0
    solver_parts: int = 25
    """Its later passes, summed. One counts for its size, if there are about so many parts."""
    branch_work: float = 0.02
    """What the LP of one branch counts for in that sum."""
    planless_work: float = 150.0
    """So much more is spent while there is no plan."""
    most_branches: int = 5000
    most_branched: int = 60
    """More of a user's whole variables than this are left to the solver."""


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
    """The first five count stock points that are settled, each in about 0.2 microseconds."""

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
