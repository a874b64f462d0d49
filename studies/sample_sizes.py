"""The true gap of the papers' own numbers of scenarios, and how far `converge` gets from there."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import pareto
from studies.common import Output
from studies.findings import DOCS, markdown, page_with, study_parser, write_whole

RECORD = DOCS / "findings" / "sample-sizes.csv"
GOAL = 0.05
SETTINGS = {"true_gap": GOAL, "points": 11, "replications": 10, "time_limit": 1800}
# Each model's parameters at its paper's size, and the fresh scenarios to compare plans on.
MODELS: dict[str, tuple[dict[str, Any], int]] = {
    "reserve-market": ({"case": "A", "scenarios": 20}, 1000),
    "microgrid": ({"scenarios": 100}, 300),
}


def shortfall(plans: np.ndarray, rivals: np.ndarray, ranges: np.ndarray) -> float:
    """The most by which a rival beats a plan in both costs at once, as a share of the ranges."""
    return float(max(((plans[:, None] - rivals) / ranges).min(axis=2).max(), 0.0))


def real_costs(front: pareto.Front, unseen: pareto.Problem) -> np.ndarray:
    result = pareto.validate(front, unseen)
    if not result.complete or result.infeasible.any():
        raise pareto.IncompleteError(result.reason or "A plan is infeasible on fresh scenarios.")
    return result.to_frame()[list(front.names)].to_numpy() * front.signs


def examine(out: Output, problem: pareto.Problem, fresh: int, **settings: Any) -> pd.DataFrame:
    """A row a round. It keeps no checkpoint, since what it reaches in the time is the result."""
    assert problem.stages is not None and problem.resample is not None
    result = pareto.converge(problem, scenarios=len(problem.stages.labels), **settings)
    assert result.rounds is not None
    out.table("validation", result.to_frame())
    out.table("rounds", result.rounds)
    out.figure("validation", result.plot())
    out.figure("rounds", result.plot_rounds())

    default, unseen = out.front(problem, points=settings["points"]), problem.resample(fresh, 1)
    own, rivals = (real_costs(front, unseen) for front in (default, result.front))
    beaten = shortfall(own, np.vstack([own, rivals]), default.ranges)
    return result.rounds.assign(beaten=beaten, reason=result.reason)


def page() -> str:
    """docs/papers/index.md, with the figures as the record has them."""
    lines, notes = [["Model", "Scenarios", "Largest true gap", "Confidence", "Seconds"]], ""
    for name, rounds in pd.read_csv(RECORD, keep_default_na=False).groupby("problem", sort=False):
        for row in rounds.itertuples():
            cells = [f"{row.scenarios:,}", f"{row.true_gap:,.0%}", f"{row.confidence:.1%}"]
            lines.append([name, *cells, f"{row.seconds:,.0f}"])
        needed = float(f"{row.scenarios * (row.true_gap / GOAL) ** 2:.1g}")
        note = (
            f"- **{name}:** {row.reason or 'the goal was met'}. By the square-root law, "
            f"{GOAL:.0%} would take about {needed:,.0f}. On {MODELS[name][1]:,} fresh scenarios, "
            f"the default front's worst plan is beaten by {row.beaten:.0%} of its ranges."
        )
        notes += textwrap.fill(note, 100, subsequent_indent="  ") + "\n"
    return page_with("sample sizes", f"{markdown(lines)}\n{notes}")


def main(argv: Sequence[str] | None = None) -> None:
    parser = study_parser(__doc__, quick=False)
    parser.add_argument("--problem", nargs="+", choices=list(MODELS), default=list(MODELS))
    given = parser.parse_args(argv)
    for name in given.problem:
        (parameters, fresh), out = MODELS[name], Output(given.out / name, quick=False)
        rounds = examine(out, pareto.load(name, **parameters), fresh, **SETTINGS)
        print(rounds := rounds.assign(problem=name))
        if given.docs:
            others = [pd.read_csv(RECORD).query("problem != @name")] if RECORD.exists() else []
            write_whole(RECORD, pd.concat([*others, rounds]).to_csv(index=False))
            write_whole(DOCS / "papers" / "index.md", page())


if __name__ == "__main__":
    main()
