"""What a point says of how to operate, where a further objective depends on the recourse.

Least-cost recourse would then undo the point: a plan without CO2 would burn coal. Near the point,
each objective is a mean of terms that belong to one scenario each. The point keeps those terms, the
means that it reaches, and its own scenarios, from which validation learns how to weigh them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.program.program import StochasticProgram
from pareto.program.split import Split
from pareto.program.stages import FIRST_STAGE
from pareto.risk.measure import Losses, Term


@dataclass(frozen=True, eq=False)
class OwnScenarios:
    """Shared by the points of a front."""

    parts: Split
    # By outcome: its objective's name, and the factor that makes it a loss.
    names: tuple[str, ...]
    signs: Floats
    # Their `scenarios_digest`.
    digest: str


@dataclass(frozen=True, eq=False)
class TradeOff:
    own: OwnScenarios
    plan: Floats
    # For each objective that the recourse can change: its outcome, its term, and that term's mean.
    outcomes: tuple[int, ...]
    terms: tuple[Term, ...]
    targets: Floats


def outcomes_in_recourse(program: StochasticProgram) -> list[int]:
    """The numbers of the outcomes that have terms beyond the first stage."""
    if isinstance(given := program.given, Split):
        scenarios, count = given.scenarios, given.scenarios.template.numbers.constants.size
        return [k for k in range(count) if scenarios.outcome(k)[1].any()]
    nodes = [given.of_column[outcome.matrix.indices] for outcome in given.outcomes]
    return [k for k, used in enumerate(nodes) if (used != FIRST_STAGE).any()]


def has_trade_off(program: StochasticProgram) -> bool:
    return len(program.goals) > 2 and any(outcomes_in_recourse(program)) and not program.coupling


def own_scenarios(program: StochasticProgram, digest: str) -> OwnScenarios:
    parts, goals = program.split, program.goals[:1] + program.goals[2:]
    # The plans are given, so their rows are not needed.
    blank, none = np.zeros(0), sparse.csr_array((0, parts.first.width))
    first = replace(parts.first, A=none, row_lower=blank, row_upper=blank, constraints={})
    names, signs = tuple(g.objective.name for g in goals), np.array([g.sign for g in goals])
    return OwnScenarios(
        Split(parts.tree, first, parts.scenarios, parts.layout), names, signs, digest
    )


def trade_off_at(program: StochasticProgram, own: OwnScenarios, x: Floats) -> TradeOff:
    """Of a solution of the program."""
    chances, changing = program.tree.probabilities, outcomes_in_recourse(program)
    plan, recourse = program.split.layout.parts(x)
    losses = (own.parts.scenarios.outcomes(plan, recourse) * own.signs)[chances > 0]
    goals, chances = [g for g in program.goals if g.outcome in changing], chances[chances > 0]
    terms = [g.measure._term(Losses(losses[:, g.outcome], chances, g.sign)) for g in goals]
    targets = [
        chances @ term.of(losses[:, g.outcome]) for g, term in zip(goals, terms, strict=True)
    ]
    return TradeOff(own, plan, tuple(g.outcome for g in goals), tuple(terms), np.array(targets))
