"""A solution on a scenario tree, read by node or by scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from pareto.base.branching import Branching
from pareto.base.labels import Block, Floats, Integers
from pareto.errors import unknown
from pareto.program.naming import INTERNAL
from pareto.program.stages import FIRST_STAGE, Tree

if TYPE_CHECKING:
    import pandas as pd

ROOT_LABEL = "root"


class Elements(NamedTuple):
    """Some of a variable's elements, with an entry for each."""

    # Without the dimension of scenarios or nodes.
    labels: pd.DataFrame
    columns: Integers
    # A node or a scenario.
    owners: Integers


@dataclass(frozen=True, eq=False)
class Nodes:
    """Where a problem's columns lie on a tree of more than two stages."""

    tree: Tree
    of_column: Integers

    @property
    def branching(self) -> Branching:
        assert self.tree.branching is not None
        return self.tree.branching

    def by_node(self, variables: Mapping[str, Block], name: str) -> Elements:
        """Each column once, from the root on."""
        if (block := variables.get(name)) is None or name == INTERNAL:
            raise unknown("variable", name, set(variables) - {INTERNAL})
        columns, places = np.unique(block.positions, return_index=True)
        columns, places = columns[columns >= 0], places[columns >= 0]
        nodes = self.of_column[columns]
        order = np.lexsort((places, nodes, self.branching.depths[nodes]))
        labels = block.table(np.zeros(self.of_column.size), places[order]).iloc[:, :-1]
        if (axis := self.tree.axis(name)) in block.coords:
            labels = labels.drop(columns=labels.columns[list(block.coords).index(axis)])
        return Elements(labels, columns[order], nodes[order])

    def by_scenario(self, elements: Elements) -> Elements:
        """Each of those of `by_node`, once for every scenario through its node."""
        members = sparse.vstack([self.branching.members, np.ones((1, len(self.tree)))], "csr")
        places, scenarios = members[elements.owners].nonzero()
        order = np.argsort(scenarios, kind="stable")
        labels = elements.labels.iloc[places[order]].reset_index(drop=True)
        return Elements(labels, elements.columns[places[order]], scenarios[order])

    def table(self, variables: Mapping[str, Block], name: str, x: Floats) -> pd.DataFrame:
        """See `Point.by_node`."""
        import pandas as pd

        (labels, columns, nodes), branching = self.by_node(variables, name), self.branching
        names = pd.Series([*self.tree.labels, *branching.labels, None, ROOT_LABEL], dtype=object)
        depths = branching.depths[nodes]
        parents = branching.paths[branching.leaders[nodes], depths - 1]
        facts = {
            "stage": np.array(branching.stages, dtype=object)[depths],
            "node": names.to_numpy()[nodes],
            "parent": names.to_numpy()[np.where(nodes == FIRST_STAGE, -2, parents)],
            "probability": np.r_[branching.members @ self.tree.probabilities, 1.0][nodes],
        }
        labels = labels.rename(columns=lambda key: f"{key}_" if key in facts else key)
        return pd.concat([pd.DataFrame(facts), labels], axis=1).assign(value=x[columns])

    def stages_of(self, block: Block) -> list[int]:
        """The depths at which a variable's elements are decided."""
        columns = block.positions[block.positions >= 0]
        return np.flatnonzero(np.bincount(self.branching.depths[self.of_column[columns]])).tolist()

    def foresight(
        self, variables: Mapping[str, Block], other: Nodes | None, theirs: Mapping[str, Block]
    ) -> str:
        """How another problem's stages differ from these, as a clause; empty if they do not."""
        stages = self.branching.stages
        if other is None or len(other.branching.stages) != len(stages):
            return (
                f"has {len(other.branching.stages) if other else 2} stages, and not {len(stages)}"
            )
        for name in (name for name in variables if name in theirs and name != INTERNAL):
            own, found = self.stages_of(variables[name]), other.stages_of(theirs[name])
            if own != found:
                there, here = (", ".join(stages[k] for k in each) for each in (found, own))
                return f"decides {name} at {there}, and not at {here}"
        return ""


@dataclass(frozen=True, eq=False)
class OnTree:
    """What a point keeps of its tree. Its later stages weigh the objectives against each other, so
    on another tree they need to know how."""

    nodes: Nodes
    # On the minimised objectives, and the worst values that they were allowed, by name.
    weights: Floats
    limits: Mapping[str, float] = field(default_factory=dict)
