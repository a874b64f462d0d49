"""The look of every figure: IEEE column widths, small type, and series that differ in grey."""

from __future__ import annotations

import io
import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from pareto.errors import InputError
from pareto.io.derived import FORMATS, MARK
from pareto.io.folders import staged_files
from pareto.plots.axes import plain_ticks

WIDTHS = {1: 3.5, 2: 7.16}
# Okabe and Ito's colours. The three lengths share no factor, so styles go long without repeating.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
HATCHES = (
    "",
    "/////",
    ".....",
    "xxxxx",
    "\\\\\\\\\\",
    "-----",
    "|||||",
    "+++++",
    "ooo",
    "***",
    "//..",
    "--\\\\\\",
)

_SETTINGS: dict[Any, Any] = {
    # Both come with matplotlib, so a figure is the same on every machine.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 9,
    "figure.labelsize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.5,
    "legend.borderpad": 0.2,
    "legend.labelspacing": 0.25,
    "legend.handletextpad": 0.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-99, 99),
    "grid.color": "0.92",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "hatch.linewidth": 0.4,
    "patch.linewidth": 0.5,
    "pdf.fonttype": 42,
    "svg.fonttype": "path",
    "svg.hashsalt": "pareto",
    "savefig.dpi": 300,
}
# No date, so that equal figures give equal files.
_METADATA: dict[str, Any] = {
    ".pdf": {"Creator": MARK, "CreationDate": None},
    ".svg": {"Creator": MARK, "Date": None},
    ".png": {"Software": MARK},
}

# rcParams are shared by all threads, so overlapping contexts would restore the wrong values.
_DRAWING = threading.RLock()


class _Page(Figure):
    """Keeps its style however it is saved, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled(), _quiet_fonts():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Apply pareto's figure style within a ``with`` block.

    Your own rcParams do not affect what is drawn inside the block, and are restored after it.

    Returns
    -------
    context manager
        Draw inside it; see :func:`figure` for an example.
    """
    from matplotlib import style as styles

    with _DRAWING, styles.context(["default", _SETTINGS]):
        yield


def figure(
    columns: int = 1, height: float | None = None, *, grid: tuple[int, int] = (1, 1), **options: Any
) -> tuple[Figure, Any]:
    """Make an empty figure of the exact width of one or two IEEE columns.

    Parameters
    ----------
    columns : {1, 2}, default 1
        The width: 3.5 or 7.16 inches.
    height : float, optional
        The height in inches. By default it suits the grid.
    grid : (int, int), default (1, 1)
        The number of rows and columns of panels.
    **options
        Keywords of :meth:`matplotlib.figure.Figure.subplots`, such as ``sharex``.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    axes : matplotlib.axes.Axes or numpy.ndarray
        Its axes; an array of them if there are several panels.

    Examples
    --------
    >>> from pareto import plots
    >>> with plots.styled():
    ...     page, ax = plots.figure()
    ...     _ = ax.plot([1, 2, 3], [40, 55, 48], label="Day-ahead", **plots.series(0))
    ...     _ = ax.plot([1, 2, 3], [38, 70, 45], label="Real time", **plots.series(1))
    ...     _ = plots.legend(page)
    >>> [file.name for file in plots.save_figure(page, "prices.pdf")]
    ['prices.pdf']
    """
    if columns not in WIDTHS:
        raise InputError(f"A figure is 1 or 2 columns wide, not {columns!r}.")
    if height is None:
        height = 0.9 + grid[0] * (1.7 if columns == 1 or grid != (1, 1) else 2.6)
    with styled():
        page = _Page(figsize=(WIDTHS[columns], height), layout="constrained")
        FigureCanvasAgg(page)
        axes = page.subplots(*grid, **options)
        for ax in page.axes:
            plain_ticks(ax)
    return page, axes


def figure_for(ax: Axes | None, columns: int, height: float | None) -> tuple[Figure, Axes]:
    """The user's axes and their figure, or else new ones."""
    if ax is None:
        return figure(columns, height)
    plain_ticks(ax)
    page = ax.get_figure(root=True)
    assert page is not None
    return page, ax


def series(index: int, *, line: bool = True, **changes: Any) -> dict[str, Any]:
    """Give the colour, marker and dash for one series, so that series differ even in greyscale.

    Parameters
    ----------
    index : int
        The number of the series, from 0.
    line : bool, default True
        Whether to join the markers with a line.
    **changes
        Keywords of ``ax.plot`` to add or to override.

    Returns
    -------
    dict
        Keywords for ``ax.plot``.
    """
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)] if line else "none",
        # Hollow, so that a point which two series share shows both.
        "markerfacecolor": "none" if index else COLOURS[0],
        **changes,
    }


