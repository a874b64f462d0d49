"""`pareto compare`."""

from typing import Annotated, Any

from typer import Option, echo

from pareto.base.text import paragraph
from pareto.cli import options
from pareto.cli.saved import finish
from pareto.runtime.clock import Clock


def command(
    target: options.Target,
    out: options.Out = None,
    methods: Annotated[
        list[str] | None,
        Option(
            "--methods",
            metavar="A,B",
            help="Methods from `pareto list`. Default: augmecon,weighted-sum,nsga2.",
        ),
    ] = None,
    points: options.Points = "21",
    tolerance: options.Tolerance = None,
    limits: options.Limits = None,
    engine: options.Engine = "auto",
    size: options.Size = "auto",
    solver: options.Solver = "auto",
    solver_options: options.SolverOptions = None,
    jobs: options.Jobs = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    sets: options.Set = None,
    data: options.Data = None,
    method_options: options.MethodOptions = None,
    labels: options.Labels = None,
    units: options.Units = None,
) -> None:
    clock = Clock(time_limit)
    from pareto.batch.compare import compare
    from pareto.batch.comparison import check_comparison_folder
    from pareto.describe import summary
    from pareto.methods import plan

    names = ",".join(methods or ["augmecon,weighted-sum,nsga2"]).replace(",", " ").split()
    # A large model takes a while to build; misspellings should not have to wait for it.
    common: dict[str, Any] = {"engine": engine, "size": size, "solver": solver, "jobs": jobs}
    common |= {"solver_options": options.solver_options(solver_options), "seed": seed}
    common["tolerance"] = options.tolerance(tolerance)
    for name in names:
        plan(name, **common)
    settings = {"points": options.point_count(points), **options.method_options(method_options)}
    folder = options.out_folder(out, target, "compare")
    check_comparison_folder(folder, names)
    problem = clock.build(lambda: options.load_problem(target, data, sets))
    naming = options.naming(labels, units, problem)
    comparison = compare(
        problem,
        names,
        limits=options.settings(limits, "--limit") or None,
        time_limit=clock.left,
        **common,
        **settings,
    ).relabel(**naming)
    try:
        comparison.save(folder, figure=False)
    finally:
        echo(comparison)
        asked = {name: summary.tolerance(front) for name, front in comparison.items()}
        each = ", ".join(f"{gap} for {name}" for name, gap in asked.items())
        used = asked[names[0]] if len(set(asked.values())) == 1 else each
        echo(paragraph(f"Solver: {comparison[names[0]].solver}. Tolerance: {used}."))
    finish(comparison, folder)
