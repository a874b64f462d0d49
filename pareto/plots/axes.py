"""Ticks and axis labels: numbers in the unit that the label states, and every category named."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, Formatter, MaxNLocator, ScalarFormatter
from numpy.typing import ArrayLike

from pareto.base.text import numbers, printable
from pareto.base.wording import common_title, scaled, split_unit, stated_factor

# In points, for tick labels: a letter's usual width, and a line's height.
_LETTER, _LINE = 4.0, 8.5
# The share of a figure's width that matplotlib gives to axes before any layout.
_AXES_SHARE = 0.775


def plain(text: object, width: int | None = None) -> str:
    """Escape text so that matplotlib draws it literally, even if it has dollar signs.

    Parameters
    ----------
    text : object
        The text, such as a name from your data.
    width : int, optional
        Wrap it to this many characters, on at most three lines.

    Returns
    -------
    str
        Text for a label, a title or a legend.
    """
    line = printable(text)
    wrapped = textwrap.fill(line, width, max_lines=3, placeholder="…") if width else line
    escaped = wrapped.replace("$", r"\$")
    # A legend leaves out any label that starts with an underscore.
    return f" {escaped}" if escaped.startswith("_") else escaped


def plain_label(label: str, width: int) -> str:
    """`plain`, with the unit kept whole however long the rest is."""
    quantity, unit = split_unit(label)
    text = plain(quantity, width)
    if not unit:
        return text
    fits = len(text.rpartition("\n")[2]) + len(unit) + 3 <= width
    return text + (" " if fits else "\n") + plain(f"({unit})")


class _Numbers(Formatter):
    """Tick labels with thousands separators and no offset, in the unit that the label states.

    The data keep their own unit, so a caller can add to the figure. The factor is read from the
    label whenever it is drawn, so the two agree even after the caller has changed the label.
    """

    def __init__(self) -> None:
        # What has been drawn along this axis and those that share it, and their labels.
        self.titles: list[str] = []
        self.size = 0.0
        self.labels: list[Text] = []

    @property
    def factor(self) -> float:
        if not self.titles:
            return 1.0
        unit = split_unit(common_title(self.titles))[1]
        texts = (label.get_text().replace(r"\$", "$") for label in self.labels)
        stated = {stated_factor(text, unit) for text in texts if text}
        return stated.pop() if len(stated) == 1 else 1.0

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x / self.factor:,.10g}"

    def format_ticks(self, values: Any) -> list[str]:
        return [self.fix_minus(label) for label in numbers(np.divide(values, self.factor))]


class _Unscaling(Artist):
    """Takes the multiple out of a label if the caller replaces the ticks, as a log scale does."""

    def __init__(self, axis: Axis, label: Text, unscaled: str) -> None:
        super().__init__()
        self._axis, self._label_text = axis, label
        self._scaled, self._unscaled = label.get_text(), unscaled
        self.set(zorder=-np.inf, in_layout=False)

    def draw(self, renderer: Any) -> None:
        ours = isinstance(self._axis.get_major_formatter(), _Numbers)
        if not ours and self._label_text.get_text() == self._scaled:
            self._label_text.set_text(self._unscaled)


class _RoomyTicks(AutoLocator):
    """No more ticks along the bottom than their labels have room for."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        axis: Any = self.axis
        factor = getattr(axis.get_major_formatter(), "factor", 1.0)
        self.set_params(nbins=_most_steps(vmin / factor, vmax / factor, _room(axis.axes)))
        return super().tick_values(vmin, vmax)


def _room(ax: Axes) -> float:
    """The width in points before layout: ticks that changed with it could end up off the page."""
    page, cell = ax.get_figure(root=True), ax.get_subplotspec()
    assert page is not None
    width = cell.get_position(page).width * ax.figure.bbox.width if cell else ax.bbox.width
    return width * 72 / page.dpi


@lru_cache(maxsize=256)
def _most_steps(low: float, high: float, room: float) -> int:
    """The most steps between ticks whose labels fit in `room` points."""
    for count in range(8, 2, -1):
        ticks = MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
        letters = max(map(len, numbers(ticks)))
        if room * abs(ticks[1] - ticks[0]) >= (_LETTER * letters + 12) * abs(high - low):
            return count
    return 2


def plain_ticks(ax: Axes) -> None:
    """Use our ticks wherever `ax` still has matplotlib's defaults."""
    for axis in (ax.xaxis, ax.yaxis):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(_Numbers())
            # Still a default, which dates or categories on this axis may replace.
            axis.isDefault_majfmt = True
    if type(ax.xaxis.get_major_locator()) is AutoLocator:
        ax.xaxis.set_major_locator(_RoomyTicks())
        ax.xaxis.isDefault_majloc = True


def label_axis(
    axis: Axis,
    titles: Iterable[str],
    values: ArrayLike,
    given: str | None = None,
    *,
    width: int | None = None,
    label: Text | None = None,
) -> None:
    """Label an axis for all that has been drawn along it, in a unit that keeps `values` short.

    The caller's own label, `given`, is used as it is. `label` stands in for the axis's own.
    """
    width = width or (55 if axis is axis.axes.xaxis else 36)
    label = label or axis.label
    ticks = axis.get_major_formatter()
    if not isinstance(ticks, _Numbers):
        label.set_text(plain_label(common_title(titles) if given is None else given, width))
        return
    amounts = np.abs(np.asarray(values, dtype=float))
    ticks.size = amounts.max(initial=ticks.size, where=np.isfinite(amounts))
    ticks.titles += titles
    ticks.labels = [each for each in ticks.labels if each.get_text() and each is not label] + [
        label
    ]
    title = common_title(ticks.titles)
    text, factor = scaled(title, [ticks.size]) if given is None else (given, 1.0)
    for each in ticks.labels:
        each.set_text(plain_label(text, width))
        if factor != 1:
            axis.axes.add_artist(_Unscaling(axis, each, plain_label(title, width)))


def categories_that_fit(inches: float) -> int:
    """How many upright labels there is room for under a figure of this width."""
    return int((72 * inches - 40) / _LINE)


def label_categories(ax: Axes, places: ArrayLike, names: Sequence[object]) -> float:
    """A label at every place, turned if it must be. Returns the extra inches that they take."""
    texts = [printable(name) for name in names]
    each = _room(ax) / len(names)
    if _LETTER * (max(map(len, texts)) + 1) <= each:
        ax.set_xticks(places, [plain(text) for text in texts])
        return 0.0
    most = categories_that_fit(_room(ax) / 72 / _AXES_SHARE)
    stride = -(-len(names) // max(most, 1))
    if stride > 1:
        warnings.warn(
            f"There is room to label {most} of the {len(names)} categories, so only one in "
            f"{stride} gets a label. Draw fewer, or use a wider figure.",
            stacklevel=4,
        )
    shown = [text if len(text) <= 32 else f"{text[:15]}…{text[-16:]}" for text in texts[::stride]]
    slanted = each >= 2 * _LINE and max(map(len, shown)) <= 16
    turn: dict[str, Any] = (
        {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {"rotation": 90}
    )
    ax.set_xticks(np.asarray(places)[::stride], [plain(text) for text in shown], **turn)
    return (0.5 if slanted else 1) * _LETTER * max(map(len, shown)) / 72
