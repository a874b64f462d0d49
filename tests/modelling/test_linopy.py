import linopy
import numpy as np
import pandas as pd
import pytest

from pareto import InfeasibleError, InputError, Problem, optimise
from pareto.modelling.empty_rows import keeping_empty_rows

HOURS = pd.Index([1, 2, 3], name="hour")


@pytest.fixture
def model():
    model = linopy.Model()
    model.add_variables(0, 4, coords=[HOURS], name="x")
    model.add_variables(name="on", binary=True)
    return model


def test_masked_variables_and_constraints_are_absent(model):
    mask = pd.Series([True, False, True], HOURS)
    y = model.add_variables(0, 1, coords=[HOURS], name="y", mask=mask)
    model.add_constraints(model["x"] >= 2, name="least", mask=~mask)
    problem = Problem.from_linopy(model, {"a": model["x"].sum() - y.sum()})
    assert problem.A.shape == (1, 6)
    point = optimise(problem, solver="highs").point
    assert point["y"].to_dict() == {1: 1, 3: 1}
    assert point["x"].to_dict() == {1: 0, 2: 2, 3: 0}


def test_constants_and_repeated_terms(model):
    x = model["x"]
    model.add_constraints(x + x + 3 <= 9)
    problem = Problem.from_linopy(model, {"a": (x + 2).sum(), "b": model["on"]}, "max")
    assert optimise(problem, solver="highs").value == pytest.approx(15)


@pytest.mark.filterwarnings("ignore::linopy.LinopySemanticsWarning")
def test_data_are_matched_by_label_and_a_missing_label_is_never_silent(model):
    prices = pd.Series([30.0, 20.0, 10.0], HOURS[::-1])
    problem = Problem.from_linopy(model, {"a": (model["x"] * prices).sum()})
    assert problem.costs[0, :3].tolist() == [10, 20, 30]
    with linopy.options as options:
        options["semantics"] = "v1"
        with pytest.raises(ValueError, match="hour"):
            Problem.from_linopy(model, {"a": (model["x"] * prices[:2]).sum()})


def test_fixed_and_removed_variables(model):
    model.add_variables(name="gone")
    last = model.add_variables(name="last")
    model.remove_variables("gone")
    last.fix(2.5)
    point = optimise(Problem.from_linopy(model, {"a": last}), solver="highs").point
    assert (point["last"], point.x.size) == (2.5, 5)


def test_a_nan_bound_is_named(model):
    model.add_variables(0, pd.Series([1, np.nan, 1], HOURS), name="y")
    with pytest.raises(InputError, match=r"y\[2\] has the bounds 0 and nan"):
        Problem.from_linopy(model, {"a": model["on"]})


@pytest.mark.filterwarnings("ignore::linopy.LinopySemanticsWarning")
@pytest.mark.parametrize(
    "left",
    [
        lambda x: x.shift(hour=1),
        lambda x: x.where(pd.Series([True, True, False], HOURS).to_xarray()),
        lambda x: x * pd.Series([1.0, 0.0, 1.0], HOURS),
    ],
)
def test_a_row_without_variables_is_dropped_as_linopy_drops_it(model, left):
    model.add_constraints(left(model["x"]) >= 2, name="least")
    model.add_objective(model["x"].sum())
    with pytest.warns(UserWarning, match=r"have no variables.*least\["):
        problem = Problem.from_linopy(model)
    with keeping_empty_rows(), pytest.raises(InfeasibleError):
        optimise(Problem.from_linopy(model), solver="highs")
    model.solve("highs", output_flag=False, io_api="direct")
    assert optimise(problem, solver="highs").value == model.objective.value == 4


def test_bad_objectives_are_refused_and_the_model_is_unchanged(model, tmp_path):
    x = model["x"]
    model.add_constraints(x.sum() >= 1)
    model.add_objective(x.sum())
    model.to_file(tmp_path / "before.lp")
    for expression, message in [
        (-(x * x).sum(), "not convex"),
        (2 * x, "sum over them"),
        (linopy.Model().add_variables(name="z"), "another linopy model"),
        (3, "not a linopy expression"),
    ]:
        with pytest.raises(InputError, match=message):
            Problem.from_linopy(model, {"a": model["on"], "b": expression})
    assert Problem.from_linopy(model, {"a": model.objective.expression}).costs.sum() == 3
    model.to_file(tmp_path / "after.lp")
    assert (tmp_path / "before.lp").read_text() == (tmp_path / "after.lp").read_text()
