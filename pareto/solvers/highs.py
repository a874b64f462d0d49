"""HiGHS, called directly."""

import struct
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats
from pareto.errors import InputError, unknown
from pareto.solvers.protocol import (
    AT_LOWER,
    AT_UPPER,
    Outcome,
    Result,
    SolverError,
    Statuses,
    Task,
    reserved,
)

CONCURRENT = True
SHARES_BASES = True
BATCH_SIZE = 25_000
# From this many columns on, the choice of LP method matters.
TUNED_FROM = 5000
# A large LP without a basis gets so many seconds of simplex for each matrix entry. If that is not
# enough its steps have turned dense, and the interior-point method will be several times quicker.
SIMPLEX_PATIENCE, LEAST_PATIENCE = 4e-5, 1.0
# A large LP with a cutoff is paused after so many seconds, to see whether it is lost.
PAUSE = 4.0
# After a change of costs, the primal simplex method takes a fifth fewer steps with the bounds left
# as they are, but it may cycle. So it perturbs them once it has taken this many steps for each row.
UNPERTURBED_STEPS = 0.2
_DUAL, _PRIMAL, _DEVEX, _CHOOSE = 1, 4, 1, -1

_Status = highspy.HighsModelStatus
_OUTCOMES = {
    _Status.kOptimal: Outcome.OPTIMAL,
    _Status.kInfeasible: Outcome.INFEASIBLE,
    _Status.kObjectiveBound: Outcome.CUTOFF,
    _Status.kUnbounded: Outcome.UNBOUNDED,
    _Status.kUnboundedOrInfeasible: Outcome.UNBOUNDED,
    _Status.kTimeLimit: Outcome.CUT_SHORT,
    _Status.kSolutionLimit: Outcome.CUT_SHORT,
    _Status.kInterrupt: Outcome.CUT_SHORT,
}
_ALWAYS = {
    "output_flag": False,
    # The search runs one model a core, which beats HiGHS's own threads.
    "threads": 1,
    "mip_rel_gap": 0.0,
    "small_matrix_value": 1e-12,
    "mip_improving_solution_save": True,
}
# Option: (its usual value, its value when a small model's start only needs proving).
_EFFORT = {
    "mip_heuristic_effort": (0.05, 0.0),
    "mip_heuristic_run_feasibility_jump": (True, False),
    "mip_heuristic_run_rins": (True, False),
    "mip_heuristic_run_rens": (True, False),
    "mip_heuristic_run_root_reduced_cost": (True, False),
    "mip_allow_restart": (True, False),
    "mip_allow_cut_separation_at_nodes": (True, False),
    "mip_pscost_minreliable": (8, 0),
}
# The options that a user may not set, each with our own keyword if there is one.
_RESERVED = {
    "time_limit": "time_limit",
    "mip_rel_gap": "tolerance",
    "mip_abs_gap": "tolerance",
    **dict.fromkeys(("objective_bound", "objective_target", "mip_max_nodes", "run_crossover"), ""),
    **dict.fromkeys(("solve_relaxation", "small_matrix_value", "infinite_bound"), ""),
}
# The LP methods that end at a vertex, whose duals prove a bound.
_EXACT_METHODS = ("choose", "simplex", "ipm", "ipx", "hipo")


def version() -> str:
    return highspy.Highs().version()


def check_options(options: Mapping[str, Any]) -> None:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for name, value in options.items():
        status, usual = highs.getOptionValue(name)
        if status == highspy.HighsStatus.kError:
            raise unknown("HiGHS option", name, [n for n in dir(highs.getOptions()) if n[0] != "_"])
        if name in _RESERVED or (name == "solver" and value not in _EXACT_METHODS):
            raise reserved(name, _RESERVED.get(name, ""))
        if not isinstance(value, bool | int | float | str) or (
            highs.setOptionValue(name, _as_kind(usual, value)) == highspy.HighsStatus.kError
        ):
            raise InputError(f"HiGHS does not take {value!r} for {name}, whose default is {usual}.")
        if name.endswith("_tolerance") and float(value) > usual:
            raise InputError(f"pareto's proofs need {name} to be {usual:g} or less, not {value}.")


def _as_kind(usual: object, value: Any) -> Any:
    return float(value) if isinstance(usual, float) and type(value) is int else value


