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
    """The result of :func:`pareto.study`: the same tables as the CSV files in its folder.

    The tables start with the columns that identify a case: ``problem``, ``method``, ``seed``, and
    a ``parameter.NAME`` or ``option.NAME`` for each value that is swept. After a dry run, only
    ``cases`` has rows.

    Attributes
    ----------
    folder : pathlib.Path
        Where the study is saved.
    cases : pandas.DataFrame
        A row for each case, indexed by its number from 1. ``state`` is ``"complete"``,
        ``"incomplete"``, ``"infeasible"``, ``"unbounded"``, ``"failed"`` or ``"pending"``, and
        ``reason`` says why. ``folder`` is where its front is saved.
    points : pandas.DataFrame
        A row for each point of each front.
    metrics : pandas.DataFrame
        A row for each front, with metrics as in :class:`Comparison`. Fronts of the same problem
        with the same objectives are scored against each other.
    spread : pandas.DataFrame
        The mean, standard deviation, least and greatest value of each metric over the seeds.
    interrupted : bool
        Whether the run was interrupted, as by Ctrl-C.
    chosen : pandas.DataFrame
        With the key ``choose``: a row for each case, with its chosen point's objectives in sample
        and, if it was validated, out of sample.
    validated : pandas.DataFrame
        With the key ``validate``: a row for each point that was validated.
    """

    folder: Path
    cases: pd.DataFrame
    points: pd.DataFrame
    metrics: pd.DataFrame
    spread: pd.DataFrame
    interrupted: bool = False
    chosen: pd.DataFrame = field(default_factory=pd.DataFrame)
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
        """The number of cases in each state, as text such as ``"5 complete, 1 failed"``."""
        counts = self.cases["state"].value_counts()
        return ", ".join(f"{count} {state}" for state, count in counts.items())

    def front(self, case: int) -> Front:
        """Load the front of one case.

        Parameters
        ----------
        case : int
            The case's number, as in the index of ``cases``.

        Returns
        -------
        Front
            The saved front.
        """
        if case not in self.cases.index:
            raise InputError(f"The cases are numbered 1 to {len(self.cases)}, not {case!r}.")
        row = self.cases.loc[case]
        if not row["folder"]:
            raise InputError(f"Case {case} has no front: it is {row['state']}. {row['reason']}")
        return Front.load(self.folder / row["folder"])

    def __repr__(self) -> str:
        return f"Study({self.tally}; in {self.folder})"
