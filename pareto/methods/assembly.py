"""From solutions and bounds to a Front. The last word on gaps and completeness."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from platform import python_version

import numpy as np

import pareto
from pareto.base.labels import Floats
from pareto.front import Front, Point
from pareto.methods.bound_line import bound_line
from pareto.methods.coverage import lexicographic_best, overall_gap, point_gaps, segments_of
from pareto.methods.method import Method, Settings
from pareto.methods.support import supporting_weights
from pareto.plain.front import Status
from pareto.plain.problem import program_of
from pareto.program.nodes import OnTree
from pareto.program.worst_probabilities import worst_probabilities
from pareto.search.context import Context, Reported
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Solution, Subproblem
from pareto.search.tolerances import DISTINCT, RESOLUTION
from pareto.search.waste import waste_of

LIBRARIES = (
    "numpy",
    "scipy",
    "linopy",
    "highspy",
    "gurobipy",
    "clarabel",
    "pymoo",
    "moocore",
    "joblib",
)
SLACK = 10 * RESOLUTION


def assemble(context: Context, name: str, method: Method, settings: Settings) -> Front:
    """Whatever the method believes, only the lower bound set counts."""
    model, bounds, run = context.model, context.bounds, context.run
    problem = model.problem
    solutions, origins = _chosen(context)
    values = np.array([solution.values for solution in solutions]).reshape(-1, model.count)
    ends = [context.archive.improved(end) for end in context.optima]
    whole = settings.points == "all"
    if (whole or not method.proves) and solutions:
        ends = [solutions[lexicographic_best(values, place)] for place in range(model.count)]
        context.set_optima(ends)
    elif context.ranges is None and len(solutions) > 1:
        # Stopped before any estimate of the ranges, the points' own will do.
        context.ranges = model.ranges(list(values))
    scale, amounts = context.scale, context.amounts
    gaps, covered = np.full(len(solutions), np.nan), np.nan
    meets = np.zeros(len(solutions) + 1, dtype=bool)
    segments: tuple[tuple[int, int], ...] = ()
    bound = None
    if method.proves and solutions:
        if bounds.discard_refuted(scale):
            run.fail("the solver's bounds contradict a feasible solution; try another solver")
        segments, bound = segments_of(context, solutions), _bound(context, values)
        covering = method.covers or whole

        def measured(by: Floats) -> Floats:
            """Each point's gap, and then the whole front's."""
            overall = overall_gap(context, values, segments, covering and not run.stopped, by)
            return np.append(point_gaps(context, values, by), overall)

        shares = _tidy(measured(scale), context)
        gaps, covered = shares[:-1], float(shares[-1])
        meets = (shares if amounts is None else measured(amounts)) <= settings.tolerance + SLACK
        meets |= shares == 0
        if not meets[: len(solutions) + covering].all():
            run.fail("the tolerance could not be proven; try a larger one, or another solver")
    if not solutions:
        run.fail("no feasible solution was found")
    points = tuple(
        make_point(model, solution, gap, _status(gap, is_met, method), tuple(origin))
        for solution, gap, is_met, origin in zip(solutions, gaps, meets[:-1], origins, strict=True)
    )
    # What each objective may lose, as a share of its range.
    allowed = settings.tolerance * (context.tolerance_scale / scale)
    points = with_waste(points, waste_of(model, run, solutions, allowed[0] * scale[0]))
    if points and points[0]._on_tree:
        weights = supporting_weights(context, values, min(allowed.min(), 0.5))
        points = tuple(map(aiming, points, weights, [model.named_limits] * len(points)))
    return Front(
        objectives=problem.objectives,
        points=points,
        method=name,
        complete=not run.reason,
        reason=run.reason,
        tolerance=float(allowed.max()),
        solves=run.solves,
        seconds=run.seconds,
        solver=run.solver_name,
        engine=context.engine_name,
        size=context.policy.size,
        seed=settings.seed,
        options={"points": settings.points, **settings.options.model_dump(mode="json")}
        | (
            {}
            if amounts is None
            else {"tolerance": dict(zip(problem.names, amounts.tolist(), strict=True))}
        )
        | ({"limits": model.named_limits} if model.named_limits else {})
        | ({"solver_options": dict(run.solver_options)} if run.solver_options else {}),
        source=problem.source,
        versions=_versions(),
        payoff=np.array([problem.signs * end.values + 0.0 for end in ends]) if ends else None,
        ranges=scale if context.ranges is not None else None,
        bound=bound,
        overall_gap=covered,
        segments=segments,
        probabilities=problem.stages.probabilities if problem.stages else None,
    )


def make_point(
    model: ScaledModel,
    solution: Solution,
    gap: float,
    status: Status,
    origins: tuple[tuple[float, ...], ...] = (),
) -> Point:
    problem = model.problem
    stages, program, x = problem.stages, program_of(problem), model.to_user(solution.x)
    nodes = program.nodes if program else None
    x.flags.writeable = False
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
        objectives=problem.objectives,
        variables=problem.variables,
        reported=problem.report(x) if problem.report else {},
        worst_probabilities=worst_probabilities(program, x) if program else None,
        _digests=stages.digests if stages else (),
        _recipe=problem._recipe,
        _trade_off=model.trade_off(x),
        _on_tree=OnTree(nodes, np.eye(model.count)[0]) if nodes else None,
    )


def with_waste(points: tuple[Point, ...], waste: Floats | None) -> tuple[Point, ...]:
    if waste is None:
        return points
    pairs = zip(points, waste.tolist(), strict=True)
    return tuple(replace(point, statistics={**point.statistics, "waste": w}) for point, w in pairs)


def aiming(point: Point, weights: Floats, limits: Mapping[str, float]) -> Point:
    """On a tree, with what its later stages aim at."""
    own = point._on_tree
    return replace(point, _on_tree=OnTree(own.nodes, weights, dict(limits))) if own else point


def _chosen(context: Context) -> tuple[list[Solution], list[list[tuple[float, ...]]]]:
    """The distinct solutions in order, each reported one giving way to any that dominates it."""
    archive, reported = context.archive, list(context.reported)
    if context.run.reason:
        # Cut short: whatever was found on the way is worth keeping too.
        reported += [Reported(solution) for solution in archive.solutions]
    origins: dict[Solution, list[tuple[float, ...]]] = {}
    for item in reported:
        solution = archive.improved(item.solution)
        if item.as_found:
            noise = DISTINCT * context.model.noise(solution.values)
            if (item.solution.values > solution.values + noise).any():
                solution = item.solution
        origins.setdefault(solution, []).extend([item.origin] if item.origin else [])
    solutions = sorted(origins, key=lambda solution: tuple(solution.values))
    return solutions, [sorted(set(origins[solution])) for solution in solutions]


def _tidy(gaps: Floats, context: Context) -> Floats:
    """Without ranges to measure by, only a gap of none means anything."""
    unproven = ~np.isfinite(gaps) | ((gaps > 0) & (context.ranges is None))
    # A share of an objective's size, in place of a range, may be tiny and yet real.
    least = RESOLUTION if context.ranges is not None and context.ranges.any() else 0.0
    return np.where(unproven, np.nan, np.where(gaps <= least, 0.0, gaps))


def _status(gap: float, is_met: bool, method: Method) -> Status:
    if not method.proves:
        return "heuristic"
    if gap == 0:
        return "optimal"
    return "within-tolerance" if is_met else "unfinished"


def _bound(context: Context, values: Floats) -> Floats | None:
    model, bounds = context.model, context.bounds
    if model.count != 2:
        return None
    floor = bounds.bound(Subproblem.minimise(1, model.no_epsilon))
    low = values.min(axis=0)
    low[1] = min(floor, low[1]) if np.isfinite(floor) else low[1]
    line = bound_line(bounds.rows(), low, values.max(axis=0))
    return None if line is None else line * model.problem.signs


@cache
def _versions() -> dict[str, str]:
    found = {"pareto": pareto.__version__, "python": python_version()}
    for library in LIBRARIES:
        try:
            found[library] = version(library)
        except PackageNotFoundError:
            continue
    return found
