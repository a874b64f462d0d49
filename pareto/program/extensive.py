"""The extensive form: the joined scenarios, then the columns and rows of each measure.

Saved results know their problem by this form's bytes, so its order and signs must not change.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Floats
from pareto.base.squares import NO_SQUARES
from pareto.program.auxiliaries import Auxiliaries, Settle
from pareto.program.convexity import check_convex
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel, padded, sealed, share_with
from pareto.program.stages import AUXILIARY, FIRST_STAGE, SCENARIO, Goal, Stages
from pareto.risk import Mean
from pareto.risk.measure import Form, QuadraticForm

# The rows that define each scenario's own loss; their one dimension is the scenarios'.
SCENARIO_ROWS = "(scenario outcome)"
# For each objective that needs columns of its own, by its number: those, and the measure's form.
Measured = dict[int, tuple[Auxiliaries, Form]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Extensive(LinearModel):
    costs: Floats
    offsets: Floats
    stages: Stages
    settle: Settle | None
    # Counted from these values, the columns hold no constant of an outcome, however large.
    shift: Floats


def measured(joined: Joined, goals: tuple[Goal, ...]) -> Measured:
    """The risk, and each further objective that is not a mean. Big-Ms are worked out here."""
    plain = [_mean(joined, goal)[0] for goal in goals[2:] if _is_plain(goal)]
    found = {}
    for number, goal in enumerate(goals):
        subject = f"The outcome of {goal.objective.name!r}"
        check_convex(joined.model, joined.outcomes[goal.outcome].matrix, goal.sense, subject)
        if number == 1 or (number > 1 and not _is_plain(goal)):
            each = Auxiliaries(goal, joined.outcomes[goal.outcome], joined.tree.probabilities)
            found[number] = each, each.form(joined.model, np.array(plain) if plain else None)
    return found


def extensive_form(
    joined: Joined, goals: tuple[Goal, ...], blocks: Measured, digests: tuple[str, ...]
) -> Extensive:
    model, tree, count = joined.model, joined.tree, len(joined.tree)
    sizes = [count + 1 + form.costs.size for _, form in blocks.values()]
    starts, width = np.cumsum([model.width, *sizes]), model.width + sum(sizes)
    costs, offsets = np.zeros((len(goals), width)), np.zeros(len(goals))
    for number, goal in enumerate(goals[2:], 2):
        if number not in blocks:
            costs[number, : model.width], offsets[number] = _mean(joined, goal)
    costs[0, model.width : model.width + count + 1] = goals[0].sign * np.r_[1.0, tree.probabilities]
    parts = [model]
    for (number, (each, form)), start in zip(blocks.items(), starts, strict=False):
        costs[number, start + count + 1 :][: form.costs.size] = form.costs
        if each.goal.measure.is_level:
            costs[number, start] = 1.0
            costs[number] *= each.goal.sign
        parts.append(_rows_and_columns(each, form, start))

    def joined_up(name: str) -> np.ndarray:
        return np.concatenate([getattr(part, name) for part in parts])

    matrix = sparse.vstack([padded(part.A, width) for part in parts], format="csr")
    matrix.indices = matrix.indices.astype(np.int64, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int64, copy=False)
    defining = model.A.shape[0] + 1 + np.arange(count)
    constraints = {SCENARIO_ROWS: Block(defining, {tree.dimension or SCENARIO: tree.labels})}
    of_column = np.r_[joined.of_column, np.full(sum(sizes), AUXILIARY)]
    (outcome, constants), risk = joined.outcomes[0], goals[1]
    outcome = padded(outcome, width)
    stages = Stages(
        of_column,
        outcome,
        constants,
        tree.probabilities,
        tree.labels,
        risk.sense,
        risk.measure,
        digests,
        tree.branching,
    )
    fixed = _constant_columns(joined, blocks)
    whole = Extensive(
        A=sealed(matrix),
        row_lower=joined_up("row_lower"),
        row_upper=joined_up("row_upper"),
        lower=joined_up("lower"),
        upper=joined_up("upper"),
        integer=joined_up("integer"),
        squares=joined_up("squares"),
        variables=model.variables,
        constraints={**model.constraints, **constraints},
        costs=costs,
        offsets=offsets,
        stages=stages,
        settle=Settle(tuple(each for each, _ in blocks.values())),
        shift=np.concatenate([fixed, *(each.shift(form, fixed) for each, form in blocks.values())]),
    )
    costs.flags.writeable = offsets.flags.writeable = False
    whole = whole.checked(costs)
    share_with(model, whole)
    return whole


def _is_plain(goal: Goal) -> bool:
    return type(goal.measure) is Mean


def _mean(joined: Joined, goal: Goal) -> tuple[Floats, float]:
    matrix, offsets = joined.outcomes[goal.outcome]
    weights = joined.tree.probabilities if offsets.size > 1 else np.ones(1)
    return weights @ matrix, float(weights @ offsets)


def _rows_and_columns(each: Auxiliaries, form: Form, start: int) -> LinearModel:
    """Its columns come from `start` on."""
    count, own, rows = each.constants.size, form.costs.size, form.on_own.shape[0]
    blocks = [
        [padded(-each.parts, start), sparse.eye_array(count), None],
        [None, sparse.csr_array(form.on_losses) @ each.seen, sparse.csr_array(form.on_own)],
    ]
    free, is_quadratic = np.full(count, np.inf), isinstance(form, QuadraticForm)
    return LinearModel(
        A=sparse.block_array(blocks, format="csr"),
        row_lower=np.r_[
            each.constants, np.broadcast_to(form.limits if is_quadratic else -np.inf, rows)
        ],
        row_upper=np.r_[each.constants, np.broadcast_to(form.limits, rows)],
        lower=np.r_[-free, np.broadcast_to(form.lower, own)],
        upper=np.r_[free, np.broadcast_to(form.upper, own)],
        integer=np.r_[np.zeros(count), np.broadcast_to(form.integer, own)].astype(bool),
        squares=start + count + getattr(form, "squares", NO_SQUARES),
    )


def _constant_columns(joined: Joined, blocks: Measured) -> Floats:
    """The values of the fixed columns that only add the same constant in every scenario.

    That is how linopy and PyPSA state a constant cost.
    """
    model = joined.model
    fixed = (model.lower == model.upper) & (joined.of_column == FIRST_STAGE) & ~model.integer
    if fixed.any():
        fixed[model.A.indices] = fixed[model.squares] = False
        for each, _ in blocks.values():
            fixed[each.parts[1:].indices] = False
    return np.where(fixed, model.lower, 0.0)
