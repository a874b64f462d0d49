"""A mean-risk Problem from a function that builds one scenario's model."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from inspect import isfunction
from numbers import Integral, Real
from typing import Any

import numpy as np

from pareto.base.labels import Block, Integers, Sense
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.digest import digest
from pareto.modelling.flat import Flat, Outcomes, is_mapping
from pareto.modelling.libraries import flatten, library_of
from pareto.modelling.mpisppy import Node, listed_nodes, on_listed_nodes
from pareto.modelling.multistage import branching_of, placed, table_and_probabilities
from pareto.modelling.names import moved, names_of
from pareto.modelling.special import Affine
from pareto.modelling.stacking import stack
from pareto.modelling.timing import entries, mentions_first, timing
from pareto.modelling.two_stage import Staged, check_risk, checked_outcome, two_stage
from pareto.plain.problem import PlainProblem
from pareto.program.program import mean_and_risk
from pareto.program.stages import FIRST_STAGE, SCENARIO, Tree
from pareto.risk import check_probabilities
from pareto.runtime.run import check_jobs


@dataclass(frozen=True, eq=False)
class Scenario:
    """One scenario's model, free of its library."""

    arrays: Arrays
    outcome: Affine
    sense: Sense
    first_stage: Integers
    # What an mpi-sppy model says of itself.
    probability: float | None
    nodes: tuple[Node, ...]


def from_scenarios(
    create: Callable[[Any], Any],
    scenarios: Any,
    first_stage: Any,
    probabilities: Any,
    risk: Any,
    jobs: int | None,
    table: Any = None,
    stages: Any = None,
) -> PlainProblem:
    if not callable(create):
        raise InputError(
            f"create must be a function of one scenario, not a {type(create).__name__}."
        )
    check_jobs(jobs)
    measure = check_risk(risk)
    labels, arguments = _labelled(scenarios, probabilities)
    table, probabilities = table_and_probabilities(table, probabilities, labels)
    weights = check_probabilities(probabilities, labels)
    if isinstance(first_stage, Iterator):
        first_stage = list(first_stage)
    branching, stages = branching_of(table, labels), entries(stages)
    if first_stage is None and any(map(mentions_first, stages.values())):
        first_stage = []
    # Never in workers: each would get its own copy of whatever state `create` has, such as a
    # random generator, and no test can show that a function has none.
    built = [_build(create, first_stage, *pair) for pair in zip(labels, arguments, strict=True)]
    own = [scenario.probability for scenario in built]
    if probabilities is None and any(value is not None for value in own):
        weights = check_probabilities(own, labels, "The models' _mpisppy_probability values")
    for label, scenario in zip(labels, built, strict=True):
        if scenario.sense != built[0].sense:
            raise InputError(
                f"The objective's sense is {built[0].sense} in scenario {labels[0]} but "
                f"{scenario.sense} in {label}; use one sense."
            )
    models, firsts = [item.arrays for item in built], [item.first_stage for item in built]
    arrays, of_column, places = stack(models, firsts, labels)
    rows = [scenario.outcome.moved(at) for scenario, at in zip(built, places, strict=True)]
    outcome = checked_outcome(Outcomes(labels, rows), arrays.width, "objective")
    # A variable that is only partly first-stage is labelled by scenario, and validation needs
    # names for its first-stage elements that do not depend on those labels.
    mixed = {
        name: moved(block, places[0])
        for name, block in models[0].variables.items()
        if (of_column[places[0][block.positions[block.positions >= 0]]] != FIRST_STAGE).any()
    }
    names = names_of(mixed, of_column == FIRST_STAGE)
    tree, goals = Tree(labels, weights, SCENARIO), mean_and_risk(built[0].sense, measure)
    digests = tuple(digest(item.arrays, item.outcome) for item in built)
    staged = Staged(tree, arrays, of_column, (outcome,), names)
    if any(len(item.nodes) > 1 for item in built):
        if table is not None or stages:
            raise InputError(
                "The models state their own tree, for mpi-sppy; leave out tree= and stages=."
            )
        staged = on_listed_nodes(staged, [item.nodes for item in built], places)
    elif table is not None or stages:
        staged = placed(staged, branching, timing(stages, arrays, tree, branching), stages)
        staged = _without_scenarios_in_first_stage(staged)
    return two_stage(staged, goals, digests=digests)


