"""One risk-neutral solve of a two-stage program by another tool. Building is not timed.

mpi-sppy and SCIP need `pip install mpi-sppy mpi4py mpich pyscipopt`.
"""

import contextlib
import io
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import pareto

# A tool's model, ready to solve. It gives the optimum, or None if it proves none.
Solve = Callable[[], float | None]


@dataclass(frozen=True)
class Part:
    """The first stage, or it and one scenario. The first stage's columns come first."""

    columns: np.ndarray
    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray
    costs: np.ndarray

    def rows(self) -> Iterator[tuple[list, float, float]]:
        matrix = self.matrix
        for row, (start, end) in enumerate(zip(matrix.indptr, matrix.indptr[1:], strict=False)):
            terms = zip(matrix.data[start:end].tolist(), matrix.indices[start:end], strict=True)
            yield list(terms), self.lower[row], self.upper[row]


def parts(problem: pareto.Problem) -> list[Part]:
    stages, filled = problem.stages, np.flatnonzero(np.diff(problem.A.indptr))
    matrix, lower, upper = problem.A[filled], problem.row_lower[filled], problem.row_upper[filled]
    owners, first = stages.of_column, np.flatnonzero(stages.of_column == -1)
    entries = np.where(owners < -1, len(stages.labels), owners)[matrix.indices]
    of_row = np.maximum.reduceat(entries, matrix.indptr[:-1])
    found = []
    for owner in range(-1, len(stages.labels)):
        columns, rows = (
            np.r_[first, np.flatnonzero((owners == owner) & (owner >= 0))],
            of_row == owner,
        )
        costs = stages.outcomes[[max(owner, 0)]][:, columns].toarray().ravel()
        sides = lower[rows], upper[rows]
        found.append(Part(columns, matrix[np.flatnonzero(rows)][:, columns], *sides, costs))
    return found


def highs(problem: pareto.Problem) -> Solve:
    """The extensive form, without the risk's rows, by SciPy's HiGHS."""
    stages, columns = problem.stages, problem.stages.of_column >= -1
    rows = abs(problem.A) @ ~columns == 0
    sides = problem.row_lower[rows], problem.row_upper[rows]
    model = {
        "c": (stages.probabilities @ stages.outcomes)[columns],
        "constraints": LinearConstraint(problem.A[rows][:, columns], *sides),
        "integrality": problem.integer[columns],
        "bounds": Bounds(problem.lower[columns], problem.upper[columns]),
    }
    return lambda: milp(**model).fun


def scip(problem: pareto.Problem) -> Solve:
    """SCIP's default Benders, which links columns of the same name."""
    import pyscipopt

    def model_of(part: Part, costs: np.ndarray) -> pyscipopt.Model:
        model = pyscipopt.Model()
        model.hideOutput()
        kinds = np.where(problem.integer, "I", "C")
        x = [
            model.addVar(f"x{j}", kinds[j], problem.lower[j], problem.upper[j], cost)
            for j, cost in zip(part.columns, costs, strict=True)
        ]
        for terms, lower, upper in part.rows():
            total = pyscipopt.quicksum(factor * x[place] for factor, place in terms)
            sides = (side if np.isfinite(side) else None for side in (lower, upper))
            model.addCons(pyscipopt.ExprCons(total, *sides))
        return model

    first, *rest = parts(problem)
    master = model_of(first, first.costs)
    scenarios = {
        number: model_of(
            part, chance * part.costs * (np.arange(part.costs.size) >= first.costs.size)
        )
        for number, (part, chance) in enumerate(
            zip(rest, problem.stages.probabilities, strict=True)
        )
    }
    master.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    master.setBoolParam("misc/allowstrongdualreds", False)
    master.setBoolParam("misc/allowweakdualreds", False)
    master.setBoolParam("benders/copybenders", False)

    def solve() -> float | None:
        master.initBendersDefault(scenarios)
        master.optimize()
        return master.getObjVal() if master.getStatus() == "optimal" else None

    return solve


def mpi_sppy(problem: pareto.Problem) -> Solve:
    """Its L-shaped method on HiGHS, in one process. It relaxes the scenarios' integers."""
    import pyomo.environ as pyo
    from mpisppy.opt.lshaped import LShapedMethod
    from mpisppy.utils.sputils import attach_root_node

    first, *rest = parts(problem)

    def create(name: str) -> pyo.ConcreteModel:
        number, size = int(name.removeprefix("s")), first.costs.size
        model, part = pyo.ConcreteModel(), rest[number]
        model.x, model.y = pyo.Var(range(size)), pyo.Var(range(part.costs.size - size))
        x, model.rows = [*model.x.values(), *model.y.values()], pyo.ConstraintList()
        for variable, column in zip(x, part.columns, strict=True):
            variable.domain = pyo.Integers if problem.integer[column] else pyo.Reals
            variable.bounds = problem.lower[column], problem.upper[column]
        for terms, lower, upper in (*first.rows(), *part.rows()):
            total = sum(factor * x[place] for factor, place in terms)
            model.rows.add(total == lower if lower == upper else (lower, total, upper))
        terms = [cost * variable for cost, variable in zip(part.costs.tolist(), x, strict=True)]
        model.cost = pyo.Objective(expr=sum(terms))
        model._mpisppy_probability = problem.stages.probabilities[number]
        attach_root_node(model, sum(terms[:size]), [model.x])
        return model

    options = {"root_solver": "highs", "sp_solver": "highs", "max_iter": 10**6}
    method = LShapedMethod(options, [f"s{number}" for number in range(len(rest))], create)
    return lambda: method.lshaped_algorithm().problem[0].upper_bound


def race(prepare: Callable[[], Solve], seconds: float) -> str:
    """In a process of its own, since not every tool heeds a time limit."""
    ours, theirs = multiprocessing.Pipe()

    def work() -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            solve = prepare()
            theirs.send("built")
            theirs.send(solve())

    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    theirs.close()
    try:
        ours.recv()
        started = time.monotonic()
        if not ours.poll(seconds):
            return f"unsolved after {seconds:.0f} s"
        return f"{ours.recv()} in {time.monotonic() - started:.0f} s"
    except EOFError:
        return "failed"
    finally:
        process.kill()


def pypsa_own() -> Solve:
    from studies.benchmarks.pypsa_expansion import network

    n = network()
    n.optimize.create_model()
    return lambda: n.objective if n.optimize.solve_model(log_to_console=False)[0] == "ok" else None


if __name__ == "__main__":
    tool, limit, *path = sys.argv[1:]
    peer = {"highs": highs, "scip": scip, "mpi-sppy": mpi_sppy, "pypsa": pypsa_own}[tool]
    given = [pareto.Problem.read(each, risk=pareto.CVaR(0.9)) for each in path]
    print(race(lambda: peer(*given), float(limit)))
