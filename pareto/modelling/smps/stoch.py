"""The stoch file: independent random vectors, each setting some numbers of the core."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from pareto.base.labels import Floats
from pareto.errors import InputError
from pareto.modelling.smps.core import Core, Entry, scan
from pareto.modelling.text import expect, number

# Files round their probabilities, so that three of 0.333 are common.
SUM_TOLERANCE = 1.001e-3
MOST_VALUES = 100_000_000
_BOUNDS = {"UP": ("upper",), "LO": ("lower",), "FX": ("lower", "upper")}
_SET_NAMES = {"RHS": re.compile(r"(?i)rhs\d*|right"), "RANGES": re.compile(r"(?i)(ranges?|rng)\d*")}


@dataclass(frozen=True, eq=False)
class Discrete:
    entries: list[Entry]
    # A row a realisation, and a column an entry.
    values: Floats
    probabilities: Floats
    # The scenarios' own names, in a SCENARIOS section.
    labels: tuple[str, ...] = ()
    # The period that each realisation states, or "". For a scenario it is that of its branching.
    periods: tuple[str, ...] = ()
    parents: tuple[int | None, ...] = ()
    # What the probabilities sum to in the file.
    total: float = 1.0

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.values[rng.choice(len(self.values), count, p=self.probabilities)]

    def varies(self, place: int) -> bool:
        return np.unique(self.values[:, place]).size > 1


@dataclass(frozen=True, eq=False)
class Continuous:
    """`shift + scale * z`, where z is standard normal, or uniform from 0 to 1."""

    entries: list[Entry]
    normal: bool
    shift: float
    scale: float
    periods: tuple[str, ...] = ()

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        standard = rng.standard_normal(count) if self.normal else rng.random(count)
        return np.repeat((self.shift + self.scale * standard)[:, None], len(self.entries), axis=1)

    def varies(self, place: int) -> bool:
        return self.scale != 0


Vector = Discrete | Continuous


@dataclass
class _Draft:
    """Each realisation's probability, its parent's number (or None) and the changes to that."""

    title: str
    probabilities: list[float] = field(default_factory=list)
    parents: list[int | None] = field(default_factory=list)
    changes: list[dict[Entry, float]] = field(default_factory=list)
    labels: dict[str, int] = field(default_factory=dict)
    periods: list[str] = field(default_factory=list)

    def add(self, probability: str, parent: int | None, period: list[str]) -> dict[Entry, float]:
        if not 0 <= number(probability) <= 1:
            raise InputError(f"the probability {probability} is not between 0 and 1.")
        self.probabilities.append(number(probability))
        self.parents.append(parent)
        self.periods.append("".join(period).strip("'\""))
        self.changes.append({})
        return self.changes[-1]

    def finish(self, core: Core) -> Discrete:
        total = sum(self.probabilities)
        if abs(total - 1) > SUM_TOLERANCE:
            raise InputError(f"the probabilities of {self.title} sum to {total:.6g}, not 1.")
        entries = list(dict.fromkeys(entry for changes in self.changes for entry in changes))
        if len(entries) * len(self.changes) > MOST_VALUES:
            raise InputError(f"{self.title} would hold over {MOST_VALUES:,} numbers.")
        places = {entry: place for place, entry in enumerate(entries)}
        values = np.tile([core.value(entry) for entry in entries], (len(self.changes), 1))
        for row, (parent, changes) in enumerate(zip(self.parents, self.changes, strict=True)):
            if parent is not None:
                values[row] = values[parent]
            values[row, [places[entry] for entry in changes]] = list(changes.values())
        stated = tuple(self.labels), tuple(self.periods), tuple(self.parents), total
        return Discrete(entries, values, np.array(self.probabilities) / total, *stated)


def read_stoch(lines: Iterable[str], core: Core) -> list[Vector]:
    reader = _Reader(core)
    sections = ("INDEP", "BLOCKS", "SCENARIOS")
    scan(lines, "STOCH", sections, core.reader, reader.heading, reader.data)
    vectors = [*(draft.finish(core) for draft in reader.drafts.values()), *reader.continuous]
    if not vectors:
        raise InputError("it has no random data.")
    seen: set[Entry] = set()
    for vector in vectors:
        if repeated := seen.intersection(vector.entries):
            raise InputError(f"{core.describe(min(repeated))} has two distributions; keep one.")
        seen.update(vector.entries)
    return vectors


class _Reader:
    def __init__(self, core: Core) -> None:
        self.core = core
        self.section, self.distribution, self.operation = "", "", ""
        self.drafts: dict[object, _Draft] = {}
        self.continuous: list[Vector] = []
        self.changes: dict[Entry, float] | None = None

    def heading(self, words: list[str]) -> None:
        self.section, *rest = words
        operations = ("REPLACE", "ADD", "MULTIPLY")
        self.operation = rest.pop() if rest and rest[-1] in operations else "REPLACE"
        self.distribution, self.changes = " ".join(rest) or "DISCRETE", None
        known = ("DISCRETE", "UNIFORM", "NORMAL") if self.section == "INDEP" else ("DISCRETE",)
        if self.distribution not in known:
            raise InputError(
                f"{self.section} {self.distribution[:40]} is not supported; use "
                f"{' or '.join(known)}."
            )

    def data(self, fields: list[str]) -> None:
        code = fields[0].upper()
        # A column may be called SC or BL; then a row's name follows.
        is_entry = fields[0] in self.core.columns and fields[1:2] and fields[1] in self.core.rows
        if self.section == "INDEP":
            self._independent(fields)
        elif code == "BL" and self.section == "BLOCKS" and not is_entry:
            expect(fields, (3, 4), "BL, the block's name, its period and a probability")
            draft = self.drafts.setdefault(fields[1], _Draft(f"block {fields[1]}"))
            self.changes = draft.add(fields[-1], 0 if draft.changes else None, fields[2:-1])
        elif code == "SC" and self.section == "SCENARIOS" and not is_entry:
            self._scenario(fields)
        elif self.changes is None:
            raise InputError(f"expected a line that starts with {self.section[:2]}.")
        else:
            self._change(fields, self.changes)

    def _scenario(self, fields: list[str]) -> None:
        expect(fields, (4, 5), "SC, the scenario's name, its parent, probability and period")
        draft = self.drafts.setdefault(None, _Draft("the scenarios"))
        name, parent = (label.strip("'\"") for label in fields[1:3])
        if name in draft.labels:
            raise InputError(f"the scenario {name[:40]!r} is declared twice.")
        if parent not in draft.labels and parent.upper() != "ROOT":
            raise InputError(f"the parent {parent[:40]!r} is not ROOT or an earlier scenario.")
        self.changes = draft.add(fields[3], draft.labels.get(parent), fields[4:])
        draft.labels[name] = len(draft.labels)

    def _change(self, fields: list[str], changes: dict[Entry, float]) -> None:
        kind, fields = self._bound_type(fields)
        expect(fields, (3, 5), "a column or set, then one or two rows with their values")
        for name, value in zip(fields[1::2], fields[2::2], strict=True):
            for entry in self._entries(kind, fields[0], name):
                new = self._applied(entry, number(value))
                if changes.setdefault(entry, new) != new:
                    raise InputError(f"{self.core.describe(entry)} is given twice.")

    def _independent(self, fields: list[str]) -> None:
        kind, fields = self._bound_type(fields)
        expect(fields, (4, 5), "a column or set, a row, a value, the period and a probability")
        entries, first = self._entries(kind, fields[0], fields[1]), number(fields[2])
        if self.distribution == "DISCRETE":
            if (key := tuple(entries)) not in self.drafts:
                self.drafts[key] = _Draft(self.core.describe(entries[0]))
            changes = self.drafts[key].add(fields[-1], None, fields[3:-1])
            changes.update({entry: self._applied(entry, first) for entry in entries})
            return
        normal, second = self.distribution == "NORMAL", number(fields[-1])
        if not (0 if normal else first) <= second < np.inf:
            wanted = "a mean and a variance" if normal else "a lower and an upper end"
            raise InputError(f"{self.distribution} takes {wanted}, not {first:g} and {second:g}.")
        shift = self._applied(entries[0], first)
        scale = self._applied(entries[0], first + second**0.5 if normal else second) - shift
        self.continuous.append(Continuous(entries, normal, shift, scale, tuple(fields[3:-1])))

    def _bound_type(self, fields: list[str]) -> tuple[str, list[str]]:
        """Split off the UP, LO or FX that starts a bound's line."""
        named = fields[0] in self.core.columns and fields[1:2] and fields[1] in self.core.rows
        if fields[0].upper() in _BOUNDS and not named:
            return fields[0].upper(), fields[1:]
        return "", fields

    def _entries(self, bound: str, first: str, second: str) -> list[Entry]:
        core = self.core
        if bound:
            return [Entry(side, column=core.column(second)) for side in _BOUNDS[bound]]
        row = core.row(second)
        if core.kinds[row] == "N" and row != core.objective:
            raise InputError(f"{second!r} is an N row, but not the one that is the cost.")
        if first in core.columns:
            return [Entry("matrix", row, core.columns[first])]
        for section, part in (("RHS", "rhs"), ("RANGES", "range")):
            own = core.reader.set_names.get(section, "")
            if first.upper() == own.upper() or _SET_NAMES[section].fullmatch(first):
                if part == "range" and row == core.objective:
                    raise InputError("an objective cannot have a range.")
                return [Entry(part, row)]
        raise InputError(
            f"{first[:40]!r} is neither a column of the core file nor its right-hand side, "
            f"{core.reader.set_names.get('RHS', 'RHS')}."
        )

    def _applied(self, entry: Entry, value: float) -> float:
        if self.operation == "ADD":
            value += self.core.value(entry)
        elif self.operation == "MULTIPLY":
            value *= self.core.value(entry)
        if not abs(value) < (1e15 if entry.part == "matrix" else np.inf):
            raise InputError(f"{self.core.describe(entry)} would be {value:g}.")
        return value
