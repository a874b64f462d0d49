"""What `pareto.study` returns."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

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

    @property
    def complete(self) -> bool:
        """Whether every case has a complete front."""
        return bool((self.cases["state"] == "complete").all())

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
