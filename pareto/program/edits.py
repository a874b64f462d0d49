"""What becomes of a program when its extensive form is edited with `dataclasses.replace`."""

import operator
import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Integers, Objective
from pareto.errors import InputError
from pareto.program.extensive import Extensive
from pareto.program.joined import Joined
from pareto.program.linear import BOUNDS, LinearModel, padded, sealed
from pareto.program.program import StochasticProgram, mean_and_risk
from pareto.program.stages import AUXILIARY, Goal, Outcome, Stages, Tree
from pareto.risk import Mean

# The rows that stand for special constraints, such as an indicator or an absolute value.
REFORMULATION = "(reformulation)"


def is_same(form: Extensive, other: Extensive) -> bool:
    """Whether both state one model. Names do not count."""
    arrays = ("A", *BOUNDS, "integer", "squares", "costs", "offsets")
    return _same_stages(form.stages, other.stages) and _equal(form, other, arrays)


def with_objectives(
    program: StochasticProgram, before: StochasticProgram | None, objectives: Sequence[Objective]
) -> StochasticProgram:
    """The program with a goal for each objective. A further one that `before` did not have is the
    mean of a new outcome. If one is beyond that, the goals are marked as not kept."""
    form, old = program.extensive, (before or program).extensive
    goals, outcomes = list(program.goals[:2]), [program.joined.outcomes[0]]
    own = padded(sparse.csr_array(old.costs), form.width) if before else None
    for objective, costs, offset in list(zip(objectives, form.costs, form.offsets, strict=True))[
        2:
    ]:
        row = sparse.csr_array(costs[None])
        goal, outcome = (
            Goal(objective, 0, Mean(), objective.sense),
            Outcome(row, np.array([offset])),
        )
        for at, known in enumerate(program.goals[2:], 2):
            alike = own is not None and (own[[at]] != row).nnz == 0 and old.offsets[at] == offset
            if alike and known.objective.sense == objective.sense:
                goal, outcome = known, program.joined.outcomes[known.outcome]
        if goal.outcome == 0 and costs[form.stages.of_column == AUXILIARY].any():
            return replace(program, keeps_goals=False)
        goals.append(replace(goal, objective=objective, outcome=len(outcomes)))
        outcomes.append(outcome)
    # The auxiliary columns stay as they are, so the measures that they stand for must too.
    measures = ([g.measure for g in each if g.measure != Mean()] for each in (goals, program.goals))
    senses = ([each.sense for each in some[:2]] for some in (objectives, program.objectives))
    if not (operator.eq(*measures) and operator.eq(*senses)):
        return replace(program, keeps_goals=False)
    goals[:2] = (replace(g, objective=o) for g, o in zip(goals[:2], objectives, strict=False))
    given = replace(program.joined, outcomes=tuple(outcomes))
    return replace(program, given=given, goals=tuple(goals), edited=form)


def edited(before: StochasticProgram | None, form: Extensive) -> StochasticProgram:
    """The program that this form states. Where it still has the measures' rows of `before`, their
    big-Ms are worked out again."""
    stages = form.stages
    if stages.of_column.size != form.width or stages.outcomes.shape[1] != form.width:
        raise InputError(
            f"The problem has {form.width} columns, but its stages describe "
            f"{stages.of_column.size}. Add variables to the model and build it again, or give "
            "stages=None."
        )
    if before is None or not _same_stages(before.extensive.stages, stages):
        dimension, axes = (before.tree.dimension, before.tree.axes) if before else (None, {})
        tree = Tree(stages.labels, stages.probabilities, dimension, stages._branching, axes)
        outcome = Outcome(stages.outcomes, stages.offsets)
        return StochasticProgram(
            given=Joined(tree, LinearModel.of(form), stages.of_column, (outcome,)),
            goals=mean_and_risk(stages.sense, stages.measure),
            edited=form,
            keeps_goals=False,
        )
    old = before.extensive
    _warn_of_special_big_m(old, form)
    outcomes = tuple(Outcome(padded(m, form.width), c) for m, c in before.joined.outcomes)
    joined = Joined(before.tree, LinearModel.of(form), stages.of_column, outcomes)
    auxiliary, on_auxiliary = stages.of_column == AUXILIARY, _auxiliary_rows(joined)
    old_rows = _auxiliary_rows(replace(joined, model=LinearModel.of(old)))
    rows = on_auxiliary[: old_rows.size]
    intact = _equal(_part(old, old_rows, auxiliary), _part(form, rows, auxiliary), ("A", *BOUNDS))
    if intact and form.integer[auxiliary].any():
        form = _with_new_big_m(before, joined, form, rows)
    same_goals = on_auxiliary.size == rows.size and all(
        np.array_equal(getattr(old, name)[:2], getattr(form, name)[:2])
        for name in ("costs", "offsets")
    )
    same_constants = np.array_equal(old.lower[old.shift != 0], form.lower[old.shift != 0])
    same_constants &= np.array_equal(old.upper[old.shift != 0], form.upper[old.shift != 0])
    is_used = abs(form.A) @ ((old.shift != 0) & ~auxiliary) > 0
    is_used[rows] = False
    return replace(
        before,
        given=replace(joined, model=LinearModel.of(form)),
        restate=None,
        edited=replace(form, shift=old.shift * (same_constants and not is_used.any())),
        keeps_goals=before.keeps_goals and intact and same_goals,
    )


