"""Each reader against its own library's solve, and the readers against each other."""

from dataclasses import replace

import gurobipy
import highspy
import pandas as pd
import pyomo.environ as pyo
import pytest

import pareto
from pareto import InputError, Problem
from tests.modelling import farmer
from tests.modelling import random_models as models
from tests.modelling.random_models import draw, optimum


def swapped(data):
    return replace(
        data, costs=data.costs[::-1], constants=data.constants[::-1], senses=data.senses[::-1]
    )


def in_library(library, data):
    """The model, its reader, its two objectives as expressions, and the library's own solve."""
    model, parts = getattr(models, f"in_{library}")(data)
    goals = parts if library == "linopy" else [data.goal(number, parts) for number in (0, 1)]
    return model, getattr(Problem, f"from_{library}"), goals, getattr(models, f"by_{library}")


@pytest.mark.parametrize(("library", "count"), [("gurobi", 12), ("pyomo", 6), ("linopy", 2)])
def test_every_objective_has_the_optimum_that_its_library_finds(library, count):
    for data in map(draw, range(count)):
        model, read, goals, solve = in_library(library, data)
        problem = read(model, {"own": goals[0], "other": goals[1]}, {"other": data.senses[1]})
        alone = read(model)
        own = [solve(model), solve(in_library(library, swapped(data))[0])]
        assert [optimum(problem, 0), optimum(problem, 1)] == pytest.approx(own, abs=1e-5)
        assert optimum(alone) == pytest.approx(own[0], abs=1e-5)


@pytest.mark.parametrize("library", ["gurobi", "pyomo", "linopy"])
def test_the_readers_take_objectives_and_senses_alike(library):
    model, read, (own, other), _ = in_library(library, replace(draw(0), senses=["max", "min"]))
    both = {"own": own, "other": other}
    for objectives, sense, signs in [
        ("objective", None, [-1]),
        ({"shifted": own + 3}, None, [-1]),
        ({"own": own, "losses": 0.2 * own}, {}, [-1, 1]),
        ({"renamed": "objective", "other": other}, {"other": "maximize"}, [-1, -1]),
        (both, "min", [1, 1]),
        (both, pd.Series({"other": "min", "own": "MAX"}), [-1, 1]),
        ([own, other], (gurobipy.GRB.MINIMIZE, pyo.maximize), [1, -1]),
        (both.values(), ["max", pyo.minimize], [-1, 1]),
    ]:
        assert read(model, objectives, sense).signs.tolist() == signs
    for objectives, sense, message in [
        (both, {"onw": "max"}, "Did you mean 'own'"),
        ({"scaled": 0.001 * own}, None, "is proportional to"),
        (both, "most", "use 'min' or 'max'"),
        (["objectiv"], None, "Did you mean 'objective'"),
        ({}, None, "must map names"),
    ]:
        with pytest.raises(InputError, match=message):
            read(model, objectives, sense)
    doubt = pytest.raises(InputError) if library == "gurobi" else pytest.warns(UserWarning)
    with doubt:
        read(model, {"other": other})
    with pytest.raises(InputError, match="use profit="):
        pareto.mean_risk(model, cost=[own, own])
    problem = pareto.mean_risk(model, [other, other], objectives={"own": own})
    assert problem.signs.tolist() == [1, 1, -1]


def test_probabilities_in_each_librarys_containers():
    model, cost = farmer.in_pyomo()
    given = {"bad": 0.3, "good": 0.5, "average": 0.2}
    model.chance = pyo.Param(model.weather, initialize=given, mutable=True)
    series = pd.Series(given).rename_axis("weather")
    containers = [model.chance, gurobipy.tupledict(given), series.to_frame(), series.to_xarray()]
    for probabilities in [*containers, iter([0.5, 0.2, 0.3])]:
        problem = pareto.mean_risk(model, cost, probabilities)
        assert problem.stages.probabilities.tolist() == [0.5, 0.2, 0.3]


@pytest.mark.parametrize("build", [farmer.in_linopy, farmer.in_pyomo, farmer.in_gurobi])
def test_the_first_stage_by_name(build):
    model, cost = build()
    for names in ("acres", ["acres[*]"], ["acres[wheat]", "acres[corn]", "acres[beets]"]):
        stages = pareto.mean_risk(model, cost, first_stage=names).stages.of_column
        assert (stages == -1).nonzero()[0].tolist() == [0, 1, 2]
    with pytest.raises(InputError, match="Did you mean 'acres'"):
        pareto.mean_risk(model, cost, first_stage=["acre"])


