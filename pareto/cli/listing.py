"""`pareto list`."""

import json
from typing import TYPE_CHECKING, Annotated

from typer import Argument, echo

from pareto.base.text import paragraph
from pareto.errors import InputError, unknown

if TYPE_CHECKING:
    from pareto.base.parameters import Parameters


def command(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="A problem or method to describe.")
    ] = None,
) -> None:
    from pareto.catalogue import loading
    from pareto.methods import METHODS

    if name is None:
        echo("Problems")
        for problem in loading.names():
            try:
                _entry(problem, loading.definition(problem).summary)
            except InputError as error:
                _entry(problem, str(error))
        echo("\nMethods")
        for key, method in METHODS.items():
            _entry(key, method.summary)
        echo("\nRun `pareto list NAME` to see a problem's parameters or a method's options.")
    elif name in loading.names():
        definition = loading.definition(name)
        echo(paragraph(f"{name}: {definition.summary}"))
        _fields("Parameters (--set KEY=VALUE)", definition.parameters)
        if definition.tables:
            echo(f"\nTables (--data DIR; `pareto init {name} DIR` writes them)")
        for table in definition.tables:
            columns = ", ".join(c.name + (f" ({c.unit})" if c.unit else "") for c in table.columns)
            title = table.name + " (optional)" * table.optional
            _entry(title, f"{table.description.rstrip('.')}. Columns: {columns}.")
    elif name in METHODS:
        echo(paragraph(f"{name}: {METHODS[name].summary}"))
        _fields("Options (--option KEY=VALUE)", METHODS[name].options)
    else:
        raise unknown("problem or method", name, [*loading.names(), *METHODS])


def _entry(title: str, text: str) -> None:
    echo(f"  {title}")
    if text:
        echo(paragraph(text, " " * 6))


def _fields(heading: str, model: "type[Parameters]") -> None:
    from pydantic_core import to_jsonable_python

    echo(f"\n{heading}{'' if model.model_fields else ': none'}")
    for name, field in model.model_fields.items():
        if field.is_required():
            shown = "(required)"
        else:
            value = to_jsonable_python(field.get_default(call_default_factory=True), fallback=str)
            shown = f"= {value if isinstance(value, str) and value else json.dumps(value)}"
        _entry(f"{name} {shown}", field.description or "")
