"""Which model stands for a PyPSA network: its own, unless that is out of date and all PyPSA's.

A network does not know whether it has changed since its model was built. So the model is compared
with a reference, which PyPSA builds from the network as it is now, with the same options.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Floats, Integers
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.digest import digest
from pareto.modelling.linopy import Linopy, products
from pareto.modelling.names import SCENARIO
from pareto.modelling.pypsa_options import Options, Recipe, own_model
from pareto.modelling.special import Affine, stacked

OBJECTIVE = "the objective"
# Where `write_to` leaves the recipe on a model. Copies of the network keep it.
MARK = "pareto"
# Parts that depend on options of which PyPSA keeps no trace.
SECANTS, _PIECEWISE = "-loss_secants", "piecewise"
# What PyPSA may add last. Any other name after the reference's last one is the user's.
_LAST = re.compile(
    r"CVaR(-a|-theta|-def|-excess-.*)?|objective_constant|Kirchhoff-Voltage-Law|Store-p|"
    r"[A-Z]\w+-(energy_balance|e_sum_m(in|ax)|growth_limit|nom_m(in|ax)_.*|v_ang-.*|spill)"
)
# linopy removes coefficients up to this size when it solves.
_NEGLIGIBLE = 1e-10
_REMEDY = (
    "Call network.optimize.create_model with your options, and make your own additions again. "
    "Or, for PyPSA's defaults, run: del network.model"
)


@dataclass(frozen=True, eq=False)
class Choice:
    # The network itself if its own model serves, or else a copy with a new model.
    network: Any
    recipe: Recipe
    reference: Linopy
    # What to tell the user whenever the model is used, and what only if it is read to be solved.
    remark: str = ""
    caution: str = ""


def choose(network: Any, wanted: Recipe | None = None) -> Choice:
    """`wanted` is the recipe of a point that is to be written."""
    model = own_model(network)
    if model is None:
        options = wanted.options if wanted else Options.default()
        caution = (
            "The network has investment periods but no model, so it is read as network.optimize() "
            "would solve it: as one period, without their weightings. To use them, first call "
            "network.optimize.create_model(multi_investment_periods=True)."
        )
        return replace(_afresh(network, options), caution=caution * network.has_investment_periods)
    mark = Recipe.parse(model.parameters.attrs.get(MARK, ""))
    recipe, found = _compared(network, mark)
    # A model that still is what a point came from, or was written to, is the user's as it stands.
    is_known = (mark is not None and mark.digest == recipe.digest) or (
        wanted is not None and (wanted.digest, wanted.own) == (recipe.digest, recipe.own)
    )
    if model.status != "ok" or is_known or not (found.outdated or found.doubtful):
        return _kept(network, recipe, found, mark)
    if own := [*found.added, *found.edited, *found.doubtful, *(mark.own if mark else ())]:
        raise InputError(
            "The network's solved model differs from what PyPSA would now build, in "
            f"{_listed(found.outdated or found.doubtful)}. Building it afresh might lose your own "
            f"additions ({_listed(own)}). {_REMEDY}"
        )
    remark = (
        "The network's solved model differs from what PyPSA would now build, in "
        f"{_listed(found.outdated)}. So it is built afresh, with the same options. If you edited "
        "the model and not the network, call network.optimize.create_model and edit it again."
    )
    return replace(_afresh(network, recipe.options), remark=remark)


def _afresh(network: Any, options: Options) -> Choice:
    copied = options.built(network)
    reference = Linopy(copied.model)
    recipe = Recipe(options, _digest(reference), list(reference.base.constraints))
    return Choice(copied, recipe, reference)


def _kept(network: Any, recipe: Recipe, found: "Differences", mark: Recipe | None) -> Choice:
    model, remark, cautions = network.model, "", []
    indexes = (model.variables[name].indexes for name in model.variables)
    scenarios = next((list(index[SCENARIO]) for index in indexes if SCENARIO in index), [])
    if network.has_scenarios and scenarios != list(network.scenarios):
        raise InputError(f"network.model was built before these scenarios were set. {_REMEDY}")
    if differs := [*found.outdated, *(name for name in found.edited if SECANTS not in name)]:
        remark = (
            "network.model is used as it stands, and differs from what PyPSA would now build, in "
            f"{_listed(differs)}. If the network has changed since, create the model again."
        )
    if mark and (lacks := [name for name in mark.lacks if name not in recipe.own]):
        cautions.append(
            "network.model was built by write_to, and lacks your own additions to that point's "
            f"model: {_listed(lacks)}."
        )
    if recipe.options.snapshots and model.status == "ok" and not mark:
        # A rolling horizon leaves such a model, and so does adding snapshots after a solve.
        cautions.append(
            f"The network's solved model covers {len(recipe.options.snapshots)} of its "
            f"{len(network.snapshots)} snapshots, and only those are read. For all, run: "
            "del network.model"
        )
    return Choice(network, recipe, found.reference, remark, " ".join(cautions))


def _compared(network: Any, mark: Recipe | None) -> tuple[Recipe, "Differences"]:
    """The comparison with the reference, trying in turn what PyPSA keeps no trace of."""
    own, options = Linopy(network.model), Options.of(network)
    if mark:
        options = replace(options, cycle_basis_method=mark.options.cycle_basis_method)
    reference = Linopy(options.built(network, history=False).model)
    found = Differences(own, reference, mark)
    if "Kirchhoff-Voltage-Law" in found.outdated and not mark:
        paton = replace(options, cycle_basis_method="paton")
        other = Linopy(paton.built(network, history=False).model)
        if len((again := Differences(own, other, mark)).outdated) < len(found.outdated):
            options, reference, found = paton, other, again
    if found.outdated and options.snapshots:
        again = Differences(own, Linopy(options.built(network).model), mark)
        found = min(found, again, key=lambda differences: len(differences.outdated))
    parts = sorted({*found.added, *found.edited, *found.doubtful, *found.outdated})
    return Recipe(options, _digest(reference), list(reference.base.constraints), parts), found


class Differences:
    """The names of the parts in which a model differs from the reference, by their likely cause."""

    def __init__(self, own: Linopy, reference: Linopy, mark: Recipe | None) -> None:
        # The user's variables and constraints, and PyPSA's that the user has certainly changed.
        self.added: list[str] = []
        self.edited: list[str] = []
        # What a change to the network would explain, though an edit of the model might too.
        self.outdated: list[str] = []
        # Constraints that are the user's, or else global ones since removed from the network.
        self.doubtful: list[str] = []
        self.reference = reference
        self._own, self._reference = own.base, reference.base
        # The model's column for each of the reference's, or -1.
        self._places = np.full(reference.width, -1)
        self._compare_variables()
        self._compare_constraints(_removed(own.model) > _removed(reference.model))
        self._compare_objectives(own, reference)
        self._sort_extras(mark)

    def _differs(self, name: str, by_user: bool = False) -> None:
        is_own = by_user or SECANTS in name or _PIECEWISE in name
        (self.edited if is_own else self.outdated).append(name)

    def _compare_variables(self) -> None:
        for name, block in self._reference.variables.items():
            other = self._own.variables.get(name)
            if not (
                other is not None
                and other.coords == block.coords
                and np.array_equal(other.positions >= 0, block.positions >= 0)
            ):
                self._differs(name)
                continue
            at, own_at = _present(block), _present(other)
            self._places[at] = own_at
            built, found = _columns(self._reference, at), _columns(self._own, own_at)
            if not np.array_equal(built, found):
                # PyPSA states the network's limits as rows, and leaves such variables unbounded.
                self._differs(name, by_user=bool(np.isinf(built[:2]).all()))

    def _compare_constraints(self, has_removals: bool) -> None:
        matched = np.flatnonzero(self._places >= 0)
        shape = self._own.width, self._reference.width
        back = sparse.csr_array((np.ones(matched.size), (self._places[matched], matched)), shape)
        for name, block in self._reference.constraints.items():
            other = self._own.constraints.get(name)
            if other is None:
                # Solving may strip a model of a constraint that says nothing.
                if _binding(self._reference, block).any():
                    self._differs(name, by_user=has_removals)
                continue
            binding = _binding(self._reference, block)
            if other.coords != block.coords or (binding != _binding(self._own, other)).any():
                self._differs(name)
                continue
            rows, own_rows = (np.extract(binding, item.positions) for item in (block, other))
            change = self._own.A[own_rows] @ back - self._reference.A[rows]
            is_same = np.array_equal(_sides(self._own, own_rows), _sides(self._reference, rows))
            if not is_same or np.abs(change.data).max(initial=0) > _NEGLIGIBLE:
                self._differs(name)

    def _compare_objectives(self, own: Linopy, reference: Linopy) -> None:
        terms, built = _terms(own), _terms(reference)
        costs, built_costs = _dense(terms, own.width), _dense(built, reference.width)
        matched = self._places >= 0
        pairs, built_pairs = _products(own), _products(reference)
        # PyPSA's own products are squares. Any other is the user's.
        both = np.array([costs, pairs.diagonal()])
        expected = np.array([built_costs, built_pairs.diagonal()])
        if np.allclose(both[:, self._places[matched]], expected[:, matched], rtol=1e-12, atol=0):
            if np.delete(both, self._places[matched], 1).any() or sparse.tril(pairs, -1).nnz:
                self.added.append(OBJECTIVE)
            return
        # Terms that a user adds come after PyPSA's.
        columns, others, factors = _factors(reference)
        wanted = self._places[columns], np.where(others < 0, -1, self._places[others]), factors
        is_extended = np.array_equal([each[: factors.size] for each in _factors(own)], wanted)
        self._differs(OBJECTIVE, by_user=is_extended)

    def _sort_extras(self, mark: Recipe | None) -> None:
        for name, is_last in (
            *_extras(self._own.variables, self._reference.variables),
            *_extras(self._own.constraints, self._reference.constraints),
        ):
            if _PIECEWISE in name:
                self.edited.append(name)
            elif not is_last or _LAST.fullmatch(name) or (mark and name in mark.built):
                self.outdated.append(name)
            elif name.startswith("GlobalConstraint-") and not mark:
                self.doubtful.append(name)
            else:
                self.added.append(name)
        # Costs on variables that the network has lost are no additions of the user's.
        if self.added == [OBJECTIVE]:
            self.added = []
            self._differs(OBJECTIVE, by_user=any(_PIECEWISE in name for name in self.edited))


def _extras(own: Any, built: Any) -> Iterator[tuple[str, bool]]:
    """The names that only the model has, and whether each comes after all that both have."""
    last = max((at for at, name in enumerate(own) if name in built), default=-1)
    return ((name, at > last) for at, name in enumerate(own) if name not in built)


def _removed(model: Any) -> int:
    """How many rows were taken out of the model. linopy never uses a label again."""
    return int(model._cCounter - sum(item.labels.size for _, item in model.constraints.items()))


def _present(block: Block) -> Integers:
    return np.extract(block.positions >= 0, block.positions)


def _columns(model: Arrays, at: Integers) -> Floats:
    return np.array([model.lower[at], model.upper[at], model.integer[at]])


def _sides(model: Arrays, rows: Integers) -> Floats:
    return np.array([model.row_lower[rows], model.row_upper[rows]])


def _binding(model: Arrays, block: Block) -> Any:
    """Which of the block's elements are rows that say something."""
    bounded = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
    return np.append(bounded & (np.diff(model.A.indptr) > 0), False)[block.positions]


