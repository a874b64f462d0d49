"""Small random models, and their exact fronts found by enumeration alone."""

import itertools
import json
from dataclasses import dataclass

import numpy as np

import pareto


def non_dominated(values):
    values = np.unique(np.asarray(values, dtype=float), axis=0)
    beaten = (values[:, None] <= values[None]).all(axis=2).sum(axis=0) > 1
    return values[~beaten]


def as_set(values):
    return {tuple(row) for row in np.asarray(values).tolist()}


def published(path):
    """One of the public integer programs, and its published front."""
    data = json.loads(path.read_text())
    sense, side = np.array(data["row_sense"]), np.array(data["b"], dtype=float)
    lower, upper = np.where(sense == "<=", -np.inf, side), np.where(sense == ">=", np.inf, side)
    problem = pareto.Problem.from_matrices(
        data["objectives"], data["A"], lower, upper, 0, 1, True, data["sense"]
    )
    return problem, data["front"]


def knapsack(seed, objectives=2, items=10, base=0, spread=40):
    """A binary model with mixed senses, and its minimised front."""
    rng = np.random.default_rng(seed)
    signs = rng.choice([1, -1], objectives)
    costs = -signs[:, None] * (base + rng.integers(0, spread, (objectives, items)))
    rows = rng.integers(1, 30, (2, items))
    room = rows.sum(axis=1) // 2
    offsets = rng.integers(-50, 50, objectives)
    senses = ["min" if sign > 0 else "max" for sign in signs]
    problem = pareto.Problem.from_matrices(
        costs, rows, None, room, 0, 1, True, senses, offsets=offsets
    )
    choices = np.array(list(itertools.product((0, 1), repeat=items)))
    feasible = choices[(choices @ rows.T <= room).all(axis=1)]
    return problem, non_dominated((feasible @ costs.T + offsets) * signs)


@dataclass
class Mixed:
    """A model whose feasible objective vectors are all above one of `segments`."""

    problem: pareto.Problem
    segments: np.ndarray

    def sample(self, count=40):
        shares = np.linspace(0, 1, count)[:, None, None]
        return ((1 - shares) * self.segments[:, 0] + shares * self.segments[:, 1]).reshape(-1, 2)

    def gap(self, point, ranges):
        """The most by which anything feasible beats the point in both objectives."""
        start, end = ((point - self.segments[:, side]) / ranges for side in (0, 1))
        turn = (start[:, 0] - start[:, 1]) - (end[:, 0] - end[:, 1])
        share = np.clip((start[:, 0] - start[:, 1]) / np.where(turn == 0, 1, turn), 0, 1)[:, None]
        crossing = (1 - share) * start + share * end
        return max(part.min(axis=1).max() for part in (start, end, crossing))

    def least(self, objective, limit=np.inf):
        """The best value of one objective while the other is at most `limit`."""
        own, other = self.segments[:, :, objective], self.segments[:, :, 1 - objective]
        with np.errstate(all="ignore"):
            share = (limit - other[:, 0]) / (other[:, 1] - other[:, 0])
            cut = own[:, 0] + share * (own[:, 1] - own[:, 0])
        return min(
            own[other <= limit].min(initial=np.inf),
            cut[(share >= 0) & (share <= 1)].min(initial=np.inf),
        )


def supply(seed, big_m=None, units=5, scales=(1.0, 1.0), padding=0):
    """Meet one demand from units with fixed costs; a large `big_m` makes the relaxation weak."""
    rng = np.random.default_rng(seed)
    capacity = rng.integers(3, 9, units).astype(float)
    demand = 0.45 * capacity.sum()
    scales = np.array(scales)[:, None]
    fixed = rng.integers(0, 12, (2, units)) * scales
    running = rng.integers(1, 9, (2, units)) * scales
    links = np.hstack([np.eye(units), -np.diag(capacity if big_m is None else [big_m] * units)])
    rows = np.vstack([np.r_[np.ones(units), np.zeros(units)], links])
    problem = pareto.Problem.from_matrices(
        np.pad(np.hstack([running, fixed]), ((0, 0), (0, padding))),
        np.pad(rows, ((0, 0), (0, padding))),
        np.r_[demand, np.full(units, -np.inf)],
        np.r_[demand, np.zeros(units)],
        0,
        np.r_[capacity, np.ones(units + padding)],
        np.r_[np.zeros(units), np.ones(units), np.zeros(padding)],
    )
    segments = []
    for on in itertools.product((0, 1), repeat=units):
        if capacity @ on < demand:
            continue
        # Every vertex fills the running units in some order.
        corners = []
        for order in itertools.permutations(np.flatnonzero(on)):
            order = list(order)
            filled = np.diff(np.minimum(np.cumsum(capacity[order]), demand), prepend=0)
            corners.append(running[:, order] @ filled + fixed @ on)
        segments += itertools.combinations_with_replacement(non_dominated(corners), 2)
    return Mixed(problem, np.array(segments))
