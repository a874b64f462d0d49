"""The mean-value plan: the first stage that is best if the mean scenario is certain."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pareto.base.labels import Floats, Objective
from pareto.errors import InfeasibleError, InputError, UnboundedError
from pareto.front import Point
from pareto.information.optimum import least, neutral_problem
from pareto.problem import Problem, program_of
from pareto.program.averaging import NoMean, mean_scenario
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel, padded
from pareto.program.naming import INTERNAL
from pareto.program.program import StochasticProgram
from pareto.program.split import Split
from pareto.program.variants import with_first_stage
from pareto.runtime.run import Run
from pareto.validation.outcomes import scaling_of
from pareto.validation.plans import Plan, carried, check_first_stage, first_stage

LABEL = "mean_value"
# Two plans are the same if they differ by no more than this many of the solver's units.
SAME_PLAN = 1e-4
REMEDY = "Give the mean-value problem, or its plan, as mean_value=."


@dataclass(frozen=True, eq=False)
class Certain:
    """A problem without uncertainty: the least `costs @ x + constant` in the model."""

    model: LinearModel
    costs: Floats
    constant: float
    # For each first-stage column of the stochastic program, its column here; -1 if it has none.
    shared: np.ndarray

    @staticmethod
    def of(model: LinearModel, costs: Floats, constant: float, shared: np.ndarray) -> "Certain":
        """A fixed column's cost joins the constant, where it cannot swamp the other costs."""
        fixed = model.lower == model.upper
        constant += float(costs[fixed] @ model.lower[fixed])
        return Certain(model, np.where(fixed, 0.0, costs), constant, shared)

    def problem(self) -> Problem:
        goal = {"objectives": (Objective("loss"),), "costs": self.costs[None], "offsets": [0.0]}
        return Problem(**vars(self.model), **goal)  # type: ignore[arg-type]

    def optima(self, x: Floats) -> "Certain":
        """With a row that leaves only the solutions that are as good as x."""
        model, most = self.model, self.costs @ x + 1e-13 * (np.abs(self.costs) @ np.abs(x))
        model = replace(
            model,
            A=sparse.vstack([model.A, sparse.csr_array(self.costs[None])], format="csr"),
            row_lower=np.r_[model.row_lower, -np.inf],
            row_upper=np.r_[model.row_upper, most],
        )
        return replace(self, model=model)


@dataclass(frozen=True, eq=False)
class MeanValue:
    # By first-stage column; None if there is no such plan, or it was not found in time.
    plan: Floats | None = None
    # The mean-value problem's own least loss.
    loss: float = np.nan
    # What the user should know of it. If there is no plan, why not.
    note: str = ""
    # If it has several optimal plans: the problem with only those left.
    tied: Certain | None = None


def mean_value(
    program: StochasticProgram, given: Any, build: Callable[[], Any] | None, run: Run, gap: float
) -> MeanValue:
    """`given` is the user's mean-value problem or plan. `build` gives the problem's own."""
    if isinstance(given, Point | Mapping):
        plan = Plan(LABEL, given) if isinstance(given, Point) else Plan(LABEL, values=dict(given))
        return MeanValue(_checked(program, plan, run), note="The mean-value plan was given.")
    note = "The mean-value problem was given."
    if given is None and build:
        given, note = build(), "The mean-value problem is the model built on its mean data."
    try:
        certain = _averaged(program) if given is None else _stated(program, given)
        found = least(certain.problem(), run, gap, "Mean-value problem")
    except NoMean as error:
        return MeanValue(
            note=f"There is no VSS, because the scenarios cannot be averaged: {error}. {REMEDY}"
        )
    except (InfeasibleError, UnboundedError) as error:
        fault = "infeasible" if isinstance(error, InfeasibleError) else "unbounded"
        return MeanValue(
            note=f"There is no VSS, as the mean-value problem is {fault}. Give another problem or "
            "plan to compare with, as mean_value=."
        )
    if found.x is None or not found.finished:
        return MeanValue()
    if given is None:
        values = found.x[certain.shared]
        note = (
            "The mean-value problem averages each coefficient, right-hand side and bound over "
            "the scenarios."
        )
    else:
        values = _checked(program, Plan(LABEL, _point(certain.model, found.x)), run)
    loss = float(certain.costs @ found.x + certain.constant)
    if gap and certain.model.integer.any():
        note += (
            f" It was solved to a gap of {gap:,.6g}, and another plan within that gap may give "
            "another VSS."
        )
        return MeanValue(values, loss, note)
    optima = certain.optima(found.x)
    return MeanValue(values, loss, note, optima if _has_others(optima, found.x, run) else None)