def _without_scenarios_in_first_stage(staged: Staged) -> Staged:
    """A variable that `stages` puts wholly in the first stage is as one of `first_stage`."""
    first, variables = np.r_[staged.of_column == FIRST_STAGE, True], dict(staged.arrays.variables)
    for name, block in variables.items():
        if SCENARIO in block.coords and first[block.positions].all():
            coords = {key: ticks for key, ticks in block.coords.items() if key != SCENARIO}
            variables[name] = Block(np.asarray(block.positions.max(axis=0)), coords)
    return replace(staged, arrays=replace(staged.arrays, variables=variables))


def _labelled(scenarios: Any, probabilities: Any) -> tuple[tuple[Any, ...], list[Any]]:
    """The labels, and each scenario's argument to `create`."""
    if hasattr(scenarios, "iterrows"):
        pairs = list(scenarios.iterrows())
    elif is_mapping(scenarios):
        pairs = list(scenarios.items())
        values = [value for _, value in pairs]
        are_shares = all(isinstance(value, Real) and 0 <= float(value) <= 1 for value in values)
        unweighted = probabilities is None or probabilities is scenarios
        if unweighted and are_shares and abs(sum(values) - 1) < 1e-6:
            raise InputError(
                "The values of the dict `scenarios` look like probabilities, but they would be "
                "passed to create as data. If they are probabilities, give list(scenarios) and "
                "probabilities=scenarios. If they are data, give probabilities= too."
            )
    elif isinstance(scenarios, Integral):
        pairs = [(number, number) for number in range(int(scenarios))]
    elif isinstance(scenarios, Iterable) and not isinstance(scenarios, str):
        items = list(scenarios)
        names = [item.item() if isinstance(item, np.number | np.str_) else item for item in items]
        are_names = all(isinstance(name, str | Real | date) for name in names)
        are_names = are_names and len(set(names)) == len(names)
        pairs = list(zip(names if are_names else range(len(items)), items, strict=True))
    else:
        raise InputError(f"scenarios must be a list, dict or table, not {scenarios!r}.")
    return tuple(label for label, _ in pairs), [argument for _, argument in pairs]


def _build(create: Callable[[Any], Any], first_stage: Any, label: Any, argument: Any) -> Scenario:
    try:
        model = create(argument)
    except Exception as error:
        error.add_note(f"Raised by create({argument!r:.80}), for scenario {label}.")
        raise
    try:
        if library_of(model) in (None, "pypsa"):
            kind = type(model).__name__
            raise InputError(f"create returned a {kind}, not a linopy, Pyomo or gurobipy model.")
        flat = flatten(model)
        active = {name: own for name, own in flat.declared().items() if own.active}
        if len(active) != 1:
            raise InputError(
                f"the model has {len(active)} active objectives; it needs one, the scenario's "
                "cost or profit."
            )
        (objective,) = active.values()
        outcome = flat.affine(objective.expression, "The objective")
        nodes = listed_nodes(model, flat)
        first = np.unique(_first_stage(model, flat, first_stage, nodes))
    except InputError as error:
        raise InputError(f"Scenario {label}: {error}") from None
    probability = getattr(model, "_mpisppy_probability", None)
    probability = None if probability == "uniform" else probability
    return Scenario(flat.arrays(), outcome, objective.sense, first, probability, nodes)


def _first_stage(model: Any, flat: Flat, given: Any, nodes: tuple[Node, ...]) -> Integers:
    if given is None and not nodes:
        raise InputError('name the variables that all scenarios share: first_stage=["buy"].')
    if given is None and nodes:
        return nodes[0].columns
    return flat.columns(given(model) if isfunction(given) or isinstance(given, partial) else given)
