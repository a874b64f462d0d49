"""The constants of the two decomposition engines. They change speed, and never a proof.

A "share of the gaps" is one of the absolute gaps to which a subproblem is to be solved.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class PoolLimits:
    """A scenario keeps its most recently useful cuts: what fits in these numbers, within limits."""

    numbers: int
    depths: tuple[int, int]


@dataclass(frozen=True)
class BendersConstants:
    # The share of the gaps that the relaxation may take: in an LP, and where rounding needs more.
    lp_share: float = 0.8
    mip_share: float = 0.25
    # Without gaps to go by, the relaxation is solved to this share of its own ranges.
    accuracy: float = 0.002
    # A weight that breaks ties is at least this share, range for range, to outweigh that error.
    tie_break: float = 0.01
    # The first plan is the best for a sample of this size, if one of so many tries is feasible.
    seed_size: int = 40
    most_seeds: int = 5
    # The L-shaped method gives up on a subproblem after so many solves of the master.
    most_masters: int = 50_000

    # The master matches the pool to these shares: of the gaps, and of the gain that it promises.
    gap_share: float = 0.2
    gain_share: float = 0.2
    # A trial plan is evaluated in up to so many rounds, each of at least so many scenarios or
    # columns. For that the scenarios are kept in at least so many batches.
    most_rounds: int = 10
    least_round: int = 25
    least_round_columns: int = 25_000
    least_batches: int = 20
    # The most feasibility cuts that one plan adds, unless more parts of a scenario are infeasible.
    most_feasibility_cuts: int = 10
    # An unbounded master is solved within a box, which grows up to this many likely sizes.
    widest_box: float = 1e9

    # The trust region's widest first radius, as a share of a column's value plus its likely size.
    first_radius: float = 0.1
    # Factors on a column's radius: after two moves one way, a move back, and a dropped trial.
    onward: float = 1.5
    back: float = 0.6
    dropped: float = 0.8

    pool: PoolLimits = PoolLimits(40_000_000, (8, 100))
    # A second thread pays from this many numbers in the pool on.
    pool_shared_from: int = 2_000_000
    # Beyond this many cuts in the master, and this many for each column, the staler half goes.
    master_cuts: int = 300
    master_cuts_a_column: int = 4
    # The same is done, so many times at most, when the solver fails on the master.
    master_retries: int = 2

    # The last point's integers are used again if they give away at most this share of the gaps.
    reuse: float = 0.35
    # Scenario repair should lose what the last one did, and at most this share of the gaps more.
    margin: float = 0.15
    # In the integer L-shaped method, each scenario's MIP is solved to this share of the gap.
    scenario_share: float = 0.2
    # In branch and cut, a node's LP is solved to this share of the gaps; after each stall, to a
    # quarter of that. It gives up after so many stalls or nodes.
    node_share: float = 0.25
    most_stalls: int = 3
    most_nodes: int = 50_000


@dataclass(frozen=True)
class BundleConstants:
    # Scenarios in a bundle, shared ones aside: as many as make this many columns, within limits.
    columns: int = 32_000
    sizes: tuple[int, int] = (4, 20)
    # Every bundle holds the worst scenarios: those that make up this many tails, if each of them or
    # the average one is at least this share of a tail. No linear term follows their sharp kinks.
    tails: float = 4.0
    least_share_of_tail: float = 0.05
    # They are at least 3, and at most 6 or one in this many scenarios.
    shared: tuple[int, int] = (3, 6)
    shared_one_in: int = 60

    # The weights on the risk in the initial sweep. With none at all, rare events make the slopes
    # wild, so the first has a little.
    sweep: tuple[float, ...] = (0.1, 0.03, 0.0, 0.2, 0.4, 0.65, 0.85, 0.98)
    # The first plan is the best for a sample of this size.
    seed_size: int = 5
    # The fewest and the most bundles that propose a plan.
    proposing: tuple[int, int] = (2, 8)
    # Plans are proposed in up to so many steps. A bound takes up to so many rounds at one weight,
    # of which the first few use only the proposing bundles where the risk weighs most.
    most_steps: int = 12
    most_rounds: int = 15
    short_rounds: int = 3
    # After this many rounds that each close less than this share of the gap, the bundles double in
    # size, up to this factor.
    most_idle: int = 3
    least_progress: float = 0.03
    most_growth: int = 4
    # The newest cuts get at least this share of the average.
    newest_share: float = 0.12
    # A round's bound is expected to fall short by this share of the gaps.
    round_loss: float = 0.25
    # Weights this near count as one; those this far apart have bases with little in common.
    near: float = 0.25
    far: float = 1.0
    # What bundles leave open gets so many solves of the L-shaped method's master, and this pool.
    most_masters: int = 1000
    pool: PoolLimits = PoolLimits(8_000_000, (2, 100))


BENDERS, BUNDLES = BendersConstants(), BundleConstants()
