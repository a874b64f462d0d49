"""A table of text as a booktabs `tabular` that fits one or two IEEE columns.

Widths are those of IEEEtran's `table` environment, which sets 8 pt Times. A table that is too wide
first has its columns moved closer, then its text wrapped, and at last is cut into stacked parts.
"""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from itertools import zip_longest

from pareto.base.text import TextTable, printable
from pareto.errors import InputError

# In points: the room in one and two columns, and the gaps between columns from LaTeX's own down.
ROOM = {1: 250.0, 2: 512.0}
_GAPS = (12, 9, 6)
_FONT_SIZE = 8
_LINES_A_PAGE = 72
# Times Roman's letter widths in ems, rounded up. A letter that is not listed counts as one em.
_EMS = {
    letter: width
    for width, letters in (
        (0.25, ".,"),
        (0.28, "ijlt:;/"),
        (0.34, "frI()[]-!'"),
        # IEEEtran widens the font's own space.
        (0.35, " "),
        (0.39, "sJ"),
        (0.45, "acez?"),
        (0.5, "0123456789bdghknopquvxy$€£*_"),
        (0.57, "FPS+="),
        (0.67, "BCELRTZ"),
        (0.73, "ADGHKNOQUVXYw"),
        (0.84, "m%&−"),
    )
    for letter in letters
}
# LaTeX has no command for the Greek letters that look like Latin ones.
_GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_ESCAPES = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        **{g: f"$\\{n.lower() if g.islower() else n.title()}$" for g, n in _GREEK.items()},
        **{digit: f"$_{place}$" for place, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
        "ε": r"$\varepsilon$",
        "φ": r"$\varphi$",
        "€": r"\texteuro{}",
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these two would be read as part of the line break before it.
        "[": "{[}",
        "*": "{*}",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
        "−": "$-$",
        "∞": r"$\infty$",
    }
)

# A column's cells, its header first.
_Column = list[str]


def tabular(table: TextTable, columns: int | None = None) -> str:
    """With `columns` None, the table takes one column if it fits there uncut, and else two."""
    if columns is not None and columns not in ROOM:
        raise InputError(f"A table is 1 or 2 columns wide, not {columns!r}.")
    cells = [
        [
            printable(head),
            *(_signed(printable(cell)) if numeric else printable(cell) for cell in rest),
        ]
        for numeric, head, *rest in zip(table.numeric, table.header, *table.rows, strict=True)
    ]
    least = [_least_width(*pair) for pair in zip(cells, table.numeric, strict=True)]
    room = ROOM[columns or (1 if _total(least, _GAPS[-1]) <= ROOM[1] else 2)]
    parts = _parts(least, table.keys, table.attached, room)
    texts = [
        _part(
            [cells[place] for place in part],
            [table.numeric[place] for place in part],
            [least[place] for place in part],
            room,
            table.notes if part is parts[-1] else (),
        )
        for part in parts
    ]
    lines = sum(text.count(" \\\\\n") + 1 for text in texts)
    if columns is not None and lines > _LINES_A_PAGE:
        warnings.warn(
            f"This table has {lines} lines, more than a page holds. List fewer rows.", stacklevel=3
        )
    if len(texts) == 1:
        return texts[0] + "\n"
    stacked = "\n\\\\ \\addlinespace\n".join(texts)
    return f"\\begin{{tabular}}{{@{{}}l@{{}}}}\n{stacked}\n\\end{{tabular}}\n"


def _signed(cell: str) -> str:
    return re.sub(r"(?<![\we])-(?=\d|inf|∞)", "−", cell).replace("inf", "∞")


def _width(text: str) -> float:
    return _FONT_SIZE * sum(_EMS.get(letter, 1.0) for letter in text)


def _total(widths: Sequence[float], gap: float) -> float:
    return sum(widths) + gap * len(widths)


def _least_width(column: _Column, numeric: bool) -> float:
    """How narrow a column may get: numbers stay whole, and text takes about three lines."""
    width = 0.0
    for place, cell in enumerate(column):
        whole = numeric and place > 0
        longest = max(map(_width, [cell] if whole else _words(cell)))
        width = max(width, min(max(longest, _width(cell) / 2.5), ROOM[1] / 2 - _GAPS[-1]))
    return width


