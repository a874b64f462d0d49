"""Every way to state a tree gives the same program, and a wrong one is refused by name."""

from itertools import pairwise
from types import SimpleNamespace

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pareto
from tests.trees import reservoirs
from tests.trees.reservoirs import DEMAND, SIZE, START, by_dynamic_programming, case, mean, problem

DATA = case(3, (2, 2, 2))
NODES = 1 + sum(len({h[:t] for h in DATA.histories}) for t in (1, 2, 3))
LIBRARIES = {
    "linopy": reservoirs.in_linopy,
    "pyomo": reservoirs.in_pyomo,
    "gurobi": reservoirs.in_gurobi,
}


def check(built, data=DATA, nodes=NODES):
    assert pareto.optimise(built).value == pytest.approx(by_dynamic_programming(data, mean))
    assert np.count_nonzero(built.stages.of_column != -2) == 2 * nodes


def one_scenario(library, data, place):
    model, costs = LIBRARIES[library](data.among([place]))
    if library == "linopy":
        # linopy's objective cannot have a constant.
        model.add_objective(
            (costs - costs.const).sum()
            + model.add_variables(1, 1, name="one") * float(costs.const.sum())
        )
    elif library == "pyomo":
        model.cost = pytest.importorskip("pyomo.environ").Objective(expr=costs[0])
    else:
        model.setObjective(costs["s0"])
    return model


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_model_of_all_scenarios_gets_one_column_for_each_node(library):
    model, cost = LIBRARIES[library](DATA)
    tree = DATA.tree.reset_index(drop=True) if library == "pyomo" else DATA.tree[::-1]
    stages = {"release": DATA.timing, "level": DATA.timing}
    built = pareto.mean_risk(model, cost, DATA.chances, tree=tree, stages=stages)
    check(built)
    assert built.stages.tree.to_numpy().tolist() == DATA.tree.to_numpy().tolist()
    # Each node's row is kept once, too. The rest define the outcomes and the CVaR.
    assert built.A.shape[0] == NODES + 1 + 2 * len(DATA.labels)
    pareto.solve(built, points=2)[1].write_to(model)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_model_for_each_scenario_gets_one_column_for_each_node(library):
    stages = {"release": DATA.timing, "level": DATA.timing}
    stages |= {"one": "first"} if library == "linopy" else {}
    built = pareto.Problem.from_scenarios(
        lambda place: one_scenario(library, DATA, place),
        {label: place for place, label in enumerate(DATA.labels)},
        probabilities=DATA.chances,
        tree=DATA.tree,
        stages=stages,
    )
    check(built, nodes=NODES + 0.5 * (library == "linopy"))
    point = pareto.optimise(built).point
    point.write_to(one_scenario(library, DATA, 4), scenario="s4")
    assert library != "linopy" or point["one"] == 1


def test_elements_can_be_named_one_by_one():
    stages = {f"{name}[{t}]": DATA.timing[t] for name in ("release", "level") for t in range(3)}
    check(problem(DATA, stages=stages))


def test_hours_that_count_like_the_scenarios_are_not_taken_for_them():
    data = case(0).among([0, 1, len(case(0).labels) - 1])
    model, cost = reservoirs.in_pyomo(data)
    tree = data.tree.reset_index(drop=True)
    check(
        pareto.mean_risk(model, cost, data.chances, tree=tree, stages={"T": data.timing}), data, 6
    )


def test_without_a_tree_the_periods_make_two_stages():
    data = case(1, (4,))
    built = problem(data, tree=None)
    check(built, data, 1 + len(data.labels))
    front = pareto.solve(built, points=3, engine="benders")
    fresh = problem(case(2, (3,)), tree=None)
    assert pareto.evaluate(front, built).outcomes[0].to_numpy() == pytest.approx(front[0].outcomes)
    assert pareto.evaluate(front, fresh).complete
    assert pareto.value_of_information(built).evpi >= 0


