"""The numerical tolerances of the search. Those that are absolute apply to the scaled model."""

from pareto.base.scaling import FEASIBILITY

# An LP's value this near an integer counts as integral.
INTEGRALITY = 1e-7
# Where nothing is solved again after rounding, anything further could be a leak through a big-M.
EXACT_INTEGRALITY = 1e-13
# A row that is solved as a column's bound may be broken by this, as a solver would allow.
CROSSING = 1e-7
# A solution that breaks no row by more than this is one that a solver must accept.
STRICT = 1e-8

# An objective's noise: twice what a row may be broken by, and a share of its value.
NOISE, RELATIVE_NOISE = 2 * FEASIBILITY, 1e-10
# These three are multiples of the noise.
# A bound this near a solution proves it optimal.
PROVEN = 3
# Values this far apart are different.
DISTINCT = 20
# A bound this far above a feasible solution is false; so is one higher by the share below.
REFUTED = 100
RELATIVE_REFUTED = 1e-7

# Any solution is within this gap. It is finite, since having none would be within an infinite one.
ANY_GAP = 1e30
# Solvers work to about this share of a range, so a smaller gap is reported as none.
RESOLUTION = 1e-6
# A solver takes 0.999999 for 1. With a coefficient this many times the rest of its row, that
# is a tenth of the row.
BIG_M = 0.1 / FEASIBILITY
