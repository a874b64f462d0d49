"""The one nonlinear thing in a model: a column that is the square of another.

Every convex quadratic is a sum of squares of linear expressions. So with a column for each
expression, its *root*, and one for its square, all the model's numbers stay in its linear rows and
costs. `squares` has a row (root, square) for each such pair, and no column is in two of them.

A solver is told only that each square is at least its root squared, which is convex. That loses
nothing so long as no objective or row gains by a larger square.
"""

import numpy as np

from pareto.base.labels import Flags, Floats, Integers

NO_SQUARES: Integers = np.zeros((0, 2), dtype=np.int64)
NO_SQUARES.flags.writeable = False


def exact(x: Floats, squares: Integers) -> Floats:
    """With each square computed from its root. `x` may have a row for each of several solutions."""
    if not squares.size:
        return x
    x = x.copy()
    x[..., squares[:, 1]] = x[..., squares[:, 0]] ** 2
    return x


def gradient(costs: Floats, x: Floats, squares: Integers) -> Floats:
    """That of `costs @ exact(x)`, in which each square's part goes to its root."""
    if not squares.size:
        return costs
    (roots, columns), slopes = squares.T, costs.copy()
    slopes[roots] += 2 * x[roots] * costs[columns]
    slopes[columns] = 0.0
    return slopes


def repeated(squares: Integers, width: int, count: int) -> Integers:
    """Those of `count` models of this width, side by side."""
    return (squares + width * np.arange(count)[:, None, None]).reshape(-1, 2)


def pairs_among(squares: Integers, columns: Integers | Flags, width: int) -> Integers:
    """The pairs that lie in these of a model's `width` columns, by their places there."""
    if not squares.size:
        return squares
    places = np.full(width, -1)
    places[columns] = np.arange(places[columns].size)
    return places[squares][(places[squares] >= 0).all(axis=1)]