def purchases(library, by_node=False, **more):
    """Buy ahead at 6, at noon at 7, or at 12 once the demand is known."""
    demand = pd.Series([1.0, 2, 5, 6], pd.Index(list("abcd"), name="scenario"))
    tree = pd.DataFrame({"noon": ["low", "low", "high", "high"]}, demand.index)
    if library == "linopy":
        model, noon = linopy.Model(), pd.Index(["high", "low"], name="noon")
        ahead = model.add_variables(0, name="ahead")
        intraday = model.add_variables(
            0, coords=[noon if by_node else demand.index], name="intraday"
        )
        if by_node:
            intraday = intraday.sel(noon=xr.DataArray(tree.noon)).to_linexpr().drop_vars("noon")
        spot = model.add_variables(0, coords=[demand.index], name="spot")
        model.add_constraints(ahead + intraday + spot >= demand, name="supply")
        return pareto.mean_risk(model, 6 * ahead + 7 * intraday + 12 * spot, tree=tree, **more)
    pyo = pytest.importorskip("pyomo.environ")
    model, costs = pyo.ConcreteModel(), {}
    model.ahead, model.part = pyo.Var(bounds=(0, None)), pyo.Block(list(demand.index))
    if by_node:
        model.intraday = pyo.Var(["high", "low"], bounds=(0, None))
    for label, part in model.part.items():
        part.spot = pyo.Var(bounds=(0, None))
        if not by_node:
            part.intraday = pyo.Var(bounds=(0, None))
        intraday = model.intraday[tree.noon[label]] if by_node else part.intraday
        part.supply = pyo.Constraint(expr=model.ahead + intraday + part.spot >= demand[label])
        costs[label] = 6 * model.ahead + 7 * intraday + 12 * part.spot
    return pareto.mean_risk(model, costs, tree=tree, **more)


@pytest.mark.parametrize(
    ("library", "by_node", "stages"),
    [
        ("linopy", False, {"intraday": "noon"}),
        ("linopy", True, None),
        ("pyomo", False, {"part[*].intraday": "noon"}),
        ("pyomo", True, {"intraday": "noon"}),
    ],
)
def test_a_variable_of_one_stage_is_indexed_by_scenario_or_by_node(library, by_node, stages):
    built = purchases(library, by_node, stages=stages)
    # Two units ahead, three at the high noon, and one late in the highest scenario.
    assert pareto.optimise(built).value == pytest.approx(6 * 2 + 7 * 3 / 2 + 12 / 4)
    assert sorted(built.stages.of_column[built.stages.of_column != -2]) == [-1, 0, 1, 2, 3, 4, 5]


def with_node_lists(data, place, chance=None):
    model, history = one_scenario("pyomo", data, place), data.histories[place]
    model._mpisppy_probability = data.chances[place]
    model._mpisppy_node_list = [
        SimpleNamespace(
            name="_".join(["ROOT", *map(str, history[:t])]),
            cond_prob=chance,
            nonant_vardata_list=[model.release[t, 0]],
            nonant_ef_suppl_vardata_list=[model.level[t, 0]],
        )
        for t in data.periods[:-1]
    ]
    return model


def test_node_lists_for_mpi_sppy_state_the_tree():
    count, build = len(DATA.labels), pareto.Problem.from_scenarios
    check(build(lambda k: with_node_lists(DATA, k), count))
    with pytest.warns(UserWarning, match="ROOT_0 states the conditional probability 0.9,"):
        build(lambda k: with_node_lists(DATA, k, 0.9), count)
    with pytest.warns(UserWarning, match="data reaches that stage before it is known"):
        build(lambda k: with_node_lists(DATA.with_("inflow", (0, 1), 9), k), count)
    with pytest.raises(pareto.InputError, match="state their own tree"):
        build(lambda k: with_node_lists(DATA, k), count, tree=DATA.tree.reset_index(drop=True))

    def forgetful(place):
        model = with_node_lists(DATA, place)
        model._mpisppy_node_list[1].nonant_vardata_list *= place > 0
        return model

    with pytest.raises(pareto.InputError, match="Give it one stage in all scenarios"):
        build(forgetful, count)


