import io

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from pareto import InputError, Problem, optimise


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(0, 4))
    model.price = pyo.Param(initialize=2, mutable=True)
    model.limit = pyo.Constraint(expr=model.x[1] + model.x[2] + 1 <= 3 * model.price)
    model.goal = pyo.Objective([1, 2], rule=lambda m, i: m.price * m.x[i], sense=pyo.maximize)
    return model


def printed(model):
    text = io.StringIO()
    model.pprint(text)
    return text.getvalue()


def test_objectives_are_chosen_by_name(model):
    model.other = pyo.Objective(expr=7)
    assert Problem.from_pyomo(model).names == ("goal[1]", "goal[2]", "other")
    problem = Problem.from_pyomo(model, ["other", "goal"])
    assert problem.costs.tolist() == [[0, 0], [2, 0], [0, 2]]
    assert (problem.offsets.tolist(), problem.row_upper.tolist()) == ([7, 0, 0], [5])
    with pytest.raises(InputError, match="Did you mean 'other'"):
        Problem.from_pyomo(model, ["otter"])


def test_blocks_sparse_indices_and_inactive_parts(model):
    model.node = pyo.Set(initialize=range(200))
    model.site = pyo.Block(["on", "off"])
    model.site["on"].flow = pyo.Var([(i, i + 1) for i in range(200)])
    model.site["on"].level = pyo.Var(model.node)
    model.site["off"].never = pyo.Constraint(expr=model.x[1] >= 99)
    model.site["off"].goal = pyo.Objective(expr=model.x[1])
    model.site["off"].deactivate()
    model.alias = pyo.Reference(model.x)
    before, problem = printed(model), Problem.from_pyomo(model)
    assert printed(model) == before
    assert (problem.A.shape, len(problem.names)) == ((1, 402), 2)
    assert list(problem.variables["site[on].level"].coords) == ["node"]
    assert problem.column_name(5) == "site[on].flow[(3, 4)]"


def test_a_reference_is_the_same_objective(model):
    model.site = pyo.Block([0])
    model.site[0].co2 = pyo.Objective(expr=model.x[1])
    model.co2 = pyo.Reference(model.site[:].co2)
    assert Problem.from_pyomo(model).names == ("goal[1]", "goal[2]", "site[0].co2")
    assert Problem.from_pyomo(model, [model.goal[2], "co2"]).signs.tolist() == [-1, 1]


def test_a_disjunction_is_read_once_transformed(model):
    model.either = Disjunction(expr=[[model.x[1] <= 1], [model.x[1] == 3]])
    with pytest.raises(InputError, match=r"Disjunction components \(either\)"):
        Problem.from_pyomo(model)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert optimise(Problem.from_pyomo(model), solver="highs").value == pytest.approx(6)


def foreign_variable():
    other = pyo.ConcreteModel()
    other.stranger = pyo.Var()
    return other.stranger


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.x[1] * m.x[2] <= 1), "bad has quadratic"),
        (lambda m: pyo.Objective(expr=m.x[1] ** 3), "'bad' has nonlinear"),
        (lambda m: pyo.Constraint(expr=pyo.exp(m.x[1]) <= 1), "bad has nonlinear"),
        (lambda m: pyo.Constraint(expr=abs(m.x[1] * m.x[2]) <= 1), "bad has quadratic"),
        (lambda m: pyo.LogicalConstraint(expr=pyo.exactly(1, True)), "logical constraints"),
        (lambda m: pyo.Var(domain=pyo.RangeSet(0, 1, 0) | pyo.RangeSet(2, 5, 0)), "with gaps"),
        (lambda m: pyo.Constraint(expr=foreign_variable() <= 1), "stranger, which is not in"),
        (lambda m: pyo.Constraint(expr=np.nan * m.x[1] <= 1), "bad has the coefficient nan"),
    ],
)
def test_refusals_name_the_part_and_change_nothing(model, part, message):
    model.bad = part(model)
    before = printed(model)
    with pytest.raises(InputError, match=message):
        Problem.from_pyomo(model)
    assert printed(model) == before


def test_things_that_are_not_ready(model):
    with pytest.raises(InputError, match="create_instance"):
        Problem.from_pyomo(pyo.AbstractModel())
    with pytest.raises(InputError, match="not a str"):
        Problem.from_pyomo("model.py")
    model.unset = pyo.Param(mutable=True)
    model.bad = pyo.Constraint(expr=model.unset * model.x[1] <= 1)
    with pytest.raises(InputError, match="bad cannot be read"):
        Problem.from_pyomo(model)
    for component in (model.bad, model.goal):
        model.del_component(component)
    with pytest.raises(InputError, match="no objective"):
        Problem.from_pyomo(model)


@pytest.mark.parametrize(
    "domain",
    [
        lambda m: pyo.Binary & m.sizes,
        lambda m: pyo.EmptySet,
        lambda m: pyo.RangeSet(0),
        lambda m: m.sizes - m.sizes,
        lambda m: m.sizes ^ m.sizes,
        lambda m: pyo.Reals - pyo.Reals,
        lambda m: pyo.NegativeReals & pyo.PositiveReals,
        lambda m: pyo.Set(initialize=[]),
    ],
)
def test_an_empty_domain_is_named(domain):
    m = pyo.ConcreteModel()
    m.sizes = pyo.Set(initialize=[4, 8])
    m.units = pyo.Var([1, 2], bounds=(0, 9))
    m.units[2].domain = domain(m)
    with pytest.raises(InputError, match=r"domain of units\[2\] is empty"):
        Problem.from_pyomo(m, [m.units[1]])
