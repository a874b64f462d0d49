"""A small unit commitment with identical units on a ring of lines, and SciPy's answers for it."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import pareto

BUSES, HOURS = 3, 3
# Each unit's kind, which is also its bus.
KINDS = np.array([0, 0, 0, 1, 1, 2])
SHAPE = (HOURS, KINDS.size)
ON, START, OUTPUT = np.arange(3 * HOURS * KINDS.size).reshape(3, *SHAPE)
FLOW, SHED = OUTPUT.max() + 1 + np.arange(2 * HOURS * BUSES).reshape(2, HOURS, BUSES)
WIDTH = SHED.max() + 1


def arrays(seed):
    """The keywords of `Problem.from_matrices`."""
    rng, rows = np.random.default_rng(seed), []

    def row(terms, lower, upper):
        dense = np.zeros(WIDTH)
        for columns, coefficient in terms:
            dense[columns] += coefficient
        rows.append((dense, lower, upper))

    most = rng.integers(20, 50, BUSES)[KINDS].astype(float)
    least, ramp = (0.4 * most).round(), (0.6 * most).round()
    demand = rng.uniform(0.1, 0.7, (HOURS, BUSES)) * most.sum() / BUSES
    for hour, unit in np.ndindex(SHAPE):
        on, start, output = (each[hour, unit] for each in (ON, START, OUTPUT))
        row([(output, 1), (on, -most[unit])], -np.inf, 0)
        row([(output, 1), (on, -least[unit])], 0, np.inf)
        row([(start, 1), (on, -1), (ON[:hour, unit][-1:], 1)], 0, np.inf)
        row([(START[: hour + 1, unit][-2:], 1), (on, -1)], -np.inf, 0)
        row([(output, 1), (OUTPUT[:hour, unit][-1:], -1)], -np.inf, ramp[unit])
    reactances = rng.uniform(1, 3, BUSES)
    for hour in range(HOURS):
        row([(FLOW[hour], reactances)], 0, 0)
        for bus in range(BUSES):
            local = [(OUTPUT[hour, bus == KINDS], 1), (SHED[hour, bus], 1)]
            lines = [(FLOW[hour, bus], -1), (FLOW[hour, bus - 1], 1)]
            row(local + lines, demand[hour, bus], demand[hour, bus])
    costs, lower, upper = np.zeros((2, WIDTH)), np.zeros(WIDTH), np.ones(WIDTH)
    prices = np.sort(rng.uniform(10, 40, BUSES))
    costs[0, OUTPUT], costs[1, OUTPUT] = (
        prices[KINDS],
        rng.uniform(200, 300, BUSES)[KINDS] / prices[KINDS],
    )
    costs[0, ON], costs[0, START] = rng.uniform(50, 300, (2, BUSES))[:, KINDS]
    costs[:, SHED] = np.array([200, 40])[:, None, None]
    upper[OUTPUT], upper[SHED], upper[FLOW] = most, demand, rng.uniform(5, 25, BUSES)
    lower[FLOW] = -upper[FLOW]
    matrix, row_lower, row_upper = map(np.array, zip(*rows, strict=True))
    return {
        "objectives": {"cost": costs[0], "co2": costs[1]},
        "A": matrix,
        "row_lower": row_lower,
        "row_upper": row_upper,
        "lower": lower,
        "upper": upper,
        "integer": np.isin(range(WIDTH), ON),
    }


def system(seed):
    return pareto.Problem.from_matrices(**arrays(seed))


def least(problem, weights, limits=None, within=None, relaxed=False):
    """The optimum, or infinity. `within` is a further (matrix, lower, upper)."""
    rows = [LinearConstraint(problem.A, problem.row_lower, problem.row_upper)]
    rows += [] if limits is None else [LinearConstraint(problem.costs, ub=limits)]
    rows += [] if within is None else [LinearConstraint(sparse.csr_array(within[0]), *within[1:])]
    found = milp(
        np.asarray(weights) @ problem.costs,
        constraints=rows,
        bounds=Bounds(problem.lower, problem.upper),
        integrality=problem.integer * (not relaxed),
        options={"mip_rel_gap": 0},
    )
    assert found.status in (0, 2), found.message
    return found.fun if found.success else np.inf


def in_part(decisions, part):
    """A part of the model, as `least` takes it."""
    return np.array([decisions.of(column) for column in np.eye(WIDTH)]).T, *part


def assert_proven(problem, front, gaps):
    """No solution beats a point by these amounts in both objectives, nor an end in its own."""
    assert front.complete, front.reason
    for point, own in zip(front, np.broadcast_to(gaps, front.values.shape), strict=True):
        assert problem.violation(point.x) is None
        beaten = point.values - own - 1e-3
        assert least(problem, [1, 0], [np.inf, beaten[1]]) >= beaten[0]
    for objective, weights in enumerate(np.eye(2)):
        end = front.values[:, objective].argmin()
        allowed = np.broadcast_to(gaps, front.values.shape)[end, objective]
        assert front.values[end, objective] <= least(problem, weights) + allowed + 1e-3
