"""What the study scripts share: their arguments, and the folder that they write to."""

import argparse
import sys
from collections.abc import Mapping, Sequence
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


def start(argv: Sequence[str] | None, description: str | None) -> Output:
    """Read `--out DIR [--quick]`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--quick", action="store_true", help="small cases, for a few seconds")
    arguments = parser.parse_args(argv)
    arguments.out.mkdir(parents=True, exist_ok=True)
    return Output(arguments.out, arguments.quick)
