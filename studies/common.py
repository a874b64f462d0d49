"""What the study scripts share: the folder that they write to."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import pareto
from pareto import save_table
from pareto.plots import save_figure


@dataclass(frozen=True)
class Output:
    folder: Path
    quick: bool

    def __post_init__(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def table(
        self, name: str, frame: pd.DataFrame, formats: Mapping[str, str] | None = None
    ) -> None:
        """Write NAME.csv and NAME.tex. `formats` maps a column to a spec such as ",.2f"."""
        save_table(frame, self.folder / name, formats)

    def figure(self, name: str, figure: Figure) -> None:
        """Write NAME.pdf and NAME.png, and NAME.svg at full size."""
        save_figure(figure, self.folder / name, ("pdf", "png", *(() if self.quick else ("svg",))))

    def front(
        self, problem: pareto.Problem, method: str = "augmecon", **settings: Any
    ) -> pareto.Front:
        """`pareto.solve`, going on from whatever an earlier run of the same thing finished."""
        front = pareto.solve(problem, method, checkpoint=self.folder / ".checkpoints", **settings)
        if front.reason == "interrupted":
            raise KeyboardInterrupt
        if not front.complete:
            print(f"Incomplete {method} front: {front.reason}.", file=sys.stderr)
        return front
