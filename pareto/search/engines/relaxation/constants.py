"""The constants of the engine `relaxation`. They change speed, and never a proof."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RelaxationConstants:
    # The initial sweep's weights on the second objective, relative to the sizes of the two
    # objectives' coefficients.
    weights: tuple[float, ...] = (0.0, *(3.0**power for power in range(-6, 9)))
    # The first point is repaired to this share of its objectives, as no range is known yet.
    first_gap: float = 0.01
    # A convex combination may lie this share of the gaps above the relaxation's true front. To get
    # there, up to so many vertices are added.
    combination_error: float = 0.25
    most_refinements: int = 20
    # One from an earlier dive is used if it gives away no more than this share of the gaps.
    reuse: float = 0.4
    sub_mip_nodes: int = 200
    # A subproblem that takes more LPs than this in the kept tree needs a solver's cuts and
    # presolve. On unit commitment the solver's root alone costs about as much.
    most_solves: int = 2000
    # A node's LP goes on until it is this many gaps past what closes it, to serve later points too.
    overshoot: float = 10
    # The node of least bound is seldom a leaf, so after this many LPs a dive looks for a solution.
    dive_every: int = 100
    # A basis from more subproblems ago than this is further off than that of a neighbouring node.
    fresh: int = 2


RELAXATION = RelaxationConstants()
