"""Whether evolution counts: NSGA-II against random genes, at equal evaluations, seed by seed.

python -m studies.benchmarks.evolution [--seeds 0 1 2 3 4] [--only 2kp50]
"""

import argparse
from pathlib import Path

import joblib
import moocore
import numpy as np

import pareto
from studies import public_data
from studies.benchmarks.one_front import build


def hypervolumes(model: dict, seed: int) -> list[float]:
    """NSGA-II's and the control's, on the scale of their joint points."""
    problem = build(dict(model))
    fronts = [
        pareto.solve(problem, method, seed=seed, solver="highs", jobs=1).values * problem.signs
        for method in ("nsga2", "random-search")
    ]
    low, spread = np.vstack(fronts).min(axis=0), np.ptp(np.vstack(fronts), axis=0)
    return [moocore.hypervolume((each - low) / spread, ref=1.1) for each in fronts]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--shared", type=Path, default=public_data.folder(), help="the public data")
    options = parser.parse_args()
    paths = sorted((options.shared / "fronts").glob("*.json"))
    models = {path.stem: {"json": str(path)} for path in paths if "kp" in path.stem.lower()}
    models["dr-allocation"] = {"name": "dr-allocation"}
    for name in options.only or models:
        tasks = (joblib.delayed(hypervolumes)(models[name], seed) for seed in options.seeds)
        evolved, drawn = np.array(joblib.Parallel(-1)(tasks)).T
        ratios = np.round(evolved / drawn, 9)
        print(
            f"{name}: wins {(ratios > 1).sum()}, ties {(ratios == 1).sum()} of {ratios.size}; "
            f"ratios {ratios.min():.4f} to {ratios.max():.4f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
