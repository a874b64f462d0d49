"""The one signature behind every front generator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from pareto.base.parameters import Parameters
from pareto.search.context import Context

MOST_SUBPROBLEMS = 1_000_000


@dataclass(frozen=True)
class Settings:
    """What a method is asked for. `options` is an instance of the method's own class."""

    points: int | Literal["all"]
    tolerance: float
    seed: int
    options: Any


@dataclass(frozen=True, kw_only=True)
class Method:
    """`generate` reports solutions to the context; the front is assembled and proven from there."""

    summary: str
    generate: Callable[[Context, Settings], None]
    options: type[Parameters] = Parameters
    # Whether the seed matters.
    random: bool = False
    # Whether its solves prove anything about its points.
    proves: bool = True
    # Whether it aims to cover the whole front: then the overall gap must meet the tolerance.
    covers: bool = False
    accepts_all_points: bool = False
    # (points, objectives) -> how many subproblems that makes.
    subproblems: Callable[[int, int], int] = lambda points, objectives: 0
