"""What happened in a period, as a program of one scenario whose first stage is the forecast's."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Floats, Integers
from pareto.base.squares import exact
from pareto.base.wording import words
from pareto.errors import InputError
from pareto.problem import Problem, program_of
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel
from pareto.program.naming import INTERNAL
from pareto.program.program import StochasticProgram
from pareto.program.stages import FIRST_STAGE, SCENARIO, Goal, Outcome, Tree
from pareto.risk import Mean, Nested

# A variable's columns by their labels.
_Elements = dict[tuple[str, ...], int]


@dataclass(frozen=True, eq=False)
class Realised:
    problem: Problem
    program: StochasticProgram
    # For each of the program's first-stage columns, the forecast's column that decides it.
    sources: Integers

    def plan(self, x: Floats) -> Floats:
        """The first stage of a solution of the forecast."""
        return exact(x[self.sources], self.program.split.first.squares)


def forecast_program(forecast: object, kind: str = "forecast") -> StochasticProgram:
    if not isinstance(forecast, Problem):
        raise InputError(f"{kind} must return a Problem, not a {type(forecast).__name__}.")
    if (program := program_of(forecast)) is None:
        raise InputError(
            f"The {kind} has no scenarios, so its first-stage variables are not known. Build it "
            "with pareto.mean_risk; one scenario is enough."
        )
    return program


def realised(actual: object, forecast: StochasticProgram) -> Realised:
    """The forecast alone says what is decided beforehand. One scenario cannot tell."""
    if not isinstance(actual, Problem):
        raise InputError(f"actual must return a Problem, not a {type(actual).__name__}.")
    own = program_of(actual)
    joined, goals = _from_program(own) if own else _from_plain(actual, forecast)
    goals, planned = nominal(goals), nominal(forecast.goals)
    theirs = {goal.objective.name: goal for goal in planned[2:]}
    pairs = [(goals[0], forecast.goals[0])]
    pairs += [(g, theirs[g.objective.name]) for g in goals[2:] if g.objective.name in theirs]
    for goal, other in pairs:
        if goal.sense != other.sense:
            raise InputError(
                f"The forecast {other.sense}imises {other.objective.name}, but the actual problem "
                f"{goal.sense}imises it. Give both the same sense."
            )
    further = [
        replace(theirs.get(goal.objective.name, goal), outcome=goal.outcome) for goal in goals[2:]
    ]
    sources = sources_of(forecast, joined)
    # A square is decided with its root.
    sources[joined.model.squares[:, 1]] = sources[joined.model.squares[:, 0]]
    _check_no_hindsight(forecast, joined)
    tree = replace(joined.tree, branching=None)
    joined = replace(joined, tree=tree, of_column=np.where(sources >= 0, FIRST_STAGE, 0))
    program = StochasticProgram(given=joined, goals=(*planned[:2], *further))
    return Realised(actual, program, sources[sources >= 0])


def nominal(goals: tuple[Goal, ...]) -> tuple[Goal, ...]:
    """What is measured over the periods. A radius is a doubt about one forecast's probabilities, so
    a robust measure gives way to its plain one, under that one's name. So does a nested one, as
    periods form no tree."""
    found = list(goals)
    for number, goal in enumerate(goals):
        step = goal.measure.measure if isinstance(goal.measure, Nested) else goal.measure
        if (measure := step._nominal) is not goal.measure:
            objective, name = measure.objective(goal.sense), goal.objective.name
            if number > 1:
                objective = replace(objective, name=name, label=f"{words(name)}: {measure.title}")
            found[number] = replace(goal, objective=objective, measure=measure)
    return tuple(found)


def _from_program(program: StochasticProgram) -> tuple[Joined, tuple[Goal, ...]]:
    if len(program.tree) != 1:
        raise InputError(
            f"The actual problem has {len(program.tree):,} scenarios, but it describes what "
            "happened, so it must have only one. To judge plans on many scenarios, use "
            "pareto.evaluate."
        )
    if not program.keeps_goals:
        raise InputError(
            "The actual problem's objectives were edited after it was built. Make that change in "
            "the model, or build it with no scenarios."
        )
    return program.joined, program.goals


def _from_plain(actual: Problem, forecast: StochasticProgram) -> tuple[Joined, tuple[Goal, ...]]:
    """Its cost or profit is the first objective that is not a further one of the forecast."""
    further = [goal.objective.name for goal in forecast.goals[2:]]
    main = next((k for k, name in enumerate(actual.names) if name not in further), None)
    if main is None:
        raise InputError(
            "The actual problem has no cost or profit among its objectives "
            f"({', '.join(actual.names)}). Add one."
        )
    order = [main, *(k for k in range(len(actual.names)) if k != main)]
    outcomes = tuple(
        Outcome(sparse.csr_array(actual.costs[[k]]), actual.offsets[[k]]) for k in order
    )
    objectives = [actual.objectives[k] for k in order]
    goals = [Goal(each, number, Mean(), each.sense) for number, each in enumerate(objectives)]
    model = LinearModel.of(actual)
    joined = Joined(Tree((0,), np.ones(1), SCENARIO), model, np.zeros(model.width, int), outcomes)
    return joined, (goals[0], *goals)


def _check_no_hindsight(forecast: StochasticProgram, actual: Joined) -> None:
    """All of the actual problem's recourse sees all its data, so it must be of a single stage."""
    if (nodes := forecast.nodes) is None:
        return
    branching, found = nodes.branching, dict[int, str]()
    for name, own in actual.model.variables.items():
        if name == INTERNAL or (block := forecast.variables.get(name)) is None:
            continue
        known, wanted = _alike(name, block, forecast.tree, own, actual.tree)
        columns = [known[labels] for labels in wanted if labels in known]
        depths = branching.depths[forecast.of_column[columns]].tolist()
        if (stage := _priced_later(forecast, np.array(columns, dtype=np.int64))) is not None:
            raise InputError(
                f"The actual problem has {name}, which is decided at {branching.stages[stage]!r}, "
                "before its price is known. So it would be decided with hindsight. Give update=, "
                "to solve again at each stage."
            )
        found |= dict.fromkeys(
            depths if len(depths) == len(wanted) else nodes.stages_of(block), name
        )
    if len(later := sorted(found.keys() - {0})) > 1:
        raise InputError(
            f"The actual problem has {found[later[0]]}, which is decided at "
            f"{branching.stages[later[0]]!r}, and also {found[later[-1]]} of a later stage. So the "
            "first would be decided with hindsight. Give update=, to solve again at each stage."
        )


