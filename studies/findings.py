"""A paper's claims, their verdicts on each case, and the table of them on the paper's page."""

import argparse
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from studies import public_data
from studies.common import Output

DOCS = Path(__file__).resolve().parents[1] / "docs"
COLUMNS = ["case", "claim", "verdict", "measured"]
# A printed figure counts as reproduced within this share of it.
AGREEMENT = 0.1


class Verdict(StrEnum):
    """From the worst to the best."""

    FAILS = "Fails"
    # Exact solves show no change where one is claimed.
    TIES = "Ties"
    # The difference is no larger than the error that the solves are allowed.
    UNCLEAR = "Unclear"
    HOLDS = "Holds"


# What each mark in a table means. A page explains those that its table uses.
MARKS = {
    "Holds": (
        "the change has the stated direction, whatever its size, and no step of a sweep goes "
        "against it. Where the finding is itself a printed figure, ours is within {}."
    ),
    "Fails": "a change has the other direction, or such a figure is missed.",
    "Ties": (
        "nothing goes the wrong way, but something that should change stays the same, as when it "
        "is already at its limit."
    ),
    "Unclear": "the difference is within the tolerance of the solves.",
    "Not run": "there is no result at full size.",
    "†": "the model's structure rules out the opposite, so agreement says nothing about the data.",
    "‡": "this case's inputs were chosen to agree with the finding.",
}

# The claim's key, the verdict, and the figures behind it in words.
Finding = tuple[str, Verdict, str]


def holds_if(condition: object) -> Verdict:
    return Verdict.HOLDS if condition else Verdict.FAILS


def all_of(*verdicts: Verdict) -> Verdict:
    return min(verdicts, key=list(Verdict).index)


def rises(values: ArrayLike, error: float = 0.0) -> Verdict:
    """Whether the values end higher than they begin, and never fall on the way.

    A difference within `error` decides nothing.
    """
    values = np.asarray(values, dtype=float)
    margin = error + 1e-7 * max(np.abs(values[np.isfinite(values)]).max(initial=0), 1)
    if (values < np.maximum.accumulate(values) - margin).any():
        return Verdict.FAILS
    if values[-1] > values[0] + margin:
        return Verdict.HOLDS
    return Verdict.UNCLEAR if error else Verdict.TIES


def falls(values: ArrayLike, error: float = 0.0) -> Verdict:
    return rises(-np.asarray(values, dtype=float), error)


def agrees(ours: ArrayLike, printed: ArrayLike, share: float = AGREEMENT) -> Verdict:
    return holds_if(np.allclose(ours, printed, rtol=share, atol=0))


def listed(values: Iterable[float], spec: str = ",.0f", between: str = " → ") -> str:
    return between.join(format(value + 0.0, spec) for value in values).replace("-", "−")


@dataclass(frozen=True)
class Claim:
    text: str
    # What the paper measured, if it gives figures.
    paper: str = ""
    # True where the model's structure rules out the opposite, so that no data could show it.
    any_data: bool = False
    # The cases that were set so as to agree with it.
    fitted: tuple[str, ...] = ()


@dataclass(frozen=True)
class Run:
    """One case of a study. A `real` one is a day or period of public data, and gets no figures."""

    out: Output
    case: str
    real: bool
    jobs: int | None