def slipped(label):
    tree = DATA.tree
    tree.loc["s1", "t2"] = label
    return tree


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"tree": DATA.tree[["t2", "t1"]]},
            "not a tree: .* of 't1', but have already parted at 't2'",
        ),
        ({"tree": DATA.tree[1:]}, "no row for scenario 's0'"),
        ({"tree": DATA.tree.iloc[[0, *range(len(DATA.labels))]]}, "two rows for scenario 's0'"),
        (
            {"tree": DATA.tree.mask(DATA.tree == "n(0,)")},
            "no node for scenario 's0' at the stage 't1'",
        ),
        ({"tree": slipped(" ")}, "no node for scenario 's1' at the stage 't2'"),
        ({"tree": slipped("n(0, 0) ")}, r"nodes 'n\(0, 0\)' and 'n\(0, 0\) ' at the stage 't2'"),
        ({"tree": slipped("N(0,0)")}, "Write them alike"),
        ({"tree": slipped("n(0,\N{FULLWIDTH DIGIT ZERO})")}, "Write them alike"),
        ({"tree": DATA.tree.rename(columns={"t1": "last"})}, "cannot have a column 'last'"),
        ({"tree": [1, 2]}, "tree must be a DataFrame"),
        ({"tree": None}, "without tree= there are only"),
        ({"stages": ["release"]}, "stages must be a dict"),
        ({"stages": {"relase": "t1"}}, "relase.*release"),
        ({"stages": {"release": "t9"}}, "stage 't9'"),
        ({"stages": {"period": "t1"}}, "is a dimension"),
        ({"stages": {"period": {0: "first"}}}, "no stage for the period 1 of release"),
        ({"stages": {"period": DATA.timing | {7: "last"}}}, "period 7, which it does not have"),
        ({"stages": {"release": "t1", "release[2]": "t2"}}, r"release\[s0, 2\] two stages"),
        ({"stages": {"release[9]": "t1"}}, "no such element"),
        ({"stages": {"release": "t1"}, "first_stage": ["release"]}, "stages decides it later"),
        (
            {"stages": {"period": DATA.timing | {2: "t1"}}},
            r"numbers in water\[s\d+, 2\] differ.* 't1'",
        ),
    ],
)
def test_what_is_no_tree_or_names_no_stage_is_refused(changes, said):
    with pytest.raises(pareto.InputError, match=said):
        problem(DATA, **changes)


@pytest.mark.parametrize(("period", "stage"), [(0, "first"), (1, "t1"), (2, "t2")])
def test_data_that_comes_before_it_is_known_is_refused(period, stage):
    with pytest.raises(pareto.InputError, match=f"'s0' and 's1'.*'{stage}'. So data reaches"):
        problem(DATA.with_("inflow", (1, period), 7))
    # A price may be learnt after the decision, and rounding is no information.
    problem(DATA.with_("price", (1, period), 99))
    noisy = DATA.with_("inflow", (1, period), DATA.inflow[1, period] * (1 + 1e-13))
    assert problem(noisy).A.shape == problem(DATA).A.shape


def test_a_bound_that_comes_before_it_is_known_is_refused():
    model, cost = reservoirs.in_linopy(DATA)
    model.variables["release"].upper.loc["s1", 1] = 1
    with pytest.raises(pareto.InputError, match=r"bounds of release\[s1, 1\] differ"):
        pareto.mean_risk(model, cost, tree=DATA.tree, stages={"period": DATA.timing})


def test_a_variable_that_all_scenarios_share_cannot_come_later():
    with pytest.raises(pareto.InputError, match="ahead at 'noon', but all scenarios share it"):
        purchases("linopy", stages={"ahead": "noon"})
    with pytest.raises(pareto.InputError, match="fits several variables of one scenario"):
        purchases("pyomo", stages={"part*": "noon"})


@pytest.mark.parametrize(
    "stages", [{"intraday": "first"}, {"intraday[low]": "first"}, {"intraday[low]": "last"}]
)
def test_a_variable_that_is_indexed_by_node_has_no_other_stage(stages):
    with pytest.raises(pareto.InputError, match="but it is indexed by the nodes of 'noon'"):
        purchases("linopy", by_node=True, stages=stages)


@pytest.mark.parametrize("library", ["linopy", "gurobi"])
def test_copies_that_are_tied_in_all_scenarios_are_the_first_stage(library):
    def tied(data):
        model, cost = LIBRARIES[library](data)
        if library == "linopy":
            first = model.variables["release"].sel(period=0, drop=True)
            model.add_constraints(first[1:] == first.isel(scenario=0, drop=True))
        else:
            model.update()
            first, *others = (model.getVarByName(f"release[{s},0]") for s in data.labels)
            model.addConstrs(other == first for other in others)
        stages = {"release[*,1]": "t1"}
        return pareto.mean_risk(model, cost, data.chances, tree=data.tree, stages=stages)

    # Water is worth nothing later in the first tree, and much in the second.
    early, late = (case(1).with_("price", np.s_[:, 1:], price) for price in (1, 20))
    spent = pareto.evaluate(pareto.optimise(tied(early)).point, tied(late)).to_frame()
    assert spent.expected_cost.item() == pytest.approx(by_dynamic_programming(late, mean, DEMAND))
    assert spent.expected_cost.item() > by_dynamic_programming(late, mean) + 1


