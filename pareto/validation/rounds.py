"""One round of `converge`: a sample, its front, and the replications that judge that front."""

import time
import warnings
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pareto.base.labels import Block, Floats
from pareto.errors import IncompleteError
from pareto.front import Front, Point
from pareto.methods import plan
from pareto.problem import Problem
from pareto.runtime.clock import Clock
from pareto.runtime.run import INTERRUPTED, Run
from pareto.sampler import Source
from pareto.search.model import ScaledModel
from pareto.search.policy import policy_of
from pareto.search.recourse.repair import ScenarioRepair
from pareto.search.recourse.two_stage import TwoStage
from pareto.validation import draws
from pareto.validation.bounding import gaps_of
from pareto.validation.draws import Build, Draw
from pareto.validation.judging import Judged, judge
from pareto.validation.plans import Plan, first_stage
from pareto.validation.pools import Pool, most_at_once, pool_ratio, rankers
from pareto.validation.result import Validation
from pareto.validation.sameness import program_for
from pareto.validation.samples import check_true_gap
from pareto.validation.true_gap import check_objectives, true_gaps
from pareto.validation.validation import prepared

# Before a first sample of more than this is built, one of two scenarios tells its size.
UNCHECKED_SCENARIOS = 1000
# A large model's tolerance, as a share of the goal.
TOLERANCE_SHARE = 0.2
# A front is solved once and the replications many times, so each has this share of its scenarios,
# but no fewer than the least.
REPLICATION_SHARE, LEAST_REPLICATION = 0.5, 20
# Points whose gap is at most so many times the goal are judged again, on larger replications, if
# they need at most this share of the weighted sums.
NEARLY, FEW = 2.0, 0.5
LARGEST_POOL = 100_000
# The first round's pools may take this share of a time limit.
POOL_TIME = 0.5


