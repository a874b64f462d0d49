"""A mean-risk Problem from a model and its cost or profit in each scenario."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Objective, Sense
from pareto.errors import InputError
from pareto.modelling.flat import with_objectives
from pareto.modelling.matrices import Senses
from pareto.modelling.stages import by_dimension, by_structure
from pareto.problem import Problem, Stages
from pareto.risk import CVaR, RiskMeasure, check_probabilities
from pareto.risk.objectives import add_mean_and_risk

# Each modelling library, and our module that reads its models.
READERS = {"linopy": "linopy", "pyomo": "pyomo", "gurobipy": "gurobi"}


def mean_risk(
    model: Any,
    cost: Any = None,
    probabilities: Any = None,
    risk: RiskMeasure = CVaR(),  # noqa: B008 (it is immutable)
    *,
    profit: Any = None,
    objectives: Mapping[str, Any] | None = None,
    sense: Senses = "min",
    first_stage: Iterable[Any] | None = None,
) -> Problem:
    """Expected cost (or profit) against its risk. The model is not changed.

    For linopy, `cost` is an expression whose one dimension is the scenarios. For Pyomo and
    gurobipy it maps each scenario to an expression, and `first_stage` may list the variables
    decided beforehand. `probabilities` default to equal. `objectives` names further expressions
    to optimise, in the senses given by `sense`.
    """
    if (cost is None) == (profit is None):
        raise InputError("Give either cost= or profit=, with one value for each scenario.")
    if not isinstance(risk, RiskMeasure):
        raise InputError(f"risk must be a measure such as pareto.CVaR(0.95), not {risk!r}.")
    if not objectives and sense != "min":
        raise InputError("sense is for further objectives; to maximise the outcome, use profit=.")
    kind, outcome = ("cost", cost) if profit is None else ("profit", profit)
    library = library_of(model)
    flat = import_module(f"pareto.modelling.{READERS[library]}").flatten(model)
    if library == "linopy":
        if first_stage is not None:
            raise InputError(
                "Leave out first_stage: in linopy it is what has no scenario dimension."
            )
        dimension, labels, outcomes, offsets = _along_dimension(flat, outcome, kind)
    else:
        dimension, (labels, outcomes, offsets) = "scenario", _one_by_one(flat, outcome, kind)
    weights = check_probabilities(probabilities, labels)
    _check_outcomes(labels, outcomes, offsets, kind)
    base = _base(flat, outcomes.shape[1], objectives, sense)
    if library == "linopy":
        of_column = by_dimension(base, dimension, labels)
    else:
        first = None if first_stage is None else flat.columns(first_stage)
        of_column = by_structure(base, outcomes, labels, first)
    way: Sense = "min" if kind == "cost" else "max"
    stages = Stages(of_column, outcomes, offsets, weights, labels, way, risk)
    return add_mean_and_risk(base, stages, risk, dimension, keep_objectives=bool(objectives))


def library_of(model: Any) -> str:
    """The modelling library of `model`, found without importing any."""
    for kind in type(model).__mro__:
        if (library := kind.__module__.partition(".")[0]) in READERS:
            return library
    raise InputError(f"Expected a linopy, Pyomo or gurobipy model, not a {type(model).__name__}.")


def _along_dimension(
    flat: Any, outcome: Any, kind: str
) -> tuple[str, tuple[Any, ...], sparse.csr_array, Floats]:
    if isinstance(outcome, Mapping | list | tuple):
        raise InputError(f"The {kind} must be one linopy expression with a scenario dimension.")
    expression = outcome.to_linexpr() if hasattr(outcome, "to_linexpr") else outcome
    dimensions = list(getattr(getattr(expression, "const", None), "dims", [None]))
    if len(dimensions) != 1:
        raise InputError(
            f"The {kind} has the dimensions {dimensions}; it needs exactly one, the scenarios. "
            "Sum over the others only."
        )
    outcomes, offsets = flat.rows(expression, dimensions[0], f"The {kind}")
    labels = tuple(expression.const.get_index(dimensions[0]))
    for place in np.flatnonzero(expression.const.isnull().values)[:1]:
        raise InputError(
            f"The {kind} of scenario {labels[place]} is NaN; look for a label missing in its data."
        )
    return str(dimensions[0]), labels, outcomes, offsets


def _one_by_one(
    flat: Any, outcome: Any, kind: str
) -> tuple[tuple[Any, ...], sparse.csr_array, Floats]:
    indexed = getattr(outcome, "is_indexed", lambda: True)()
    if indexed and hasattr(outcome, "items"):
        pairs = list(outcome.items())
    elif isinstance(outcome, list | tuple) or getattr(outcome, "ndim", 0) == 1:
        pairs = list(enumerate(outcome))
    else:
        raise InputError(f"The {kind} must be a dict or list, with one expression a scenario.")
    if not pairs:
        raise InputError(f"The {kind} has no scenarios; give at least one.")
    rows = [flat.rows(term, subject=f"The {kind} of scenario {label}") for label, term in pairs]
    return (
        tuple(label for label, _ in pairs),
        sparse.vstack([matrix for matrix, _ in rows], format="csr"),
        np.concatenate([offset for _, offset in rows]),
    )


def _check_outcomes(
    labels: tuple[Any, ...], outcomes: sparse.csr_array, offsets: Floats, kind: str
) -> None:
    if len(set(labels)) < len(labels):
        repeated = next(label for label in labels if labels.count(label) > 1)
        raise InputError(f"Scenario {repeated!r} occurs twice; give each its own label.")
    for place in np.flatnonzero(~np.isfinite(outcomes.sum(axis=1) + offsets))[:1]:
        raise InputError(f"The {kind} of scenario {labels[place]} has a NaN or infinite number.")


def _base(flat: Any, columns: int, objectives: Mapping[str, Any] | None, sense: Senses) -> Problem:
    """The model with its further objectives, or else with a blank one."""
    if objectives:
        return with_objectives(flat, objectives, sense)
    blank = (Objective(""),)
    return Problem(
        objectives=blank, costs=np.zeros((1, columns)), offsets=np.zeros(1), **flat.fields
    )
