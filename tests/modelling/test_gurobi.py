import pytest

from pareto import InputError, Problem
from tests.modelling.farmer import gurobi_model


@pytest.fixture
def model():
    model = gurobi_model()
    x, y = model.addVar(ub=4, name="x"), model.addVar(vtype="B", name="y")
    model.addConstr(x + y <= 3)
    model.setObjective(x + 2 * y)
    model.update()
    return model


def test_the_model_and_its_parameters_are_unchanged(model, tmp_path):
    for number, variable in enumerate(model.getVars()):
        model.setObjectiveN(variable, number)
    model.write(str(tmp_path / "before.mps"))
    assert Problem.from_gurobi(model, sense={"f2": "max"}).signs.tolist() == [1, -1]
    model.write(str(tmp_path / "after.mps"))
    assert (tmp_path / "before.mps").read_text() == (tmp_path / "after.mps").read_text()
    assert model.Params.ObjNumber == 0


def test_repeated_and_clashing_names_lose_no_variable(model):
    for name in ("x[1]", "z", "z", "w[01]", "w[1]"):
        model.addVar(name=name)
    blocks = Problem.from_gurobi(model).variables
    assert {name: block.positions.tolist() for name, block in blocks.items()} == {
        "x": 0,
        "y": 1,
        "x[1]": 2,
        "z": [3, 4],
        "w": [5, 6],
    }
    assert blocks["w"].coords == {"index": ("01", 1)}


def test_accented_indices_in_models_and_files(model, tmp_path):
    model.addVars(["Malmö", "Lund"], name="p")
    problems = [Problem.from_gurobi(model)]
    for file in (tmp_path / "m.mps", tmp_path / "m.lp"):
        model.write(str(file))
        problems.append(Problem.read(file))
    assert {problem.variables["p"].coords["index"] for problem in problems} == {("Malmö", "Lund")}


def test_bad_expressions_are_named(model):
    x, other = model.getVars()[0], gurobi_model()
    stranger = other.addVar()
    other.update()
    for expression, message in [
        (-x * x, "'a' is to be minimised, but is not convex"),
        (stranger, "not in this model"),
        ("x", "is a str"),
        (model.addMVar(2), "sum over it"),
    ]:
        with pytest.raises(InputError, match=message):
            Problem.from_gurobi(model, {"a": expression})
    model.ModelSense = -1
    with pytest.raises(InputError, match="set to maximise"):
        Problem.from_gurobi(model, {"a": x})


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda m, x, y: m.setObjective(x * y), "neither convex nor concave"),
        (lambda m, x, y: m.addConstr(x * y <= 1, name="q"), "quadratic constraints"),
        (lambda m, x, y: m.addGenConstrNorm(x, [y], 2), "general constraints"),
        (lambda m, x, y: m.setAttr("NumScenarios", 2), "Gurobi scenarios"),
    ],
)
def test_unsupported_parts_are_refused_in_models_and_files(model, add, message, tmp_path):
    add(model, *model.getVars())
    with pytest.raises(InputError, match=message):
        Problem.from_gurobi(model)
    for file in (tmp_path / "m.mps", tmp_path / "m.lp"):
        model.write(str(file))
        with pytest.raises(InputError, match=message):
            Problem.read(file)


@pytest.mark.parametrize("name", ["large.mps", "large.lp"])
def test_reading_is_not_held_to_the_bundled_licence(name, tmp_path):
    model = gurobi_model()
    x = model.addVars(2500, name="x")
    model.addConstrs(x[i] <= i for i in x)
    model.setObjectiveN(x.sum(), 0)
    model.setObjectiveN(x[7], 1)
    model.write(str(tmp_path / name))
    problem = Problem.read(tmp_path / name)
    assert problem.row_upper.tolist() == list(range(2500))
    assert problem.costs.sum(axis=1).tolist() == [2500, 1]