def open_model(matrix: sparse.csr_array, integer: Flags, threads: int) -> "HighsModel":
    return HighsModel(matrix, integer)


@dataclass(frozen=True, eq=False)
class _Basis:
    native: highspy.HighsBasis
    rows: int
    columns: int

    @staticmethod
    def of(statuses: Statuses) -> "_Basis":
        native, codes = highspy.HighsBasis(), [highspy.HighsBasisStatus(code) for code in range(3)]
        native.col_status = [codes[code] for code in statuses.columns.tolist()]
        native.row_status = [codes[code] for code in statuses.rows.tolist()]
        # An "alien" basis would be mended to fit the empty model in `extended`.
        native.valid, native.alien = True, False
        return _Basis(native, statuses.rows.size, statuses.columns.size)

    def statuses(self) -> Statuses:
        """HiGHS puts a free column that is at its "lower bound" at 0."""
        parts = self.native.col_status, self.native.row_status
        codes = [np.array([each.value for each in part], dtype=np.int8) for part in parts]
        return Statuses(*(np.where(part > AT_UPPER, AT_LOWER, part) for part in codes))

    def extended(self, rows: int, columns: int) -> highspy.HighsBasis:
        """An empty model does this, as reading the statuses into Python is slower than a solve."""
        if (rows, columns) == (self.rows, self.columns):
            return self.native
        empty = highspy.Highs()
        empty.setOptionValue("output_flag", False)

        def add(rows: int, columns: int) -> None:
            empty.addVars(columns, np.zeros(columns), np.ones(columns))
            sides, starts = np.zeros(rows), np.zeros(rows, dtype=np.int32)
            empty.addRows(rows, sides, sides, 0, starts, starts[:0], sides[:0])

        add(self.rows, self.columns)
        _require(empty.setBasis(self.native), "take a basis")
        add(rows - self.rows, columns - self.columns)
        return empty.getBasis()