def test_tied_copies_in_blocks_need_no_entry():
    pyo = pytest.importorskip("pyomo.environ")

    def blocks(demands):
        model, costs = pyo.ConcreteModel(), {}
        model.part, model.rows = pyo.Block(list(demands)), pyo.ConstraintList()
        for label, part in model.part.items():
            part.ahead, part.intraday, part.spot = (pyo.Var(bounds=(0, None)) for _ in range(3))
            model.rows.add(part.ahead + part.intraday + part.spot >= demands[label])
            costs[label] = 6 * part.ahead + 7 * part.intraday + 12 * part.spot
        for one, other in pairwise(model.part.values()):
            model.rows.add(one.ahead == other.ahead)
        tree, stages = {"noon": [0, 0, 1, 1]}, {"part[*].intraday": "noon"}
        return pareto.mean_risk(model, costs, tree=tree, stages=stages)

    # It buys two units ahead, and the other three at noon.
    point = pareto.optimise(blocks({"a": 1, "b": 2, "c": 5, "d": 6})).point
    outcomes = pareto.evaluate(point, blocks(dict.fromkeys("wxyz", 5))).outcomes
    assert outcomes.to_numpy() == pytest.approx(6 * 2 + 7 * 3)


def test_a_tree_in_which_nothing_is_decided_gets_a_warning():
    with pytest.warns(UserWarning, match="No variable is decided at the stage 'noon'"):
        purchases("linopy")


def test_a_special_constraint_belongs_to_its_node():
    """Each release is 0 or at least 2, which the dynamic program on twice the unit also gives."""
    data = case(5)
    model, cost = reservoirs.in_gurobi(data)
    model.update()
    for variable in model.getVars():
        if variable.VarName.startswith("release"):
            variable.VType, variable.LB = "S", DEMAND
    stages = {"release": data.timing, "level": data.timing}
    built = pareto.mean_risk(model, cost, data.chances, tree=data.tree, stages=stages)

    def least(history, scenario, level):
        t, below = len(history), reservoirs.children(data, history)
        water = level + data.inflow[scenario, t]
        return min(
            data.price[scenario, t] * (DEMAND - release)
            + (
                mean(
                    [least(c, k, min(water - release, SIZE)) for c, k, _ in below],
                    [b[2] for b in below],
                )
                if below
                else 0
            )
            for release in (0, DEMAND)
            if release <= water
        )

    assert pareto.optimise(built).value == pytest.approx(least((), 0, START))
    assert built.integer.sum() == 1 + data.tree.t1.nunique() + len(data.labels)


def test_a_pypsa_network_is_operated_snapshot_by_snapshot():
    pypsa = pytest.importorskip("pypsa")
    data, network = case(4), pypsa.Network()
    network.set_snapshots(data.periods)
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=DEMAND)
    network.add("Generator", "market", bus="bus", p_nom=DEMAND)
    network.add(
        "StorageUnit",
        "dam",
        bus="bus",
        p_nom=DEMAND,
        p_min_pu=0,
        max_hours=SIZE / DEMAND,
        state_of_charge_initial=START,
    )
    network.set_scenarios(dict(zip(data.labels, data.chances, strict=True)))
    for label, inflow, price in zip(data.labels, data.inflow, data.price, strict=True):
        network.generators_t.marginal_cost[label, "market"] = price.astype(float)
        network.storage_units_t.inflow[label, "dam"] = inflow.astype(float)
    built = pareto.mean_risk(network, tree=data.tree, stages={"snapshot": data.timing})
    best = pareto.optimise(built)
    assert best.value == pytest.approx(by_dynamic_programming(data, mean))
    best.point.write_to(network)
    assert network.storage_units_t.p.iloc[0].nunique() == 1
    assert pareto.prices(best.point, built).to_frame().price.notna().all()
