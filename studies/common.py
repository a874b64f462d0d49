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
from pareto.batch.fingerprint import fingerprint, model_digest
from pareto.batch.folder import occupy
from pareto.batch.resume import resume
from pareto.io.export import save_table
from pareto.methods import plan
from pareto.plots import save_figure
from pareto.runtime.run import INTERRUPTED, Run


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
        request = plan(method, **settings)
        key = fingerprint(model_digest(problem), request)
        with occupy(self.folder) as store:
            front = store.finished(key)
            if front is None:
                given = request.common
                run = Run(given.solver, given.jobs, given.time_limit, given.progress)
                front = resume(request, problem, store.journal(key), run)
                store.save(key, front)
        if front.reason == INTERRUPTED:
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
