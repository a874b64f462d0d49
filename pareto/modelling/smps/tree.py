"""The scenario tree of a program with more than two periods."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.branching import FIRST, LAST, Branching
from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.nodes import merged
from pareto.modelling.smps.core import Core, Entry
from pareto.modelling.smps.periods import Periods
from pareto.modelling.smps.stoch import Discrete, Vector
from pareto.modelling.two_stage import Staged
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel, sealed
from pareto.program.split import Split
from pareto.program.stages import SCENARIO, Outcome, Tree
from pareto.risk.probabilities import SUM_TOLERANCE


class Revealed:
    """When each random vector becomes known."""

    def __init__(self, core: Core, periods: Periods, vectors: Sequence[Vector]) -> None:
        self._core, self._periods, self._vectors = core, periods, vectors
        self._last = len(periods.names) - 1
        self._inner = [f"{n} " if n in (FIRST, LAST) else n for n in periods.names[1:-1]]
        # By vector, its period. A SCENARIOS section has None, as it unfolds over several.
        self._known = [None if _is_tree(each) else self._period(each) for each in vectors]
        self._weights = self._masses()

    def _masses(self) -> Floats:
        """By period, what its nodes' probabilities sum to as the file rounds them.

        Published optima weigh each period's costs by those probabilities. A risk needs some that
        sum to 1, so the difference goes into the costs.
        """
        masses = np.ones(self._last + 1)
        for vector, known in zip(self._vectors, self._known, strict=True):
            if isinstance(vector, Discrete) and abs(vector.total - 1) > SUM_TOLERANCE:
                masses[known or 1 :] *= vector.total
        if worst := int(np.abs(masses - 1).argmax()):
            warnings.warn(
                f"The probabilities in {self._periods.names[worst]} sum to {masses[worst]:.6g}. To "
                "keep the expected cost as the file states it, they are scaled to 1 and each "
                "period's costs are multiplied by its sum.",
                stacklevel=2,
            )
        return masses

    def by_node(self, paths: Split, branching: Branching) -> Joined:
        """From a copy of every later period in each scenario."""
        joined = _by_node(paths, branching, self._periods)
        [(terms, constants)] = joined.outcomes
        weights = sparse.diags_array(self._weights[branching.depths[joined.of_column]])
        return replace(joined, outcomes=(Outcome(sealed(terms @ weights), constants),))

    def listed(self, choices: Sequence[Integers]) -> Branching:
        """`choices` has each vector's realisation in each scenario."""
        seen = [
            self._histories(vector, known)[chosen]
            for vector, known, chosen in zip(self._vectors, self._known, choices, strict=True)
        ]
        stages = np.stack(seen).transpose(2, 1, 0)
        return self._branching([np.unique(each, axis=0, return_inverse=True)[1] for each in stages])

    def drawn(self, count: int, rng: np.random.Generator) -> tuple[Floats, Tree]:
        """A tree in which each node draws its own children, and the values of its scenarios.

        Independent paths would not do: the second period would give away all the later ones.
        """
        known = [each for each in self._known if each is not None]
        if len(known) < len(self._known):
            raise InputError(
                "With more than two periods, a SCENARIOS section is the whole tree, and no other "
                "can be drawn from it. Leave out scenarios=, or give another tree to evaluate on."
            )
        random = sorted(set(known))
        if count < 2 ** len(random):
            raise InputError(
                f"A tree that branches in {len(random)} periods needs at least "
                f"{2 ** len(random):,} scenarios, not {count:,}."
            )
        nodes, chances = np.tile(np.arange(count), (self._last + 1, 1)), np.ones(count)
        for step, period in reversed(list(enumerate(random))):
            size = nodes[period, -1] + 1
            fewer = min(round(count ** (step / len(random))), size // 2)
            parents = np.arange(size) * fewer // size
            chances /= np.bincount(parents)[parents][nodes[period]]
            nodes[:period] = parents[nodes[period]]
        values = [
            vector.draw(nodes[period, -1] + 1, rng)[nodes[period]]
            for vector, period in zip(self._vectors, known, strict=True)
        ]
        branching = self._branching(list(nodes[1:-1]))
        return np.hstack(values), Tree(tuple(range(count)), chances, SCENARIO, branching)

    def _branching(self, nodes: list[Integers]) -> Branching:
        columns = (each.ravel().tolist() for each in nodes)
        return Branching.of(nodes[0].size, dict(zip(self._inner, columns, strict=True)))

    def _histories(self, vector: Vector, known: int | None) -> Integers:
        """By realisation and inner period: the realisation whose node it shares, or -1."""
        assert isinstance(vector, Discrete)
        periods, count = np.arange(1, self._last), len(vector.values)
        if known is not None:
            return np.where(periods >= known, np.arange(count)[:, None], -1)
        table = np.full((count + 1, periods.size), -1)
        for own, (parent, stated) in enumerate(zip(vector.parents, vector.periods, strict=True)):
            if not stated:
                raise InputError(
                    f"the scenario {vector.labels[own]} does not say when it branches."
                )
            before = table[-1 if parent is None else parent]
            table[own] = np.where(periods >= self._number(stated), own, before)
        return table[:-1]

    def _period(self, vector: Vector) -> int:
        """That which the file states, or else the first that needs one of its values."""
        stated, core, names = set(vector.periods) - {""}, self._core, self._periods.names
        random = [entry for place, entry in enumerate(vector.entries) if vector.varies(place)]
        if len(stated) > 1:
            raise InputError(
                f"{core.describe(vector.entries[0])} is given the periods "
                f"{' and '.join(sorted(stated)[:2])}; keep one."
            )
        if not stated:
            return max(min(map(self._needed, random), default=self._last), 1)
        period = max(self._number(stated.pop()), 1)
        # A cost may well be learnt after the decision that it prices.
        binding = (e for e in random if e.row != core.objective and self._needed(e) < period)
        for entry in list(binding)[:1]:
            raise InputError(
                f"{core.describe(entry)} is needed in {names[self._needed(entry)]}, before it is "
                f"known in {names[period]}; check the time file."
            )
        return period

    def _needed(self, entry: Entry) -> int:
        if entry.row >= 0 and entry.row != self._core.objective:
            return int(self._periods.of_row[entry.row])
        return int(self._periods.of_column[entry.column]) if entry.column >= 0 else self._last

    def _number(self, period: str) -> int:
        names = self._periods.names
        if period not in names:
            raise InputError(
                f"the period {period[:40]!r} is not in the time file, which has "
                f"{', '.join(names[:6])}{', ...' * (len(names) > 6)}."
            )
        return names.index(period)


def _by_node(paths: Split, branching: Branching, periods: Periods) -> Joined:
    """From a copy of every later period in each scenario."""
    joined, count = paths.joined(), len(paths.tree)

    def repeated(later: Integers, first: int) -> Integers:
        return np.r_[np.zeros(first, dtype=np.int64), np.tile(later, count)]

    (height, width), columns = paths.first.A.shape, periods.of_column[periods.columns]
    staged = Staged(joined.tree, Arrays(**vars(joined.model)), joined.of_column, joined.outcomes)
    depths, keys = repeated(columns, width), repeated(np.arange(columns.size), width)
    found, fault = merged(
        staged, branching, depths, keys, repeated(periods.of_row[periods.rows], height)
    )
    if fault:
        raise InputError(f"{fault} Check the periods in which the scenarios branch.")
    return Joined(
        found.tree, LinearModel.of(found.arrays).checked(), found.of_column, found.outcomes
    )


def _is_tree(vector: Vector) -> bool:
    return isinstance(vector, Discrete) and bool(vector.labels)