@dataclass(eq=False, kw_only=True)
class Rounds:
    """What the rounds share. `settings` are keywords of `solve`."""

    build: Build
    goal: float
    replications: int
    stratify: bool
    method: str
    seed: int
    settings: dict[str, Any]
    clock: Clock
    checkpoint: str | PathLike[str] | None
    scheduler: str | None
    # Those of one scenario, and the pool's size for each scenario of a sample. Known from round 1.
    columns: int = 0
    _ratio: int = 0
    # Whether the fronts are solved on stratified samples too.
    _stratifies_fronts: bool = False
    # That of the last pilot.
    _rival: Floats | None = None

    def check_size(self, size: int, problem: Problem | None) -> None:
        """Refuse wrong settings, and too large a first sample, before that is built."""
        plan(self.method, seed=self.seed, **self.settings)
        if problem is None and size > UNCHECKED_SCENARIOS:
            problem = self.clock.build(Draw(self.build, 2, self.seed, whole=True))
        if problem is not None:
            draws.check_solvable(size, draws.columns_a_scenario(problem))

    def run(self, number: int, size: int, risk: float, last: Front | None) -> Validation:
        """`risk` is this round's chance of error. Every sample has a seed of its own, so none that
        judges a plan has shaped it."""
        seeds = (np.random.SeedSequence([self.seed, number]).generate_state(4) >> 1).tolist()
        if last is None:
            sample, last = self._first_sample(size, seeds[0], seeds[3])
        else:
            sample = self._sample(size, seeds[0], last)
        front = self._front(sample, last)
        del sample
        count = max(round(REPLICATION_SHARE * size), min(size, LEAST_REPLICATION))
        return self._judged(front, count, risk, seeds[1:3])

    def _first_sample(self, size: int, seed: int, other: int) -> tuple[Problem, Front | None]:
        """With the rough front on a plain sample whose plans ranked its pool, if it has one."""
        plain = self.clock.build(Draw(self.build, size, seed, whole=True))
        self.columns = draws.columns_a_scenario(plain)
        draws.check_solvable(size, self.columns)
        check_objectives(plain.names)
        check_true_gap(program_for(plain))
        if not self.stratify:
            return plain, None
        rough = self._front(plain, None, rough=True)
        self._ratio, self._stratifies_fronts = (
            pool_ratio(self.build, plain, rough, self._run()),
            True,
        )
        started = time.monotonic()
        sample = self._sample(size, other, rough)
        self._fit_pools(time.monotonic() - started)
        if fault := _lost(plain, sample):
            warnings.warn(
                f"A stratified sample of this problem would lack {fault}. So its fronts are solved "
                "on plain samples, and only the replications are stratified. A Sampler with "
                "build_chosen lifts this limit.",
                stacklevel=5,
            )
            self._stratifies_fronts = False
            return plain, rough
        return sample, rough

    def _fit_pools(self, seconds: float) -> None:
        """Smaller pools, if those of the first round would leave it too little time to finish."""
        needed, left = (self.replications + 1) * seconds, self.clock.left
        if left is not None and needed > POOL_TIME * left:
            self._ratio = int(self._ratio * POOL_TIME * left / needed)

    def _give_up_pools(self, pool: int, error: Exception) -> None:
        """The user's function may fail in any way, as when a history has fewer days than that."""
        warnings.warn(
            f"A pool of {pool:,} scenarios could not be made, so plain samples are used, which "
            f"give a looser true gap. The cause: {error}",
            stacklevel=6,
        )
        self._ratio = 0

    def _sample(self, size: int, seed: int, last: Front) -> Problem:
        if self._stratifies_fronts and (pool := self._pool(size)):
            plans = rankers([Plan(n, point, front=last) for n, point in enumerate(last)])
            source = Pool(
                build=self.build,
                count=size,
                size=pool,
                seed=seed,
                columns=self.columns,
                plans=plans,
                rival=self._rival,
            )
            folder = None if self.checkpoint is None else Path(self.checkpoint)
            try:
                return _ordered_like(last[0], source.sample(self._run(), folder).problem)
            except IncompleteError:
                raise
            except Exception as error:
                self._give_up_pools(pool, error)
        return self.clock.build(Draw(self.build, size, seed, whole=True))

    def _pool(self, size: int) -> int | None:
        pool = min(self._ratio * size, LARGEST_POOL)
        # Only a pool from one call can be built with the problem's result tables.
        most = most_at_once(self.build, self.columns)
        pool = min(pool, most) if isinstance(self.build, Source) else pool
        return pool if pool > size else None

    def _front(self, sample: Problem, last: Front | None, rough: bool = False) -> Front:
        method, settings = self.method, self.settings
        if policy_of(sample.integer.size, settings.get("size", "auto")).is_large:
            settings = {"tolerance": TOLERANCE_SHARE * self.goal} | settings
        if rough:
            common = plan(method, **settings).common.model_dump(exclude={"seed", "time_limit"})
            method, settings = "augmecon", common | {"points": 3, "tolerance": None}
        request = plan(method, seed=self.seed, time_limit=self.clock.left, **settings)
        folder = None if self.checkpoint is None else request.folder(sample, self.checkpoint)
        starts = _starts(last, sample, self._run()) if last else []
        if not (front := request.run(sample, folder, starts=starts)).complete:
            raise IncompleteError(front.reason)
        return front

    def _judged(self, front: Front, count: int, risk: float, seeds: list[int]) -> Validation:
        """Every point; then, with the rest of the `risk`, those that have only just missed."""
        plans, asked, finish = prepared(
            front,
            self.build,
            scenarios=count,
            replications=self.replications,
            pool=self._pool(count),
            seed=seeds[0],
            points=None,
            confidence=1 - risk / 2,
            checkpoint=self.checkpoint,
            scheduler=self.scheduler,
        )
        try:
            result = finish(judged := judge(plans, asked, self._run()))
        except Exception as error:
            if asked.pool is None or isinstance(error, IncompleteError):
                raise
            self._give_up_pools(asked.pool, error)
            return self._judged(front, count, risk, seeds)
        if (found := result.true_gaps) is None or judged.pilot is None or not result.complete:
            return result
        self._rival, excess = judged.pilot.rival, (found.gaps - found.depths) / self.goal
        points = np.flatnonzero(excess > 1).tolist()
        if not points or excess.max() > NEARLY:
            return result
        pilot, count = judged.pilot.of(points), int(count * np.clip(excess.max() ** 2, 2, 4))
        fits = count <= min(draws.MOST_SCENARIOS, draws.MOST_COLUMNS // self.columns)
        if len(pilot.weights) > FEW * len(judged.pilot.weights) or not fits:
            return result
        asked = replace(asked, scenarios=count, pool=self._pool(count), seed=seeds[1], pilot=pilot)
        try:
            again = judge([plans[point] for point in points], asked, self._run())
        except (IncompleteError, KeyboardInterrupt) as error:
            return replace(result, reason=str(error).rstrip(".") or INTERRUPTED)
        return _tightened(result, points, again)

    def _run(self) -> Run:
        common = plan(self.method, **self.settings).common
        left, options = self.clock.left, common.solver_options
        return Run(common.solver, common.jobs, left, common.progress, options)


def _ordered_like(point: Point, sample: Problem) -> Problem:
    """With each variable's dimensions as the user has them. A pool puts the scenarios' first, and
    gives it one name in all variables."""
    variables = dict(sample.variables)
    for name, block in sample.variables.items():
        dims, own = list(block.coords), list(point.variables.get(name, block).coords)
        if dims == own or len(dims) != len(own):
            continue
        order = [dims.index(each) if each in dims else 0 for each in own]
        if len(set(order)) == len(order):
            coords = {each: block.coords[dims[k]] for each, k in zip(own, order, strict=True)}
            variables[name] = Block(block.positions.transpose(order), coords)
    changed = any(variables[name] is not block for name, block in sample.variables.items())
    return replace(sample, variables=variables) if changed else sample


def _lost(plain: Problem, sample: Problem) -> str:
    """What a front on the plain sample would have, and one on the stratified sample would not."""
    if plain.report is not None and sample.report is None:
        return "its result tables"
    for name, block in plain.variables.items():
        if name not in sample.variables or list(block.coords) != list(
            sample.variables[name].coords
        ):
            return f"the variable {name!r}, or its labels"
    return ""


def _tightened(result: Validation, points: list[int], again: Judged) -> Validation:
    """Each of these points gets the smaller of its two true gaps."""
    assert result.true_gaps is not None
    found = result.true_gaps
    if again.pilot and len(again.samples) > 1:
        second = true_gaps(again.samples, again.pilot, result.confidence, found.ranges)
        better = second.gaps < found.gaps[points]
        changed = {name: getattr(found, name).copy() for name in ("gaps", "parts", "depths")}
        for name, values in changed.items():
            values[np.array(points)[better]] = getattr(second, name)[better]
        found = replace(found, **changed)
    return replace(result, true_gaps=found, reason=again.reason)


def _starts(front: Front, problem: Problem, run: Run) -> list[Floats]:
    """A few of the front's plans, as solutions of the problem on other scenarios."""
    two_stage = TwoStage(model := ScaledModel(problem), run)
    gap = float(gaps_of(front)[0])

    def complete(values: Floats) -> Floats | None:
        plan, evaluator = two_stage.plan_of(values), two_stage.evaluator
        evaluator = evaluator.part(np.arange(len(evaluator)))
        relaxed, infeasible = evaluator.relax_each(plan)
        if infeasible.any():
            return None
        # A start needs no proof, so the first repair of its integers will do.
        repair = ScenarioRepair(evaluator, two_stage.probabilities, two_stage.tail)
        recourse = next(repair(plan, relaxed, gap), None) if evaluator.integer.any() else relaxed
        return None if recourse is None else model.to_user(two_stage.solution(plan, recourse))

    plans = rankers([Plan(0, point) for point in front])
    found = run.map(complete, [first_stage(program_for(problem), each, run) for each in plans])
    if run.stopped:
        raise IncompleteError(run.reason)
    return [x for x in found if x is not None]
