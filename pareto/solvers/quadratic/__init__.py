"""Models with squares (see `pareto.base.squares`), behind the protocol of the linear solvers.

docs/contributing/algorithms.md has the methods.
"""

from scipy import sparse

from pareto.base.labels import Flags, Integers
from pareto.solvers.protocol import Model
from pareto.solvers.quadratic.continuous import ContinuousModel
from pareto.solvers.quadratic.outer_approximation import OuterApproximation
from pareto.solvers.quadratic.tangents import Opener


def open_model(
    open_linear: Opener, matrix: sparse.csr_array, integer: Flags, squares: Integers
) -> Model:
    """`open_linear` opens the LPs and MILPs that it needs."""
    continuous = ContinuousModel(open_linear, matrix, squares)
    return OuterApproximation(continuous, integer) if integer.any() else continuous
