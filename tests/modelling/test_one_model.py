"""One model, in every library and file format, against its enumerated front."""

import gzip
import itertools

import linopy
import pandas as pd
import pyomo.environ as pyo
import pytest

import pareto
from tests.modelling.farmer import gurobi_model

PLAIN_MPS = """\
NAME plants
ROWS
 N cost
 N jobs
 G size
 L link
COLUMNS
 m 'MARKER' 'INTORG'
 units[gas] cost 3 jobs -1
 units[gas] size 2 link 1
 units[wind] cost 5 jobs -4
 units[wind] size 1
 trade cost 2 jobs -1
 trade size 1
 pipe cost 1 link -4
 m 'MARKER' 'INTEND'
 old size 1
RHS
 rhs cost -10 jobs 3
 rhs size 6
RANGES
 rng size 3
BOUNDS
 UP b units[gas] 4
 UP b units[wind] 4
 LO b trade -2
 UP b trade 2
 FX b old 2
ENDATA
"""


def algebra(gas, wind, trade, pipe, old):
    """Cost, jobs, the ranged row's body and the linking row."""
    cost = 3 * gas + 5 * wind + 2 * trade + 1 * pipe + 10
    return cost, 1 * gas + 4 * wind + 1 * trade + 3, 2 * gas + wind + trade + old, gas <= 4 * pipe


def enumerated():
    plans = itertools.product(range(5), range(5), range(-2, 3), range(2), [2])
    rows = [algebra(*plan) for plan in plans]
    found = {(cost, jobs) for cost, jobs, size, linked in rows if 6 <= size <= 9 and linked}
    return sorted(a for a in found if not any(b[0] <= a[0] and b[1] >= a[1] for b in found - {a}))


def from_linopy(folder):
    model, kinds = linopy.Model(), pd.Index(["gas", "wind"], name="kind")
    units = model.add_variables(0, 4, coords=[kinds], name="units", integer=True)
    cost, jobs, size, link = algebra(
        *(units.sel(kind=kind, drop=True) for kind in kinds),
        model.add_variables(-2, 2, name="trade", integer=True),
        model.add_variables(name="pipe", binary=True),
        model.add_variables(2, 2, name="old"),
    )
    for constraint in (size >= 6, size <= 9, link):
        model.add_constraints(constraint)
    return pareto.Problem.from_linopy(model, {"cost": cost, "jobs": jobs}, ["min", "max"])


def from_pyomo(folder):
    model = pyo.ConcreteModel()
    model.units = pyo.Var(["gas", "wind"], domain=pyo.NonNegativeIntegers, bounds=(None, 4))
    model.trade = pyo.Var(domain=pyo.Integers, bounds=(-2, 2))
    model.pipe, model.old = pyo.Var(domain=pyo.Binary), pyo.Var()
    model.old.fix(2)
    cost, jobs, size, link = algebra(*model.units.values(), model.trade, model.pipe, model.old)
    model.size, model.link = pyo.Constraint(expr=(6, size, 9)), pyo.Constraint(expr=link)
    model.cost, model.jobs = pyo.Objective(expr=cost), pyo.Objective(expr=jobs, sense=pyo.maximize)
    model.jobs.deactivate()
    return pareto.Problem.from_pyomo(model)


def in_gurobi():
    model = gurobi_model()
    cost, jobs, size, link = algebra(
        *model.addVars(["gas", "wind"], ub=4, vtype="I", name="units").values(),
        model.addVar(-2, 2, vtype="I", name="trade"),
        model.addVar(vtype="B", name="pipe"),
        model.addVar(2, 2, name="old"),
    )
    model.addRange(size, 6, 9, name="size")
    model.addConstr(link, name="link").Lazy = 1
    model.ModelSense = -1
    model.setObjectiveN(cost, 0, weight=-2, name="cost")
    model.setObjectiveN(jobs, 1, priority=3, name="jobs")
    return model, {"cost": cost, "jobs": jobs}


def from_gurobi(folder):
    return pareto.Problem.from_gurobi(in_gurobi()[0])


def from_gurobi_expressions(folder):
    return pareto.Problem.from_gurobi(*in_gurobi(), sense={"jobs": "max"})


def gurobi_file(name):
    def read(folder):
        plain = folder / name.removesuffix(".gz")
        in_gurobi()[0].write(str(plain))
        if name.endswith(".gz"):
            (folder / name).write_bytes(gzip.compress(plain.read_bytes()))
        return pareto.Problem.read(folder / name)

    return pytest.param(read, id=name)


@pytest.mark.parametrize(
    "build",
    [
        from_linopy,
        from_pyomo,
        from_gurobi,
        from_gurobi_expressions,
        *map(gurobi_file, ["m.mps", "m.lp", "m.mps.gz", "m.lp.gz"]),
    ],
)
def test_same_front_under_the_same_names(build, tmp_path):
    front = pareto.solve(build(tmp_path), points="all", solver="highs", time_limit=60)
    assert front.names == ("cost", "jobs")
    assert list(map(tuple, front.values.tolist())) == enumerated()
    for point in front:
        units, others = point["units"], (point[name] for name in ("trade", "pipe", "old"))
        assert list(algebra(units["gas"], units["wind"], *others)[:2]) == point.values.tolist()


def test_several_n_rows_from_the_command_line(tmp_path):
    from pareto.cli import run

    (tmp_path / "m.mop").write_text(PLAIN_MPS)
    assert run(["front", str(tmp_path / "m.mop"), "--points", "all", "--out", str(tmp_path)]) == 0
    front = pareto.Front.load(tmp_path)
    assert [(cost, -jobs) for cost, jobs in front.values.tolist()] == enumerated()
    assert front.points[0]["old"] == 2
