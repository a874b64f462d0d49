"""The constants of the engine `relaxation`. They change speed, and never a proof."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RelaxationConstants:
    # The initial sweep's weights on the second objective, relative to the sizes of the two
    # objectives' coefficients.
    weights: tuple[float, ...] = (0.0, *(3.0**power for power in range(-6, 9)))
    # It ends once the line through its vertices is within this share of the ranges of the bound.
    sweep_error: float = 0.02
    # The first point is repaired to this share of its objectives, as no range is known yet.
    first_gap: float = 0.01
    # So is each vertex that has no solution near it, while that takes only this share of the run.
    rough_share: float = 0.05
    # A convex combination may lie this share of the gaps above the relaxation's true front. To get
    # there, up to so many vertices are added.
    combination_error: float = 0.25
    most_refinements: int = 20
    # One from an earlier dive is used if it gives away no more than this share of the gaps.
    reuse: float = 0.2
    # Outside the tree, a dive turns back once it has lost this many gaps, and does so this often.
    dive_room: float = 2.0
    dive_failures: int = 2
    # Subproblems go straight to the tree once rounding has failed more often than it has succeeded.
    # No more than so many successes count.
    most_credit: int = 3
    sub_mip_nodes: int = 200
    # A sub-MIP may take as long as the run has so far, and at least so many seconds.
    sub_mip_seconds: float = 5.0
    # Colours that have not settled after so many rounds show a long chain, and seldom a symmetry.
    most_colourings: int = 50
    # Substitution takes blocks of up to so many rows and columns, and adds up to so many entries.
    largest_block: int = 1500
    most_entries: int = 40_000_000
    # From so many rows on, the LP of a sample of scenarios shows which families of rows are lazy:
    # those of which no more than this share binds.
    lazy_from: int = 20_000
    sample: int = 2
    seldom: float = 0.05
    # A dive is sifted after so many LPs, and each then takes in columns only so many times.
    short_dive: int = 3
    rough_rounds: int = 1
    sharing_gap: float = 0.01
    # The tree's progress is judged after so many LPs, and then after each doubling. If more than
    # this share of the shortfall is left, the subproblem needs a solver's cuts and presolve.
    first_review: int = 1000
    least_progress: float = 0.8
    # Strong branching ends after so many decisions in a row that are no better.
    lookahead: int = 4
    # A node's LP goes on until it is this many gaps past what closes it, to serve later points too.
    overshoot: float = 10
    # The dives in the tree get this many LPs for each one of its nodes'.
    dive_share: float = 0.2
    # A solution is worth making if it may be better by this share of the gap.
    least_gain: float = 0.05


RELAXATION = RelaxationConstants()
