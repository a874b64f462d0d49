"""The model of the saved study. Its bytes are part of each front's fingerprint: never edit it."""

import pareto


def build(capacity=5):
    profits = [[6, 5, 2, 1], [1, 3, 4, 6]]
    return pareto.Problem.from_matrices(
        profits, [[3, 2, 2, 3]], None, capacity, 0, 1, True, "max", names=["value", "joy"]
    )
