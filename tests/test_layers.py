"""Imports run one way, and the plain classes that allow this never reach a user."""

import gc
import pickle
from dataclasses import FrozenInstanceError, replace
from graphlib import CycleError, TopologicalSorter

import grimp
import pandas as pd
import pyomo.environ as pyo
import pytest

import pareto
from pareto import Front, Point, Problem
from pareto.plain.front import PlainFront, PlainPoint
from pareto.plain.problem import PlainProblem, program_of
from pareto.plain.source import Source
from tests.batch import knapsack
from tests.modelling import test_smps as smps
from tests.modelling.test_pypsa import network
from tests.program.farms import QUICK, farm, model_of, wind
from tests.validation import stock

MPS = """\
NAME two
ROWS
 N cost
 N risk
 G need
COLUMNS
 x cost 1 risk 2
 x need 1
RHS
 RHS need 1
ENDATA
"""
LP = "Minimize\n cost: x\nSubject To\n need: x >= 1\nEnd\n"


def circle(graph):
    """Files that import each other in a circle, if any do, leaving out the package's root."""
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    del imports["pareto"]
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_files_import_each_other_in_a_circle():
    graph = grimp.build_graph("pareto", exclude_type_checking_imports=False, cache_dir=None)
    assert circle(graph) == []
    graph.add_import(importer="pareto.io.fronts", imported="pareto.front")
    assert "pareto.front" in circle(graph)


def classes_in(result):
    """The classes of all problems, fronts and points that it holds, or draws by `resample`."""
    found, seen, waiting = set(), {}, [result]
    while waiting:
        if id(item := waiting.pop()) in seen:
            continue
        seen[id(item)] = item
        if isinstance(item, PlainProblem | PlainFront | PlainPoint):
            found.add(type(item))
        if isinstance(item, PlainProblem) and item.resample:
            fresh = item.resample(3, 0)
            found |= {type(fresh), type((fresh.resample or item.resample)(3, 1))}
        # A source of scenarios shows a user only what it draws.
        ours = type(item).__module__.startswith("pareto.") and not isinstance(item, Source)
        if ours or isinstance(item, dict | list | tuple):
            waiting += gc.get_referents(item)
    return found


@pytest.fixture
def files(tmp_path):
    texts = {"v.cor": smps.CORE, "v.tim": smps.TIME, "v.sto": smps.INDEP}
    for name, text in (texts | {"a.mps": MPS, "a.lp": LP}).items():
        (tmp_path / name).write_bytes(text.encode())
    return tmp_path


def pyomo_model(demand=1):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 9))
    model.y = pyo.Var(bounds=(0, 9))
    model.need = pyo.Constraint(expr=model.x + model.y >= demand)
    model.cost = pyo.Objective(expr=model.x + 2 * model.y)
    return model


def gurobi_model():
    model = stock.gurobipy.Model(env=stock.ENVIRONMENT)
    model.setObjective(model.addVar(name="x"))
    model.update()
    return model


def linopy_problem():
    model, profit = model_of([1, 2])
    return Problem.from_linopy(model, {"profit": profit.sum()})


def sampler():
    return pareto.Sampler(farm(2, 0), lambda count, seed: {"rhs": {"delivery": wind(count, seed)}})


BUILDERS = {
    "from_matrices": lambda _: knapsack.build(),
    "from_linopy": lambda _: linopy_problem(),
    "from_pyomo": lambda _: Problem.from_pyomo(pyomo_model()),
    "from_gurobi": lambda _: Problem.from_gurobi(gurobi_model()),
    "from_pypsa": lambda _: Problem.from_pypsa(network()),
    "from_scenarios": lambda _: Problem.from_scenarios(pyomo_model, [1, 2], ["x"]),
    "read": lambda folder: [Problem.read(folder / name) for name in ("a.mps", "a.lp", "v.sto")],
    "read a sample": lambda folder: Problem.read(folder / "v.sto", scenarios=4),
    "load a file": lambda folder: [pareto.load(folder / name) for name in ("a.mps", "v.sto")],
    "load a name": lambda _: pareto.load("dr-allocation"),
    "load a script's problem": lambda _: pareto.load(f"{stock.__file__}:build"),
    "load a script's model": lambda _: pareto.load(f"{__file__}:pyomo_model"),
    "mean_risk": lambda _: farm(3, 0),
    "Sampler": lambda _: sampler()(3, 0),
}


