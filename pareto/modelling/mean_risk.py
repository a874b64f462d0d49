"""A mean-risk Problem from a model and its cost or profit in each scenario."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from pareto.base.labels import Floats, Sense
from pareto.base.wording import words
from pareto.errors import InputError
from pareto.modelling.flat import Flat, Outcomes, is_mapping
from pareto.modelling.libraries import flatten, library_of
from pareto.modelling.multistage import table_and_probabilities
from pareto.modelling.special import Affine, expected, stacked
from pareto.modelling.staging import doubtful, staged
from pareto.modelling.two_stage import check_risk, checked_outcome, two_stage
from pareto.plain.problem import PlainProblem
from pareto.program.program import mean_and_risk
from pareto.program.stages import Goal, Outcome, Tree
from pareto.risk import CVaR, Mean, RiskMeasure, check_probabilities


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
    tree: Any = None,
    stages: Any = None,
) -> PlainProblem:
    """See `pareto.mean_risk`."""
    is_network = library_of(model) == "pypsa"
    if is_network and not model.has_scenarios:
        raise InputError(
            "This network has no scenarios. Add them with network.set_scenarios, or use "
            "pareto.Problem.from_pypsa for cost against CO2."
        )
    if is_network:
        cost = "cost" if cost is None and profit is None else cost
        if risk is None and model.has_risk_preference:
            risk = CVaR(model.risk_preference["alpha"])
    if (cost is None) == (profit is None):
        raise InputError("Give either cost= or profit=, with one value for each scenario.")
    measure = check_risk(risk)
    has_more = objectives is not None and not (isinstance(objectives, Mapping) and not objectives)
    if not has_more and sense not in (None, "min"):
        raise InputError(
            "sense= applies only to further objectives. To maximise the main outcome, use "
            "profit= instead of cost=."
        )
    kind, outcome = ("cost", cost) if profit is None else ("profit", profit)
    flat = flatten(model)
    outcomes = flat.outcomes(outcome, kind)
    table, probabilities = table_and_probabilities(tree, probabilities, outcomes.labels)
    if is_network and probabilities is None:
        probabilities = model.scenario_weightings
    weights = check_probabilities(probabilities, outcomes.labels)
    if kind == "cost" and flat.maximises(expected(outcomes.rows, weights)):
        raise InputError(
            "The model maximises the mean of this cost, so it seems to be a profit; use profit= "
            "instead of cost=."
        )
    further = _further(flat, objectives, sense, outcomes.labels, weights) if has_more else []
    passed = [given.rows if isinstance(given, Outcomes) else [given] for _, given in further]
    arrays = flat.arrays(list(chain(outcomes.rows, *passed)) if passed else outcomes.rows)
    listed = None
    if first_stage is not None:
        listed = np.isin(np.arange(arrays.width), flat.columns(first_stage))
    quantities = [checked_outcome(outcomes, arrays.width, kind)]
    for goal, given in further:
        quantities.append(_as_outcome(goal.objective.name, given, arrays.width))
    leaves = Tree(outcomes.labels, weights, outcomes.dimension)
    found = staged(leaves, arrays, tuple(quantities), listed, table, stages)
    way: Sense = "min" if kind == "cost" else "max"
    goals = (*mean_and_risk(way, measure), *(goal for goal, _ in further))
    problem = two_stage(found, goals, doubtful=doubtful(found) if listed is None else ())
    return flat.with_recipe(problem)


def _further(
    flat: Flat, objectives: Any, sense: Any, labels: tuple[Any, ...], weights: Floats
) -> list[tuple[Goal, Outcomes | Affine]]:
    """Each further objective, and its outcome by scenario or the one expression that it is."""
    by_scenario: dict[str, tuple[Outcomes, RiskMeasure]] = {}
    if is_mapping(objectives):
        objectives = dict(objectives.items())
        for name, item in objectives.items():
            if pair := _measured_outcome(flat, name, item):
                by_scenario[name] = _in_order(name, pair[0], labels), pair[1]
                objectives[name] = expected(by_scenario[name][0].rows, weights)
    found: list[tuple[Goal, Outcomes | Affine]] = []
    for number, (objective, row) in enumerate(flat.objectives(objectives, sense).items(), 1):
        name, way = objective.name, objective.sense
        given, measure = by_scenario.get(name, (row, Mean()))
        if measure != Mean():
            label = f"{words(name)}: {measure.title}"
            objective = replace(measure.objective(way), name=name, label=label)
        found.append((Goal(objective, number, measure, way), given))
    return found


def _measured_outcome(flat: Flat, name: str, item: Any) -> tuple[Outcomes, RiskMeasure] | None:
    """None for an objective that is one expression."""
    if isinstance(item, tuple) and any(isinstance(part, RiskMeasure | type) for part in item):
        if len(item) != 2 or not isinstance(item[1], RiskMeasure):
            raise InputError(
                f"Give the objective {name!r} as (outcome, measure), such as "
                "(shed, pareto.CVaR(0.9))."
            )
        return flat.outcomes(item[0], f"outcome of {name!r}"), item[1]
    return (flat.outcomes(item, f"outcome of {name!r}"), Mean()) if flat.is_indexed(item) else None


def _in_order(name: str, outcomes: Outcomes, labels: tuple[Any, ...]) -> Outcomes:
    """Matched with the cost's scenarios by label. A plain list is taken in order."""
    if outcomes.labels == labels:
        return outcomes
    if len(outcomes.labels) == len(labels) and set(outcomes.labels) == set(labels):
        place_of = {label: place for place, label in enumerate(outcomes.labels)}
        return Outcomes(labels, [outcomes.rows[place_of[label]] for label in labels])
    if outcomes.dimension is None and outcomes.labels == tuple(range(len(labels))):
        return Outcomes(labels, outcomes.rows)
    raise InputError(
        f"The outcome of {name!r} has {len(outcomes.labels):,} values, starting with the label "
        f"{outcomes.labels[0]!r}. It needs one for each of the {len(labels):,} scenarios, which "
        f"start with {labels[0]!r}. Sum over any other dimension."
    )


def _as_outcome(name: str, given: Outcomes | Affine, width: int) -> Outcome:
    if isinstance(given, Outcomes):
        return checked_outcome(given, width, f"outcome of {name!r}")
    outcome = Outcome(*stacked([given], width))
    if not np.isfinite(np.r_[outcome.matrix.data, outcome.offsets]).all():
        raise InputError(f"Objective {name!r} has a NaN or infinite coefficient.")
    return outcome
