"""A scenario tree from paths, by clustering forward one stage at a time."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pareto.base.branching import FIRST, LAST
from pareto.base.checks import whole
from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.scenarios.clustering import k_means
from pareto.scenarios.reduction import Cloud, Reduction

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True)
class ScenarioTree(Reduction):
    """A :class:`Reduction` whose scenarios form a tree, as :func:`build_tree` returns it.

    Give it as ``tree=`` to :func:`pareto.mean_risk`, which then takes its probabilities too. It has
    the attributes of a reduction, and two more. Its ``distance`` is the expected Euclidean distance
    from a path to its scenario, which is at least their Kantorovich distance.

    Attributes
    ----------
    nodes : pandas.DataFrame
        Each scenario's node at every stage between the first and the last.
    stages : pandas.Series
        For each period, the stage at which its values become known. If a period's decisions are
        made once its values are known, this is also what ``stages=`` needs for its variables.
    """

    nodes: "pd.DataFrame" = field(repr=False)
    stages: "pd.Series" = field(repr=False)


def build_tree(
    paths: ArrayLike,
    branching: Sequence[int],
    *,
    starts: Sequence[int] | None = None,
    names: Sequence[str] | None = None,
    probabilities: ArrayLike | None = None,
    standardise: bool = False,
    seed: int = 0,
) -> ScenarioTree:
    """Build a scenario tree from historical or simulated paths.

    At each stage, the paths through a node are split by k-means, and each cluster's mean becomes a
    child. Only that stage's periods count, so no node knows more of the future than its own past
    tells. The mean of every period is kept, but the spread shrinks.

    Parameters
    ----------
    paths : array_like or pandas.DataFrame
        By path, then by period, then by anything else. A table's columns label the periods.
    branching : list of int
        The number of children of each node, for each stage after the first. ``[5, 4]`` gives three
        stages and 20 scenarios. A node gets fewer if it has too few different paths.
    starts : list of int, optional
        For each entry of ``branching``, the position of the first period that becomes known there.
        Any earlier periods belong to the first stage, and get their mean. By default the periods
        are shared equally.
    names : list of str, optional
        The names of the stages between the first and the last: ``"stage 2"`` and so on by default.
    probabilities, standardise, seed
        As for :func:`k_means`.

    Returns
    -------
    ScenarioTree
        The scenarios' values, probabilities and nodes, and the distance that was lost.

    Examples
    --------
    >>> paths = [[10, 10], [12, 20], [30, 25], [32, 45]]
    >>> tree = pareto.scenarios.build_tree(paths, branching=[2, 2], names=["noon"])
    >>> tree.scenarios.tolist(), tree.distance
    ([[11.0, 10.0], [11.0, 20.0], [31.0, 25.0], [31.0, 45.0]], 1.0)
    >>> tree.nodes["noon"].tolist(), tree.stages.tolist()
    (['n0', 'n0', 'n1', 'n1'], ['noon', 'last'])
    """
    import pandas as pd

    cloud, counts = Cloud(paths, probabilities, standardise), _listed("branching", branching, 1)
    if cloud.samples.ndim < 2:
        raise InputError("paths needs a row for each path, and a column for each period.")
    points = cloud.points.reshape(*cloud.samples.shape[:2], -1)
    edges, stages = _edges(points, len(counts), starts), [FIRST, *_names(names, len(counts)), LAST]
    # By path and stage: which child of its parent it is in.
    children = np.zeros((cloud.size, len(counts) + 1), dtype=np.int64)
    nodes, short = np.zeros_like(children), list[str]()
    for depth, count in enumerate(counts, 1):
        seen = points[:, edges[depth] : edges[depth + 1]].reshape(cloud.size, -1)
        for node in range(nodes[:, depth - 1].max() + 1):
            own = np.flatnonzero(nodes[:, depth - 1] == node)
            children[own, depth] = _split(seen[own], cloud.weights[own], count, seed)
            short += [stages[depth - 1]] * bool(np.count_nonzero(cloud.weights[own]) < count)
        nodes[:, depth] = np.unique(children, axis=0, return_inverse=True)[1].ravel()
    if short:
        warnings.warn(
            f"{len(short):,} of the tree's nodes, from the stage {short[0]!r} on, have fewer paths "
            "than they should have children. Decisions there know too much of what follows. Give "
            "more paths, or branch less.",
            stacklevel=2,
        )
    leaders = np.unique(nodes[:, -1], return_index=True)[1]

    def averaged(values: Floats) -> Floats:
        parts = (
            _means(values[:, start:end], cloud.weights, own)[own[leaders]]
            for own, start, end in zip(nodes.T, edges, edges[1:], strict=False)
        )
        return np.concatenate(list(parts), axis=1)

    labels = {
        stage: ["n" + ".".join(map(str, path[1 : depth + 1])) for path in children[leaders]]
        for depth, stage in enumerate(stages[1:-1], 1)
    }
    table = pd.DataFrame(labels, pd.RangeIndex(leaders.size, name="scenario"))
    periods = getattr(paths, "columns", pd.RangeIndex(edges[-1], name="period"))
    return ScenarioTree(
        scenarios=averaged(cloud.samples),
        nodes=table,
        stages=pd.Series(np.repeat(stages, np.diff(edges)), periods, name="stage"),
        **cloud.summary(averaged(points).reshape(leaders.size, -1), nodes[:, -1]),
    )


def _split(points: Floats, weights: Floats, count: int, seed: int) -> Integers:
    """Each point's cluster, numbered from the lowest values to the highest."""
    # As k-means sees them, since centring can make nearly equal points equal.
    seen = Cloud(points, weights / weights.sum(), False)
    keep = min(count, len(np.unique(seen.points[weights > 0], axis=0)))
    found = k_means(points, keep, probabilities=seen.weights, seed=seed)
    return found.scenarios.sum(axis=1).argsort(kind="stable").argsort()[found.assignment]


