"""A user's program, for mypy alone. An `ignore` that is not needed fails the check too."""

from typing import assert_type

from matplotlib.figure import Figure

import pareto


def program() -> None:
    problem = assert_type(pareto.load("dr-allocation"), pareto.Problem)
    front = assert_type(pareto.solve(problem, points=5), pareto.Front)
    assert_type(pareto.compare(problem)["augmecon"], pareto.Front)
    assert_type(pareto.choose(front).point, pareto.Point)
    assert_type(pareto.validate(front), pareto.Validation)
    assert_type(pareto.study("study.toml", "out"), pareto.Study)
    assert_type(pareto.robustness("retailer"), pareto.infogap.Curve)
    assert_type(pareto.plots.plot_fronts(front), Figure)
    assert_type(pareto.CVaR(0.9).confidence, float)

    assert_type(front[0], pareto.Point)
    assert_type(front.points[0], pareto.Point)
    assert_type(next(iter(front)), pareto.Point)
    assert_type(pareto.Front.load("out"), pareto.Front)
    assert_type(pareto.optimise(problem).point, pareto.Point)
    assert_type(pareto.mean_risk(object()), pareto.Problem)
    assert problem.resample
    assert_type(problem.resample(10, 0), pareto.Problem)
    assert_type(front.relabel(units={"cost": "€"}).to_latex(columns=2), str)

    front.plot(centroid=True)  # type: ignore[call-arg]
    pareto.slove(problem)  # type: ignore[attr-defined]
    pareto.solve(front)  # type: ignore[arg-type]
    pareto.solve(problem, points="many")  # type: ignore[arg-type]
