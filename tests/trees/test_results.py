"""Trees from paths; results by node and by scenario; and their figures."""

import linopy
import numpy as np
import pandas as pd
import pytest

import pareto
from pareto import plots
from pareto.scenarios import build_tree
from tests.trees import reservoirs
from tests.trees.reservoirs import Case, case, problem

DATA = case(0, (3, 3, 2), whole=False)
PATHS = np.random.default_rng(0).normal(size=(400, 6, 2)).cumsum(axis=1)


@pytest.fixture(scope="module")
def front():
    return pareto.solve(problem(DATA, pareto.Nested(pareto.CVaR(0.6))), points=3)


def test_a_variable_by_node_is_the_same_by_scenario(front):
    table, releases = front[1].by_node("release"), front[1]["release"].unstack().loc[DATA.labels]
    assert list(table) == ["stage", "node", "parent", "probability", "period", "value"]
    assert table.groupby("stage").probability.sum().tolist() == pytest.approx([1] * 4)
    table = table.set_index("node")
    for label, chance, nodes in zip(DATA.labels, DATA.chances, DATA.tree.to_numpy(), strict=True):
        path = ["root", *nodes, label]
        assert table.value[path].tolist() == releases.loc[label].tolist()
        assert table.parent[path[1:]].tolist() == path[:-1]
        assert table.probability[label] == pytest.approx(chance)


def test_a_saved_front_keeps_its_tree(front, tmp_path):
    loaded = pareto.Front.load(front.save(tmp_path))
    pd.testing.assert_frame_equal(loaded[1].by_node("level"), front[1].by_node("level"))
    fresh = problem(case(1, (2, 2, 2)), pareto.Nested(pareto.CVaR(0.6)))
    assert pareto.evaluate(loaded, fresh).outcomes.equals(pareto.evaluate(front, fresh).outcomes)


@pytest.mark.filterwarnings("ignore:No variable is decided")
def test_a_checkpoint_is_not_taken_for_another_tree(tmp_path):
    """No variable is shared here, so only the measure sees the tree."""
    data, risk = case(2, (2, 2)), pareto.Nested(pareto.CVaR(0.6))
    stages = {"period": {0: "first", 1: "last", 2: "last"}}
    for tree in (data.tree, data.tree.assign(t1=np.arange(len(data.labels)) % 2)):
        built = problem(data, risk, tree=tree, stages=stages)
        found = pareto.solve(built, points=2, checkpoint=tmp_path)
        assert found.values == pytest.approx(pareto.solve(built, points=2).values)


def test_a_price_is_that_of_its_node():
    built = problem(DATA)
    best, node = pareto.optimise(built), (DATA.tree.t1 == DATA.tree.t1.iloc[0]).to_numpy()
    wetter = problem(DATA.with_("inflow", (node, 1), DATA.inflow[0, 1] + 1e-4))
    saved = (pareto.optimise(wetter).value - best.value) / 1e-4
    found = pareto.prices(best.point, built)
    table = found.to_frame("water").xs(1, level="period")[node]
    assert saved < 0
    assert table.dual.sum() == pytest.approx(saved, rel=1e-4)
    assert table.price.tolist() == pytest.approx(
        [saved / DATA.chances[node].sum()] * node.sum(), rel=1e-4
    )
    assert "Risk-adjusted mean" in found.to_latex("water")


def test_a_fan_has_the_quantiles_of_each_period(front):
    levels = front[0]["level"].unstack().loc[DATA.labels]
    ax = plots.plot_fan(front[0], "level").axes[0]
    median, mean = (line.get_ydata() for line in ax.lines)
    assert mean == pytest.approx(DATA.chances @ levels.to_numpy())
    expected = np.quantile(levels, 0.5, axis=0, weights=DATA.chances, method="inverted_cdf")
    assert median == pytest.approx(expected)
    assert ax.get_xlabel() == "Period"
    both = plots.plot_fan(front[0], ["level", "release"], select={"period": [1, 2]}).axes[0]
    assert [label.get_text() for label in both.get_xticklabels()] == ["t1", "t2"]
    with pytest.raises(pareto.InputError, match="no scenario tree"):
        plots.plot_fan(pareto.optimise(problem(case(1, (3,)), tree=None)).point, "level")


