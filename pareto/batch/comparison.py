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
    """A mapping of names to fronts. `metrics` has a row a front; print it for a short table."""

    fronts: Mapping[str, Front]
    # The front from which centroid distances are measured.
    baseline: str
    scale: Scale
    metrics: pd.DataFrame

    @classmethod
    def of(
        cls, fronts: Mapping[str, Front], baseline: str | None = None, *, pairwise: bool = True
    ) -> Comparison:
        """Measure fronts against each other. The baseline is by default the first.

        Without `pairwise` there are no `dominated_by_` columns, which are slow for many fronts.
        Fronts under different risk measures or confidence levels are not scored against each other.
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
        """The distance between the centroids of every two fronts."""
        middles = np.array([centroid(front) for front in self.values()])
        middles = self.scale.apply(middles) if normalised else middles
        distances = np.linalg.norm(middles[:, None] - middles, axis=2)
        return pd.DataFrame(distances, index=self.metrics.index, columns=list(self))

    def to_frame(self) -> pd.DataFrame:
        """The points of all fronts, indexed by front and point."""
        frames = {name: front.to_frame() for name, front in self.items()}
        return pd.concat(frames, names=["front"])

    def relabel(
        self, labels: Mapping[str, str] | None = None, *, units: Mapping[str, str] | None = None
    ) -> Comparison:
        """A copy in which every front is relabelled; see `Front.relabel`."""
        fronts = {name: front.relabel(labels, units=units) for name, front in self.items()}
        return replace(self, fronts=fronts)

    def to_latex(self, columns: int = 2) -> str:
        """The metrics as a booktabs `tabular` that fits one or two IEEE columns.

        Each front is a row. In one column, up to six fronts are columns instead, with centroids.
        """
        if columns == 1 and len(self) <= 6:
            return tabular(comparison_table(self, self.metrics).transposed(), columns)
        return tabular(metrics_table(self.metrics, {"Front": list(self)}), columns)

    def plot(self, ax: Axes | None = None, **options: Unpack[FrontOptions]) -> Figure:
        """Overlay the fronts; see `pareto.plots.plot_fronts` for the options."""
        from pareto.plots import plot_fronts

        options.setdefault("centroids", True)
        return plot_fronts(self, ax=ax, **options)

    def save(self, folder: str | PathLike[str], *, figure: bool = True) -> Path:
        """Write a folder a front, metrics.csv, comparison.json and the overlay figure."""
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
        """Read a saved comparison, and measure its fronts again."""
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
        """The metrics as rows of text: the names, then a row a metric."""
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
        """The scale, and which scores not to rely on. `spell` writes a front's name."""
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