class HighsModel:
    def __init__(self, matrix: sparse.csr_array, integer: Flags) -> None:
        self._highs = highspy.Highs()
        self._is_mip = bool(integer.any())
        self._stopped = threading.Event()
        # The basis last handed out: for as long as it is the current one, and for good.
        self._held: object = None
        self._sound: object = None
        self._options: Mapping[str, Any] = {}
        self._set(_ALWAYS)
        rows, columns = matrix.shape
        blank, blank_rows = np.zeros(columns), np.zeros(rows)
        self._last = Task(
            costs=blank, lower=blank, upper=blank, row_lower=blank_rows, row_upper=blank_rows
        )
        loaded = self._highs.passModel(
            *(columns, rows, matrix.nnz),
            *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(blank, blank, blank, blank_rows, blank_rows),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            integer.astype(np.int32),
        )
        _require(loaded, "load the model")

    def solve(self, task: Task, seconds: float) -> Result:
        highs = self._highs
        self._update(task)
        held, self._held = self._held, None
        if task.careful or task.cold or self._is_mip:
            highs.clearSolver()
            held = None
        presolve = "off" if task.careful else self._options.get("presolve", "choose")
        _require(highs.setOptionValue("presolve", presolve), "set presolve")
        self._set({"objective_bound": float(task.cutoff)})
        if self._is_mip:
            self._prepare_branching(task)
            status = self._run(seconds)
        else:
            status = self._run_lp(task, held, seconds)
        if status == _Status.kUnknown and task.careful and not self._is_mip:
            # The dual simplex method cannot always confirm that an LP is infeasible.
            highs.clearSolver()
            self._set({"simplex_strategy": _PRIMAL})
            status = self._run(seconds)
            self._set({"simplex_strategy": _DUAL})
        if status == _Status.kMemoryLimit:
            raise MemoryError
        if status not in _OUTCOMES:
            raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
        if status == _Status.kInterrupt:
            return Result(Outcome.CUT_SHORT)
        if status == _Status.kObjectiveBound and not self._is_mip:
            return Result(Outcome.CUTOFF, duals=_floats(highs.getSolution().row_dual))
        if status == _Status.kInfeasible and self._is_mip and task.cutoff < np.inf:
            return Result(Outcome.CUTOFF)
        # Asked for a ray that it lacks, HiGHS would solve the LP again.
        if status == _Status.kInfeasible and not self._is_mip and highs.getDualRayExist()[1]:
            return Result(Outcome.INFEASIBLE, ray=highs.getDualRay()[2])
        return self._read(_OUTCOMES[status])

    def configure(self, options: Mapping[str, Any]) -> None:
        usual = {name: self._highs.getOptionValue(name)[1] for name in options}
        self._options = {name: _as_kind(usual[name], value) for name, value in options.items()}
        self._set(self._options)

    def add_rows(self, rows: sparse.csr_array) -> None:
        blank, last = np.zeros(rows.shape[0]), self._last
        entries = (rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data)
        _require(self._highs.addRows(blank.size, blank, blank, rows.nnz, *entries), "add rows")
        self._last = replace(
            last, row_lower=np.r_[last.row_lower, blank], row_upper=np.r_[last.row_upper, blank]
        )

    def stop(self) -> None:
        # HiGHS reads this option as it runs; a callback would cost the GIL at every node.
        self._stopped.set()
        self._highs.setOptionValue("time_limit", 0.0)

    def basis(self) -> object:
        self._held = self._sound = _Basis(
            self._highs.getBasis(), self._last.row_lower.size, self._last.costs.size
        )
        return self._held

    def conflict(self, seconds: float) -> list[int]:
        strategy = highspy.IisStrategy
        irreducible = int(strategy.kIisStrategyFromLp) | int(strategy.kIisStrategyIrreducible)
        self._set({"iis_strategy": irreducible, "iis_time_limit": seconds})
        status, found = self._highs.getIis()
        return list(found.row_index_) if status != highspy.HighsStatus.kError else []

    def _run_lp(self, task: Task, held: object, seconds: float) -> highspy.HighsModelStatus:
        deadline = time.monotonic() + seconds
        if self._prepare_simplex(task, held):
            return self._run_cold(task, seconds)
        if task.costs.size > TUNED_FROM and task.new_costs:
            self._perturb(0.0, int(UNPERTURBED_STEPS * task.row_lower.size))
            status = self._run(seconds)
            self._perturb(1.0, highspy.kHighsIInf)
            if status != _Status.kIterationLimit:
                return status
            seconds = max(deadline - time.monotonic(), 0.0)
        if task.costs.size <= TUNED_FROM or task.cutoff == np.inf:
            return self._run(seconds)
        while (status := self._run(min(seconds, PAUSE))) == _Status.kTimeLimit and seconds > PAUSE:
            self._give_up_if_lost(task)
            seconds = max(deadline - time.monotonic(), 0.0)
        return status

    def _perturb(self, multiplier: float, steps: int) -> None:
        self._set({"primal_simplex_bound_perturbation_multiplier": multiplier})
        self._set({"simplex_iteration_limit": steps})

    def _give_up_if_lost(self, task: Task) -> None:
        """Past the cutoff, an infeasible LP's basis can be too ill-conditioned to prove anything.

        HiGHS then tries without end, by the interior-point method too.
        """
        if self._highs.getObjectiveValue() > task.cutoff:
            self._highs.clearSolver()
            self._prepare_simplex(replace(task, basis=self._sound, careful=False), None)
            raise SolverError("HiGHS passed an LP's cutoff, but could not prove it")

    def _run_cold(self, task: Task, seconds: float) -> highspy.HighsModelStatus:
        highs, stopped, deadline = self._highs, self._stopped, time.monotonic() + seconds
        # In this thread's own time, so that a busy machine does not pass for a hard model.
        give_up = time.thread_time() + LEAST_PATIENCE + SIMPLEX_PATIENCE * highs.getNumNz()
        highs.cbSimplexInterrupt.subscribe(
            lambda event: event.interrupt(time.thread_time() > give_up)
        )
        status = self._run(seconds)
        highs.cbSimplexInterrupt.clear()
        if status != _Status.kInterrupt:
            return status
        if task.careful:
            # Only without presolve does an unfinished solve have a value.
            self._give_up_if_lost(task)
        highs.clearSolver()
        self._set({"solver": "ipx"})
        # Unlike the rest of HiGHS, this method reads its time limit only as it starts.
        highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(stopped.is_set()))
        status = self._run(max(deadline - time.monotonic(), 0.0))
        highs.cbIpmInterrupt.clear()
        return status

    def _run(self, seconds: float) -> highspy.HighsModelStatus:
        # An LP's time limit counts from the model's first run, a MIP's from this one.
        self._set({"time_limit": seconds + (0.0 if self._is_mip else self._highs.getRunTime())})
        if self._stopped.is_set():
            return _Status.kInterrupt
        self._highs.run()
        if self._highs.getModelStatus() == _Status.kNotset:
            # Someone has run HiGHS in this thread before, which fixed another thread count.
            self._highs.resetThreadScheduler(True)
            self._highs.run()
        return self._highs.getModelStatus()

    def _set(self, options: Mapping[str, object]) -> None:
        for name, value in options.items():
            _require(
                self._highs.setOptionValue(name, self._options.get(name, value)), f"set {name}"
            )

    def _update(self, task: Task) -> None:
        highs, last = self._highs, self._last
        for change, new, old in (
            (highs.changeColsCost, [task.costs], [last.costs]),
            (highs.changeColsBounds, [task.lower, task.upper], [last.lower, last.upper]),
            (
                highs.changeRowsBounds,
                [task.row_lower, task.row_upper],
                [last.row_lower, last.row_upper],
            ),
        ):
            differs = new[0] != old[0]
            differs |= new[-1] != old[-1]
            changed = np.flatnonzero(differs).astype(np.int32)
            if changed.size:
                parts = (values[changed] for values in new)
                _require(change(changed.size, changed, *parts), "change the model")
        self._last = replace(task, lower=task.lower.copy(), upper=task.upper.copy())

    def _prepare_simplex(self, task: Task, held: object) -> bool:
        """Returns whether this is a large LP without a basis."""
        # Setting the basis that it already has would cost HiGHS its factors and edge weights.
        basis = _Basis.of(task.basis) if isinstance(task.basis, Statuses) else task.basis
        if isinstance(basis, _Basis) and basis is not held and not task.careful:
            native = basis.extended(task.row_lower.size, task.costs.size)
            _require(self._highs.setBasis(native), "take a basis")
        if task.costs.size <= TUNED_FROM:
            return False
        warm = self._highs.getBasis().valid
        self._set(
            {
                "solver": "simplex",
                "simplex_strategy": _PRIMAL if task.new_costs and warm else _DUAL,
                "simplex_dual_edge_weight_strategy": _DEVEX if warm and not task.far else _CHOOSE,
            }
        )
        return not warm

    def _prepare_branching(self, task: Task) -> None:
        proving = task.proving and task.costs.size <= TUNED_FROM
        self._set({name: values[proving] for name, values in _EFFORT.items()})
        self._set(
            {
                "mip_abs_gap": float(task.gap),
                "mip_max_nodes": highspy.kHighsIInf if task.nodes is None else task.nodes,
            }
        )
        # HiGHS does not reuse its last solution unasked.
        if task.start is not None:
            columns = np.arange(task.start.size, dtype=np.int32)
            self._highs.setSolution(columns.size, columns, task.start)

    def _read(self, outcome: Outcome) -> Result:
        highs = self._highs
        if outcome not in (Outcome.OPTIMAL, Outcome.CUT_SHORT):
            return Result(outcome)
        if not self._is_mip:
            if outcome is not Outcome.OPTIMAL:
                return Result(outcome)
            solution = highs.getSolution()
            x, duals = _floats(solution.col_value), _floats(solution.row_dual)
            return Result(outcome, x, highs.getObjectiveValue(), duals)
        info = highs.getInfo()
        solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
        best = _floats(highs.getSolution().col_value) if solved else None
        others = tuple(_floats(saved.col_value) for saved in highs.getSavedMipSolutions())
        # Cut short before the root, the bound field still holds its initial zero.
        started = outcome is Outcome.OPTIMAL or info.simplex_iteration_count > 0
        return Result(outcome, best, info.mip_dual_bound if started else -np.inf, None, others)


def _floats(values: list[float]) -> Floats:
    """Three times as quick as `np.array`, and both hold Python's lock."""
    floats = np.empty(len(values))
    struct.pack_into(f"{len(values)}d", floats.data, 0, *values)
    return floats


def _require(status: object, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}")