def best_of(tied: Certain, parts: Split, sense: Any, run: Run, gap: float) -> Floats | None:
    """The optimal plan that does best in the scenarios; None if each is infeasible in some.

    It solves the recourse problem, with the mean-value problem as part of its first stage.
    """
    own, theirs, matched = parts.first, tied.model, np.flatnonzero(tied.shared >= 0)
    width = own.width + theirs.width
    same = sparse.eye_array(width, format="csr")
    rows = [
        padded(own.A, width),
        theirs.A @ same[own.width :],
        same[matched] - same[own.width + tied.shared[matched]],
    ]
    first = LinearModel(
        A=sparse.vstack(rows, format="csr"),
        row_lower=np.r_[own.row_lower, theirs.row_lower, np.zeros(matched.size)],
        row_upper=np.r_[own.row_upper, theirs.row_upper, np.zeros(matched.size)],
        lower=np.r_[own.lower, theirs.lower],
        upper=np.r_[own.upper, theirs.upper],
        integer=np.r_[own.integer, theirs.integer],
        squares=np.r_[own.squares, own.width + theirs.squares],
    )
    problem = neutral_problem(with_first_stage(parts, first.checked()), sense)
    try:
        found = least(problem, run, gap, "Tied mean-value plans")
    except InfeasibleError:
        return None
    return None if found.x is None else found.x[: own.width]


def by_variable(program: StochasticProgram, plan: Floats) -> dict[str, Any]:
    """As `evaluate` takes a plan: a number for each single variable, and otherwise a Series."""
    x, found = np.full(program.of_column.size + 1, np.nan), dict[str, Any]()
    x[program.first_columns] = plan + 0.0
    for name, block in program.variables.items():
        elements = np.flatnonzero(~np.isnan(x[block.positions]))
        if name == INTERNAL or not elements.size:
            continue
        table = block.table(x, elements)
        # A variable that is partly first-stage has those elements under every scenario.
        if np.unique(block.positions.flat[elements]).size < np.count_nonzero(block.positions >= 0):
            table = table.drop(columns=[program.tree.axis(name)], errors="ignore").drop_duplicates()
        labels = list(table.columns[:-1])
        if table.duplicated(labels).any() if labels else len(table) > 1:
            found[name] = block.take(x)
        else:
            values: pd.Series = (table.set_index(labels) if labels else table)["value"]
            found[name] = values.rename(name) if labels else float(values.iloc[0])
    return found


def _averaged(program: StochasticProgram) -> Certain:
    parts = mean_scenario(program)
    return _expected(parts.joined(), program.risk.sign, np.arange(parts.first.width))


def _expected(joined: Joined, sign: float, shared: np.ndarray) -> Certain:
    (terms, constants), weights = joined.outcomes[0], sign * joined.tree.probabilities
    return Certain.of(joined.model, weights @ terms, float(weights @ constants), shared)


def _stated(program: StochasticProgram, given: Any) -> Certain:
    if not isinstance(given, Problem):
        raise InputError(
            "mean_value must be a Problem, a Point or a dict of first-stage values, not a "
            f"{type(given).__name__}."
        )
    goal, own = given.objectives[0], program_of(given)
    if goal.sense != program.risk.sense:
        raise InputError(
            f"The mean-value problem's first objective, {goal.name}, has the sense {goal.sense}, "
            f"but the problem's has {program.risk.sense}. Build both in the same way."
        )
    model = own.joined.model if own and own.keeps_goals else LinearModel.of(given)
    # Matched by name and label, as a point's values would be.
    columns = carried(program, _point(model, np.arange(model.width, dtype=float)))
    shared = np.nan_to_num(columns[program.first_columns], nan=-1).astype(np.int64)
    if own and own.keeps_goals:
        return _expected(own.joined, goal.sign, shared)
    return Certain.of(model, goal.sign * given.costs[0], goal.sign * given.offsets[0], shared)


def _point(model: LinearModel, x: Floats) -> Point:
    return Point(values=np.zeros(0), gap=0.0, status="optimal", x=x, variables=model.variables)


def _checked(program: StochasticProgram, plan: Plan, run: Run) -> Floats:
    values = first_stage(program, plan, run)
    check_first_stage(program, scaling_of(program.split), plan, values)
    return values


def _has_others(optima: Certain, x: Floats, run: Run) -> bool:
    """Whether another optimum has another plan: one lies further along a random direction."""
    columns, units = optima.shared[optima.shared >= 0], optima.problem().scaling.columns
    columns, direction = columns[~np.isin(columns, optima.model.squares[:, 1])], np.zeros(x.size)
    direction[columns] = np.random.default_rng(0).uniform(1, 2, columns.size) / units[columns]
    for costs in (direction, -direction):
        try:
            other = least(replace(optima, costs=costs).problem(), run, 0.0).x
        except UnboundedError:
            return True
        except InfeasibleError:
            # Rounding has cut off even x, so nothing else is near.
            return False
        if (
            other is not None
            and (abs(other - x) > SAME_PLAN * units + 1e-7 * abs(x))[columns].any()
        ):
            return True
    return False
