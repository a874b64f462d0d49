"""A mean-risk Problem from a model and its cost or profit in each scenario."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Flags, Floats, Integers, Objective, Sense, name_at
from pareto.errors import InputError
from pareto.front import INTERNAL
from pareto.modelling import copies
from pareto.modelling.arrays import Arrays
from pareto.modelling.flat import Outcomes
from pareto.modelling.libraries import flatten, library_of
from pareto.modelling.names import SCENARIO, named
from pareto.modelling.reformulation import reformulated_by_stage
from pareto.modelling.special import Affine, expected, stacked
from pareto.modelling.stages import UNKNOWN, by_dimension, by_structure, spread
from pareto.problem import FIRST_STAGE, Problem, Stages
from pareto.risk import CVaR, RiskMeasure, check_probabilities
from pareto.risk.objectives import add_mean_and_risk


def mean_risk(
    model: Any,
    cost: Any = None,
    probabilities: Any = None,
    risk: RiskMeasure | None = None,
    *,
    profit: Any = None,
    objectives: Any = None,
    sense: Any = None,
    first_stage: Any = None,
) -> Problem:
    """Expected cost (or profit) against its `risk`, by default CVaR(0.95).

    `cost` maps each scenario to an expression; for linopy it may be one expression whose one
    dimension is the scenarios. A PyPSA network brings its own cost and probabilities, which
    otherwise default to equal. `first_stage` may list the variables decided beforehand.
    `objectives` and `sense` add further objectives, as in `Problem.from_linopy`. The model is not
    changed.
    """
    is_network = library_of(model) == "pypsa"
    if is_network and not model.has_scenarios:
        raise InputError(
            "This network has no scenarios. Add them with network.set_scenarios, or use "
            "pareto.Problem.from_pypsa for cost against CO2."
        )
    if is_network:
        cost = "cost" if cost is None and profit is None else cost
        probabilities = model.scenario_weightings if probabilities is None else probabilities
        if risk is None and model.has_risk_preference:
            risk = CVaR(model.risk_preference["alpha"])
    if (cost is None) == (profit is None):
        raise InputError("Give either cost= or profit=, with one value for each scenario.")
    measure = check_risk(risk)
    has_more = objectives is not None and not (isinstance(objectives, Mapping) and not objectives)
    if not has_more and sense not in (None, "min"):
        raise InputError("sense is for further objectives; to maximise the outcome, use profit=.")
    kind, outcome = ("cost", cost) if profit is None else ("profit", profit)
    flat = flatten(model)
    outcomes = flat.outcomes(outcome, kind)
    weights = check_probabilities(probabilities, outcomes.labels)
    check_outcomes(outcomes, kind)
    if kind == "cost" and flat.maximises(expected(outcomes.rows, weights)):
        raise InputError("The model's own sense is to maximise this cost's mean; use profit=.")
    further = flat.objectives(objectives, sense) if has_more else {}
    arrays = flat.arrays([*outcomes.rows, *further.values()])
    listed = None
    if first_stage is not None:
        listed = np.isin(np.arange(arrays.width), flat.columns(first_stage))

    arrays, of_column, places, names = _staged(arrays, outcomes, listed)
    outcomes = outcomes._replace(rows=[row.moved(places) for row in outcomes.rows])
    further = {goal: row.moved(places) for goal, row in further.items()}
    way: Sense = "min" if kind == "cost" else "max"
    problem = two_stage(arrays, of_column, outcomes, weights, way, measure, further, names)
    return flat.with_recipe(problem)


def two_stage(
    arrays: Arrays,
    of_column: Integers,
    outcomes: Outcomes,
    probabilities: Floats,
    sense: Sense,
    risk: RiskMeasure,
    further: Mapping[Objective, Affine] | None = None,
    names: Mapping[int, str] | None = None,
) -> Problem:
    """The Problem, once stages are known. `names` are further ones for first-stage columns."""
    arrays, of_column = reformulated_by_stage(arrays, of_column)
    helpers = np.flatnonzero((of_column == FIRST_STAGE) & ~named(arrays.variables, arrays.width))
    internal = dict(names or {}) | {int(at): f"helper {place}" for place, at in enumerate(helpers)}
    if internal:
        block = Block(np.array(list(internal)), {"index": tuple(internal.values())})
        arrays = replace(arrays, variables={**arrays.variables, INTERNAL: block})
    matrix, offsets = stacked(outcomes.rows, arrays.width)
    stages = Stages(of_column, matrix, offsets, probabilities, outcomes.labels, sense, risk)
    base, dimension = arrays.problem(further or None), outcomes.dimension or SCENARIO
    return add_mean_and_risk(base, stages, risk, dimension, keep_objectives=bool(further))


def check_risk(risk: Any) -> RiskMeasure:
    if risk is not None and not isinstance(risk, RiskMeasure):
        raise InputError(f"risk must be a measure such as pareto.CVaR(0.95), not {risk!r}.")
    return CVaR() if risk is None else risk


def check_outcomes(outcomes: Outcomes, kind: str) -> None:
    labels = outcomes.labels
    if len(set(labels)) < len(labels):
        repeated = next(label for label in labels if labels.count(label) > 1)
        raise InputError(f"Scenario {repeated!r} occurs twice; give each its own label.")
    for label, row in zip(labels, outcomes.rows, strict=True):
        if not (np.isfinite(row.coefficients).all() and np.isfinite(row.constant)):
            raise InputError(f"The {kind} of scenario {label} has a NaN or infinite number.")


def _staged(
    arrays: Arrays, outcomes: Outcomes, listed: Flags | None
) -> tuple[Arrays, Integers, Integers, dict[int, str]]:
    """The model with one first stage, each column's stage and new place, and the copies' names."""
    labels, width = outcomes.labels, arrays.width
    matrix, ties = stacked(outcomes.rows, width)[0], copies.Ties.of(arrays)
    first = np.zeros(width, dtype=bool) if listed is None else listed
    known = np.where(first, FIRST_STAGE, UNKNOWN)
    if outcomes.dimension is not None:
        owners = by_dimension(arrays, outcomes.dimension, labels)
    elif ties.rows.size:
        links, untied = arrays.links(), known.copy()
        untied[ties.pairs] = UNKNOWN
        owners = spread(
            links[np.delete(np.arange(links.shape[0]), ties.rows)], matrix, untied, True
        )
    else:
        owners = known
    groups = copies.find_copies(ties, owners, first, len(labels)) if ties.rows.size else []
    places, names = copies.leaders(groups, width), copies.common_names(arrays, groups, owners)
    if groups:
        arrays = copies.merged(arrays, places)
        matrix = matrix @ sparse.eye_array(width, format="csr")[places]
    of_column = known if outcomes.dimension is None else owners.copy()
    for group in groups:
        of_column[group] = np.maximum(owners[group], 0)
        of_column[group[0]] = FIRST_STAGE
    if outcomes.dimension is None:
        of_column = by_structure(arrays, matrix, labels, of_column, infer=listed is None)
    elif listed is not None:
        listed = np.isin(places, places[listed])
        if (differs := listed != (of_column[places] == FIRST_STAGE)).any():
            raise InputError(
                f"Leave out first_stage: in linopy it is what has no {outcomes.dimension} "
                "dimension, or is held equal across it. Your list differs at "
                f"{name_at(arrays.variables, int(differs.argmax()), 'column')}."
            )
    return arrays, of_column, places, names
