"""Fresh scenarios as numbers, with no model built for them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from pareto.base.caching import cached_property
from pareto.errors import InputError
from pareto.plain.source import Source as Source
from pareto.problem import Problem, problem_of, program_of
from pareto.program.drawn import drawn_scenarios
from pareto.program.program import StochasticProgram
from pareto.program.split import Split
from pareto.program.stages import Tree


def draw_program(source: Callable[[int, int], Problem], count: int, seed: int) -> Any:
    """What the source gives, in the form that is quickest to evaluate."""
    if isinstance(source, Source):
        return problem_of(source._program(count, seed))
    return source(count, seed)


class Sampler(Source):
    """A function of (count, seed) that gives a mean-risk problem on fresh, equally likely
    scenarios, without building a model for them. Use it wherever such a function is taken.

    `template` is the problem on a few scenarios, or a function without arguments that builds it.
    `draw(count, seed)` returns every number that differs between scenarios, in a dict:

    - `"rhs"`: by constraint, its right-hand side, with every variable on the left;
    - `"lower"`, `"upper"`: by second-stage variable, its bound;
    - `"cost"` (or `"profit"`): by variable, its coefficient in that outcome;
    - `"coefficient"`: by (constraint, variable), the variable's coefficient in each of its rows;
    - `"constant"`: the constant term of the cost or profit.

    Each value is an array with a row a scenario, then the other dimensions of the constraint or
    variable. A DataArray or DataFrame is matched by its labels. Write NaN for a masked element.

    The problems that it gives have no `report`. With `build`, a function of (count, seed) for the
    same scenarios, calling the sampler calls that, and only validation uses `draw`.
    """

    def __init__(
        self,
        template: Problem | Callable[[], Problem],
        draw: Callable[[int, int], Mapping[str, Any]],
        *,
        build: Callable[[int, int], Problem] | None = None,
    ) -> None:
        if not callable(draw) or not (build is None or callable(build)):
            raise InputError("A Sampler's draw and build must be functions of (count, seed).")
        self._given, self._draw, self._build = template, draw, build
        if not callable(template):
            _ = self._template

    def __call__(self, count: int, seed: int) -> Problem:
        if self._build:
            return self._build(count, seed)
        return problem_of(self._program(count, seed), self)

    def _program(self, count: int, seed: int) -> StochasticProgram:
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"count must be a whole number from 1 up, not {count!r}.")
        template = self._template
        parts, kind = template.named_split, "cost" if template.risk.sense == "min" else "profit"
        tree = Tree(tuple(range(count)), np.full(count, 1 / count), parts.tree.dimension)
        scenarios = drawn_scenarios(parts, self._draw(count, seed), count, kind)
        given = Split(tree, parts.first, scenarios)
        return StochasticProgram(given=given, goals=template.goals, doubtful=template.doubtful)

    @cached_property
    def _template(self) -> StochasticProgram:
        problem = self._given() if callable(self._given) else self._given
        if not isinstance(problem, Problem) or (program := program_of(problem)) is None:
            raise InputError("A Sampler's template must be a problem with scenarios.")
        if program.restate:
            raise InputError(
                "A Sampler cannot take special constraints (indicator, SOS, piecewise-linear and "
                "the like), whose big-M values depend on the numbers drawn. Use a function of "
                "(count, seed) that builds the model."
            )
        if not program.keeps_goals:
            raise InputError("A Sampler cannot take a problem whose objectives have been edited.")
        parts = program.named_split
        known = {*parts.first.variables, *parts.scenarios.template.variables}
        for name in [name for name in program.variables if name not in known][:1]:
            raise InputError(
                f"A Sampler needs each second-stage variable indexed by scenario, and {name!r} is "
                "not. Problem.from_scenarios does that for any model."
            )
        labelled = zip(program.goals, problem.objectives, strict=True)
        goals = tuple(replace(goal, objective=objective) for goal, objective in labelled)
        return replace(program, given=parts, goals=goals, edited=None)
