"""The matrices of a MATPOWER case file, format version 2. The file is parsed and never run."""

import re
from pathlib import Path

import numpy as np

from pareto import InputError
from pareto.authoring import read_text

from ..common.arrays import Floats

# The fewest columns that each matrix needs.
WIDTHS = {"bus": 7, "gen": 10, "branch": 11, "gencost": 5}
_BUS = re.compile(r"(?m)^[ \t]*+(\w++)\.bus[ \t]*+=")
_BLOCK_MARK = re.compile(r"[ \t]*%([{}])[ \t]*")
_TEXT_OR_COMMENT = re.compile(r"""(?<![\w\])}])'[^'\n]*+'|"[^"\n]*+"|[%#].*|(\.\.\.).*""")
_HARMLESS = re.compile(r"function\b.*|end|endfunction|return")
_RESAVE = "Load the case in MATPOWER, write it with savecase, and give that file."


def is_case(path: Path) -> bool:
    return path.suffix.lower() == ".m" and bool(_BUS.search(_text(path)))


def read_matrices(path: Path) -> tuple[dict[str, Floats], list[str]]:
    """The matrices in `WIDTHS`, and the names of the case's other fields."""
    code = _without_comments(_text(path))
    start = _BUS.search(code)
    case = start[1] if start else "mpc"
    statement = re.compile(
        rf"[\s;,]*+(?:{case}\.([\w.]++)[ \t]*+=[ \t]*+"
        r"(\[[^\[\]]*+\]|\{[^{}]*+\}|[\d.eE+-]++|'')[ \t]*+(?=[;,\n]|\Z)|([^;\n]++))"
    )
    matrices, others = {}, []
    place = 0
    while found := statement.match(code, place):
        name, value, other = found.groups()
        place = found.end()
        if name in WIDTHS and name not in matrices and value.startswith("["):
            matrices[name] = _matrix(path, name, value[1:-1], _line(code, found.start(2)))
        elif name and name not in WIDTHS:
            others.append(name)
        elif name or not _HARMLESS.fullmatch(other.strip()):
            raise InputError(
                f"{path}, line {_line(code, found.start(1 if name else 3))}: "
                f"{(other or name)[:60]!r} is not a complete matrix of plain numbers, "
                f"and code that may change the data is not run. {_RESAVE}"
            )
    for name in WIDTHS:
        if name not in matrices:
            raise InputError(f"{path} has no matrix {case[:30]}.{name}; add it.")
    return matrices, others


def _text(path: Path) -> str:
    # Only comments and names go beyond ASCII, and neither is used.
    return read_text(path, "latin-1")


def _without_comments(text: str) -> str:
    """Strings are emptied, and a line that is continued ends in a form feed."""
    lines, depth = [], 0
    for line in text.replace("\f", " ").split("\n"):
        if mark := _BLOCK_MARK.fullmatch(line):
            depth = max(depth + (1 if mark[1] == "{" else -1), 0)
        line = "" if depth else _TEXT_OR_COMMENT.sub(_placeholder, line)
        lines.append(line if line.endswith("\f") else line + "\n")
    return "".join(lines)


def _placeholder(found: re.Match[str]) -> str:
    return "\f" if found[1] else "''" if found[0][0] in "'\"" else ""


def _line(code: str, place: int) -> int:
    return code.count("\n", 0, place) + code.count("\f", 0, place) + 1


def _matrix(path: Path, name: str, body: str, number: int) -> Floats:
    rows: list[list[float]] = []
    for line in body.split("\n"):
        for words in filter(None, (row.replace(",", " ").split() for row in line.split(";"))):
            where = f"{path}, line {number}, in {name}"
            try:
                rows.append([float(word) for word in words])
            except ValueError as error:
                raise InputError(f"{where}: {str(error)[:100]}. Write a plain number.") from None
            if len(words) != len(rows[0]):
                raise InputError(
                    f"{where}: the row has {len(words)} numbers, and the first has "
                    f"{len(rows[0])}. Give all rows the same length."
                )
            if len(words) < WIDTHS[name]:
                raise InputError(f"{where}: a row needs at least {WIDTHS[name]} numbers.")
        number += 1 + line.count("\f")
    return np.array(rows) if rows else np.empty((0, WIDTHS[name]))
