"""Solves one front and prints what `engines.py` reports of it. It runs on the release too."""

import json
import resource
import runpy
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import pareto


def build(model: dict) -> pareto.Problem:
    if "smps" in model:
        return pareto.Problem.read(model["smps"], risk=pareto.CVaR(0.9))
    if "pypsa" in model:
        return runpy.run_path(str(Path(__file__).with_name("pypsa_expansion.py")))["build"]()
    if "pglib" in model:
        farms = pd.DataFrame(
            {"farm": ["303_WIND_1", "317_WIND_1"], "bus": 1, "capacity": [847, 800]}
        )
        return pareto.load("reserve-market", {"case": model["pglib"], "farms": farms}, scenarios=20)
    if "json" not in model:
        return pareto.load(model.pop("name"), **model)
    data = json.loads(Path(model["json"]).read_text())
    sense, side = np.array(data["row_sense"]), np.array(data["b"], dtype=float)
    lower, upper = np.where(sense == "<=", -np.inf, side), np.where(sense == ">=", np.inf, side)
    return pareto.Problem.from_matrices(
        data["objectives"], data["A"], lower, upper, 0, 1, True, data["sense"]
    )


def front(problem: pareto.Problem, settings: dict, folder: str | None) -> dict:
    started, times = time.monotonic(), []
    if hasattr(pareto, "converge"):
        from pareto.search.archive import Archive

        add = Archive.add

        def timed(archive, x):
            found = add(archive, x)
            times.extend([time.monotonic() - started] * bool(found))
            return found

        Archive.add = timed
    result = pareto.solve(problem, **settings)
    own = time.monotonic() - started
    good = result.values[result.gaps < 0.1]
    if folder:
        result.save(folder)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes, first = peak / (1e9 if sys.platform == "darwin" else 1e6), min(times, default=np.nan)
    scale = np.nan if result.ranges is None else result.ranges[0]
    cheapest = result.values[0, 0] if len(result) else np.nan
    return {
        "seconds": result.seconds,
        "own_seconds": own,
        "first": first,
        "good": len(good),
        "spans": np.ptp(good, axis=0).tolist() if len(good) else [0.0],
        "cheapest": cheapest,
        "cheapest_gap": result.gaps[0] * scale if len(result) else np.nan,
        "summary": f"{result.seconds:.1f} s (first point {first:.0f} s), {len(result)} points, "
        f"{result.solves} solves, gap {max(result.gaps, default=np.nan):.2%}, {gigabytes:.2f} GB, "
        f"{getattr(result, 'engine', '')} {result.reason or 'complete'}",
    }


if __name__ == "__main__":
    model, settings = map(json.loads, sys.argv[1:])
    folder = model.pop("save", None)
    print(json.dumps(front(build(model), settings, folder)))