def by_gurobi(data, file):
    model = models.in_gurobi(data)[0]
    model.write(file)
    return models.by_gurobi(model)


def by_highs(data, file):
    model = highspy.Highs()
    model.silent()
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    x = [model.addVariable(lo, up, type=kinds[int(i)], name=n) for n, lo, up, i in data.columns()]
    model.addConstrs(list(data.rows(x)))
    (model.minimize if data.senses[0] == "min" else model.maximize)(data.goal(0, x))
    model.writeModel(file)
    return model.getObjectiveValue()


def by_pyomo(data, file):
    model = models.in_pyomo(data)[0]
    model.write(file)
    return models.by_pyomo(model)


def by_pulp(data, file):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("m", pulp.LpMinimize if data.senses[0] == "min" else pulp.LpMaximize)
    kinds = "Continuous", "Integer"
    x = [pulp.LpVariable(name, lo, up, kinds[int(i)]) for name, lo, up, i in data.columns()]
    # PuLP writes no constant.
    model += data.goal(0, x) - data.constants[0]
    for row in data.rows(x):
        model += row
    (model.writeLP if file.endswith("lp") else model.writeMPS)(file)
    model.solve(pulp.HiGHS(msg=False))
    return model.objective.value()


def by_docplex(data, file, through_cplex=False):
    pytest.importorskip("cplex")
    model = pytest.importorskip("docplex.mp.model").Model()
    kinds = model.continuous_var, model.integer_var
    x = [kinds[int(i)](lo, up, f"é {name}") for name, lo, up, i in data.columns()]
    model.add_constraints(data.rows(x))
    model.add_range(-4, x[0] + x[1], 7)
    model.set_objective(data.senses[0], data.goal(0, x))
    if through_cplex:
        model.get_cplex().write(file)
    else:
        (model.export_as_lp if file.endswith("lp") else model.export_as_mps)(file)
    if file.endswith("mps") and data.senses[0] == "max":
        # CPLEX then writes a minimisation, with the coefficients negated but not the constant.
        model.minimize(2 * data.constants[0] - data.goal(0, x))
    return model.solve().objective_value if model.solve() else None


def by_cplex(data, file):
    return by_docplex(data, file, through_cplex=True)


def by_glpk(data, file):
    glpk = pytest.importorskip("swiglpk")
    glpk.glp_term_out(glpk.GLP_OFF)
    model = glpk.glp_create_prob()
    models.in_gurobi(replace(data, senses=["min"]))[0].write(f"{file}.mps")
    assert glpk.glp_read_mps(model, glpk.GLP_MPS_FILE, None, f"{file}.mps") == 0
    glpk.glp_set_obj_coef(model, 0, data.constants[0])
    for column, (_, lo, up, _) in enumerate(data.columns(), 1):
        glpk.glp_set_col_bnds(model, column, glpk.GLP_DB if lo < up else glpk.GLP_FX, lo, up)
    glpk.glp_set_row_bnds(model, 1, glpk.GLP_DB, data.sides[0] - 3, data.sides[0] + 3)
    if file.endswith("lp"):
        glpk.glp_set_obj_dir(model, glpk.GLP_MIN if data.senses[0] == "min" else glpk.GLP_MAX)
        glpk.glp_write_lp(model, None, file)
    else:
        glpk.glp_write_mps(model, glpk.GLP_MPS_DECK, None, file)
    glpk.glp_simplex(model, None)
    glpk.glp_intopt(model, None)
    return glpk.glp_mip_obj_val(model)


@pytest.mark.filterwarnings("ignore:GLPK leaves the sense", "ignore::DeprecationWarning")
@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(
    "write", [by_gurobi, by_highs, by_pyomo, by_pulp, by_docplex, by_cplex, by_glpk]
)
def test_files_have_the_optimum_that_their_writer_finds(write, ending, tmp_path):
    for data in map(draw, range(4)):
        file = str(tmp_path / f"m.{ending}")
        own = write(data, file)
        assert optimum(Problem.read(file)) == pytest.approx(own, abs=1e-5)
