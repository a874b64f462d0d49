"""What a point keeps of its scenario tree, in a saved front."""

from typing import Any

from pareto.base.branching import Branching
from pareto.io.archive import Reader, Writer
from pareto.io.values import decode, encode
from pareto.program.nodes import Nodes, OnTree
from pareto.program.stages import Tree


class TreeWriter:
    """A front's points share one tree, which is written once."""

    def __init__(self, writer: Writer) -> None:
        self._writer, self._written = writer, dict[Nodes, str]()

    def entry(self, own: OnTree | None) -> dict[str, Any]:
        if own is None:
            return {}
        writer, nodes, tree = self._writer, own.nodes, own.nodes.tree
        if nodes not in self._written:
            facts = [
                tree.labels,
                tree.dimension,
                tree.axes,
                nodes.branching.inner,
                nodes.branching.labels,
            ]
            arrays = nodes.of_column, tree.probabilities, nodes.branching.paths
            self._written[nodes] = writer.json([encode(facts), *map(writer.array, arrays)])
        return {"tree": [self._written[nodes], writer.array(own.weights), encode(own.limits)]}


class TreeReader:
    def __init__(self, reader: Reader) -> None:
        self._reader, self._read = reader, dict[str, Nodes]()

    def on_tree(self, entry: Any) -> OnTree | None:
        if entry is None:
            return None
        (member, weights, limits), reader = entry, self._reader
        if member not in self._read:
            facts, *arrays = reader.json(member)
            labels, dimension, axes, inner, names = decode(facts)
            of_column, probabilities, paths = map(reader.array, arrays)
            tree = Tree(labels, probabilities, dimension, Branching(inner, paths, names), axes)
            self._read[member] = Nodes(tree, of_column)
        return OnTree(self._read[member], reader.array(weights), decode(limits))