def _terms(flat: Linopy) -> Affine:
    """The objective's linear part, term by term in its own order."""
    columns, others, factors = _factors(flat)
    return Affine.of(columns[others < 0], factors[others < 0])


def _products(flat: Linopy) -> sparse.csr_array:
    """The objective's quadratic part, as a lower triangle."""
    columns, others, factors = _factors(flat)
    at = np.sort([columns[others >= 0], others[others >= 0]], axis=0)[::-1]
    return sparse.csr_array((factors[others >= 0], tuple(at)), (flat.width, flat.width))


def _factors(flat: Linopy) -> tuple[Integers, Integers, Floats]:
    """For each term of the objective: a column, another or -1, and the coefficient."""
    labels, others, factors = products(flat.checked(flat.model.objective, "The network's cost"))
    used = (labels >= 0) & (np.abs(factors) > _NEGLIGIBLE)
    others = np.full(used.sum(), -1) if others is None else flat.column_of[others[used]]
    return flat.column_of[labels[used]], others, factors[used]


def _dense(row: Affine, width: int) -> Floats:
    return stacked([row], width)[0].toarray()[0]


def _digest(reference: Linopy) -> str:
    found, squares = digest(reference.base, _terms(reference)), _products(reference).diagonal()
    # A linear model's digest is saved with its points.
    return found + hashlib.sha256(squares.tobytes()).hexdigest()[:8] * bool(squares.any())


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:5]) + ", ..." * (len(names) > 5)
