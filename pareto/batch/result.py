"""What `pareto.study` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pareto.base.text import TextTable
from pareto.batch.store import SETTLED
from pareto.errors import InputError
from pareto.front import Front


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """The tables of a study, as in its folder. After a dry run only `cases` has rows."""

    folder: Path
    # A row a case, indexed by its number: what it is, its state and its front's folder.
    cases: pd.DataFrame
    points: pd.DataFrame
    metrics: pd.DataFrame
    spread: pd.DataFrame
    interrupted: bool = False
    # With `choose`: a row a case, with its chosen point's objectives in and out of sample.
    chosen: pd.DataFrame = field(default_factory=pd.DataFrame)
    # With `validate`: a row for each point that was validated.
    validated: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The chosen plans for a reader, each table under its heading.
    _shown: Mapping[str, TextTable] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        """Whether every case has a complete front, and any validation of it is finished."""
        return bool((self.cases["state"] == "complete").all() and not self._unfinished.any())

    @property
    def _unfinished(self) -> pd.Series:
        """For each case, whether another run has work to do on it."""
        states = self.cases.filter(["state", "validation"])
        return ~states.isin([*SETTLED, ""]).all(axis=1)

    @property
    def tally(self) -> str:
        """The number of cases in each state, as text."""
        counts = self.cases["state"].value_counts()
        return ", ".join(f"{count} {state}" for state, count in counts.items())

    def front(self, case: int) -> Front:
        """Load the front of the case with this number."""
        if case not in self.cases.index:
            raise InputError(f"The cases are numbered 1 to {len(self.cases)}, not {case!r}.")
        row = self.cases.loc[case]
        if not row["folder"]:
            raise InputError(f"Case {case} has no front: it is {row['state']}. {row['reason']}")
        return Front.load(self.folder / row["folder"])

    def __repr__(self) -> str:
        return f"Study({self.tally}; in {self.folder})"
