"""The quadratic terms of an MPS file's objectives. Each section gives the Q of ½ x'Qx."""

from collections.abc import Mapping

import numpy as np

from pareto.errors import InputError
from pareto.modelling.quadratic import Squares
from pareto.modelling.special import Affine
from pareto.modelling.text import expect, number

# QMATRIX lists both triangles of Q, and the others one. QSECTION may name its N row.
SECTIONS = ("QUADOBJ", "QMATRIX", "QSECTION")


class QuadraticSections:
    def __init__(self, columns: Mapping[str, int]) -> None:
        self._columns = columns
        # By the objective's name, or "" for the first: its section, and the entries of its Q.
        self.found: dict[str, tuple[str, dict[tuple[int, int], float]]] = {}
        self._entries: dict[tuple[int, int], float] = {}

    def start(self, section: str, objective: str) -> None:
        if objective in self.found:
            raise InputError(f"{section} is a second quadratic section for the same objective.")
        self._entries = {}
        self.found[objective] = section, self._entries

    def read(self, fields: list[str]) -> None:
        expect(fields, (3,), "two columns and a value")
        for name in (name for name in fields[:2] if name not in self._columns):
            raise InputError(f"the column {name!r} is not declared under COLUMNS.")
        if (pair := (self._columns[fields[0]], self._columns[fields[1]])) in self._entries:
            raise InputError(f"the product of {fields[0]!r} and {fields[1]!r} has two values.")
        self._entries[pair] = number(fields[2])

    def terms(self, objective: str, is_first: bool, squares: Squares) -> Affine:
        """That objective's quadratic part."""
        given = [self.found[key] for key in (objective, *[""] * is_first) if key in self.found]
        if len(given) > 1:
            raise InputError(f"the objective {objective!r} has two quadratic sections.")
        if not given or not given[0][1]:
            return Affine.of()
        (section, entries), names = given[0], list(self._columns)
        for (one, other), value in entries.items():
            mirrored = entries.get((other, one))
            if one != other and mirrored != (value if section == "QMATRIX" else None):
                wanted = "twice, with one value" if section == "QMATRIX" else "only once"
                raise InputError(
                    f"{section} must list the product of {names[one]!r} and {names[other]!r} "
                    f"{wanted}. Solvers read anything else differently."
                )
        (left, right), values = np.array(list(entries)).T, np.array(list(entries.values()))
        halves = np.where((left == right) | (section == "QMATRIX"), 0.5, 1.0)
        return squares.of(left, right, halves * values, f"the objective {objective!r}")