@dataclass(frozen=True, kw_only=True)
class Paper:
    problem: str
    description: str | None
    claims: Mapping[str, Claim]
    # Gives the findings one by one, so that an interrupted run keeps those that it reached.
    examine: Callable[[Run], Iterable[Finding]]
    cases: tuple[str, ...]
    real_cases: tuple[str, ...] = ()
    real_title: str = ""
    # How closely a printed figure must be met, in words.
    agreement: str = f"{AGREEMENT:.0%}"

    def main(self, argv: Sequence[str] | None = None) -> None:
        parser = study_parser(self.description)
        parser.add_argument(
            "--case",
            nargs="+",
            choices=[*self.cases, *self.real_cases, *["real"] * bool(self.real_cases)],
            help="which to run; real is all of the public data's. Default: all",
        )
        parser.add_argument("--jobs", type=int, help="cores to use")
        given = parser.parse_args(argv)
        asked = given.case or (self.cases[:1] if given.quick else [*self.cases, "real"])
        cases = [one for name in asked for one in (self.real_cases if name == "real" else [name])]
        if set(cases) - set(self.cases) and not public_data.folder().is_dir():
            parser.error(f"set {public_data.SETTING}, or give --case {' '.join(self.cases)}")
        for case in cases:
            out = Output(Path(given.out, case), given.quick)
            for finding in self.examine(Run(out, case, case in self.real_cases, given.jobs)):
                print(f"{case}, {finding[0]}: {finding[1]}: {finding[2]}", file=sys.stderr)
                self._record(Path(given.out, "findings.csv"), case, finding)
                if given.docs:
                    self._record(self.record, case, finding)
                    self.write_page()

    @property
    def record(self) -> Path:
        """The verdicts of the latest full-size runs."""
        return DOCS / "findings" / f"{self.problem}.csv"

    def _record(self, file: Path, case: str, finding: Finding) -> None:
        rows = _read(file) | {(case, finding[0]): finding[1:]}
        keys = [(case, claim) for case in (*self.cases, *self.real_cases) for claim in self.claims]
        table = [(*key, *rows[key]) for key in keys if key in rows]
        write_whole(file, pd.DataFrame(table, columns=COLUMNS).to_csv(index=False))

    def table(self) -> str:
        rows = _read(self.record)
        titles = [f"`{case}`" for case in self.cases] if len(self.cases) > 1 else ["Ours"]
        titles += [self.real_title] * bool(self.real_cases)
        lines = [["Finding", "Paper", *titles]]
        for key, claim in self.claims.items():
            cells = [
                "Not run"
                if (case, key) not in rows
                else "**{}**{}: {}".format(
                    rows[case, key][0], " ‡" * (case in claim.fitted), rows[case, key][1]
                )
                for case in self.cases
            ]
            if self.real_cases:
                verdicts = [rows[c, key][0] for c in self.real_cases if (c, key) in rows]
                cells.append(_tally(verdicts, len(self.real_cases)))
            lines.append([claim.text + " †" * claim.any_data, claim.paper, *cells])
        table = markdown(lines)
        used = {verdict for verdict, _ in rows.values()} | ({"†", "‡"} & set(table))
        if "not run" in table.lower():
            used.add("Not run")
        key = "".join(
            f"- **{mark}**: {meaning.format(self.agreement)}\n"
            for mark, meaning in MARKS.items()
            if mark in used
        )
        return f"The table's marks mean:\n\n{key}\n{table}"

    def page(self) -> str:
        """The paper's page, with its table as the record has it."""
        return page_with(self.problem, self.table(), self.problem)

    def write_page(self) -> None:
        write_whole(page_file(self.problem), self.page())


def study_parser(description: str | None, quick: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    size = parser.add_mutually_exclusive_group()
    if quick:
        size.add_argument("--quick", action="store_true", help="a small case, for the tests")
    size.add_argument("--docs", action="store_true", help="put the results in docs/papers")
    return parser


def markdown(lines: Sequence[Sequence[str]]) -> str:
    """A table whose first line is its header."""
    lines = [lines[0], ["---"] * len(lines[0]), *lines[1:]]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def page_file(page: str) -> Path:
    return DOCS / "papers" / f"{page}.md"


def page_with(name: str, text: str, page: str = "index") -> str:
    """A page of docs/papers, with this text between the markers of that name."""
    opening, closing = f"<!-- findings: {name} -->\n", "<!-- end -->\n"
    before, rest = page_file(page).read_text(encoding="utf-8").split(opening)
    return f"{before}{opening}\n{text}\n{rest[rest.index(closing) :]}"


def _tally(verdicts: list[str], cases: int) -> str:
    """Such as "Holds on 9, fails on 2, not run on 1"."""
    order = (Verdict.HOLDS, Verdict.FAILS, Verdict.TIES, Verdict.UNCLEAR)
    counts = {verdict: verdicts.count(verdict) for verdict in order}
    parts = [*counts.items(), ("Not run", cases - len(verdicts))]
    return ", ".join(f"{word} on {count}" for word, count in parts if count).capitalize()


def _read(file: Path) -> dict[tuple[str, str], tuple[str, ...]]:
    table = pd.read_csv(file, dtype=str, keep_default_na=False) if file.exists() else pd.DataFrame()
    return {row[:2]: row[2:] for row in table.itertuples(index=False)}


def write_whole(file: Path, text: str) -> None:
    """Whole or not at all, since a study may be interrupted at any time."""
    file.parent.mkdir(parents=True, exist_ok=True)
    scratch = file.with_suffix(".part")
    scratch.write_text(text, encoding="utf-8", newline="\n")
    scratch.replace(file)
