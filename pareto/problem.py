"""The Problem that users hold, and the ways to build one. A reader is imported on first use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from pareto.plain.problem import EDITED_FIRST_STAGE as EDITED_FIRST_STAGE
from pareto.plain.problem import PlainProblem
from pareto.plain.problem import program_of as program_of
from pareto.plain.source import Source
from pareto.program.program import StochasticProgram
from pareto.risk import RiskMeasure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem(PlainProblem):
    """Optimise `costs @ x + offsets`, a row an objective, within row and column bounds.

    Build one with `from_matrices`, `from_linopy`, `from_pyomo`, `from_gurobi`, `from_pypsa`,
    `from_scenarios`, `read`, `pareto.mean_risk` or `pareto.load`; vary one with
    `dataclasses.replace`.
    """

    # (count, seed) -> the same problem on fresh scenarios, its first stage in the same order.
    resample: Callable[[int, int], Problem] | None = None

    def _repr_html_(self) -> str:
        from pareto.describe.notebook import problem_html

        return problem_html(self)

    @staticmethod
    def from_matrices(
        objectives: ArrayLike | Mapping[str, ArrayLike],
        A: Any,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = None,
        integer: ArrayLike | None = False,
        sense: str | Sequence[str] | Mapping[str, str] = "min",
        *,
        names: Sequence[str] | None = None,
        offsets: ArrayLike = 0.0,
    ) -> Problem:
        """`objectives` has a row (or a named entry) an objective. Scalars apply to all entries."""
        from pareto.modelling.matrices import from_matrices

        plain = from_matrices(
            objectives, A, row_lower, row_upper, lower, upper, integer, sense, names, offsets
        )
        return public(plain)

    @staticmethod
    def from_linopy(model: Any, objectives: Any = None, sense: Any = None) -> Problem:
        """A linopy model, with `objectives` mapping names to linear expressions.

        The model's own objective keeps its sense, and any other is minimised, unless `sense` says
        otherwise: "min" or "max" for all, a list, or a dict by name. The model is not changed.
        """
        from pareto.modelling.linopy import Linopy

        return public(Linopy(model).problem(objectives, sense))

    @staticmethod
    def from_pyomo(model: Any, objectives: Any = None, sense: Any = None) -> Problem:
        """A Pyomo model with all of its objectives, those listed, or as for `from_linopy`."""
        from pareto.modelling.pyomo import Pyomo

        return public(Pyomo(model).problem(objectives, sense))

    @staticmethod
    def from_gurobi(model: Any, objectives: Any = None, sense: Any = None) -> Problem:
        """A gurobipy model with all of its objectives, those listed, or as for `from_linopy`."""
        from pareto.modelling.gurobi import Gurobi

        return public(Gurobi(model).problem(objectives, sense))

    @staticmethod
    def from_pypsa(network: Any, objectives: Any = ("cost", "co2"), sense: Any = None) -> Problem:
        """A PyPSA network. An objective is "cost", "co2", another attribute of the carriers, a
        linopy expression, or a function from the network to one. With scenarios, each is an
        expected value. The network is not changed.
        """
        from pareto.modelling.pypsa import Network

        return public(Network(network).problem(objectives, sense))

    @staticmethod
    def from_scenarios(
        create: Callable[[Any], Any],
        scenarios: Any,
        first_stage: Any = None,
        probabilities: Any = None,
        risk: RiskMeasure | None = None,
        *,
        jobs: int | None = None,
    ) -> Problem:
        """Expected outcome against `risk` (default CVaR(0.95)), from one model a scenario.

        `create(scenario)` returns a linopy, Pyomo or gurobipy model, whose objective is that
        scenario's cost or profit. `scenarios` lists its arguments, or maps labels to them.
        `first_stage` names the variables that all scenarios share. `create` is called once a
        scenario, in order and in this process, whatever `jobs` is.
        """
        from pareto.modelling.scenarios import from_scenarios

        return public(from_scenarios(create, scenarios, first_stage, probabilities, risk, jobs))

    @staticmethod
    def read(
        path: str | PathLike[str],
        risk: RiskMeasure | None = None,
        *,
        scenarios: int | None = None,
        seed: int | None = None,
    ) -> Problem:
        """An MPS or LP file with several objectives, or a two-stage program in SMPS form.

        SMPS (a folder, or a .cor, .sto or .smps file) gives expected cost against `risk`, by
        default CVaR(0.95). `scenarios` draws a sample of that size from `seed` (default 0) in
        place of listing every scenario.
        """
        from pareto.modelling.files import read

        given = {"risk": risk, "scenarios": scenarios, "seed": seed}
        return public(read(path, {key: value for key, value in given.items() if value is not None}))


def mean_risk(
    model: Any,
    cost: Any = None,
    probabilities: Any = None,
    risk: RiskMeasure | None = None,
    *,
    profit: Any = None,
    objectives: Any = None,
    sense: Any = None,
    first_stage: Any = None,
) -> Problem:
    """Expected cost (or profit) against its `risk`, by default CVaR(0.95).

    `cost` maps each scenario to an expression; for linopy it may be one expression whose one
    dimension is the scenarios. A PyPSA network brings its own cost and probabilities, which
    otherwise default to equal. `first_stage` may list the variables decided beforehand.

    `objectives` names further objectives. Each is one expression; or an outcome by scenario, given
    as `cost` is, for its mean; or a pair of such an outcome and a measure. `sense` is "max" for
    those of which more is better, as in `Problem.from_linopy`. The model is not changed.
    """
    from pareto.modelling.mean_risk import mean_risk as build

    more = {"objectives": objectives, "sense": sense, "first_stage": first_stage}
    return public(build(model, cost, probabilities, risk, profit=profit, **more))


def problem_of(program: StochasticProgram, resample: Any = None) -> Problem:
    """The program as a Problem. Its extensive form is derived only if it is asked for."""
    return Problem._of(program, resample)


def public(plain: PlainProblem) -> Problem:
    """What a reader made, as a Problem whose `resample` gives Problems too."""
    if isinstance(plain, Problem):
        return plain
    source = plain.resample
    assert source is None or isinstance(source, Source), "a reader draws by a Source"
    return Problem._like(plain, source and _PublicSource(source))


class _PublicSource(Source):
    """A reader's source of fresh scenarios, as users get it."""

    def __init__(self, plain: Source) -> None:
        self._plain, self.keeps_samples_apart = plain, plain.keeps_samples_apart

    def __call__(self, count: int, seed: int) -> Problem:
        return public(self._plain(count, seed))

    def _program(self, count: int, seed: int) -> StochasticProgram:
        return self._plain._program(count, seed)