def test_a_built_tree_has_the_means_of_its_paths_and_says_what_it_lost():
    chances = np.random.default_rng(1).dirichlet(np.full(len(PATHS), 5.0))
    tree = build_tree(PATHS, [4, 3, 2], probabilities=chances)
    assert tree.scenarios.shape == (24, 6, 2)
    assert tree.nodes.nunique().to_dict() == {"stage 2": 4, "stage 3": 12}
    assert tree.stages.tolist() == ["stage 2"] * 2 + ["stage 3"] * 2 + ["last"] * 2
    nodes = tree.nodes.assign(last=tree.nodes.index)
    for period, stage in tree.stages.items():
        for node in nodes[stage].unique():
            own = (nodes[stage] == node).to_numpy()
            through = own[tree.assignment]
            mean = np.average(PATHS[through, period], axis=0, weights=chances[through])
            assert tree.scenarios[own, period] == pytest.approx(np.tile(mean, (own.sum(), 1)))
            assert tree.probabilities[own].sum() == pytest.approx(chances[through].sum())
    moved = np.sqrt(((PATHS - tree.scenarios[tree.assignment]) ** 2).sum(axis=(1, 2)))
    assert tree.distance == pytest.approx(chances @ moved)
    assert build_tree(PATHS, [2, 2, 2], probabilities=chances).distance > tree.distance
    assert (
        len(plots.plot_tree(tree, paths=PATHS, element=1).axes[0].collections[0].get_segments())
        == 41
    )


def test_no_node_depends_on_what_comes_after_it():
    other = PATHS.copy()
    other[:, 3:] = 100 * np.random.default_rng(2).permutation(other[:, 3:])
    one, two = (build_tree(each, [5, 2], starts=[1, 3]) for each in (PATHS, other))
    assert (one.scenarios[one.assignment, :3] == two.scenarios[two.assignment, :3]).all()
    assert one.stages.tolist()[:2] == ["first", "stage 2"]


def test_a_built_tree_goes_into_a_model_with_its_probabilities():
    paths = np.c_[np.zeros(300), np.random.default_rng(3).exponential(size=(300, 2))]
    tree = build_tree(paths, [3, 2])
    data = Case([()] * 6, tree.scenarios, np.tile([5, 6, 7], (6, 1)), tree.probabilities)
    model, cost = reservoirs.in_linopy(data)
    built = pareto.mean_risk(model, cost, tree=tree, stages={"period": tree.stages})
    assert built.stages.probabilities == pytest.approx(tree.probabilities)
    assert np.count_nonzero(built.stages.of_column != -2) == 2 * (1 + 3 + 6)


def test_a_built_trees_probabilities_go_with_its_nodes_in_any_order():
    tree = build_tree(np.random.default_rng(3).exponential(size=(300, 2)), [3, 2], names=["noon"])
    days, model = pd.Index(range(6)[::-1], name="day"), linopy.Model()
    bought = model.add_variables(0, coords=[days], name="bought")
    stages = pareto.mean_risk(model, 1 * bought, tree=tree, stages={"bought": "noon"}).stages
    assert stages.tree.noon.tolist() == tree.nodes.noon.tolist()[::-1]
    assert stages.probabilities == pytest.approx(tree.probabilities[::-1])


def test_paths_and_their_probabilities_are_matched_by_label():
    paths = pd.DataFrame([[0, 0], [0, 1], [9, 0], [9, 1]], list("abcd"))
    chances = pd.Series({"d": 0.4, "c": 0.3, "b": 0.2, "a": 0.1})
    tree = build_tree(paths, [2, 2], probabilities=chances)
    assert tree.probabilities == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert pareto.scenarios.k_means(paths, 1, probabilities=chances).scenarios[
        0, 0
    ] == pytest.approx(6.3)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"branching": 5}, "branching must list"),
        ({"branching": [2, 0]}, "at least 1"),
        ({"branching": [2] * 4}, "cannot be shared equally"),
        ({"starts": [3, 3]}, "2 rising positions"),
        ({"starts": [0, 6]}, "2 rising positions"),
        ({"names": ["last"]}, "1 different names"),
        ({"paths": [1, 2, 3]}, "a column for each period"),
    ],
)
def test_a_tree_that_cannot_be_built_is_refused(given, said):
    with pytest.raises(pareto.InputError, match=said):
        build_tree(**{"paths": PATHS, "branching": [2, 2], **given})


def test_too_few_paths_for_the_branches_get_a_warning():
    with pytest.warns(UserWarning, match="know too much of what follows"):
        assert len(build_tree(PATHS[:6], [3, 4]).scenarios) == 6
