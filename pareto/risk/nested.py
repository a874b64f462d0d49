"""A measure applied stage by stage on a scenario tree (Ruszczyński and Shapiro, 2006)."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pareto.base.branching import Branching, read_tree
from pareto.base.labels import Floats, Integers, Sense
from pareto.errors import InputError
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting, Term
from pareto.risk.probabilities import check_probabilities, labelled
from pareto.risk.tail_form import TailForm

# A node's children, by their places in the next stage, and their conditional probabilities.
Family = tuple[Integers, Floats]


@dataclass(frozen=True)
class Nested(RiskMeasure):
    r"""A risk measure applied stage by stage on a scenario tree, which is time-consistent.

    Each scenario is valued at its total cost :math:`L_s`. Going back through the tree, each node
    :math:`n` is valued at the measure :math:`\rho` of its children's values, under their
    conditional probabilities:

    .. math:: V_s = L_s, \qquad V_n = \rho(V_c : c \text{ is a child of } n).

    The risk is the value of the root. With two stages it equals :math:`\rho`. The objective is
    named after the measure, as in ``nested_cvar``.

    Parameters
    ----------
    measure : RiskMeasure
        The measure for one step. It must be a cost or profit itself, which never falls when a cost
        rises: :class:`CVaR`, :class:`VaR`, :class:`WorstCase`, :class:`Mean`, or a :class:`Robust`
        mean or CVaR with a total variation.

    Examples
    --------
    The worse half of the days costs 35 on average. Stage by stage, the worse morning is followed by
    its worse evening.

    >>> nodes = {"noon": ["wet", "wet", "dry", "dry"]}
    >>> pareto.CVaR(0.5).evaluate([10, 20, 30, 40])
    35.0
    >>> pareto.Nested(pareto.CVaR(0.5)).evaluate([10, 20, 30, 40], tree=nodes)
    40.0
    """

    measure: RiskMeasure
    # The inner nodes of the scenarios that are possible, a column a stage. A program sets them.
    _nodes: Integers | None = field(default=None, init=False, repr=False, compare=False)
    is_level = True

    def __post_init__(self) -> None:
        measure = self.measure
        if not isinstance(measure, RiskMeasure) or isinstance(measure, Nested):
            raise InputError(f"Nested takes a measure such as pareto.CVaR(0.8), not {measure!r}.")
        if not measure.is_level:
            raise InputError(
                f"{measure!r} cannot be nested: it is not itself a cost or profit, so it cannot "
                "stand in for the outcomes that follow a node. Use CVaR, VaR or WorstCase."
            )
        if getattr(measure, "features", None) is not None:
            raise InputError(
                "A Wasserstein radius cannot be nested: its features describe whole scenarios, and "
                "not the children of a node. Use total_variation, or apply it to the total."
            )

    @property
    def name(self) -> str:  # type: ignore[override]
        """The objective's name, such as ``"nested_cvar"``."""
        return f"nested_{self.measure.name}"

    @property
    def title(self) -> str:
        title = self.measure.title
        return f"Nested {title if 'VaR' in title[:4] else title[:1].lower() + title[1:]}"

    def __getattr__(self, name: str) -> Any:
        # Tables label a measure by its level, if it has one.
        if name == "confidence":
            return self.measure.confidence  # type: ignore[attr-defined]
        raise AttributeError(f"'Nested' object has no attribute {name!r}")

    def formula(self, losses: Losses) -> float:
        return self.measure.formula(self._of_branches(losses))

    def form(self, setting: Setting) -> Form:
        # A node's value is its form's objective, which stands in for a loss in its parent's form.
        # The columns are the losses, then each node's own, from the last stage to the root.
        count, forms, rows = setting.probabilities.size, list[Form](), []
        values, start = sparse.eye_array(count, format="csr"), count
        bounds = [cache(setting.lowest), cache(setting.highest)]
        for families in self._stages(setting.probabilities):
            own = [self._step(family, bounds, setting.sign) for family in families]
            children = values[np.concatenate([places for places, _ in families])]
            on_losses, on_own, costs = (
                sparse.block_diag([sparse.coo_array(part(each)) for each in own], format="csr")
                for part in (lambda f: f.on_losses, lambda f: f.on_own, lambda f: f.costs[None])
            )
            rows.append(sparse.hstack([on_losses @ children, on_own], format="csr"))
            values = sparse.hstack([sparse.csr_array((len(own), start)), costs], format="csr")
            bounds = [cache(partial(self._bounds, each, families, setting.sign)) for each in bounds]
            forms, start = forms + own, values.shape[1]
        for part in rows:
            part.resize((part.shape[0], start))
        matrix = sparse.vstack(rows, format="csr")

        def gathered(name: str, axis: int) -> np.ndarray:
            parts = (np.broadcast_to(getattr(f, name), f.on_own.shape[axis]) for f in forms)
            return np.concatenate(list(parts))

        return Form(
            costs=values.toarray()[0, count:],
            on_losses=matrix[:, :count],
            on_own=matrix[:, count:],
            limits=gathered("limits", 0),
            **{name: gathered(name, 1) for name in ("lower", "upper", "integer")},
        )

    def auxiliaries(self, losses: Losses) -> Floats:
        return np.concatenate([self.measure.auxiliaries(each) for each in self._steps(losses)])

    def hinge(self, probabilities: Floats, sign: float) -> TailForm | None:
        return self.measure.hinge(probabilities, sign) if self._is_flat else None

    def estimator(self, losses: Losses, others: Losses) -> Floats | None:
        return self.measure.estimator(losses, others) if self._is_flat else None

    def evaluate(
        self,
        outcomes: ArrayLike,
        probabilities: Any = None,
        sense: Sense = "min",
        *,
        tree: Any = None,
    ) -> float:
        """Compute the nested risk of given costs or profits.

        Parameters
        ----------
        outcomes, probabilities, sense
            As for :meth:`RiskMeasure.evaluate`. Each outcome is the total over a scenario's path.
        tree : pandas.DataFrame or dict, optional
            Each scenario's nodes, as for :func:`pareto.mean_risk`. Only a measure that is taken
            from ``problem.stages.measure`` knows its tree without it.

        Returns
        -------
        float
            The risk, as a front would report it.
        """
        if tree is None:
            return super().evaluate(outcomes, probabilities, sense)
        labels = [label for label, _ in labelled(outcomes) or ()] or range(np.size(outcomes))
        chances = check_probabilities(probabilities, labels if labelled(outcomes) else len(labels))
        on_tree = self._on_tree(read_tree(tree, labels), chances)
        return on_tree.evaluate(outcomes, probabilities, sense)

    def statistics(
        self, outcomes: ArrayLike, probabilities: Any = None, sense: Sense = "min"
    ) -> dict[str, float]:
        return self.measure.statistics(outcomes, probabilities, sense)

    def _on_tree(self, branching: Branching | None, probabilities: Floats) -> "Nested":
        bound, nodes = copy.copy(self), np.zeros((0, 0), dtype=np.int64)
        vars(bound)["_nodes"] = branching.paths[probabilities > 0, 1:-1] if branching else nodes
        return bound

    def _term(self, losses: Losses) -> Term:
        return self.measure._term(losses)

    def _influence(self, losses: Losses) -> Floats | None:
        return self.measure._influence(losses) if self._is_flat else None

    def _is_estimable(self, probabilities: Floats) -> bool:
        return self._is_flat and self.measure._is_estimable(probabilities)

    @property
    def _is_flat(self) -> bool:
        return self._nodes is not None and not self._nodes.shape[1]

    def _of_branches(self, losses: Losses) -> Losses:
        """The values of the root's children."""
        *_, root = self._steps(losses)
        return root

    def _steps(self, losses: Losses) -> Iterator[Losses]:
        """What the measure is applied to at each node, in the order of the form's columns."""
        values, sizes = losses.values, np.max(losses.sizes)
        for families in self._stages(losses.probabilities):
            steps = [Losses(values[at], chances, losses.sign, sizes) for at, chances in families]
            yield from steps
            values = np.array([self.measure.formula(each) for each in steps])

    def _stages(self, probabilities: Floats) -> Iterator[list[Family]]:
        """The family of each node, for each stage from the one before the last to the first."""
        if (nodes := self._nodes) is None or (nodes.shape[1] and len(nodes) != probabilities.size):
            raise InputError(
                f"{self!r} depends on the scenario tree, and has none for these "
                f"{probabilities.size:,} scenarios. Give it as tree=."
            )
        members: Any = np.arange(probabilities.size)
        for column in nodes.T[::-1]:
            _, firsts, parents = np.unique(column[members], return_index=True, return_inverse=True)
            totals: Any = np.bincount(parents, probabilities)
            order = np.argsort(parents, kind="stable")
            groups = np.split(order, np.cumsum(np.bincount(parents))[:-1])
            yield [
                (at, probabilities[at] / total) for at, total in zip(groups, totals, strict=True)
            ]
            members, probabilities = members[firsts], totals
        yield [(np.arange(probabilities.size), probabilities)]

    def _step(self, family: Family, bounds: list[Any], sign: float) -> Form:
        places, chances = family
        form = self.measure.form(
            Setting(chances, sign, lambda: bounds[0]()[places], lambda: bounds[1]()[places])
        )
        # Otherwise a node would gain from overstating its children's values.
        if not self._is_flat and (sparse.coo_array(form.on_losses).data < 0).any():
            raise InputError(
                f"{self.measure!r} cannot be nested: its form does not show that a higher cost "
                "never lowers the risk."
            )
        return form

    def _bounds(self, below: Callable[[], Floats], families: list[Family], sign: float) -> Floats:
        """The measure is monotone, so that of the children's bounds is a bound on a node."""
        steps = (Losses(below()[places], chances, sign) for places, chances in families)
        return np.array([self.measure.formula(each) for each in steps])
