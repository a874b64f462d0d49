"""Runs pyaugmecon on saved matrices. This file is run by the peer's own interpreter."""

import json
import multiprocessing
import sys
import time
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyaugmecon import PyAugmecon, PyAugmeconConfig
from pyomo.core.expr import LinearExpression


def build(data) -> pyo.ConcreteModel:
    arrays = dict(data)
    integer, starts = arrays["integer"], arrays["indptr"]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(integer.size),
        domain=lambda _, j: pyo.Integers if integer[j] else pyo.Reals,
        bounds=lambda _, j: (finite(arrays["lower"][j]), finite(arrays["upper"][j])),
    )

    def linear(columns, coefficients, constant=0.0):
        variables = [model.x[j] for j in columns.tolist()]
        return LinearExpression(
            constant=float(constant), linear_coefs=coefficients.tolist(), linear_vars=variables
        )

    model.rows = pyo.ConstraintList()
    for row, (low, high) in enumerate(zip(arrays["row_lower"], arrays["row_upper"], strict=True)):
        entries = slice(starts[row], starts[row + 1])
        if entries.start < entries.stop:
            body = linear(arrays["indices"][entries], arrays["data"][entries])
            model.rows.add(body == high if low == high else (finite(low), body, finite(high)))
    model.obj_list = pyo.ObjectiveList()
    for costs, offset, sign in zip(
        arrays["costs"], arrays["offsets"], arrays["signs"], strict=True
    ):
        used = np.flatnonzero(costs)
        sense = pyo.minimize if sign > 0 else pyo.maximize
        model.obj_list.add(expr=linear(used, costs[used], offset), sense=sense).deactivate()
    return model


def finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None


def main(folder: Path) -> None:
    model = build(np.load(folder / "model.npz"))
    config = PyAugmeconConfig(
        **json.loads((folder / "config.json").read_text()),
        solver_name="highs",
        artifact_folder=str(folder),
        write_csv=False,
        progress_bar=False,
        log_to_console=False,
    )
    # The cap counts from here: building the model is not timed for either tool.
    print("ready", flush=True)
    started = time.perf_counter()
    result = PyAugmecon(model, config).solve()
    answer = {
        "seconds": time.perf_counter() - started,
        "values": [list(map(float, point)) for point in result.points],
        "solves": result.models_solved,
    }
    (folder / "answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    multiprocessing.set_start_method("spawn", force=True)
    main(Path(sys.argv[1]))
