"""How each plan's recourse weighs the objectives, where a further one depends on it."""

from dataclasses import replace

import numpy as np

from pareto.base.labels import Floats
from pareto.errors import IncompleteError, InputError
from pareto.program.program import StochasticProgram
from pareto.program.trade_off import TradeOff, outcomes_in_recourse, own_scenarios
from pareto.risk import Mean
from pareto.risk.measure import Losses, Term
from pareto.runtime.run import Run
from pareto.search.recourse.weighted import Rule
from pareto.validation.outcomes import Outcomes
from pareto.validation.plans import Plan


def with_rules(plans: list[Plan], run: Run, gap: float) -> list[Plan]:
    """Each point that has a trade-off gets the rule that gives it on the point's own scenarios."""
    trade_offs = {plan: plan.point._trade_off for plan in plans if plan.point}
    if not (trade_offs := {plan: each for plan, each in trade_offs.items() if each}):
        return plans
    owns = {each.own for each in trade_offs.values() if each}
    outcomes = {own: Outcomes(own.parts, own.signs, run, gap) for own in owns}
    found = run.map(lambda each: outcomes[each.own].fit(each), trade_offs.values(), "Trade-offs")
    if None in found:
        raise IncompleteError(f"No sample was solved: {run.reason}.")
    rules = dict(zip(trade_offs, found, strict=True))
    return [replace(plan, rule=rules.get(plan)) for plan in plans]


def rule_in(program: StochasticProgram, plan: Plan) -> Rule | None:
    """The plan's rule, with its outcomes numbered as the program's are."""
    if not (plan.point and (trade_off := plan.point._trade_off) and plan.rule):
        return None
    own, goals = trade_off.own, program.goals[2:]
    numbers = {(goal.objective.name, goal.sign): goal.outcome for goal in goals}
    numbers[own.names[0], program.risk.sign] = 0
    keys = [(own.names[outcome], own.signs[outcome]) for outcome in plan.rule.outcomes]
    for name, _ in [key for key in keys if key not in numbers][:1]:
        raise InputError(
            f"{plan.name} takes the objective {name} into account in its recourse, but the fresh "
            "problem lacks that objective or has it in the other sense. Add it to the fresh "
            "problem. Or, to minimise only the cost in each scenario, give the plan's "
            "first-stage values to pareto.evaluate."
        )
    return replace(plan.rule, outcomes=tuple(numbers[key] for key in keys))


def unrecorded_trade_off(program: StochasticProgram, plan: Plan, values: Floats) -> TradeOff | None:
    """For a point that has not kept its own scenarios, as one saved by an earlier release: its
    values as targets in the program's. None if it has no further objective in the recourse."""
    if (point := plan.point) is None or point._trade_off or len(program.goals) < 3:
        return None
    known = dict(zip((each.name for each in point.objectives), point.values, strict=False))
    changing = outcomes_in_recourse(program)
    means = [goal for goal in program.goals if goal.measure == Mean() and goal.outcome in changing]
    means = [goal for goal in means if goal.objective.name in known]
    if not any(goal.outcome for goal in means):
        return None
    outcomes, terms = [goal.outcome for goal in means], [Term("linear")] * len(means)
    targets = [goal.sign * known[goal.objective.name] for goal in means]
    chances, risk = plan.front and plan.front.probabilities, program.risk
    if isinstance(chances, np.ndarray) and point.outcomes is not None and 0 in changing:
        losses = Losses(risk.sign * point.outcomes[chances > 0], chances[chances > 0], risk.sign)
        outcomes, terms = [*outcomes, 0], [*terms, risk.measure._term(losses)]
        targets.append(losses.probabilities @ terms[-1].of(losses.values))
    own = own_scenarios(program, digest="")
    return TradeOff(own, values, tuple(outcomes), tuple(terms), np.array(targets))
