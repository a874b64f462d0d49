"""One random MILP with two objectives, written in each library and solved by that library."""

from dataclasses import dataclass

import gurobipy
import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy.optimize import Bounds, LinearConstraint, milp

NAMES = ["a", "b", "c", "d", "e"]
QUIET = gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0})


@dataclass
class Data:
    A: np.ndarray
    signs: list
    sides: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    costs: np.ndarray
    constants: np.ndarray
    senses: list

    def rows(self, x):
        for row, sign, side in zip(self.A.tolist(), self.signs, self.sides.tolist(), strict=True):
            body = dot(row, x)
            yield body <= side if sign == "<" else body >= side if sign == ">" else body == side

    def goal(self, number, x):
        return dot(self.costs[number].tolist(), x) + float(self.constants[number])

    def columns(self):
        return zip(NAMES, self.lower.tolist(), self.upper.tolist(), self.integer, strict=True)


def dot(factors, x):
    terms = [factor * variable for factor, variable in zip(factors, x, strict=True)]
    return sum(terms[1:], terms[0])


def draw(seed):
    """Feasible and bounded, with negative bounds, constants and both senses."""
    rng = np.random.default_rng(seed)
    inside, signs = rng.integers(-3, 4, 5).astype(float), rng.choice(list("<>="), 3).tolist()
    A = rng.choice([-3.0, -1.5, 1, 2, 4], (3, 5))
    room = np.array([{"<": 2.5, ">": -2.5, "=": 0}[sign] for sign in signs])
    return Data(
        A,
        signs,
        A @ inside + room,
        inside - rng.integers(0, 4, 5),
        inside + rng.integers(0, 4, 5),
        rng.random(5) < 0.4,
        rng.choice([-4.0, -1, 2, 3.5], (2, 5)),
        rng.integers(-9, 9, 2).astype(float),
        rng.choice(["min", "max"], 2).tolist(),
    )


def optimum(problem, number=0):
    """One objective's optimum by scipy, or None if the problem is infeasible."""
    sign = problem.signs[number]
    found = milp(
        sign * problem.costs[number],
        constraints=LinearConstraint(problem.A, problem.row_lower, problem.row_upper),
        bounds=Bounds(problem.lower, problem.upper),
        integrality=problem.integer,
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert found.status in (0, 2)
    return None if found.status else sign * found.fun + problem.offsets[number]


def in_gurobi(data):
    model = gurobipy.Model(env=QUIET)
    x = [model.addVar(lo, up, vtype="CI"[int(i)], name=name) for name, lo, up, i in data.columns()]
    for row in data.rows(x):
        model.addConstr(row)
    model.setObjective(data.goal(0, x), 1 if data.senses[0] == "min" else -1)
    model.update()
    return model, x


def by_gurobi(model):
    model.optimize()
    return model.ObjVal if model.SolCount else None


def in_pyomo(data):
    model = pyo.ConcreteModel()
    for name, lo, up, i in data.columns():
        model.add_component(name, pyo.Var(domain=pyo.Integers if i else pyo.Reals, bounds=(lo, up)))
    x = [model.component(name) for name in NAMES]
    model.rows = pyo.Constraint(range(3), rule=dict(enumerate(data.rows(x))))
    sense = pyo.minimize if data.senses[0] == "min" else pyo.maximize
    model.objective = pyo.Objective(expr=data.goal(0, x), sense=sense)
    return model, x


def by_pyomo(model):
    pyo.SolverFactory("highs").solve(model)
    return pyo.value(model.objective)


def in_linopy(data):
    """linopy's objective takes no constant."""
    model, columns = linopy.Model(), pd.Index(NAMES, name="column")
    parts = [
        model.add_variables(
            *(pd.Series(bound, columns) for bound in (data.lower, data.upper)),
            name=f"x{whole}",
            integer=whole,
            mask=pd.Series(data.integer == whole, columns),
        ).fillna(0)
        for whole in (False, True)
    ]
    x = parts[0] + parts[1]
    rows = pd.RangeIndex(3, name="row")
    signs = pd.Series([sign.strip("=") + "=" for sign in data.signs], rows)
    body = (x * pd.DataFrame(data.A, rows, columns)).sum("column")
    model.add_constraints(body, signs, pd.Series(data.sides, rows))
    goals = [(x * pd.Series(costs, columns)).sum() for costs in data.costs]
    model.add_objective(goals[0], sense=data.senses[0])
    return model, goals


def by_linopy(model, solver="highs"):
    options = {"output_flag": False} if solver == "highs" else {"env": QUIET}
    model.solve(solver, io_api="direct", **options)
    return model.objective.value if model.status == "ok" else None
