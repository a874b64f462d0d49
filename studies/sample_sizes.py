"""Whether the papers' numbers of scenarios suffice, and what the plans from `converge` save."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import pareto
from studies.common import Output
from studies.findings import DOCS, markdown, page_with, study_parser, write_whole

ROUNDS, SAVINGS = (DOCS / "findings" / f"sample-{name}.csv" for name in ("sizes", "savings"))
SETTINGS = {"true_gap": 0.05, "points": 11, "time_limit": 1800}
# Each model's parameters at its paper's size, and the fresh scenarios to compare plans on.
MODELS: dict[str, tuple[dict[str, Any], int]] = {
    "reserve-market": ({"case": "A", "scenarios": 20}, 4000),
    "microgrid": ({"scenarios": 100}, 1000),
}
# So many plans of each front are compared, evenly spaced.
OWN_PLANS, RIVALS = 3, 5


def shortfall(plans: np.ndarray, rivals: np.ndarray, ranges: np.ndarray) -> float:
    """The most by which a rival beats a plan in both costs at once, as a share of the ranges."""
    return float(max(((plans[:, None] - rivals) / ranges).min(axis=2).max(), 0.0))


def converged(out: Output, problem: pareto.Problem, **settings: Any) -> pareto.Validation:
    """It keeps no checkpoint, since what it reaches in the time is the result."""
    result = pareto.converge(problem, **settings)
    result.front.save(out.folder / "front")
    result.save(out.folder / "front" / "validation")
    return result


def savings(
    own: pareto.Front, better: pareto.Validation, problem: pareto.Problem, fresh: int
) -> pd.DataFrame:
    """A row for each objective: by how much the better front's end beats the paper's own, on the
    same fresh scenarios."""
    plans = {
        f"{label} {place}": front[int(number)]
        for label, front, count in (("own", own, OWN_PLANS), ("rival", better.front, RIVALS))
        for place, number in enumerate(np.linspace(0, len(front) - 1, count).round())
    }
    # Bare points would be solved exactly, which takes far longer than the fronts' tolerance needs.
    result = pareto.evaluate(plans, problem, scenarios=fresh, gap=own.tolerance * better.ranges[0])
    if not result.complete or result.infeasible.any(axis=None):
        raise pareto.IncompleteError(result.reason or "A plan is infeasible on fresh scenarios.")
    costs, rows = result.to_frame()[list(own.names)].to_numpy() * own.signs, []
    ends = ((0, 0), (OWN_PLANS - 1, RIVALS - 1))
    for name, sign, size, (mine, rival) in zip(
        own.names, own.signs, better.ranges, ends, strict=True
    ):
        found = sign * result.differences(f"rival {rival}").loc[f"own {mine}"]
        rows.append([name, found[name], *sorted(found[[f"{name}_low", f"{name}_high"]]), size])
    frame = pd.DataFrame(rows, columns=["objective", "saved", "low", "high", "range"])
    return frame.assign(beaten=shortfall(costs[:OWN_PLANS], costs[OWN_PLANS:], better.ranges))


def page() -> str:
    """docs/papers/index.md, with the figures as the records have them."""
    rounds, notes = pd.read_csv(ROUNDS, keep_default_na=False), ""
    first = [["Model", "Scenarios", "Largest true gap", "Seconds"]] + [
        [row.problem, f"{row.scenarios:,}", f"{row.true_gap:,.1%}", f"{row.seconds:,.0f}"]
        for row in rounds.itertuples()
    ]
    second = [["Model", "Plan", "Better by", "95% interval", "Share of the range"]]
    for name, rows in pd.read_csv(SAVINGS).groupby("problem", sort=False):
        for plan, row in zip(("Best on average", "Safest"), rows.itertuples(), strict=True):
            words = "CVaR" if row.objective == "cvar" else row.objective.replace("_", " ")
            interval = f"{row.low:,.0f} to {row.high:,.0f}".replace("inf", "∞")
            saved, part = f"{row.saved:,.0f} in {words}", f"{row.saved / row.range:.0%}"
            second.append([name, plan, saved, interval, part])
        reason = rounds[rounds["problem"] == name]["reason"].iloc[-1]
        note = (
            f"- **{name}:** `converge` {f'stopped, as {reason}' if reason else 'met its goal'}. On "
            f"{MODELS[name][1]:,} fresh scenarios, one of its plans beats one of the default "
            f"front's in both objectives by {row.beaten:.0%} of the ranges."
        )
        notes += textwrap.fill(note, 100, subsequent_indent="  ") + "\n"
    return page_with("sample sizes", f"{markdown(first)}\n{markdown(second)}\n{notes}")


def main(argv: Sequence[str] | None = None) -> None:
    parser = study_parser(__doc__, quick=False)
    parser.add_argument("--problem", nargs="+", choices=list(MODELS), default=list(MODELS))
    given = parser.parse_args(argv)
    for name in given.problem:
        (parameters, fresh), out = MODELS[name], Output(given.out / name, quick=False)
        problem = pareto.load(name, **parameters)
        result = converged(out, problem, **SETTINGS)
        print(rounds := result.rounds.assign(reason=result.reason))
        own = out.front(problem, points=SETTINGS["points"])
        print(saved := savings(own, result, problem, fresh))
        out.table("savings", saved)
        if given.docs:
            for record, rows in ((ROUNDS, rounds), (SAVINGS, saved)):
                others = [pd.read_csv(record).query("problem != @name")] if record.exists() else []
                table = pd.concat([*others, rows.assign(problem=name)])
                write_whole(record, table.to_csv(index=False))
            write_whole(DOCS / "papers" / "index.md", page())


if __name__ == "__main__":
    main()