@pytest.mark.parametrize("way", BUILDERS)
def test_every_way_to_build_a_problem_gives_the_public_class(way, files):
    assert classes_in(BUILDERS[way](files)) == {Problem}


def test_every_builder_of_the_class_is_tried():
    builders = {name for name, item in vars(Problem).items() if isinstance(item, staticmethod)}
    assert builders and builders <= set(BUILDERS)


@pytest.mark.filterwarnings("ignore:.*scenarios")
def test_every_result_holds_the_public_classes(tmp_path):
    problem, few = stock.build(), {"points": 2, **QUICK}
    front = pareto.solve(problem, **few)
    comparison = pareto.compare(problem, ["augmecon", "weighted-sum"], **few)
    comparison.save(tmp_path / "comparison", figure=False)
    with_fronts = {
        "solve": front,
        "relabel": front.relabel(units={front.names[0]: "€"}),
        "replace": replace(front, points=front[:1]),
        "pickle": pickle.loads(pickle.dumps(front)),
        "Front.load": Front.load(front.save(tmp_path / "front")),
        "compare": comparison,
        "Comparison.load": pareto.Comparison.load(tmp_path / "comparison"),
        "study": pareto.study(knapsack.sweep(20), tmp_path / "study", jobs=1).front(1),
        "validate": pareto.validate(front, problem, scenarios=10, **QUICK),
        "converge": pareto.converge(problem, 0.9, scenarios=20, replications=3, **few),
    }
    for way, result in with_fronts.items():
        assert classes_in(result) == {Front, Point}, way
    model = pareto.InfoGap.linear(Problem.from_matrices([[10, 12], [10, 1]], [[1, 1]], 1, 1))
    assert classes_in([model, model.worst_case(0.1), model.best_case(0.1)]) == {Problem}
    separate = pareto.InfoGap(separate=lambda a, b: model.worst_case(a + b), inputs=("a", "b"))
    with_points = {
        "optimise": pareto.optimise(problem, solver="highs"),
        "choose": pareto.choose(Front.load(tmp_path / "front")),
        "robustness": pareto.robustness(model, [11], **QUICK),
        "opportunity": pareto.opportunity(model, [9], **QUICK),
        "trade_off": pareto.infogap.trade_off(separate, 11, points=2, **QUICK),
    }
    assert classes_in(pareto.evaluate(front, problem, **QUICK)) <= {Problem, Front, Point}
    for way, result in with_points.items():
        assert classes_in(result) == {Point}, way


def test_the_walk_finds_a_plain_class():
    plain = PlainPoint(values=[0], gap=0, status="optimal", x=[0])
    assert classes_in({"a": pareto.Choice(0, plain, "", "", pd.DataFrame())}) == {PlainPoint}


def test_a_problem_that_was_read_survives_copies_and_knows_when_it_is_edited(files):
    problem = pickle.loads(pickle.dumps(Problem.read(files / "v.sto")))
    assert classes_in([problem, replace(problem)]) == {Problem}
    assert program_of(replace(problem)) is program_of(problem)
    assert problem.resample.keeps_samples_apart
    with pytest.raises(pareto.InputError, match="draws the unedited problem"):
        replace(problem, upper=problem.upper.clip(max=9)).resample(3, 0)
    with pytest.raises(FrozenInstanceError):
        problem.note = ""


def test_a_warning_of_mean_risk_points_to_its_caller():
    model = stock.gurobipy.Model(env=stock.ENVIRONMENT)
    shared, own = model.addVar(name="shared"), model.addVars(3, name="own")
    with pytest.warns(UserWarning, match="treated as first stage") as caught:
        pareto.mean_risk(model, [own[0] + shared, own[1] + shared, own[2] + 0])
    assert [warning.filename for warning in caught] == [__file__]
