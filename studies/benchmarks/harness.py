"""Times one front by us or by the peer, each in a process of its own."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import pareto
from pareto.runtime.run import Run
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem

PEER_PACKAGES = ("pyaugmecon==2.0.1", "highspy")


@dataclass(frozen=True)
class Ours:
    front: pareto.Front
    # The peak of the whole process, all workers and the building of the model included.
    gigabytes: float


@dataclass(frozen=True)
class Peer:
    seconds: float
    # None if it was cut off or failed; `note` says which.
    values: list[list[float]] | None = None
    solves: int | None = None
    note: str = ""


def ours(build: Any, **settings: Any) -> Ours:
    """`build` is a picklable function that returns the problem."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_solve, build, {"solver": "highs", "jobs": 2, **settings}).result()


def _solve(build: Any, settings: dict[str, Any]) -> Ours:
    front = pareto.solve(build(), **settings)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Ours(front, peak / (1e9 if sys.platform == "darwin" else 1e6))


def cold_mip_seconds(problem: pareto.Problem, limit: float, gap: float, cap: float) -> float:
    """One grid point the usual way: a MIP from nothing, under a limit on the second objective."""
    model, run = ScaledModel(problem), Run("highs", 1)
    task, _ = model.task(Subproblem.minimise(0, np.array([np.inf, problem.signs[1] * limit])), gap)
    mip = run.open(model.matrix, model.integer)
    started = time.perf_counter()
    mip.solve(task, cap)
    return time.perf_counter() - started


def peer_python(given: Path | None, home: Path) -> Path:
    """The peer's interpreter; unless one is given, its environment is made under `home`."""
    python = given or home / "bin" / "python"
    if not python.exists() and given is None:
        pyenv = sorted(Path.home().glob(".pyenv/versions/3.12*/bin/python"))
        base = pyenv[-1] if pyenv else shutil.which("python3.12")
        if base is None:
            raise SystemExit("The peer needs Python 3.12; install it, or give --peer PYTHON.")
        subprocess.run([base, "-m", "venv", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEER_PACKAGES], check=True)
    return python.absolute()


def peer(python: Path, problem: pareto.Problem, cap: float, **config: Any) -> Peer:
    with tempfile.TemporaryDirectory() as name:
        folder, matrix = Path(name), problem.A
        fields = (
            "costs",
            "offsets",
            "signs",
            "row_lower",
            "row_upper",
            "lower",
            "upper",
            "integer",
        )
        arrays = {field: getattr(problem, field) for field in fields}
        sparse = {field: getattr(matrix, field) for field in ("data", "indices", "indptr")}
        np.savez(folder / "model.npz", **arrays, **sparse)
        (folder / "config.json").write_text(json.dumps({"workers": 2, **config}))
        command = [python, "-P", Path(__file__).with_name("peer.py"), folder]
        with (folder / "errors").open("w") as errors:
            process = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=errors, cwd=folder, start_new_session=True
            )
        try:
            process.stdout.readline()
            started = time.perf_counter()
            process.communicate(timeout=cap)
        except subprocess.TimeoutExpired:
            return Peer(cap, note="cut off")
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        if process.returncode:
            fault = (folder / "errors").read_text().strip().splitlines()[-1:]
            note = f"failed with the exit code {process.returncode}: {' '.join(fault)}"
            return Peer(time.perf_counter() - started, note=note)
        return Peer(**json.loads((folder / "answer.json").read_text()))
