"""The one way to a solver. Its answers are trusted no further than they can be checked."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats, Integers
from pareto.base.scaling import FEASIBILITY, broken_rows
from pareto.base.squares import NO_SQUARES
from pareto.runtime.run import Run
from pareto.search import tolerances
from pareto.solvers.protocol import Model, Outcome, Result, SolverError, Task

MOST_SPLITS, CUT_SLACK = 300, 1000
BROKEN = "returned a solution that violates the model's constraints"


class CheckedModel:
    """A scaled matrix, live in a solver as an LP and as a MIP. Use it from one thread at a time.

    With `squares`, the "LP" is the convex model without its integers.
    """

    def __init__(
        self, run: Run, matrix: sparse.csr_array, integer: Flags, squares: Integers = NO_SQUARES
    ) -> None:
        self._run, self.matrix, self._integer, self._squares = run, matrix, integer, squares
        # Rows from here on only hold up an objective. A solution just short of one is still sound.
        self.first_cut = np.inf

    @cached_property
    def lp(self) -> Model:
        return self._run.open(self.matrix, np.zeros_like(self._integer), self._squares)

    @cached_property
    def _mip(self) -> Model:
        return self._run.open(self.matrix, self._integer, self._squares)

    def basis(self) -> object:
        return self.lp.basis()

    def add_rows(self, rows: sparse.csr_array) -> None:
        self.lp.add_rows(rows)
        self.matrix = sparse.vstack([self.matrix, rows], format="csr")
        vars(self).pop("_mip", None)

    def relax(self, task: Task, retry: bool = True) -> Result:
        """Solve the LP. UNBOUNDED may still be infeasible; a stop raises an error."""
        try:
            result = self._ask(self.lp, task)
            if result.outcome is Outcome.CUT_SHORT:
                self._run.cut_short()
            if (x := result.x) is not None and not self._holds(task, x):
                raise _fault(BROKEN)
            if x is not None and abs(task.costs @ x - result.bound) > _tolerances(task, x)[1]:
                raise _fault("reported an objective value that its solution does not have")
            return result
        except SolverError:
            # Most failures come from a stale basis or from presolve.
            if task.careful or not retry:
                raise
            return self.relax(replace(task, careful=True))

    def optimum(self, task: Task) -> tuple[Floats, Floats]:
        """The solution and the duals of an LP that is known to have them."""
        result = self.relax(task)
        if result.x is None or result.duals is None:
            raise _fault("found no optimum of an LP that is known to have one")
        return result.x, result.duals

    def solve(self, task: Task, polish: bool = True) -> Result:
        """Solve the MIP. The result's x is integral and feasible, and bears out its bound.

        A solver takes 0.999999 for 1, and a large coefficient turns that into a real error. Where
        the rounded solution falls short of the solver's bound, the culprit is branched on here.
        `polish` solves for the continuous columns again, even if rounding broke nothing.
        """
        known = task.start
        best = known if known is not None and self._holds(task, known, tolerances.STRICT) else None
        # Each part of the model that is still to solve, with a bound known to hold in it.
        parts, bounds, others = [(task, -np.inf)], list[float](), list[Floats]()
        for _ in range(MOST_SPLITS):
            part, floor = parts.pop()
            inside = best is not None and _inside(part, best)
            start = best if inside else known if part is task else None
            result = self._solve_once(replace(part, start=start))
            if result.outcome is Outcome.UNBOUNDED:
                return result
            solved = result.outcome in (Outcome.OPTIMAL, Outcome.CUT_SHORT)
            bound = max(min(result.bound if solved else np.inf, task.cutoff), floor)
            # With squares, every solution has come from such a solve already.
            polishing = polish and result.outcome is Outcome.OPTIMAL and not self._squares.size
            found = None if result.x is None else self._rounded(part, result.x, polishing)
            if found is not None and (best is None or task.costs @ found <= task.costs @ best):
                best = found
            others += result.others
            if result.outcome is Outcome.CUT_SHORT:
                least = min([bound, *bounds, *(floor for _, floor in parts)])
                return Result(Outcome.CUT_SHORT, best, least, others=(*others,))
            value = np.inf if best is None else float(task.costs @ best)
            noise, wrong = _tolerances(task, 0 * task.costs if best is None else best)
            if best is not None and bound > value + wrong and _inside(part, best):
                parts.append((_again(part, "ruled out a solution known to be feasible"), floor))
            elif result.x is None or min(value, task.cutoff) - bound <= task.gap + noise:
                bounds.append(bound)
            elif pieces := self._split(part, result.x):
                parts += [(piece, bound) for piece in pieces]
            elif found is not None:
                # Nothing was rounded, so what remains is the solver's feasibility tolerance.
                bounds.append(bound)
            else:
                parts.append((_again(part, BROKEN), floor))
            if not parts:
                none = Outcome.CUTOFF if task.cutoff < np.inf else Outcome.INFEASIBLE
                outcome = Outcome.OPTIMAL if value < task.cutoff else none
                return Result(outcome, best, min(*bounds, value), others=(*others,))
        raise SolverError(
            "the model's coefficients are too far apart for the solver's integrality tolerance; "
            "tighten its big-M values"
        )

    def _solve_once(self, task: Task) -> Result:
        """One solve by the solver, in which UNBOUNDED is told from INFEASIBLE."""
        model = self._mip if self._integer.any() else self.lp
        try:
            result = self._ask(model, task)
        except SolverError:
            result = self._ask(model, replace(task, careful=True))
        if result.outcome is not Outcome.UNBOUNDED:
            return result
        feasibility = self._ask(model, replace(task, costs=0 * task.costs, cutoff=np.inf))
        if feasibility.outcome is Outcome.CUT_SHORT:
            return Result(Outcome.CUT_SHORT)
        return Result(Outcome.INFEASIBLE) if feasibility.x is None else result

    def _ask(self, model: Model, task: Task) -> Result:
        result = self._run.solve(model, task)
        if result.x is None and result.outcome is Outcome.OPTIMAL:
            raise _fault("reported an optimum but gave no solution")
        numbers = [part for part in (result.x, result.duals) if part is not None]
        if np.isnan(result.bound) or not all(np.isfinite(part).all() for part in numbers):
            raise _fault("returned NaN")
        return result

    def _holds(self, task: Task, x: Floats, allowed: float = FEASIBILITY) -> bool:
        x = np.clip(x, task.lower, task.upper)
        rows, excess = broken_rows(self.matrix, x, task.row_lower, task.row_upper, allowed)
        return not ((rows < self.first_cut) | (excess > CUT_SLACK * allowed)).any()

    def _rounded(self, task: Task, x: Floats, polish: bool) -> Floats | None:
        """A feasible solution with the rounded integers of x, if there is one."""
        integer = self._integer
        x = np.clip(np.where(integer, np.round(x), x), task.lower, task.upper)
        holds = self._holds(task, x)
        if (polish or not holds) and integer.any() and not integer.all() and not self._run.stopped:
            lower, upper = np.where(integer, x, task.lower), np.where(integer, x, task.upper)
            # With its integers held a model shrinks in presolve, which a basis would skip.
            held = replace(task, lower=lower, upper=upper, cutoff=np.inf, cold=True)
            try:
                if (polished := self.relax(held).x) is not None:
                    return np.clip(polished, lower, upper)
            except SolverError:
                pass
        return x if holds else None

    def _split(self, task: Task, x: Floats) -> list[Task]:
        """Below, above and at the integer whose rounding does most harm; none if nothing is off."""
        sizes = abs(sparse.vstack([self.matrix, sparse.csr_array(task.costs[None])])).max(axis=0)
        free = self._integer & (task.lower < task.upper)
        harm = np.where(free, np.abs(x - np.round(x)), 0.0) * sizes.toarray().ravel()
        column = int(harm.argmax())
        if harm[column] < 1e-9:
            return []
        nearest, pieces = np.round(x[column]), []
        for low, high in ((-np.inf, nearest - 1), (nearest + 1, np.inf), (nearest, nearest)):
            lower, upper = task.lower.copy(), task.upper.copy()
            lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
            if lower[column] <= upper[column]:
                pieces.append(replace(task, lower=lower, upper=upper))
        return pieces


def _tolerances(task: Task, x: Floats) -> tuple[float, float]:
    """The noise in the cost of x, and the difference beyond which a bound on it is false."""
    size = float(np.abs(task.costs) @ np.abs(x))
    noise = tolerances.NOISE + tolerances.RELATIVE_NOISE * size
    return noise, tolerances.REFUTED * noise + tolerances.RELATIVE_REFUTED * size


def _inside(task: Task, x: Floats) -> bool:
    return bool(((x >= task.lower) & (x <= task.upper)).all())


def _again(task: Task, fault: str) -> Task:
    if task.careful:
        raise _fault(fault)
    return replace(task, careful=True)


def _fault(what: str) -> SolverError:
    return SolverError(f"the solver {what}; try another solver")
