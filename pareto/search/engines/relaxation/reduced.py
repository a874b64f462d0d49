"""The LP relaxation in its quickest form: folded by its symmetry, substituted, and sifted."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats, Integers
from pareto.base.scaling import FEASIBILITY
from pareto.runtime.run import Run
from pareto.search.decisions import Decisions
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.lazy_rows import lazy_rows
from pareto.search.engines.relaxation.sifting import SiftedBasis, SiftedLp, WorkingSet
from pareto.search.engines.relaxation.substitution import Substitution
from pareto.search.engines.relaxation.symmetry import Classes, find_classes
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem
from pareto.solvers.protocol import Outcome, Result, SolverError, Task


class Form:
    """The LP, folded by the classes of its rows and columns if there are any."""

    def __init__(self, reduction: "Reduction", classes: tuple[Classes, Classes] | None) -> None:
        model, self.classes = reduction.model, classes
        matrix = sparse.vstack([model.matrix, reduction.decisions.counts], format="csr")
        lazy = np.pad(reduction.lazy, (0, matrix.shape[0] - reduction.lazy.size))
        sides = np.full(matrix.shape[0], np.nan)
        equal = np.flatnonzero(model.row_lower == model.row_upper)
        sides[equal], signed = model.row_lower[equal], (model.lower < 0) & (model.upper > 0)
        signed &= ~model.integer
        if classes:
            rows, columns = classes
            matrix = columns.summed(matrix[rows.first])
            sides, signed, lazy = sides[rows.first], signed[columns.first], lazy[rows.first]
        self.substitution = Substitution(matrix, sides, signed)
        self.narrow, self.wide = (WorkingSet(self.substitution.matrix) for _ in range(2))
        self.wide.join(~self.substitution.by_row(lazy, True), True)


class _FormLp:
    """Near its basis, few of an LP's columns move, and sifting makes each step cheaper.

    From nothing, from far off or by the primal method, its rounds would cost more than they save.
    """

    def __init__(self, run: Run, form: Form) -> None:
        self._run, self._form = run, form
        self._narrow, self.wide = SiftedLp(run, form.narrow), SiftedLp(run, form.wide)
        self.basis: SiftedBasis | None = None

    def relax(self, task: Task, retry: bool) -> Result:
        classes, substitution = self._form.classes, self._form.substitution
        task = _folded(task, *classes) if classes else task
        result = substitution.undone(task, self._sift(substitution.applied(task), retry))
        return _unfolded(result, *classes) if classes else result

    def _sift(self, task: Task, retry: bool) -> Result:
        form, start, is_far = self._form, self.basis, task.far or task.new_costs
        if isinstance(task.basis, SiftedBasis) and task.basis.fits(form.wide):
            start = task.basis
        # Most dives are too short to repay the move to another working set.
        is_far |= bool(
            start and start.work is form.wide and 0 < task.depth <= RELAXATION.short_dive
        )
        if start and not is_far:
            try:
                result, basis = self._narrow.relax(task, start, False)
            except SolverError:
                # Short of columns, it may be barely infeasible, which a solver can try for ever to
                # prove. So a second try is on the wide set.
                if not retry:
                    raise
                basis = None
            if basis or not retry:
                self.basis = basis or start
                return result
        # It is large, so it is kept only if it is likely to be needed again.
        wide = self.wide if is_far else SiftedLp(self._run, form.wide)
        result, basis = wide.relax(task, start if is_far else None, retry)
        if result.outcome is Outcome.UNBOUNDED and form.wide.join(True, True):
            result, basis = wide.relax(task, None, retry)
        self.basis = basis if basis and result.x is not None else start
        return result


class Reduction:
    """What the LPs of one front share. Their rows are the model's, and then the counts."""

    def __init__(self, model: ScaledModel, run: Run, decisions: Integers) -> None:
        self.model, self._run, found = model, run, find_classes(model, decisions)
        self.decisions = Decisions(model, decisions, found and found[1].of)
        own = -1 - np.arange(self.decisions.counts.shape[0])
        self.classes = found and (Classes.by(np.r_[found[0].of, own]), found[1])

    @cached_property
    def lazy(self) -> Flags:
        return lazy_rows(self.model, self._run)

    @cached_property
    def folded(self) -> Form:
        return Form(self, self.classes)

    @cached_property
    def _unfolded(self) -> Form:
        return Form(self, None)

    def form_for(self, task: Task) -> Form:
        """Bounds that tell the members of a class apart need the unfolded LP."""
        if self.classes and not all(map(self.classes[1].are_even, (task.lower, task.upper))):
            return self._unfolded
        return self.folded


class ReducedLp:
    """Tasks and solutions are those of the whole model, but only the objectives' rows have duals.

    Use it from one thread at a time.
    """

    def __init__(self, run: Run, reduction: Reduction) -> None:
        self._run, self._reduction = run, reduction
        self._lps: dict[Form, _FormLp] = {}
        self._last: _FormLp | None = None

    def basis(self) -> object:
        return self._last and self._last.basis

    def reached(self) -> SiftedBasis | None:
        """After a stop: how far the last LP with new weights had come."""
        return self._last.wide.reached() if self._last else None

    def relax(self, task: Task, retry: bool = True) -> Result:
        reduction, model = self._reduction, self._reduction.model
        first, end = model.row_lower.size, model.row_lower.size + model.count
        if free := end + reduction.decisions.counts.shape[0] - task.row_lower.size:
            sides = np.full(free, np.inf)
            lower, upper = np.r_[task.row_lower, -sides], np.r_[task.row_upper, sides]
            task = replace(task, row_lower=lower, row_upper=upper)
        form = reduction.form_for(task)
        self._last = self._lps.setdefault(form, _FormLp(self._run, form))
        result = self._last.relax(task, retry)
        duals, ray = (y if y is None else y[first:end] for y in (result.duals, result.ray))
        return replace(result, duals=duals, ray=ray)


def _folded(task: Task, rows: Classes, columns: Classes) -> Task:
    """A folded column is the value that all members of its class share."""
    return task.part(rows.first, columns.first, costs=task.costs[columns.first] * columns.sizes)


def _unfolded(result: Result, rows: Classes, columns: Classes) -> Result:
    def shared(duals: Floats | None) -> Floats | None:
        return None if duals is None else (duals / rows.sizes)[rows.of]

    x = None if result.x is None else result.x[columns.of]
    return replace(result, x=x, duals=shared(result.duals), ray=shared(result.ray))


def cuts_without_optimum(
    model: ScaledModel, subproblem: Subproblem, result: Result, scale: float
) -> list[tuple[Subproblem, float]]:
    """A weighted sum and its bound, from a reduced LP that is infeasible or beyond its cutoff."""
    if (duals := result.duals if result.ray is None else result.ray) is None:
        return []
    prices = model.epsilon_duals(subproblem, duals)
    priced = prices > 0
    bound = result.bound + float(prices[priced] @ model.solver_epsilon(subproblem.epsilon)[priced])
    if result.ray is None:
        cut = Subproblem.weighted(subproblem.weights + prices / scale)
        return [(cut, bound / scale + subproblem.weigh(model.offsets))]
    if prices.any():
        return [(Subproblem.weighted(prices / prices.sum()), bound / prices.sum())]
    # It is infeasible whatever the ε-bounds.
    is_proof = bound > FEASIBILITY
    return [(Subproblem.weighted(subproblem.weights), np.inf)] if is_proof else []