def same_recourse(program: StochasticProgram, other: StochasticProgram) -> bool:
    """Whether any plan fares the same in both, as when only the first stage was edited."""

    def scenarios(joined: Joined) -> LinearModel:
        later = np.pad(joined.of_column >= 0, (0, width - joined.model.width))
        model = replace(joined.model, A=padded(joined.model.A, width))
        return _part(model, np.flatnonzero(joined.of_row >= 0), np.flatnonzero(later))

    width = max(program.extensive.width, other.extensive.width)
    return _same_stages(program.extensive.stages, other.extensive.stages) and _equal(
        scenarios(program.joined), scenarios(other.joined), ("A", *BOUNDS, "integer")
    )


def _auxiliary_rows(joined: Joined) -> Integers:
    return np.flatnonzero(joined.of_row == AUXILIARY)


def _with_new_big_m(
    before: StochasticProgram, joined: Joined, form: Extensive, rows: Integers
) -> Extensive:
    """`rows` are those of the measures."""
    decisions, others = joined.of_column != AUXILIARY, np.flatnonzero(joined.of_row != AUXILIARY)
    model = replace(form.part(others, decisions), variables=form.variables)
    outcomes = tuple(Outcome(m[:, decisions], c) for m, c in joined.outcomes)
    given = Joined(joined.tree, model, joined.of_column[decisions], outcomes)
    new = StochasticProgram(given=given, goals=before.goals).extensive
    order = np.arange(form.A.shape[0])
    order[rows] = order.size + others.size + np.arange(rows.size)
    return replace(
        form,
        A=sealed(sparse.vstack([form.A, new.A], format="csr")[order]),
        row_lower=np.r_[form.row_lower, new.row_lower][order],
        row_upper=np.r_[form.row_upper, new.row_upper][order],
        lower=new.lower,
        upper=new.upper,
    ).checked(form.costs)


def _warn_of_special_big_m(old: Extensive, form: Extensive) -> None:
    if REFORMULATION not in form.constraints:
        return
    rows = old.A.shape[0]
    tighter = form.A.shape[0] >= rows and (form.A[:rows] != old.A).nnz == 0
    for name, sign in zip(BOUNDS, (1, -1, 1, -1), strict=True):
        was = getattr(old, name)
        tighter = tighter and (sign * getattr(form, name)[: was.size] >= sign * was).all()
    if not tighter:
        warnings.warn(
            "The big-Ms of this model's special constraints come from its earlier bounds and rows, "
            "and may cut off what the edit allows. Edit the model and build the problem again.",
            stacklevel=6,
        )


def _part(model: LinearModel, rows: Integers, columns: Flags | Integers) -> LinearModel:
    """These rows in full, and these columns' bounds."""
    return replace(model.part(rows, columns), A=model.A[rows])


def _same_stages(one: Stages, other: Stages) -> bool:
    return one is other or _equal(one, other, tuple(each.name for each in fields(Stages)))


def _equal(one: object, other: object, names: tuple[str, ...]) -> bool:
    def equal(a: Any, b: Any) -> bool:
        if isinstance(a, sparse.sparray) and isinstance(b, sparse.sparray):
            return a.shape == b.shape and (a != b).nnz == 0
        return np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b

    pairs = ((getattr(one, name), getattr(other, name)) for name in names)
    return all(a is b or equal(a, b) for a, b in pairs)
