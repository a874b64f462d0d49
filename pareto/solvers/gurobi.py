"""Gurobi, called directly, with one environment a process."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags
from pareto.errors import InputError, needing_gurobipy, unknown
from pareto.solvers.protocol import Outcome, Result, SolverError, Task, reserved

with needing_gurobipy("The solver gurobi", "The solver highs works without it."):
    import gurobipy
    from gurobipy import GRB

# An environment serves one thread at a time, so the cores go to Gurobi's own threads.
CONCURRENT = False
SHARES_BASES = False
BUNDLED_SIZE_LIMIT = 2000
# Within that limit, with the two columns a row that a feasibility cut adds.
BATCH_SIZE = BUNDLED_SIZE_LIMIT // 2

_IN_USE = threading.RLock()
_OUTCOMES = {
    GRB.OPTIMAL: Outcome.OPTIMAL,
    GRB.INFEASIBLE: Outcome.INFEASIBLE,
    GRB.CUTOFF: Outcome.CUTOFF,
    GRB.UNBOUNDED: Outcome.UNBOUNDED,
    GRB.INF_OR_UNBD: Outcome.UNBOUNDED,
    GRB.TIME_LIMIT: Outcome.CUT_SHORT,
    GRB.NODE_LIMIT: Outcome.CUT_SHORT,
    GRB.INTERRUPTED: Outcome.CUT_SHORT,
}
_TOLERANCES = {"IntFeasTol": 1e-6, "FeasibilityTol": 1e-7}
# The parameters that a user may not set, each with our own keyword if there is one.
_RESERVED = {
    "TimeLimit": "time_limit",
    "MIPGap": "tolerance",
    "MIPGapAbs": "tolerance",
    **dict.fromkeys(("Cutoff", "NodeLimit", "BestObjStop", "BestBdStop", "Crossover"), ""),
}


def version() -> str:
    return ".".join(map(str, gurobipy.gurobi.version()))


@cache
def environment() -> gurobipy.Env:
    try:
        return gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        raise InputError(
            f"Gurobi cannot start: {error}. Check its licence, or use --solver highs."
        ) from None


@cache
def fully_licensed() -> bool:
    """Whether Gurobi solves a model just beyond what the bundled licence allows."""
    try:
        with _IN_USE, gurobipy.Model(env=environment()) as model:
            model.addMVar(BUNDLED_SIZE_LIMIT + 1)
            model.optimize()
    except (gurobipy.GurobiError, InputError):
        return False
    return True


def check_options(options: Mapping[str, Any]) -> None:
    known = {name.lower(): name for name in dir(GRB.Param) if name[0] != "_"}
    with _IN_USE, gurobipy.Model(env=environment()) as model:
        for given, value in options.items():
            if (name := known.get(given.lower())) is None:
                raise unknown("Gurobi parameter", given, known.values())
            if name in _RESERVED:
                raise reserved(name, _RESERVED[name])
            _, kind, _, least, most, usual = model.getParamInfo(name)
            fits = isinstance(value, kind | int if kind is float else kind)
            if not fits or (kind is not str and not least <= value <= most):
                raise InputError(
                    f"Gurobi does not take {value!r} for {name}, whose default is {usual}."
                )
            if name.endswith("Tol") and value > (usual := _TOLERANCES.get(name, usual)):
                raise InputError(f"pareto's proofs need {name} to be {usual:g} or less.")


def open_model(matrix: sparse.csr_array, integer: Flags, threads: int) -> "GurobiModel":
    return GurobiModel(matrix, integer, threads)


class GurobiModel:
    def __init__(self, matrix: sparse.csr_array, integer: Flags, threads: int) -> None:
        self._matrix, self._options = matrix, dict[str, Any]()
        self._is_mip = bool(integer.any())
        # A Gurobi row has one side, so a ranged row is two: side -> (rows, constraints).
        self._sides: dict[str, tuple[np.ndarray, list[gurobipy.Constr]]] = {}
        with self._calling():
            self._model = gurobipy.Model(env=environment())
            self._x = self._model.addMVar(integer.size, vtype=np.where(integer, "I", "C"))
            self._set(Threads=threads, MIPGap=0.0, **_TOLERANCES)

    def solve(self, task: Task, seconds: float) -> Result:
        with self._calling():
            model = self._model
            self._x.Obj, self._x.LB, self._x.UB = task.costs, task.lower, task.upper
            self._update_rows(task)
            if task.careful or task.cold or self._is_mip:
                model.reset()
            self._set(
                TimeLimit=min(seconds, GRB.INFINITY),
                Presolve=0 if task.careful else -1,
                NumericFocus=3 if task.careful else 0,
            )
            if self._is_mip:
                self._x.Start = GRB.UNDEFINED if task.start is None else task.start
                nodes = GRB.INFINITY if task.nodes is None else task.nodes
                self._set(
                    MIPGapAbs=task.gap, Cutoff=min(task.cutoff, GRB.INFINITY), NodeLimit=nodes
                )
            model.optimize()
            if model.Status == GRB.MEM_LIMIT:
                raise MemoryError
            if model.Status not in _OUTCOMES:
                raise SolverError(f"Gurobi ended with the status code {model.Status}")
            return self._read(_OUTCOMES[model.Status])

    def configure(self, options: Mapping[str, Any]) -> None:
        self._options = {name.lower(): value for name, value in options.items()}
        with self._calling():
            self._set(**self._options)

    def add_rows(self, rows: sparse.csr_array) -> None:
        self._matrix = sparse.vstack([self._matrix, rows], format="csr")

    def stop(self) -> None:
        self._model.terminate()

    def basis(self) -> None:
        """None, as rows come and go. Each model goes on from its own last basis."""

    def conflict(self, seconds: float) -> list[int]:
        with self._calling():
            self._set(TimeLimit=seconds)
            self._model.computeIIS()
            pairs = (pair for side in self._sides.values() for pair in zip(*side, strict=True))
            return sorted({int(row) for row, constraint in pairs if constraint.IISConstr})

    @contextmanager
    def _calling(self) -> Iterator[None]:
        with _IN_USE:
            try:
                yield
            except gurobipy.GurobiError as error:
                if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                    columns = self._matrix.shape[1]
                    held = np.concatenate([[], *(rows for rows, _ in self._sides.values())])
                    rows, ranged = held.size, np.unique(held).size < held.size
                    twice = " It counts a row with two bounds twice." if ranged else ""
                    raise InputError(
                        f"This model ({columns:,} columns, {rows:,} rows) is too large for "
                        f"Gurobi's bundled licence, which allows {BUNDLED_SIZE_LIMIT:,} of each."
                        f"{twice} Use --solver highs, or install a full licence."
                    ) from None
                if error.errno == GRB.Error.OUT_OF_MEMORY:
                    raise MemoryError from None
                raise SolverError(f"Gurobi failed: {error}") from None

    def _set(self, **parameters: float) -> None:
        for name, value in parameters.items():
            self._model.setParam(name, self._options.get(name.lower(), value))

    def _update_rows(self, task: Task) -> None:
        equal = task.row_lower == task.row_upper
        for side, needed, bound, absent in (
            ("=", equal, task.row_upper, np.nan),
            ("<", ~equal & np.isfinite(task.row_upper), task.row_upper, np.inf),
            (">", ~equal & np.isfinite(task.row_lower), task.row_lower, -np.inf),
        ):
            held, constraints = self._sides.get(side, (np.zeros(0, dtype=int), []))
            # An inequality that is no longer needed stays, unbounded, to keep the basis.
            if side == "=" and not needed[held].all():
                self._model.remove(constraints)
                held, constraints = held[:0], []
            if constraints:
                sides = np.where(needed, bound, absent)[held]
                self._model.setAttr("RHS", constraints, sides.tolist())
            if (rows := np.setdiff1d(np.flatnonzero(needed), held, assume_unique=True)).size:
                added = self._model.addMConstr(self._matrix[rows], self._x, side, bound[rows])
                held, constraints = np.r_[held, rows], [*constraints, *added.tolist()]
            self._sides[side] = (held, constraints)

    def _read(self, outcome: Outcome) -> Result:
        model = self._model
        if outcome not in (Outcome.OPTIMAL, Outcome.CUT_SHORT):
            return Result(outcome)
        if not self._is_mip:
            if outcome is not Outcome.OPTIMAL:
                return Result(outcome)
            duals = np.zeros(self._matrix.shape[0])
            for rows, constraints in self._sides.values():
                duals[rows] += model.getAttr("Pi", constraints) if constraints else 0.0
            return Result(outcome, self._x.X, model.ObjVal, duals)
        others = []
        for number in range(1, model.SolCount):
            self._set(SolutionNumber=number)
            others.append(self._x.PoolNX)
        bound = getattr(model, "ObjBound", -np.inf)
        best = self._x.X if model.SolCount else None
        return Result(outcome, best, bound if bound > -GRB.INFINITY else -np.inf, None, (*others,))