def _means(values: Floats, weights: Floats, nodes: Integers) -> Floats:
    sums = np.zeros((nodes.max() + 1, *values.shape[1:]))
    shares = weights / np.bincount(nodes, weights)[nodes]
    np.add.at(sums, nodes, values * shares.reshape(-1, *[1] * (values.ndim - 1)))
    return sums


def _edges(points: Floats, count: int, starts: Any) -> list[int]:
    """The first period of each stage, and then the number of periods."""
    periods = points.shape[1]
    if starts is not None:
        starts = _listed("starts", starts, 0)
    elif periods % count == 0:
        starts = list(range(0, periods, periods // count))
    elif periods == count + 1 and not points[:, 0].any():
        # The paths set out from one known value.
        starts = list(range(1, periods))
    else:
        raise InputError(
            f"{periods} periods cannot be shared equally among {count} branchings. Give the first "
            "period of each as starts=."
        )
    if len(starts) != count or (np.diff([*starts, periods]) <= 0).any():
        raise InputError(
            f"starts needs {count} rising positions among the {periods} periods, one for each "
            f"entry of branching, not {starts}."
        )
    return [0, *starts, periods]


def _listed(name: str, given: Any, least: int) -> list[int]:
    if np.ndim(given) != 1 or not len(given):
        raise InputError(
            f"{name} must list a number for each stage after the first, not {given!r}."
        )
    return [whole(f"Each entry of {name}", each, least) for each in given]


def _names(given: Sequence[str] | None, count: int) -> list[str]:
    names = [f"stage {k}" for k in range(2, count + 1)] if given is None else given
    if (
        isinstance(names, str)
        or len({*map(str, names)} - {FIRST, LAST}) != count - 1
        or len(names) != count - 1
    ):
        raise InputError(
            f"names needs {count - 1} different names, one for each stage between {FIRST!r} and "
            f"{LAST!r}, not {given!r}."
        )
    return list(map(str, names))
