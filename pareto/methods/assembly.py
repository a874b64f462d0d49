"""From a team's solutions and proofs to a Front. The last word on gaps and completeness."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version
from platform import python_version

import numpy as np

import pareto
from pareto.base.labels import Floats
from pareto.front import Front, Point, Status
from pareto.methods.method import Method, Settings
from pareto.problem import Problem
from pareto.search.coverage import overall_gap, segments_of
from pareto.search.program import Query, Solution
from pareto.search.team import Reported, Team

# Solvers work to about this share of a range, so a smaller gap is reported as none.
RESOLUTION = 1e-6
LIBRARIES = ("numpy", "scipy", "linopy", "highspy", "gurobipy", "pymoo", "moocore", "joblib")


def assemble(team: Team, name: str, method: Method, settings: Settings) -> Front:
    program, known, run = team.program, team.known, team.run
    problem = program.problem
    solutions, origins = _chosen(team)
    values = np.array([solution.values for solution in solutions]).reshape(-1, program.count)
    ends = [known.improved(end) for end in team.ends]
    whole = settings.points == "all"
    if (whole or not method.proves) and solutions:
        ends = [solutions[_lexicographic_best(values, place)] for place in range(program.count)]
        team.set_ends(ends)
    scale = team.scale
    gaps, covered = np.full(len(solutions), np.nan), np.nan
    segments: tuple[tuple[int, int], ...] = ()
    bound = None
    if method.proves and solutions:
        if known.discard_refuted(scale):
            run.fail("the solver's bounds contradict a feasible solution; rescale the model")
        gaps = _tidy(known.gaps(values, scale), team)
        segments = segments_of(program, solutions)
        covering = method.covers or whole
        covered = overall_gap(known, values, segments, scale, covering and not run.stopped)
        covered = float(_tidy(np.array([covered]), team)[0])
        bound = _bound(team, values)
        # Whatever the method believes, only the proofs count.
        proven = np.append(gaps, covered) if covering else gaps
        if not (proven <= settings.tolerance + 10 * RESOLUTION).all():
            run.fail("the tolerance could not be proven; the model may need rescaling")
    if not solutions:
        run.fail("no feasible solution was found")
    points = tuple(
        make_point(problem, solution, gap, _status(gap, settings.tolerance, method), tuple(origin))
        for solution, gap, origin in zip(solutions, gaps, origins, strict=True)
    )
    return Front(
        objectives=problem.objectives,
        points=points,
        method=name,
        complete=not run.reason,
        reason=run.reason,
        tolerance=settings.tolerance,
        solves=run.solves,
        seconds=run.seconds,
        solver=run.solver_name,
        seed=settings.seed,
        options={"points": settings.points, **settings.options.model_dump(mode="json")},
        source=problem.source,
        versions=_versions(),
        payoff=np.array([problem.signs * end.values + 0.0 for end in ends]) if ends else None,
        ranges=scale if team.ranges is not None else None,
        bound=bound,
        overall_gap=covered,
        segments=segments,
        probabilities=problem.stages.probabilities if problem.stages else None,
    )


def make_point(
    problem: Problem,
    solution: Solution,
    gap: float,
    status: Status,
    origins: tuple[tuple[float, ...], ...] = (),
) -> Point:
    stages, x = problem.stages, solution.x
    outcomes, statistics = None, {}
    if stages is not None:
        outcomes = stages.evaluate(x)
        statistics = stages.measure.statistics(outcomes, stages.probabilities, stages.sense)
    return Point(
        values=problem.signs * solution.values + 0.0,
        gap=float(gap),
        status=status,
        x=x,
        origins=origins,
        outcomes=outcomes,
        statistics=statistics,
        variables=problem.variables,
        reported=problem.report(x) if problem.report else {},
    )


def _chosen(team: Team) -> tuple[list[Solution], list[list[tuple[float, ...]]]]:
    """The distinct solutions in order, each reported one giving way to any that dominates it."""
    known, reported = team.known, list(team.reported)
    if team.run.reason:
        # Cut short: whatever was found on the way is worth keeping too.
        reported += [Reported(solution) for solution in known.solutions]
    origins: dict[Solution, list[tuple[float, ...]]] = {}
    for item in reported:
        solution = known.improved(item.solution)
        if item.as_found:
            noise = 10 * team.program.noise(solution.values)
            if (item.solution.values > solution.values + noise).any():
                solution = item.solution
        origins.setdefault(solution, []).extend([item.origin] if item.origin else [])
    solutions = sorted(origins, key=lambda solution: tuple(solution.values))
    return solutions, [sorted(set(origins[solution])) for solution in solutions]


def _lexicographic_best(values: Floats, objective: int) -> int:
    return int(np.lexsort(np.roll(values, -objective, axis=1).T[::-1])[0])


def _tidy(gaps: Floats, team: Team) -> Floats:
    """Without ranges to measure by, only a gap of none means anything."""
    unproven = ~np.isfinite(gaps) | ((gaps > 0) & (team.ranges is None))
    return np.where(unproven, np.nan, np.where(gaps <= RESOLUTION, 0.0, gaps))


def _status(gap: float, tolerance: float, method: Method) -> Status:
    if not method.proves:
        return "heuristic"
    if gap == 0:
        return "optimal"
    return "within-tolerance" if gap <= tolerance + 10 * RESOLUTION else "unfinished"


def _bound(team: Team, values: Floats) -> Floats | None:
    program, known = team.program, team.known
    if program.count != 2:
        return None
    floor = known.bound(Query.on(1, program.no_limits))
    low = values.min(axis=0)
    low[1] = min(floor, low[1]) if np.isfinite(floor) else low[1]
    line = known.proofs.frontier(low, values.max(axis=0))
    return None if line is None else line * program.problem.signs


@cache
def _versions() -> dict[str, str]:
    found = {"pareto": pareto.__version__, "python": python_version()}
    for library in LIBRARIES:
        try:
            found[library] = version(library)
        except PackageNotFoundError:
            continue
    return found