def bars(index: int) -> dict[str, Any]:
    """Give the colour and hatch for one series of bars or areas.

    Parameters
    ----------
    index : int
        The number of the series, from 0.

    Returns
    -------
    dict
        Keywords for ``ax.bar`` or ``ax.fill_between``.
    """
    return {
        "facecolor": (COLOURS[index % len(COLOURS)], 0.45),
        "edgecolor": "black",
        "hatch": HATCHES[index % len(HATCHES)],
    }


def legend(page: Figure) -> Legend | None:
    """Put one legend above all the panels of a figure, in as many columns as fit.

    Parameters
    ----------
    page : matplotlib.figure.Figure
        A figure from :func:`figure`.

    Returns
    -------
    matplotlib.legend.Legend or None
        The legend; None if nothing in the figure has a label.
    """
    entries = _entries(page.axes)
    with styled():
        for count in range(min(len(entries), 6), 0, -1):
            box = page.legend(entries.values(), entries, loc="outside upper center", ncols=count)
            if count == 1 or _fits(box, page):
                return box
            box.remove()
    return None


def add_legend(
    page: Figure, ax: Axes | None, height: float | None, groups: Sequence[Sequence[str]] = ()
) -> None:
    """In the user's axes, if any; else above the panels, growing a figure of no fixed height.

    Each of `groups` lists labels that belong together, and gets a column if there is room.
    """
    if ax is not None:
        if ax.get_legend_handles_labels()[0]:
            ax.legend()
    elif (box := _grouped_legend(page, groups) or legend(page)) and height is None:
        page.set_figheight(page.get_figheight() + box.get_window_extent().height / page.dpi)


def _grouped_legend(page: Figure, groups: Sequence[Sequence[str]]) -> Legend | None:
    if not groups:
        return None
    entries = _entries(page.axes)
    rest = [label for label in entries if not any(label in group for group in groups)]
    columns = [list(group) for group in (*groups, rest) if group]
    depth = max(map(len, columns))
    labels = [label for column in columns for label in column + [""] * (depth - len(column))]
    handles = [entries.get(label) or Line2D([], [], linestyle="none") for label in labels]
    box = page.legend(handles, labels, loc="outside upper center", ncols=len(columns))
    if _fits(box, page):
        return box
    box.remove()
    return None


def _entries(panels: Sequence[Axes]) -> dict[str, Any]:
    return {
        label: handle
        for ax in panels
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }


def _fits(box: Legend, page: Figure) -> bool:
    return box.get_window_extent().width <= 0.97 * page.bbox.width


def save_figure(
    page: Figure, path: str | PathLike[str], formats: tuple[str, ...] = ("pdf", "png")
) -> list[Path]:
    """Save a figure at exactly its own size, with its fonts embedded.

    Parameters
    ----------
    page : matplotlib.figure.Figure
        The figure.
    path : str or path
        A file that ends in .pdf, .svg or .png. Any other path gets one file for each of
        ``formats``, with that ending added.
    formats : tuple of str, default ("pdf", "png")
        Any of ``"pdf"``, ``"svg"`` and ``"png"``.

    Returns
    -------
    list of pathlib.Path
        The files that were written.
    """
    path = Path(path)
    if path.suffix[1:].lower() in FORMATS:
        files = [path]
    else:
        files = [path.with_name(f"{path.name}.{kind}") for kind in formats]
    if not files:
        return []
    for file in files:
        if file.suffix[1:].lower() not in FORMATS:
            raise InputError(f"Cannot save a figure as {file.name}; use pdf, svg or png.")
    with styled(), _quiet_fonts(), _laid_out(page), staged_files(*files) as scratch:
        for file in files:
            Figure.savefig(page, scratch / file.name, metadata=_METADATA[file.suffix.lower()])
    return files


@contextmanager
def _quiet_fonts() -> Iterator[None]:
    """PyPSA turns on INFO logging, and embedding the fonts of one PDF then logs a hundred lines."""
    log = logging.getLogger("fontTools.subset")
    level = log.level
    log.setLevel(level or logging.WARNING)
    try:
        yield
    finally:
        log.setLevel(level)


@contextmanager
def _laid_out(page: Figure) -> Iterator[None]:
    """Lay the figure out once for all formats; `savefig` would draw it twice for each."""
    engine = page.get_layout_engine()
    if not isinstance(page, _Page) or engine is None:
        yield
        return
    engine.execute(page)
    page.set_layout_engine(None)
    try:
        yield
    finally:
        page.set_layout_engine(engine)