def _parts(least: list[float], keys: int, attached: Sequence[int], room: float) -> list[list[int]]:
    """The columns of each stacked part, as few and as even as fit. Each part repeats the keys."""
    if _total(least[:keys], _GAPS[-1]) > room / 2:
        keys = 1
    groups: list[list[int]] = []
    for place in range(keys, len(least)):
        joined = [*range(keys), *groups[-1], place] if groups and place in attached else []
        if joined and _total([least[each] for each in joined], _GAPS[-1]) <= room:
            groups[-1].append(place)
        else:
            groups.append([place])

    def cut(limit: float) -> list[list[int]]:
        parts = [list(range(keys))]
        for group in groups:
            widths = [least[each] for each in (*parts[-1], *group)]
            if len(parts[-1]) > keys and _total(widths, _GAPS[-1]) > limit:
                parts.append(list(range(keys)))
            parts[-1] += group
        return parts

    fewest = len(cut(room))
    return next(parts for step in range(21) if len(parts := cut(room * step / 20)) == fewest)


def _part(
    cells: list[_Column], numeric: list[bool], least: list[float], room: float, notes: Sequence[str]
) -> str:
    widths = _wrapped_widths(cells, least, room)
    gap = next((gap for gap in _GAPS if _total(widths, gap) <= room), _GAPS[-1])
    sides = ["r" if number else "l" for number in numeric]
    between, edge = f"@{{\\hspace{{{gap}pt}}}}", f"@{{\\hspace{{{gap / 2:g}pt}}}}"
    layout = "".join(sides) if gap == _GAPS[0] else edge + between.join(sides) + edge
    header, *rows = (
        [_wrap(cell, width) for cell, width in zip(row, widths, strict=True)]
        for row in zip(*cells, strict=True)
    )
    depth = max(map(len, header))
    lines = [rf"\begin{{tabular}}{{{layout}}}", r"\toprule"]
    lines += _lines([[""] * (depth - len(cell)) + cell for cell in header])
    lines += [r"\midrule", *(line for row in rows for line in _lines(row)), r"\bottomrule"]
    lines += [r"\addlinespace[2pt]"] * bool(notes)
    lines += [
        rf"\multicolumn{{{len(cells)}}}{{@{{}}l@{{}}}}{{{line.translate(_ESCAPES)}}} \\"
        for note in notes
        for line in _wrap(printable(note), max(_total(widths, gap), room / 2))
    ]
    return "\n".join([*lines, r"\end{tabular}"])


def _wrapped_widths(cells: list[_Column], least: list[float], room: float) -> list[float]:
    """Narrow the column with most to give until all fit: first by headers, then by the rest."""
    widths = [max(map(_width, column)) for column in cells]
    bodies = [
        max([low, *map(_width, column[1:])]) for low, column in zip(least, cells, strict=True)
    ]
    for floors in (bodies, least):
        while _total(widths, _GAPS[-1]) > room:
            place = max(range(len(widths)), key=lambda place: widths[place] - floors[place])
            if widths[place] <= floors[place] + 1e-3:
                break
            limit = max(widths[place] - 1, floors[place])
            lines = (line for cell in cells[place] for line in _wrap(cell, limit))
            widths[place] = max(map(_width, lines))
    return widths


def _lines(row: list[list[str]]) -> list[str]:
    """A row of wrapped cells as lines of the tabular."""
    return [
        " & ".join("--" if cell == "-" else cell.translate(_ESCAPES) for cell in line) + r" \\"
        for line in zip_longest(*row, fillvalue="")
    ]


def _words(text: str) -> list[str]:
    """The pieces that a line may break between. A short unit in brackets is one piece."""
    return re.split(r" (?![^()]{1,16}\))", text)


def _wrap(text: str, width: float) -> list[str]:
    """Lines of at most `width` points. Only a word that is wider than that is broken."""
    lines: list[str] = []
    for word in _words(text):
        if lines and _width(f"{lines[-1]} {word}") <= width + 1e-6:
            lines[-1] += f" {word}"
            continue
        lines.append("")
        for letter in word:
            if lines[-1] and _width(lines[-1] + letter) > width + 1e-6:
                lines.append("")
            lines[-1] += letter
    return lines
