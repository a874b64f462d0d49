"""A validation's table and the facts that go with it, from memory or from its folder."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from pareto.base.formulas import unescape
from pareto.base.labels import Floats
from pareto.base.text import share
from pareto.errors import InputError
from pareto.io.derived import VALIDATION
from pareto.io.records import read_record, reading
from pareto.io.results import check_result_folder
from pareto.plain.front import PlainFront

# What a validation may write beside validation.*. A release's record does not list its files.
FILES = ("scenarios.csv", "band.csv", "rounds.csv", "rounds.pdf", "rounds.png")


def check_validation_folder(folder: Path) -> None:
    """Before a solve: raise an InputError if its validation could not be saved there."""
    check_result_folder(folder, "validation", FILES)


@runtime_checkable
class Validated(Protocol):
    """What a display or a report needs of a `pareto.Validation`."""

    @property
    def front(self) -> PlainFront: ...
    @property
    def confidence(self) -> float: ...
    @property
    def reason(self) -> str: ...
    @property
    def probabilities(self) -> Floats: ...
    def to_frame(self) -> pd.DataFrame: ...


@dataclass(frozen=True, eq=False)
class Estimates:
    """`table` has a row a point, and whatever columns the validation gave it."""

    table: pd.DataFrame
    scenarios: int
    confidence: float
    reason: str

    @classmethod
    def of(cls, result: Validated) -> Estimates:
        return cls(result.to_frame(), result.probabilities.size, result.confidence, result.reason)

    @classmethod
    def load(cls, folder: Path) -> Estimates:
        record = read_record(folder / "validation.json")
        with reading(folder / "validation.csv"):
            table = pd.read_csv(folder / "validation.csv", index_col="point")
            facts = int(record["scenarios"]), float(record["confidence"]), str(record["reason"])
            return cls(table.rename(columns=unescape), *facts)

    def describes(self, front: PlainFront) -> bool:
        """Whether the table's points are this front's, going by their values in sample."""
        in_sample = self.table.filter([f"{name}_in_sample" for name in front.names[:2]])
        if in_sample.shape[1] != 2 or not self.table.index.isin(range(len(front))).all():
            return False
        own = front.values[self.table.index.to_numpy(int), :2]
        return np.allclose(in_sample.apply(pd.to_numeric, errors="coerce"), own, 1e-12, 1e-12)

    @property
    def note(self) -> str:
        state = f" INCOMPLETE: {self.reason.rstrip('.')}." if self.reason else ""
        return (
            f"Out of sample, on {self.scenarios:,} fresh scenarios, with {share(self.confidence)} "
            "confidence intervals. The estimates leave out scenarios in which a plan is "
            f"infeasible.{state}"
        )


def saved_validation(front: PlainFront, folder: Path) -> Estimates | None:
    """The validation in a front's folder. One that is damaged or outdated gets a warning."""
    saved = folder / VALIDATION
    if not (saved / "validation.json").is_file():
        return None
    try:
        estimates = Estimates.load(saved)
        if not estimates.describes(front):
            raise InputError(f"{saved} belongs to another front.")
    except InputError as error:
        warnings.warn(f"The report leaves out a validation: {error}", stacklevel=1)
        return None
    return estimates
