"""Put a point's solution back into the user's own model."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from pareto.base.labels import Block, Floats, name_at
from pareto.errors import InputError, unknown
from pareto.modelling.arrays import Arrays
from pareto.modelling.digest import digest
from pareto.modelling.flat import Flat
from pareto.modelling.libraries import flatten, library_of
from pareto.modelling.names import SCENARIO, element_name, elements
from pareto.plain.front import PlainPoint
from pareto.plain.problem import PlainProblem
from pareto.program.naming import INTERNAL

# Far looser than any solver's tolerance: this is to tell a model with other data, not to verify.
TOLERANCE = 1e-5


class Mismatch(InputError):
    def __init__(self, fault: str) -> None:
        super().__init__(f"This model does not match the point, and is left unchanged: {fault}.")


def write_to(point: PlainPoint, model: Any, scenario: Any, prices: PlainProblem | None) -> None:
    blocks = {name: block for name, block in point.variables.items() if name != INTERNAL}

    def solution(flat: Flat) -> Floats:
        if flat.remark:
            warnings.warn(flat.remark, stacklevel=4)
        return _solution(point, blocks, flat, scenario)

    if library_of(model) == "pypsa":
        from pareto.modelling.pypsa import Network

        network = Network.for_point(model, point._recipe, blocks)
        try:
            x, duals = solution(network), {}
        except Mismatch as error:
            if point._recipe and not network.own_recipe.lacks:
                raise
            raise InputError(
                f"{error} If its problem had options or additions of your own, first call "
                "network.optimize.create_model and build the model in the same way."
            ) from None
        if prices is not None and point._on_tree:
            raise InputError(
                "With more than two stages, prices cannot be written to a network. Leave out "
                "prices=, and use pareto.prices."
            )
        if prices is not None:
            found = _as_pypsas(point, prices)
            duals = {name: _duals(found, prices, name, network) for name in network.priced}
        network.write(x, duals)
    elif prices is not None:
        raise InputError("prices= applies only to a PyPSA network; leave it out.")
    else:
        flat = flatten(model)
        flat.write(solution(flat))


def _as_pypsas(point: PlainPoint, problem: PlainProblem) -> Floats:
    """The rows' duals. In PyPSA's risk preference, the weights of mean and risk sum to 1."""
    from pareto.search.duals import duals_at

    duals = duals_at(point, problem)
    return duals.rows / (1 + np.nansum(duals.rates[:1]) * (problem.stages is not None))


def _duals(duals: Floats, problem: PlainProblem, name: str, model: Flat) -> Floats:
    source = problem.constraints.get(name)
    if source is None or source.coords != model.base.constraints[name].coords:
        raise Mismatch(f"the problem given as prices lacks the constraint {name}")
    return source.take(duals)


def _solution(point: PlainPoint, blocks: Mapping[str, Block], flat: Flat, scenario: Any) -> Floats:
    """The values of the model's own columns."""
    own = flat.base.variables
    spread = [
        name
        for name, block in blocks.items()
        if list(block.coords)[:1] == [SCENARIO]
        and (name not in own or SCENARIO not in own[name].coords or f"{SCENARIO}_" in block.coords)
    ]
    if not spread or point.outcomes is None:
        if scenario is not None:
            raise InputError(
                "scenario= applies only to a problem made by Problem.from_scenarios; leave it out."
            )
        return _checked(flat.base, _matched(blocks, point.x, flat.base))
    labels = list(map(str, blocks[spread[0]].coords[SCENARIO]))
    active = [item.expression for item in flat.declared().values() if item.active]
    objective = flat.affine(active[0], "The objective") if len(active) == 1 else None
    own_digest = objective and digest(flat.with_helpers(), objective)
    same = [place for place, known in enumerate(point._digests) if known == own_digest]
    places = _candidates(labels, same, scenario)
    found = [
        _matched({**blocks, **{key: _slice(blocks[key], at) for key in spread}}, point.x, flat.base)
        for at in places
    ]
    x, place = found[0], places[0]
    if not all(np.allclose(x, other, rtol=1e-9, atol=1e-9) for other in found[1:]):
        raise InputError(
            f"The scenarios {_listed([labels[at] for at in places])} have this same model but "
            "different solutions; give one as scenario=."
        )
    _checked(flat.base, x)
    # Helper columns are not matched, so an objective that has some cannot be evaluated.
    if objective is not None and (objective.columns < flat.base.width).all():
        terms = np.r_[objective.coefficients * x[objective.columns], objective.constant]
        if not same and abs(terms.sum() - point.outcomes[place]) > 1e-7 * np.abs(terms).sum():
            raise Mismatch(f"its objective is not that of scenario {labels[place]}")
    return x


