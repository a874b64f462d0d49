"""A large pool of scenarios, ranked by a few plans' losses, and the sample that stands for it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.front import Front
from pareto.problem import Problem, problem_of, public
from pareto.program.program import StochasticProgram
from pareto.program.selection import selected
from pareto.program.split import Split
from pareto.program.stages import Tree
from pareto.risk.measure import Losses
from pareto.runtime import blas
from pareto.runtime.checkpoint import Checkpoint
from pareto.runtime.clock import Clock
from pareto.runtime.fingerprint import fingerprint, scenarios_digest
from pareto.runtime.run import Run, Stopped
from pareto.sampler import Source
from pareto.validation import draws
from pareto.validation.draws import Build, Draw
from pareto.validation.plans import Plan, first_stage
from pareto.validation.ranking import duals_will_do, ranked
from pareto.validation.sameness import program_for
from pareto.validation.strata import stratified

MOST_POOL = 1_000_000
# One call of a Source gives scenarios of at most so many columns in all.
SOURCE_COLUMNS = 100_000_000
# A pool's tail has at least this share of the scenarios that its sample has in all.
TAIL_SHARE = 0.5
# A pool is at least the first number of times its sample. It is up to the second, as long as that
# times a scenario's rows and columns is at most the third, or if it needs neither models nor LPs.
LEAST_RATIO, MOST_RATIO, CHEAP = 10, 100, 40_000
# Stored duals are tried on so many scenarios.
TRIAL = 1000


@dataclass(frozen=True, eq=False)
class Drawn:
    """A problem on fresh scenarios, and what its source gave for it."""

    problem: Problem
    # Whether the source gave its scenarios unequal probabilities.
    is_weighted: bool
    # For a pool: equal for two draws of the same scenarios, in whatever order.
    mark: bytes = b""

    @staticmethod
    def plain(problem: Problem) -> "Drawn":
        return Drawn(problem, _is_weighted(program_for(problem).tree))


@dataclass(frozen=True, eq=False, kw_only=True)
class Pool:
    """`count` scenarios, one from each stratum of a pool of `size`."""

    build: Build
    count: int
    size: int
    seed: int
    # Those of one scenario.
    columns: int
    # A front's plans. The pool is ranked by the first and last, and by the `rival` first stage from
    # a pilot, or else by the middle one.
    plans: tuple[Plan, ...]
    rival: Floats | None = None

    def sample(self, run: Run, checkpoints: Path | None) -> Drawn:
        most = most_at_once(self.build, self.columns)
        calls = draws.one_sample(self.build, self.size, self.seed, most)
        parts = [self._part(call, run) for call in calls]
        program, own = parts[0].program, None
        places, probabilities = self._remembered(parts, run, checkpoints)
        if isinstance(self.build, Source) and len(calls) == 1:
            own = Clock.of(run).build(
                partial(self.build._chosen, self.size, self.seed, places, probabilities)
            )
        if own is None:
            digests = [digest for each in parts for digest in each.program.digests]
            given = selected([each.program.split for each in parts], places, probabilities)
            chosen = tuple(digests[place] for place in places) if digests else ()
            own = problem_of(replace(program, given=given, digests=chosen))
            vars(own)["_recipe"] = parts[0].recipe
        marks = sorted(each.program.split.scenarios.mark() for each in parts)
        is_weighted = any(_is_weighted(each.program.tree) for each in parts)
        return Drawn(public(own), is_weighted, hashlib.sha256(b"".join(marks)).digest())

    def _remembered(
        self, parts: Sequence["_Part"], run: Run, checkpoints: Path | None
    ) -> tuple[Integers, Floats]:
        if checkpoints is None:
            return self._choose(parts, run)
        digest = "".join(scenarios_digest(each.program) for each in parts)
        checkpoint = Checkpoint(checkpoints / fingerprint(digest, "pool", {}), run)
        list(checkpoint.entries())
        key = parts[0].plans.tobytes() + repr((self.count, self.seed)).encode()
        if (known := checkpoint.recall(key)) is None:
            checkpoint.remember(key, known := np.array(self._choose(parts, run), float))
        return known[0].astype(int), known[1]

    def _choose(self, parts: Sequence["_Part"], run: Run) -> tuple[Integers, Floats]:
        """The scenarios' places, counted through the parts, and their probabilities."""
        program = parts[0].program
        [found] = run.map(
            lambda _: [
                ranked(each.program.split, program.risk.sign, run, each.plans) for each in parts
            ],
            [0],
        )
        if found is None:
            raise Stopped(run.reason)
        losses, slopes = (np.concatenate(each, axis=1) for each in zip(*found, strict=True))
        chances = (
            np.hstack([p.program.tree.probabilities * p.call.count for p in parts]) / self.size
        )
        possible, random = np.flatnonzero(chances > 0), np.random.default_rng([self.seed, 2])
        chances, tail = chances[possible], _tail(program, losses, chances[possible])
        with blas.one_thread():
            places, probabilities = stratified(losses, slopes, chances, self.count, tail, random)
        return possible[places], probabilities

    def _part(self, call: Draw, run: Run) -> "_Part":
        problem = Clock.of(run).build(call)
        program = program_for(problem)
        if not program.keeps_goals:
            raise InputError(
                "A problem whose objectives have been edited cannot be stratified from a pool."
            )
        program = program.for_plans(self._values(program, run))
        plans = self._values(program, run)
        # Without the model, which the next draw needs the memory of.
        program = replace(program, given=program.named_split, restate=None, edited=None)
        return _Part(call, program, plans, problem._recipe)

    def _values(self, program: StochasticProgram, run: Run) -> Floats:
        # Matching names takes time with every column, and one scenario has all that are needed.
        if isinstance(program.given, Split):
            one = selected([program.given], np.zeros(1, dtype=int), np.ones(1))
            program = replace(program, given=one, digests=(), edited=None)
        values = [first_stage(program, plan, run) for plan in self.plans]
        if self.rival is not None and self.rival.shape == values[0].shape:
            values = [values[0], self.rival, *values[1:][-1:]]
        return np.array(values)


