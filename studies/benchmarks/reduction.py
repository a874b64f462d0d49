"""Fast-forward selection beside the PyPI package ScenarioReducer, and at 50,000 scenarios.

    python -m studies.benchmarks.reduction --peer PATH/TO/python [--large]

The peer's interpreter needs ScenarioReducer and numba. Each tool runs in a process of its own on
one thread, after a small warm-up call that keeps imports and compilation out of the time.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

DIMENSIONS, KEEP = 96, 100
SPEED_TARGET, MEMORY_TARGET_GB = 4.0, 4.0
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def reduce_with(tool: str, samples: np.ndarray, keep: int) -> np.ndarray:
    if tool == "pareto":
        from pareto.scenarios import fast_forward

        return fast_forward(samples, keep).scenarios
    from ScenarioReducer import Fast_forward

    return Fast_forward(samples.T, np.full(len(samples), 1 / len(samples))).reduce(2, keep)[0].T


def measure(tool: str, file: str) -> dict[str, float]:
    """Runs in the tool's own interpreter. The distance is worked out here, alike for both."""
    samples = np.load(file)
    reduce_with(tool, samples[:50].copy(), 3)
    wall, cpu = time.perf_counter(), time.process_time()
    kept = reduce_with(tool, samples, KEEP)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    nearest = np.min([np.linalg.norm(samples - row, axis=1) for row in kept], axis=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / 1e9 * (1 if sys.platform == "darwin" else 1024)
    return {"wall": wall, "cpu": cpu, "distance": float(nearest.mean()), "gigabytes": gigabytes}


def run(python: str, tool: str, count: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "samples.npy"
        np.save(file, np.random.default_rng(0).normal(size=(count, DIMENSIONS)))
        # -P keeps this folder's modules from shadowing the tool's.
        command = [python, "-P", __file__, "--measure", tool, str(file)]
        output = subprocess.check_output(command, env=os.environ | ONE_THREAD)
    result = json.loads(output)
    print(
        f"{tool:<16}{count:>7,} to {KEEP}: {result['wall']:6.2f} s wall, {result['cpu']:6.2f} s "
        f"CPU, {result['gigabytes']:.2f} GB, distance {result['distance']:.9f}"
    )
    return result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="PYTHON", help="an interpreter with ScenarioReducer")
    parser.add_argument("--large", action="store_true", help="reduce 50,000 scenarios")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(*arguments.measure)))
        return 0
    if not (arguments.peer or arguments.large):
        parser.error("give --peer, --large or both")
    met = []
    if arguments.peer:
        ours = run(sys.executable, "pareto", 5_000)
        theirs = run(arguments.peer, "ScenarioReducer", 5_000)
        wall, cpu = (theirs[clock] / ours[clock] for clock in ("wall", "cpu"))
        same = abs(ours["distance"] / theirs["distance"] - 1) < 1e-9
        print(f"{cpu:.1f} times as fast by CPU, {wall:.1f} by wall clock; same distance: {same}")
        met.append(same and cpu >= SPEED_TARGET)
    if arguments.large:
        met.append(run(sys.executable, "pareto", 50_000)["gigabytes"] < MEMORY_TARGET_GB)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
