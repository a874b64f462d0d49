"""Named fronts with the same objectives, measured on one scale."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from pareto.analysis.likeness import risk_measures
from pareto.analysis.metrics import measure
from pareto.base.labels import Floats
from pareto.base.text import grid, numbers, paragraph, share
from pareto.base.wording import front_words
from pareto.describe.geometry import REFERENCE, Scale, centroid
from pareto.describe.notebook import display
from pareto.describe.summary import goals
from pareto.describe.tables import UNLIKE, comparison_table, metrics_table
from pareto.errors import InputError, unknown
from pareto.front import Front
from pareto.io.csv import write_csv
from pareto.io.derived import REPORT, derived_files
from pareto.io.folders import check_writable, folder_names
from pareto.io.fronts import check_front_folder, staged_fronts
from pareto.io.latex import tabular
from pareto.io.records import COMPARISON, check_replaceable, read_record, reading, write_record
from pareto.io.system import check_free
from pareto.io.values import encode

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pareto.plots.fronts import FrontOptions


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Mapping[str, Front]):
    """Several fronts with the same objectives, scored on a common scale.

    It comes from :func:`pareto.compare`, :meth:`of` or :meth:`load`. It works like a dict of
    fronts, so ``comparison["nsga2"]`` is one :class:`Front`. Print it for a table of the metrics.

    Attributes
    ----------
    fronts : dict of str to Front
        The fronts by name.
    baseline : str
        The name of the front from which centroid distances are measured.
    scale : Scale
        The common scale, on which each objective runs from 0 at ``scale.ideal`` to 1 at
        ``scale.nadir``.
    metrics : pandas.DataFrame
        A row for each front. The indicators are computed on the common scale, and the reference set
        is the non-dominated points of all the fronts together. The columns are:

        - ``points``, ``complete``, ``solves``, ``points_per_solve`` and ``seconds``;
        - ``proven_gap``, the largest gap of any point, and the front's ``overall_gap``;
        - ``hypervolume``, where more is better;
        - ``igd_plus`` and ``epsilon`` (additive), the distances to the reference set;
        - ``spacing``, Schott's measure of how unevenly the points are spread;
        - ``unmapped_gap``, the longest stretch without a point;
        - ``centroid_of_NAME``, the mean of the points in each objective;
        - ``centroid_distance`` from the baseline's centroid in the objectives' own units, and
          ``centroid_distance_normalised`` on the common scale;
        - ``dominated_by_NAME``, the share of the points that the front NAME dominates;
        - ``risk_measure``, only if the fronts differ in it.
    """

    fronts: Mapping[str, Front]
    baseline: str
    scale: Scale
    metrics: pd.DataFrame

    @classmethod
    def of(
        cls, fronts: Mapping[str, Front], baseline: str | None = None, *, pairwise: bool = True
    ) -> Comparison:
        """Score fronts that you already have against each other.

        Fronts that use different risk measures or confidence levels share the scale, but each is
        scored only against those that use the same one.

        Parameters
        ----------
        fronts : dict of str to Front
            The fronts by name. Their objectives must have the same names and senses.
        baseline : str, optional
            The front from which centroid distances are measured. By default it is the first.
        pairwise : bool, default True
            Whether to compute the ``dominated_by_`` columns, which is slow for many fronts.

        Returns
        -------
        Comparison
            The fronts and their metrics.
        """
        if not isinstance(fronts, Mapping) or not fronts:
            raise InputError("Give the fronts to compare as {name: front}, at least one.")
        first = next(iter(fronts))
        for name, front in fronts.items():
            if not (isinstance(name, str) and isinstance(front, Front)):
                raise InputError(
                    f"Give the fronts as {{name: front}}, with text for each name and a Front for "
                    f"each value. The entry {name!r} is not of that kind."
                )
            if goals(front) != goals(fronts[first]):
                raise InputError(
                    f"{name!r} has the objectives {', '.join(goals(front))}, but {first!r} has "
                    f"{', '.join(goals(fronts[first]))}; compare fronts of the same objectives."
                )
        baseline = first if baseline is None else baseline
        if baseline not in fronts:
            raise unknown("baseline", baseline, fronts)
        measures = risk_measures(fronts)
        scale = Scale.of(fronts.values(), [*measures.values()])
        metrics = measure(fronts, scale, baseline, pairwise, measures)
        return cls(dict(fronts), baseline, scale, metrics)

    def __getitem__(self, name: str) -> Front:
        return self.fronts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fronts)

    def __len__(self) -> int:
        return len(self.fronts)

    @property
    def complete(self) -> bool:
        """Whether every front is complete."""
        return all(front.complete for front in self.values())

    @property
    def reference(self) -> Floats:
        """The hypervolume's reference point, in the objectives' own senses and units."""
        return self.scale.reference

    def centroid_distances(self, normalised: bool = False) -> pd.DataFrame:
        """Compute the Euclidean distance between the centroids of every two fronts.

        Parameters
        ----------
        normalised : bool, default False
            Measure on the common scale, rather than in the objectives' own units.

        Returns
        -------
        pandas.DataFrame
            A symmetric table, with a row and a column for each front.
        """
        middles = np.array([centroid(front) for front in self.values()])
        middles = self.scale.apply(middles) if normalised else middles
        distances = np.linalg.norm(middles[:, None] - middles, axis=2)
        return pd.DataFrame(distances, index=self.metrics.index, columns=list(self))

    def to_frame(self) -> pd.DataFrame:
        """List the points of all the fronts in one table.

        Returns
        -------
        pandas.DataFrame
            The columns of :meth:`Front.to_frame`, indexed by front and point.
        """
        frames = {name: front.to_frame() for name, front in self.items()}
        return pd.concat(frames, names=["front"])

    def relabel(
        self, labels: Mapping[str, str] | None = None, *, units: Mapping[str, str] | None = None
    ) -> Comparison:
        """Change the objectives' labels and units in figures and tables, for every front.

        Parameters
        ----------
        labels, units : dict of str to str, optional
            As for :meth:`Front.relabel`.

        Returns
        -------
        Comparison
            A copy with the new labels.
        """
        fronts = {name: front.relabel(labels, units=units) for name, front in self.items()}
        return replace(self, fronts=fronts)

    def to_latex(self, columns: int = 2) -> str:
        """Write the metrics as a LaTeX table.

        Parameters
        ----------
        columns : {1, 2}, default 2
            The table's width, in columns of an IEEE page. Each front is a row. With a width of 1
            and at most six fronts, each front is a column instead, and the centroids are included.

        Returns
        -------
        str
            A ``tabular`` environment, which needs the LaTeX package booktabs.
        """
        if columns == 1 and len(self) <= 6:
            return tabular(comparison_table(self, self.metrics).transposed(), columns)
        return tabular(metrics_table(self.metrics, {"Front": list(self)}), columns)

    def plot(self, ax: Axes | None = None, **options: Unpack[FrontOptions]) -> Figure:
        """Draw all the fronts in one figure, with their centroids.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw in. By default a new figure is made.
        **options
            Any keyword of :func:`pareto.plots.plot_fronts`. Here ``centroids`` is True by default.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with :func:`pareto.plots.save_figure`.
        """
        from pareto.plots import plot_fronts

        options.setdefault("centroids", True)
        return plot_fronts(self, ax=ax, **options)

    def save(self, folder: str | PathLike[str], *, figure: bool = True) -> Path:
        """Save metrics.csv, comparison.json and a subfolder for each front.

        Parameters
        ----------
        folder : str or path
            Where to save. It is created if need be.
        figure : bool, default True
            Whether to also draw comparison.pdf, comparison.png and each front's own figure.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        folder = Path(folder)
        check_writable(folder)
        check_replaceable(folder / COMPARISON)
        places = folder_names(self)
        fronts = {places[name]: front for name, front in self.items()}
        with staged_fronts(folder, fronts, _derived(folder)) as scratch:
            write_csv(self.metrics.reset_index(), scratch / "metrics.csv")
            write_record(scratch / COMPARISON, self._record(places))
        if figure:
            save_comparison_figures(self, folder)
        return folder

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Comparison:
        """Read a saved comparison.

        Parameters
        ----------
        folder : str or path
            A folder written by :meth:`save` or by the command ``pareto compare``.

        Returns
        -------
        Comparison
            The fronts, with their metrics computed again.
        """
        path = Path(folder) / COMPARISON
        record = read_record(path)
        with reading(path):
            places = {entry["name"]: entry["folder"] for entry in record["fronts"]}
            if places != folder_names(places):
                raise ValueError("its folders do not match its fronts")
            fronts = {name: Front.load(path.parent / place) for name, place in places.items()}
            return cls.of(fronts, record["baseline"], pairwise=record["pairwise"])

    def _record(self, places: Mapping[str, str]) -> dict[str, Any]:
        corners = {"ideal": self.scale.ideal, "nadir": self.scale.nadir}
        return encode(
            {
                "fronts": [{"name": name, "folder": place} for name, place in places.items()],
                "baseline": self.baseline,
                "pairwise": f"dominated_by_{self.baseline}" in self.metrics,
                "complete": self.complete,
                "objectives": list(self[self.baseline].names),
                **{
                    name: [None if np.isnan(value) else value for value in corner]
                    for name, corner in (corners | {"reference": self.reference}).items()
                },
                "reference_normalised": REFERENCE,
            }
        )

    def summary(self) -> list[list[str]]:
        """Give the table of metrics that printing the comparison shows.

        Returns
        -------
        list of list of str
            A header with the fronts' names, and then a row of formatted cells for each metric.
        """
        metrics = self.metrics

        def row(title: str, column: str, layout: str) -> list[str]:
            return [title, *("-" if np.isnan(v) else format(v, layout) for v in metrics[column])]

        rivals = [name for name in self if len(self) > 1 and f"dominated_by_{name}" in metrics]
        proofs = [
            "unproven" if len(front) and np.isnan(gap) else share(gap)
            for front, gap in zip(self.values(), metrics["proven_gap"], strict=True)
        ]
        return [
            ["", *self],
            row("points", "points", ",d"),
            ["complete", *("yes" if done else "NO" for done in metrics["complete"])],
            ["largest proven gap of a point", *proofs],
            ["overall gap", *map(share, metrics["overall_gap"])],
            row("hypervolume (more is better)", "hypervolume", ".4f"),
            row("IGD+", "igd_plus", "z.4f"),
            row("additive epsilon", "epsilon", "z.4f"),
            row("spacing", "spacing", ".4f"),
            row("largest unmapped gap", "unmapped_gap", ".4f"),
            *(row(f"dominated by {name}", f"dominated_by_{name}", ".0%") for name in rivals),
            *(
                [f"centroid: {name}", *numbers(metrics[f"centroid_of_{name}"], 3)]
                for name in self[self.baseline].names
            ),
            [f"  distance from {self.baseline}", *numbers(metrics["centroid_distance"])],
            row("  the same, scaled", "centroid_distance_normalised", ".4f"),
            row("solves", "solves", ",d"),
            row("points per solve", "points_per_solve", ".3f"),
            row("seconds", "seconds", ",.2f"),
        ]

    def notes(self, spell: Callable[[str], str] = str) -> list[str]:
        """Give the notes that go with the metrics: the scale, and which scores not to rely on.

        Parameters
        ----------
        spell : callable, default str
            Turns a front's name into the text to show for it.

        Returns
        -------
        list of str
            The notes, each of one or two sentences.
        """
        lines = []
        if np.isfinite(self.scale.ideal).all():
            corners = zip(self.scale.ideal, self.scale.nadir, strict=True)
            spans = [
                f"{name} {' to '.join(numbers(ends))}"
                for name, ends in zip(self[self.baseline].names, corners, strict=True)
            ]
            lines.append(
                f"Scores use objectives scaled from 0 (best) to 1 (worst): {'; '.join(spans)}. "
                f"The hypervolume's reference point is {REFERENCE}."
            )
        if "risk_measure" in self.metrics:
            kinds = self.metrics.groupby("risk_measure", sort=False).groups.items()
            listed = "; ".join(f"{kind} for {', '.join(map(spell, own))}" for kind, own in kinds)
            lines.append(f"{UNLIKE} They are {listed}.")
        for name, front in zip(map(spell, self), self.values(), strict=True):
            if not front.complete:
                lines.append(f"{name} is INCOMPLETE: {front.reason.rstrip('.')}.")
            if not len(front):
                lines.append(f"{name} has no points, and so no scores.")
            elif np.isnan(front.gaps).all():
                lines.append(
                    f"{name} is unproven: its points are feasible, but better ones may exist."
                )
            if count := len(front.segments):
                lines.append(
                    f"{name} also proved {count:,} straight segment{'s' * (count > 1)} between "
                    "its points to be feasible. Only the overall gap counts those, so the other "
                    "scores understate this front."
                )
        return lines

    def __repr__(self) -> str:
        return "\n".join([grid(self.summary()), "", *map(paragraph, self.notes())])

    def _repr_html_(self) -> str:
        table = replace(comparison_table(self, self.metrics), notes=self.notes(front_words))
        drawn = self.plot() if len(self[self.baseline].names) > 1 else None
        about = f"{len(self)} front{'s' * (len(self) > 1)}, scored on a common scale."
        return display(about, [table.transposed() if len(self) <= 6 else table], drawn)


def save_comparison_figures(comparison: Comparison, folder: Path) -> None:
    from pareto.plots import save_figure
    from pareto.plots.fronts import save_front_figure

    save_figure(comparison.plot(), folder / "comparison")
    for name, place in folder_names(comparison).items():
        save_front_figure(comparison[name], folder / place)


def check_comparison_folder(folder: Path, names: Iterable[str]) -> None:
    """Before a solve: raise an InputError if fronts of these names could not be saved there."""
    check_writable(folder, ["metrics.csv", COMPARISON, "comparison.pdf", "comparison.png", REPORT])
    check_replaceable(folder / COMPARISON)
    check_free(_derived(folder))
    for place in folder_names(names).values():
        check_front_folder(folder / place)


def _derived(folder: Path) -> list[Path]:
    return derived_files(folder, spare="front") if (folder / COMPARISON).is_file() else []
