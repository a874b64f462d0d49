import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path

from pareto import Comparison, InputError, choose, plots
from tests.made_up_fronts import AWKWARD, front_of, hedging_front, sphere

HEDGING = hedging_front()
FIGURES = {
    "front": lambda: HEDGING.plot(chosen=choose(HEDGING)),
    "narrow range": lambda: front_of([[2163751000, 1e-9], [2163751004, 0]]).plot(),
    "one point": lambda: front_of([[2163751, 0.3]]).plot(),
    "empty": lambda: front_of([], complete=False).plot(centroids=True),
    "awkward names": lambda: Comparison.of(
        {
            name: front_of([[i, 5], [i + 3, 1]], names=(AWKWARD[1], "a long name " * 9))
            for i, name in enumerate(AWKWARD)
        }
    ).plot(),
    "pairwise": lambda: Comparison.of({"a": sphere(30), "b": sphere(9, seed=1)}).plot(chosen=3),
    "pairwise of four": lambda: sphere(80, 4).plot(),
    "parallel": lambda: plots.plot_parallel({"a": sphere(20), "b": sphere(5, seed=1)}, chosen=3),
    "parallel of five": lambda: plots.plot_parallel(sphere(80, 5)),
    "distribution": lambda: plots.plot_distribution(HEDGING, [0, 2]),
    "schedule": lambda: plots.plot_schedule(HEDGING, "purchases", x="source"),
    "stacks": lambda: plots.plot_schedule(HEDGING, "purchases", by="source"),
}


def legend_texts(page):
    return [text.get_text() for text in page.legends[0].get_texts()]


def drawn_labels(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = [tick for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
    return [tick.label1 for tick in ticks if tick.label1.get_visible()]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FIGURES)
def test_no_text_is_clipped_overlapping_or_offset(name):
    page = FIGURES[name]()
    page.draw_without_rendering()
    texts = [text for legend in page.legends for text in legend.get_texts()]
    for ax in page.axes:
        texts += ax.texts
        for axis in (ax.xaxis, ax.yaxis):
            labels = drawn_labels(axis)
            assert len({label.get_text() for label in labels}) == len(labels)
            assert len(labels) != 1
            assert not axis.get_offset_text().get_text()
            texts += [axis.label, *labels]
    texts = [text for text in texts if text.get_text()]
    for text in texts:
        box = text.get_window_extent()
        assert page.bbox.contains(*box.min) and page.bbox.contains(*box.max), text
        assert 8 <= text.get_fontsize() <= 10
    for one, other in itertools.combinations(texts, 2):
        assert not one.get_window_extent().overlaps(other.get_window_extent()), (one, other)


def test_only_segments_are_joined():
    points, joined = HEDGING.plot().axes[0].lines
    assert points.get_linestyle() == "None"
    assert points.get_xydata().tolist() == HEDGING.values.tolist()
    assert joined.get_xydata()[:-1].tolist() == [[102, 150], [112, 130]]


@pytest.mark.parametrize("signs", [(1, 1), (-1, -1), (1, -1)])
def test_the_shading_lies_on_the_unreachable_side(signs):
    senses = ["min" if sign > 0 else "max" for sign in signs]
    values = np.array([[0, 10], [10, 0]]) * signs
    region = front_of(values, senses, bound=values * 1.0).plot().axes[0].patches[0]
    places = np.array([[4, 5], [5, 6], [-1, 9], [-1, 11], [11, -1]]) * signs
    assert Path(region.get_xy()).contains_points(places).tolist() == [1, 0, 1, 0, 0]


def test_the_users_axes_get_the_named_objectives_centroid_and_choice():
    page = Figure()
    ax = page.subplots()
    front = front_of([[1, 8, 30], [3, 2, 50]], ("min",) * 3)
    assert front.plot(ax, objectives=["co2", "cost"], centroids=True, chosen=-1) is page
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("co2", "cost")
    assert ax.lines[1].get_xydata().tolist() == [[40, 2]]
    assert ax.lines[-1].get_xydata().tolist() == [[50, 3]]


def test_the_legend_keeps_every_name_and_owns_up_to_short_fronts():
    fronts = {"_a $5": front_of([[1, 2]]), "b": front_of([], complete=False)}
    assert legend_texts(plots.plot_fronts(fronts)) == [r" _a \$5", "b (incomplete, no points)"]


def test_parallel_axes_put_the_best_at_the_foot():
    front = front_of([[1, 10, 5], [3, 30, 5]], ("min", "max", "min"))
    heights = plots.plot_parallel(front).axes[0].lines[0].get_ydata()
    assert heights[~np.isnan(heights)].tolist() == [0, 1, 0, 1, 0, 0]


def test_a_distribution_is_weighted_and_marks_the_tail():
    ax = plots.plot_distribution(HEDGING, [0]).axes[0]
    marks = {line.get_label(): line.get_xdata()[0] for line in ax.lines}
    assert marks == pytest.approx({"Mean": 100, "VaR": 90, "CVaR": 200})
    chances = ax.patches[0].get_data().values
    assert chances[chances > 0] == pytest.approx([0.4, 0.4, 0.1, 0.1])


def test_schedules_sum_and_stack():
    ax = plots.plot_schedule(HEDGING, "purchases", points=[1]).axes[0]
    assert ax.lines[0].get_xydata().tolist() == [[1, 30], [2, 45]]
    assert ax.get_ylabel() == "Energy (MWh)"
    bars = plots.plot_schedule(HEDGING, "purchases", by="source", points=[1]).axes[0].patches
    assert [(bar.get_y(), bar.get_height()) for bar in bars] == [
        (0, 20),
        (0, 35),
        (20, 10),
        (35, 10),
    ]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: HEDGING.plot(objectives=["cvar", "cost"]), "Unknown objective 'cost'"),
        (lambda: HEDGING.plot(objectives=["cvar"]), "two or more"),
        (lambda: HEDGING.plot(chosen=4), "no point 4"),
        (lambda: sphere(3).plot(Figure().subplots()), "name them"),
        (lambda: plots.plot_fronts({"a": HEDGING, "b": sphere(3)}), "same objectives"),
        (lambda: plots.plot_fronts([HEDGING]), "Give a Front"),
        (lambda: plots.plot_distribution(sphere(3)), "only mean-risk"),
        (lambda: plots.plot_schedule(HEDGING, "purchase"), "Did you mean 'purchases'"),
        (lambda: plots.plot_schedule(HEDGING, "purchases", y="source"), "of numbers"),
    ],
)
def test_bad_input(draw, message):
    with pytest.raises(InputError, match=message):
        draw()