def _candidates(labels: list[str], same: list[int], scenario: Any) -> list[int]:
    """The scenarios that the model may be. `same` are those that were built from its equal.

    That a scenario's solution is feasible in the model says nothing: it may suit many others.
    """
    if scenario is None:
        if not same and len(labels) > 1:
            raise InputError(
                "Cannot tell which scenario this model belongs to. Give scenario= one of "
                f"{_listed(labels)}."
            )
        return same or [0]
    if str(scenario) not in labels:
        raise unknown("scenario", scenario, labels)
    place = labels.index(str(scenario))
    if same and place not in same:
        raise Mismatch(f"it is the model of scenario {labels[same[0]]}, not of {scenario}")
    return [place]


def _listed(labels: list[str]) -> str:
    return ", ".join(labels[:5]) + ", ..." * (len(labels) > 5)


def _slice(block: Block, scenario: int) -> Block:
    coords = {name: labels for name, labels in block.coords.items() if name != SCENARIO}
    return Block(np.asarray(block.positions[scenario]), coords)


def _matched(blocks: Mapping[str, Block], x: Floats, model: Arrays) -> Floats:
    """Variables are matched by name and labels, as text since a saved front may hold them so."""
    values = np.zeros(model.width)
    for name in dict.fromkeys([*model.variables, *blocks]):
        own, source = model.variables.get(name), blocks.get(name)
        if own and source and _same_layout(own, source):
            present = own.positions >= 0
            values[own.positions[present]] = x[source.positions[present]]
            continue
        wanted, known = (
            {element_name(name, index): at for index, at in (elements(block) if block else ())}
            for block in (own, source)
        )
        if odd := wanted.keys() - known.keys():
            raise Mismatch(f"the point has no value for {min(odd)}")
        if odd := known.keys() - wanted.keys():
            raise Mismatch(f"the model lacks {min(odd)}")
        values[list(wanted.values())] = x[[known[key] for key in wanted]]
    # Far beyond any solver's tolerance, as where a relaxation's point meets the integer model.
    for column in np.flatnonzero(model.integer & (np.abs(values - np.round(values)) > 1e-3))[:1]:
        name = name_at(model.variables, column, "column")
        raise Mismatch(f"{name} = {values[column]:g} is not a whole number")
    return np.where(model.integer, np.round(values), values) + 0.0


def _same_layout(one: Block, other: Block) -> bool:
    return list(one.coords.values()) == list(other.coords.values()) and np.array_equal(
        one.positions >= 0, other.positions >= 0
    )


def _checked(model: Arrays, x: Floats) -> Floats:
    """`x`, if it meets the model's bounds and linear rows."""
    size = np.ones(x.size)
    for block in model.variables.values():
        columns = block.positions[block.positions >= 0]
        size[columns] = np.abs(x[columns]).max(initial=1.0)
    outside = np.maximum(model.lower - x, x - model.upper) > TOLERANCE * size
    if outside.any():
        column = int(outside.argmax())
        name = name_at(model.variables, column, "column")
        raise Mismatch(f"{name} = {x[column]:g} is outside its bounds")
    matrix, helpers = model.A[:, : x.size], model.A[:, x.size :]
    excess = np.maximum(model.row_lower - matrix @ x, matrix @ x - model.row_upper)
    broken = (excess > TOLERANCE * (abs(matrix) @ size)) & (np.diff(helpers.indptr) == 0)
    if broken.any():
        row = int(broken.argmax())
        raise Mismatch(f"{name_at(model.constraints, row, 'row')} is violated by {excess[row]:g}")
    return x
