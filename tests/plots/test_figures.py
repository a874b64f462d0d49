import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path

from pareto import Comparison, InputError, choose, plots
from tests.made_up_fronts import AWKWARD, front_of, hedging_front, sphere, with_table

HEDGING = hedging_front()
MILLIONS = front_of([[18.25e6, 19.9e6], [18.6e6, 19.1e6]]).relabel(units={"cost": "€"})
SWEEP = {
    f"participation={share}, confidence={level}": front_of(
        [[9 - share, 10 * level], [11 - share, 5 * level]]
    ).relabel({"risk": f"CVaR at {level:.0%} (€)"})
    for share in (0.0, 0.5, 1.0)
    for level in (0.7, 0.9)
}


def sites(names, **options):
    table = pd.DataFrame({"site": names, "load_kw": 1.0})
    return plots.plot_schedule(with_table(table), "table", x="site", **options)


FIGURES = {
    "millions": MILLIONS.plot,
    "two-way sweep": lambda: plots.plot_fronts(SWEEP, centroids=True),
    "categories": lambda: sites([f"Substation {i}" for i in range(22)]),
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
    "distribution": lambda: plots.plot_distribution(HEDGING, [0, 2], chosen=1),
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


def test_a_front_is_one_faint_curve_with_its_segments_in_bold():
    page = HEDGING.plot()
    points, guide, joined = page.axes[0].lines[:3]
    assert points.get_linestyle() == "None"
    assert points.get_xydata().tolist() == guide.get_xydata().tolist() == HEDGING.values.tolist()
    assert joined.get_xydata()[:-1].tolist() == [[102, 150], [112, 130]]
    assert guide.get_alpha() < 0.5 and joined.get_linewidth() > 2 * guide.get_linewidth()
    assert legend_texts(page) == ["AUGMECON", "Proven segment", "Proven out of reach"]


def reading(axis):
    """An axis's label, and what each tick's text must be multiplied by to give its place."""
    axis.axes.figure.draw_without_rendering()
    place = 0 if axis is axis.axes.xaxis else 1
    ticks = drawn_labels(axis)
    ratios = {round(t.get_position()[place] / float(t.get_text().replace(",", ""))) for t in ticks}
    return axis.get_label_text(), *ratios


def test_ticks_are_in_the_unit_that_the_label_states():
    ax = MILLIONS.plot().axes[0]
    assert reading(ax.xaxis) == ("Cost (M€)", 1e6)
    assert reading(ax.yaxis) == ("Risk (millions)", 1e6)
    for label, factor in (("Price (€)", 1), ("Price (k€)", 1e3), ("Price", 1)):
        ax.set_xlabel(label)
        assert reading(ax.xaxis) == (label, factor)
        assert reading(MILLIONS.plot(xlabel=label).axes[0].xaxis) == (label, factor)


def test_a_label_loses_its_multiple_when_the_user_replaces_the_ticks():
    ax = MILLIONS.plot().axes[0]
    ax.xaxis.set_major_formatter("{x:.0f}")
    assert reading(ax.xaxis) == ("Cost (€)", 1)


def test_panels_that_share_an_axis_share_its_unit():
    _, (upper, lower) = plots.figure(grid=(2, 1), sharex=True)
    front_of([[2e5, 2], [3e5, 1]]).relabel(units={"cost": "€"}).plot(upper)
    MILLIONS.plot(lower)
    assert upper.get_xlabel() == lower.get_xlabel() == "Cost (M€)"


def test_no_label_is_true_of_only_some_fronts():
    assert plots.plot_fronts(SWEEP).axes[0].get_ylabel() == "CVaR (€)"
    assert plots.plot_parallel(SWEEP).axes[0].get_xticklabels()[1].get_text() == "CVaR (€)"
    ax = Figure().subplots()
    for front in SWEEP.values():
        front.plot(ax)
    assert ax.get_ylabel() == "CVaR (€)"


def test_a_two_way_sweep_has_a_colour_for_one_factor_and_a_marker_for_the_other():
    page = plots.plot_fronts(SWEEP)
    shares = [f"participation = {share}" for share in (0, 0.5, 1)]
    assert legend_texts(page) == [*shares, "α = 0.7", "α = 0.9", ""]
    keys = dict(zip(legend_texts(page), page.legends[0].legend_handles, strict=True))
    for line in page.axes[0].lines[:12:2]:
        cost, risk = line.get_xydata()[0]
        assert line.get_color() == keys[f"participation = {9 - cost:g}"].get_color()
        assert line.get_marker() == keys[f"α = {risk / 10:g}"].get_marker()
    assert len({keys[share].get_fillstyle() for share in shares}) == 3
    assert page.legends[0].get_window_extent().height < page.bbox.height / 6


def test_a_short_front_of_a_two_way_sweep_is_named():
    name = "participation=1.0, confidence=0.9"
    page = plots.plot_fronts(SWEEP | {name: replace(SWEEP[name], complete=False)})
    assert "participation = 1, α = 0.9 (incomplete)" in legend_texts(page)


def test_coinciding_markers_nest_with_the_most_crowded_smallest():
    line = np.column_stack([np.arange(81), 80 - np.arange(81)])
    fronts = {"a": front_of(line[::8]), "b": front_of(line[::16]), "c": front_of(line)}
    a, b, c = plots.plot_fronts(fronts).axes[0].lines[::2]
    assert c.get_markersize() + 2 < a.get_markersize() < b.get_markersize() - 2
    assert a.get_markerfacecolor() == b.get_markerfacecolor() == "none"


@pytest.mark.parametrize(
    "names", [[f"Site {c}" for c in "ABCDEFGHI"], list(range(1, 14)), list(map(str, range(50)))]
)
def test_every_category_is_labelled(names):
    page = sites(names)
    page.draw_without_rendering()
    assert [text.get_text() for text in drawn_labels(page.axes[0].xaxis)] == list(map(str, names))


def test_categories_beyond_the_room_are_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="of the 50 categories"):
        sites(list(map(str, range(50))), columns=1)


def test_a_schedule_shows_the_chosen_point():
    page = plots.plot_schedule(HEDGING, "purchases", chosen=choose(HEDGING))
    assert legend_texts(page)[1] == r"Point 1 (chosen): CVaR at 80% = 150 \$"
    first, chosen, last = (line.get_linewidth() for line in page.axes[0].lines)
    assert chosen > 2 * first == 2 * last
    stacks = plots.plot_schedule(HEDGING, "purchases", by="source", points=[0], chosen=3)
    assert ["chosen" in ax.get_title("left") for ax in stacks.axes] == [False, True]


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
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("CO₂", "Cost")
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
        (lambda: sphere(3).plot(xlabel="Cost"), "figure of two objectives"),
        (lambda: plots.plot_distribution(HEDGING, chosen=MILLIONS[0]), "not on this front"),
        (lambda: plots.plot_fronts([HEDGING]), "Give a Front"),
        (lambda: plots.plot_distribution(sphere(3)), "only mean-risk"),
        (lambda: plots.plot_schedule(HEDGING, "purchase"), "Did you mean 'purchases'"),
        (lambda: plots.plot_schedule(HEDGING, "purchases", y="source"), "of numbers"),
    ],
)
def test_bad_input(draw, message):
    with pytest.raises(InputError, match=message):
        draw()
