"""Fresh scenarios as numbers, with no model built for them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Integers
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
    """A fast source of fresh scenarios, which draws their numbers without building a model.

    Building a model of many scenarios can take longer than solving them. A sampler reuses the
    structure of a small template, and fills in only the numbers that differ between scenarios.

    ``sampler(count, seed)`` returns the :class:`Problem` on ``count`` equally likely scenarios. So
    a sampler can be given wherever a function of (count, seed) is taken, as in
    :func:`pareto.validate` and :func:`pareto.evaluate`. The problems that it makes have no
    ``report``.

    Parameters
    ----------
    template : Problem or callable
        The mean-risk problem on a few scenarios, or a function without arguments that builds it.
    draw : callable
        ``draw(count, seed)`` returns every number that differs between scenarios, as a dict with
        any of these keys:

        - ``"rhs"``: right-hand sides by constraint, with all variables moved to the left;
        - ``"lower"`` and ``"upper"``: bounds by second-stage variable;
        - ``"cost"`` or ``"profit"``: coefficients in that outcome, by variable;
        - ``"coefficient"``: constraint coefficients, by the pair (constraint, variable);
        - ``"constant"``: the constant term of the cost or profit.

        Each array of numbers has the scenarios as its first axis, and then the other dimensions of
        the constraint or variable. A DataArray or DataFrame is matched by its labels. Write NaN for
        an element that the model masks out.
    build : callable, optional
        A function of (count, seed) that builds the full model on the same scenarios. If it is
        given, calling the sampler calls it, and ``draw`` is used only to evaluate plans.
    build_chosen : callable, optional
        A function of (count, seed, chosen, probabilities) that builds the full model on some of
        those scenarios: the ones at the places ``chosen``, with these probabilities. It lets a
        front on a stratified sample, as from :func:`pareto.converge`, have result tables.

    Attributes
    ----------
    keeps_samples_apart : bool
        False, which means that equal seeds give equal scenarios in solving and in validation.
        Validation therefore takes an unusual seed by default.

    Examples
    --------
    >>> import linopy
    >>> import numpy as np
    >>> import pandas as pd
    >>> demand = pd.Series([80, 120], pd.RangeIndex(2, name="scenario"))
    >>> model = linopy.Model()
    >>> ahead = model.add_variables(lower=0, name="ahead")
    >>> spot = model.add_variables(lower=0, coords=[demand.index], name="spot")
    >>> _ = model.add_constraints(ahead + spot >= demand, name="supply")
    >>> template = pareto.mean_risk(model, cost=60 * ahead + 100 * spot)
    >>> def draw(count, seed):
    ...     return {"rhs": {"supply": np.random.default_rng(seed).normal(100, 15, count)}}
    >>> problem = pareto.Sampler(template, draw)(500, 0)
    >>> len(problem.stages.labels)
    500
    """

    def __init__(
        self,
        template: Problem | Callable[[], Problem],
        draw: Callable[[int, int], Mapping[str, Any]],
        *,
        build: Callable[[int, int], Problem] | None = None,
        build_chosen: Callable[[int, int, Integers, Floats], Problem] | None = None,
    ) -> None:
        if not callable(draw) or not (build is None or callable(build)):
            raise InputError("A Sampler's draw and build must be functions of (count, seed).")
        if not (build_chosen is None or callable(build_chosen)):
            raise InputError(
                "A Sampler's build_chosen must be a function of (count, seed, chosen, "
                "probabilities)."
            )
        self._given, self._draw = template, draw
        self._build, self._build_chosen = build, build_chosen
        if not callable(template):
            _ = self._template

    def __call__(self, count: int, seed: int) -> Problem:
        if self._build:
            return self._build(count, seed)
        return problem_of(self._program(count, seed), self)

    def _chosen(
        self, count: int, seed: int, places: Integers, probabilities: Floats
    ) -> Problem | None:
        build = self._build_chosen
        return None if build is None else build(count, seed, places, probabilities)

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
        for goal in program.goals:
            goal.measure._check_drawable()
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