@dataclass(frozen=True, eq=False)
class _Part:
    """One draw of a pool."""

    call: Draw
    program: StochasticProgram
    # The first stages that rank it.
    plans: Floats
    recipe: str


def most_at_once(build: Build, columns: int) -> int:
    """A Source gives only the numbers that change, which take far less memory than a model."""
    if isinstance(build, Source):
        return min(draws.DRAW_SCENARIOS, SOURCE_COLUMNS // columns)
    return draws.most_at_once(columns)


def rankers(plans: Sequence[Plan]) -> tuple[Plan, ...]:
    """The first, middle and last of a front's plans. Their tails hold those of the others."""
    return tuple(plans[place] for place in sorted({0, len(plans) // 2, len(plans) - 1}))


def pool_ratio(build: Build, problem: Problem, front: Front, run: Run) -> int:
    """How many times its sample a pool should be. `front` is any front of the `problem`."""
    assert front.probabilities is not None
    program, possible = program_for(problem), front.probabilities > 0
    losses = np.array([program.risk.sign * np.asarray(p.outcomes)[possible] for p in front])
    template = program.split.scenarios.template
    tail = _tail(program, losses, front.probabilities[possible])
    cheap = min(MOST_RATIO, CHEAP / (template.height + template.width + 1))
    if cheap < MOST_RATIO and _duals_will_do(build, front, run):
        cheap = MOST_RATIO
    return round(max(LEAST_RATIO, cheap, TAIL_SHARE / max(tail, 0.002)))


def _duals_will_do(build: Build, front: Front, run: Run) -> bool:
    trial = Draw(build, TRIAL, 0, whole=False)
    if not isinstance(build, Source):
        return False
    try:
        program = program_for(Clock.of(run).build(trial))
    except InputError:
        return False
    plan = first_stage(program, Plan(0, front[0]), run)
    return any(run.map(partial(duals_will_do, program.split, program.risk.sign, run), [plan]))


def _is_weighted(tree: Tree) -> bool:
    return bool(np.ptp(tree.probabilities[tree.probabilities > 0]) > 1e-9)


def _tail(program: StochasticProgram, losses: Floats, probabilities: Floats) -> float:
    """The probability of the scenarios that add to the risk, for the plan that has most."""
    shares = [0.0]
    for row in losses[np.isfinite(losses).any(axis=1)]:
        row = np.minimum(row, row[np.isfinite(row)].max())
        shares.append(
            program.risk.measure._tail_share(Losses(row, probabilities, program.risk.sign))
        )
    return max(shares)
