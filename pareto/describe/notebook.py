"""Results and problems as HTML, for a notebook."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Protocol

from pareto.base.text import TextTable, number, share
from pareto.base.wording import front_words
from pareto.describe.decisions import excerpts
from pareto.describe.summary import caution, effort, verdict
from pareto.describe.tables import front_table, title_of, validation_table
from pareto.io.validations import Estimates, Validated
from pareto.plain.front import PlainFront, PlainPoint

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pareto.plain.problem import PlainProblem

_ROWS, _TABLES = 24, 12
# Without these classes, Jupyter would typeset whatever lies between two dollar signs.
_PLAIN = "tex2jax_ignore mathjax_ignore"


class _Drawn(Validated, Protocol):
    def plot(self) -> Figure: ...


def front_html(front: PlainFront, drawn: Figure | None) -> str:
    table = front_table(front) if len(front) else None
    return display(
        f"{effort(front, front_words)} {verdict(front)} {caution(front)}".strip(),
        [table] if table else [],
        drawn,
    )


def validation_html(validation: _Drawn) -> str:
    estimates = Estimates.of(validation)
    table = validation_table(validation.front, estimates.table)
    return display(estimates.note, [table], validation.plot())


def point_html(point: PlainPoint) -> str:
    goals = point.objectives
    names = [goal.name for goal in goals] or [f"objective_{i}" for i in range(len(point.values))]
    amounts = {**dict(zip(names, point.values, strict=True)), **point.statistics}
    facts = [[title_of(name, goals), number(value)] for name, value in amounts.items()]
    facts += [["Gap", share(point.gap)], ["Status", point.status]]
    shown, more = excerpts(point, _TABLES, most_rows=_ROWS)
    parts = [_table(TextTable(["Point", "Value"], facts, [False, True]))]
    for each in shown:
        header, *rows = each.rows
        notes = [f"{each.omitted:,} more rows are in point.tables."] * bool(each.omitted)
        table = _table(TextTable(header, rows, [True] * len(header), notes))
        parts.append(f"<details><summary>{escape(each.name)}</summary>{table}</details>")
    parts += ["<p>More tables are in point.tables.</p>"] * more
    return f'<div class="{_PLAIN}">{"".join(parts)}</div>'


def problem_html(problem: PlainProblem) -> str:
    rows, columns = problem.A.shape
    about = f"{columns:,} columns ({problem.integer.sum():,} integer) and {rows:,} rows"
    if problem.stages is not None:
        about += f", over {len(problem.stages.labels):,} scenarios"
    name = problem.source.get("name") or problem.source.get("file") or "A problem"
    goals = [[g.name, f"{g.sense}imise", g.heading] for g in problem.objectives]
    tables = [TextTable(["Objective", "Sense", "Label"], goals, [False] * 3)]
    blocks = [
        [str(name), ", ".join(map(str, block.coords)) or "-", f"{(block.positions >= 0).sum():,}"]
        for name, block in list(problem.variables.items())[:_ROWS]
    ]
    if blocks:
        rest = len(problem.variables) - len(blocks)
        notes = [f"{rest:,} more are in problem.variables."] * bool(rest)
        header = ["Variable", "Index", "Columns"]
        tables.append(TextTable(header, blocks, [False, False, True], notes))
    return display(f"{name}: {about}.", tables)


def display(about: str, tables: Iterable[TextTable], figure: Figure | None = None) -> str:
    """A sentence, then the figure and the tables side by side."""
    parts = [*([_image(figure)] if figure else []), *map(_table, tables)]
    row = "display:flex;flex-wrap:wrap;gap:1em 2em;align-items:flex-start"
    content = f'<p>{escape(about)}</p><div style="{row}">{"".join(parts)}</div>'
    return f'<div class="{_PLAIN}">{content}</div>'


def _image(figure: Figure) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=200)
    source = f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
    return f'<img src="{source}" width="{round(120 * figure.get_figwidth())}" alt="The figure">'


def _table(table: TextTable) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ("right" if numeric else "left" for numeric in table.numeric)
        wrap = "normal" if tag == "th" else "nowrap"
        return "".join(
            f'<{tag} style="text-align:{side};white-space:{wrap}">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in table.rows)
    notes = "".join(f'<p style="max-width:36em">{escape(note)}</p>' for note in table.notes)
    return (
        '<div style="overflow:auto;max-width:100%"><table style="table-layout:auto;margin:0">'
        f"<thead><tr>{line('th', table.header)}</tr></thead><tbody>{body}</tbody></table>"
        f"<small>{notes}</small></div>"
    )