def _priced_later(forecast: StochasticProgram, columns: Integers) -> int | None:
    """The depth of an inner node's column whose cost differs between that node's scenarios."""
    assert forecast.nodes is not None
    branching, columns = forecast.nodes.branching, columns[forecast.of_column[columns] >= 0]
    nodes = forecast.of_column[columns]
    places, scenarios = branching.members[nodes].nonzero()
    for terms, offsets in forecast.joined.outcomes if places.size else ():
        if offsets.size > 1:
            own, first = (
                terms[s, columns[places]] for s in (scenarios, branching.leaders[nodes][places])
            )
            for place in places[~np.isclose(own, first, rtol=1e-9, atol=0)][:1]:
                return int(branching.depths[nodes[place]])
    return None


def sources_of(
    forecast: StochasticProgram, actual: Joined, kind: str = "actual problem"
) -> Integers:
    """By column of the actual problem: the forecast's first-stage column for it, or -1.

    A forecast may look further ahead than the period lasts. But a decision that it leaves open
    would be made with hindsight, so that is refused.
    """
    sources = np.full(actual.model.width, -1)
    is_first = np.r_[forecast.of_column == FIRST_STAGE, False]
    for name, block in forecast.variables.items():
        if name == INTERNAL or not is_first[block.positions].any():
            continue
        if (own := actual.model.variables.get(name)) is None:
            raise InputError(
                f"The {kind} has no variable {name}, which is in the forecast's first "
                "stage. Give both the same variable names."
            )
        known, wanted = _alike(name, block, forecast.tree, own, actual.tree)
        first = replace(block, positions=_where(is_first, block.positions))
        decided = _alike(name, first, forecast.tree, own, actual.tree)[0]
        is_whole = len(known) == len(decided)
        for labels in [each for each in wanted if each not in known and is_whole][:1]:
            raise InputError(
                f"The {kind} has {_named(name, labels)}, which is not in the forecast's "
                "first stage. The forecast has, for example, "
                f"{_named(name, next(iter(decided)))}. Give both the same labels."
            )
        for labels in [each for each in decided if each not in wanted and not is_whole][:1]:
            raise InputError(
                f"The {kind} lacks {_named(name, labels)}, which is in the forecast's "
                "first stage. Give both the same labels."
            )
        for labels in wanted.keys() & decided.keys():
            sources[wanted[labels]] = decided[labels]
    return sources


def _where(flags: np.ndarray, positions: Integers) -> Integers:
    return np.where(flags[positions], positions, -1)


def _alike(
    name: str, block: Block, tree: Tree, own: Block, own_tree: Tree
) -> tuple[_Elements, _Elements]:
    """A variable's elements in the forecast and in the actual problem, under the same labels."""
    theirs, ours = _dimensions(name, block, tree), _dimensions(name, own, own_tree)
    # With one scenario, its dimension may not have been recognised.
    single = [key for key in ours if key not in theirs and len(own.coords[key]) == 1]
    ours = [key for key in ours if key not in single[: max(len(ours) - len(theirs), 0)]]
    return _elements(block, ours if set(theirs) == set(ours) else theirs), _elements(own, ours)


def _dimensions(name: str, block: Block, tree: Tree) -> list[str]:
    """Copies of the first stage are one decision, whatever the scenario."""
    return [key for key in block.coords if key not in (tree.dimension or SCENARIO, tree.axis(name))]


def _elements(block: Block, dimensions: list[str]) -> _Elements:
    axes = [(list(block.coords).index(name), block.coords[name]) for name in dimensions]
    return {
        tuple(str(ticks[place[axis]]) for axis, ticks in axes): int(column)
        for place, column in np.ndenumerate(block.positions)
        if column >= 0
    }


def _named(name: str, labels: tuple[str, ...]) -> str:
    return f"{name}[{', '.join(labels)}]" if labels else name
