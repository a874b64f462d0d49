"""Draws the manual's pictures. From the repository's root: `python -m docs.pictures.draw`.

The three that explain the gaps are sketches, with made-up curves. The others are real output: of
the README's first command, and of the tutorials' own code.
"""

import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from pareto import cli
from tests.test_docs import run_examples

HERE = Path(__file__).resolve().parent
BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#00795A", "#555555"
# The figure that each tutorial saves.
TUTORIALS = {
    "first-front": "validation.png",
    "defend-a-plan": "differences.png",
    "own-prices": "mine/front.png",
    "pyomo": "commitment.png",
}
DIAGONAL = np.ones(2)


def curve(share: np.ndarray | float) -> np.ndarray:
    """A convex front from the cheapest end (0, 1) to the safest (1, 0)."""
    return np.stack([np.power(share, 2.0), np.power(1 - np.asarray(share), 2.0)], axis=-1)


def canvas(low: float, high: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.6, 4.9), layout="constrained")
    ax = figure.subplots()
    ax.set(xlim=(low, high), ylim=(low, high), aspect="equal", xticks=[], yticks=[])
    ax.set(xlabel="Expected cost", ylabel="Risk")
    ax.spines[["top", "right"]].set_visible(False)
    return figure, ax


def shade_beyond(ax: Axes, bound: np.ndarray) -> None:
    """The bound, and the region beyond it that is proven to hold no solution."""
    x, y = np.vstack([(bound[0, 0], 2), bound, (2, bound[-1, 1])]).T
    ax.fill([-1, *x, 2, -1], [2, *y, -1, -1], color="0.9", lw=0)
    ax.plot(x, y, color=GREY, lw=1.2)


def label(ax: Axes, text: str, place: tuple, target: np.ndarray, colour: str = "black") -> None:
    line = {"arrowstyle": "-", "color": colour, "lw": 0.6, "shrinkB": 5, "relpos": (0, 0.5)}
    ax.annotate(text, target, place, color=colour, va="center", arrowprops=line)


def arrow(ax: Axes, start: np.ndarray, end: np.ndarray, colour: str, style: str = "-|>") -> None:
    line = {"arrowstyle": style, "color": colour, "lw": 1.5, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=line)


def gap() -> Figure:
    figure, ax = canvas(-0.3, 1.15)
    shade_beyond(ax, curve(np.linspace(0, 1, 100)) - 0.04)
    corner = curve(0.5) - 0.04
    point = corner + 0.17 * DIAGONAL
    others = curve(np.array([0, 0.22, 0.78, 1])) + np.array([[0], [0.03], [0.02], [0]])
    ax.plot(*np.vstack([others, point]).T, "o", color=BLUE, ms=7, zorder=3)
    ax.add_patch(Rectangle(corner, -1, -1, fill=False, hatch="//", color=ORANGE, alpha=0.45))
    arrow(ax, point, corner, ORANGE)
    label(ax, "A point of the front", (0.5, 0.56), point, BLUE)
    label(ax, "Its gap", (0.52, 0.3), (point + corner) / 2, ORANGE)
    label(ax, "Proven bound: no solution\nlies in the grey region", (0.25, 0.85), (-0.02, 0.7))
    box = {"facecolor": "white", "edgecolor": "none"}
    text = "Better by more\nthan the gap in\nboth objectives"
    ax.text(-0.05, -0.05, text, color=ORANGE, ha="center", va="center", bbox=box)
    arrow(ax, np.array([0, 1.07]), np.array([1, 1.07]), GREY, "<->")
    ax.text(0.5, 1.09, "Range of the cost", color=GREY, ha="center")
    arrow(ax, np.array([1.07, 0]), np.array([1.07, 1]), GREY, "<->")
    ax.text(1.09, 0.5, "Range of the risk", color=GREY, va="center", rotation=90)
    return figure


def tolerance() -> Figure:
    figure, ax = canvas(-0.15, 1.2)
    bound = curve(np.linspace(0, 1, 100))
    shade_beyond(ax, bound)
    edge = np.vstack([(0, 2), bound, (2, 0)])
    ax.fill(*np.vstack([edge, edge[::-1] + 0.1]).T, color=GREEN, alpha=0.15, lw=0)
    ax.plot(*(edge + 0.1).T, color=GREEN, lw=1, ls="--")
    optimal = curve(np.array([0, 1]))
    within = curve(np.array([0.2, 0.36, 0.8])) + np.array([[0.04], [0.07], [0.05]])
    unfinished = curve(0.62) + 0.2
    ax.plot(*optimal.T, "o", color=BLUE, ms=7, label="optimal: the gap is 0")
    ax.plot(*within.T, "s", color=GREEN, ms=7, label="within-tolerance")
    ax.plot(*unfinished, "^", color=ORANGE, ms=8, label="unfinished: the run stopped early")
    arrow(ax, curve(0.48), curve(0.48) + 0.1, GREEN, "<->")
    label(ax, "Tolerance", (0.52, 0.4), curve(0.48) + 0.05, GREEN)
    ax.text(-0.1, -0.05, "Proven to hold\nno solution", color=GREY)
    ax.legend(loc="upper right", frameon=False)
    return figure


def true_gap() -> Figure:
    figure, ax = canvas(-0.22, 1.2)
    shares = np.array([0.05, 0.27, 0.5, 0.73, 0.95])
    in_sample = curve(shares) - (0.08, 0.16)
    real = curve(shares) + np.array([[0.05], [0.08], [0.13], [0.07], [0.04]])
    ax.plot(*curve(np.linspace(0, 1, 100)).T, color="black", label="The true front (unknown)")
    ax.plot(*in_sample.T, "o:", color=BLUE, mfc="white", ms=7, label="The plans, in sample")
    ax.plot(*real.T, "o", color=BLUE, ms=7, label="The same plans, in reality", zorder=3)
    arrow(ax, real[2], curve(0.5), ORANGE)
    text = "The true gap is a confidence\nbound on this distance"
    label(ax, text, (0.52, 0.3), (real[2] + curve(0.5)) / 2, ORANGE)
    ax.text(-0.19, -0.12, "In sample, plans look\nbetter than they are", color=BLUE)
    ax.legend(loc="upper right", frameon=False)
    return figure


def main() -> None:
    for name, sketch in {"gap": gap, "tolerance": tolerance, "true-gap": true_gap}.items():
        sketch().savefig(HERE / f"{name}.png", dpi=170)
    with TemporaryDirectory() as folder, chdir(folder):
        assert cli.run(["compare", "dr-allocation", "--out", "."]) == 0
        shutil.copy("comparison.png", HERE)
    for name, figure in TUTORIALS.items():
        with TemporaryDirectory() as folder, chdir(folder):
            run_examples(HERE.parent / "tutorials" / f"{name}.md")
            shutil.copy(figure, HERE / f"{name}.png")


if __name__ == "__main__":
    main()
