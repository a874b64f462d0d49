"""Which scenarios are still alike at each stage between the first and the last.

Nodes are numbered so that a later one has a lower number: the scenarios from 0, then the nodes of
the stage before the last, and so on. The root is apart, as -1.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Integers
from pareto.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

ROOT = -1
# The names of the two stages that every tree has.
FIRST, LAST = "first", "last"


@dataclass(frozen=True, eq=False)
class Branching:
    # The names of the stages between the first and the last.
    inner: tuple[str, ...]
    # A row a scenario, with its node in every stage.
    paths: Integers
    # Those of the inner nodes, in the order of their numbers.
    labels: tuple[Any, ...]

    @staticmethod
    def of(count: int, columns: Mapping[str, Sequence[Any]]) -> "Branching":
        """From each inner stage's node label for each scenario."""
        paths, labels = np.full((count, len(columns) + 2), ROOT), list[Any]()
        paths[:, -1] = np.arange(count)
        for depth, column in reversed(list(enumerate(columns.values(), 1))):
            numbers = {
                label: count + len(labels) + k for k, label in enumerate(dict.fromkeys(column))
            }
            paths[:, depth] = [numbers[label] for label in column]
            labels += numbers
        return Branching(tuple(columns), paths, tuple(labels))

    @property
    def stages(self) -> tuple[str, ...]:
        return (FIRST, *self.inner, LAST)

    @property
    def last(self) -> int:
        """The depth of the scenarios. The root's is 0."""
        return len(self.inner) + 1

    @property
    def size(self) -> int:
        """The number of nodes, without the root."""
        return len(self.paths) + len(self.labels)

    @cached_property
    def depths(self) -> Integers:
        """By node. Any negative number that stands in place of a node gives 0."""
        depths = np.zeros(self.size + 3, dtype=np.int64)
        depths[self.paths] = np.arange(self.last + 1)
        return depths

    @cached_property
    def leaders(self) -> Integers:
        """By node, the first scenario through it."""
        leaders = np.full(self.size + 3, len(self.paths) - 1)
        np.minimum.at(leaders, self.paths, np.arange(len(self.paths))[:, None])
        return leaders

    @cached_property
    def members(self) -> sparse.csr_array:
        """A row a node, with a 1 for each scenario through it."""
        nodes, count = self.paths[:, 1:].ravel(), len(self.paths)
        places = nodes, np.repeat(np.arange(count), self.last)
        return sparse.csr_array((np.ones(nodes.size), places), (self.size, count))

    def passes(self, scenarios: Integers, nodes: Integers) -> Flags:
        """Whether each scenario goes through the node beside it."""
        return self.paths[scenarios, self.depths[nodes]] == nodes

    def label(self, node: int | np.integer) -> Any:
        """Of an inner node."""
        return self.labels[node - len(self.paths)]

    def columns(self) -> dict[str, list[Any]]:
        """What `of` takes."""
        pairs = zip(self.inner, self.paths[:, 1:-1].T, strict=True)
        return {stage: [self.label(node) for node in nodes] for stage, nodes in pairs}

    def among(self, scenarios: Flags) -> "Branching":
        """The tree of these scenarios alone."""
        places = np.flatnonzero(scenarios)
        columns = {stage: [on[k] for k in places] for stage, on in self.columns().items()}
        return Branching.of(places.size, columns)

    def counts(self) -> list[int]:
        """The number of nodes in each stage."""
        return [np.unique(nodes).size for nodes in self.paths.T]


def read_tree(tree: Any, scenarios: Sequence[Any]) -> Branching:
    """From a user's table, with a row a scenario and a column of node labels for each stage."""
    table = _table(tree)
    is_listed = isinstance(tree, Mapping) and not any(hasattr(c, "items") for c in tree.values())
    if not (is_listed and len(table) == len(scenarios)):
        table = in_order(table, scenarios)
    columns = {str(stage): _labels(column, scenarios) for stage, column in table.items()}
    found = Branching.of(len(table), columns)
    for depth in range(2, found.last):
        nodes, parents = found.paths[:, depth], found.paths[:, depth - 1]
        for other in np.flatnonzero(parents != parents[found.leaders[nodes]])[:1]:
            one, (before, stage) = found.leaders[nodes[other]], found.stages[depth - 1 : depth + 1]
            raise InputError(
                f"The table is not a tree: the scenarios {scenarios[one]!r} and "
                f"{scenarios[other]!r} share the node {found.label(nodes[other])!r} of {stage!r}, "
                f"but have already parted at {before!r}. Give the columns in the order of time, "
                "and give nodes with different histories different labels."
            )
    return found


def _labels(column: "pd.Series", scenarios: Sequence[Any]) -> list[Any]:
    """A slip in a label would make a node of its own, which knows its scenario's future."""
    labels, stage, spelt = column.tolist(), column.name, dict[str, Any]()
    for scenario, label, is_missing in zip(scenarios, labels, column.isna(), strict=True):
        text = "".join(normalize("NFKC", str(label)).split()).casefold()
        if is_missing or not text:
            raise InputError(
                f"The tree has no node for scenario {scenario!r} at the stage {stage!r}."
            )
        if not isinstance(label, Hashable):
            raise InputError("The tree's cells must be labels of nodes, such as text.")
        if (other := spelt.setdefault(text, label)) != label:
            raise InputError(
                f"The tree has the nodes {other!r} and {label!r} at the stage {stage!r}. Write "
                "them alike if they are one node, and otherwise give them clearly different labels."
            )
    return labels


def _table(tree: Any) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(tree, pd.Series) and tree.name is not None:
        tree = tree.to_frame()
    elif isinstance(tree, Mapping):
        try:
            tree = pd.DataFrame(dict(tree))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"tree must have a node for each stage and scenario: {error}."
            ) from None
    if not isinstance(tree, pd.DataFrame):
        raise InputError(
            "tree must be a DataFrame with a row for each scenario, and a column of node labels "
            f"for each stage between the first and the last, not a {type(tree).__name__}."
        )
    names = list(map(str, tree.columns))
    for name in [name for name in names if name in (FIRST, LAST) or names.count(name) > 1][:1]:
        raise InputError(
            f"The tree cannot have a column {name!r}. Its columns are the stages between "
            f"{FIRST!r} and {LAST!r}, and each needs a name of its own."
        )
    return tree


def in_order(table: "pd.DataFrame", scenarios: Sequence[Any]) -> "pd.DataFrame":
    """Rows are matched by label. A table without labels is taken in order."""
    import pandas as pd

    given, wanted = table.index.tolist(), set(scenarios)
    if table.index.has_duplicates:
        twice = table.index[table.index.duplicated()].tolist()[0]
        raise InputError(f"The tree has two rows for scenario {twice!r}.")
    if set(given) == wanted:
        place_of = {label: place for place, label in enumerate(given)}
        return table.iloc[[place_of[label] for label in scenarios]]
    if isinstance(table.index, pd.RangeIndex) and given == list(range(len(scenarios))):
        return table
    for label in [label for label in scenarios if label not in table.index][:1]:
        raise InputError(f"The tree has no row for scenario {label!r}.")
    extra = next(label for label in given if label not in wanted)
    raise InputError(f"The tree has a row for {extra!r}, which is not one of the scenarios.")
