"""Write api.md from the public names' signatures and docstrings: `python docs/make_api.py`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

import pareto

PAGE = Path(__file__).with_name("api.md")
_HEAD = """\
# API reference

Every public name. `python docs/make_api.py` makes this page from the docstrings; edit those."""
# A type alias has no docstring.
_ALIASES = {
    "pareto.Tables": "The type of a case's tables: a mapping of names to DataFrames.",
    "pareto.Confidence": "The type of a parameter that lies strictly between 0 and 1.",
    "pareto.authoring.Source": "The type of a table's source: a file, a sheet or a DataFrame.",
}


def reference() -> str:
    modules = [pareto, *(m for m in _public(pareto).values() if isinstance(m, ModuleType))]
    seen: set[Any] = set()
    index, entries = [], []
    for module in modules:
        own = {
            f"{module.__name__}.{name}": thing
            for name, thing in _public(module).items()
            if not isinstance(thing, ModuleType) and thing not in seen
        }
        seen.update(own.values())
        links = (f"[{name.rpartition('.')[2]}](#{name.replace('.', '').lower()})" for name in own)
        index.append(f"- `{module.__name__}`: {', '.join(links)}")
        entries += [f"## `{module.__name__}`", inspect.getdoc(module) or ""]
        entries += [part for name, thing in own.items() for part in _entry(name, thing)]
    return "\n\n".join(filter(None, [_HEAD, "\n".join(index), *entries])) + "\n"


def _public(module: ModuleType) -> dict[str, Any]:
    return {name: getattr(module, name) for name in module.__all__}


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"### `{name}`"
    if name in _ALIASES:
        yield _ALIASES[name]
        return
    source = textwrap.dedent(inspect.getsource(thing))
    node = ast.parse(source).body[0]
    if isinstance(node, ast.FunctionDef):
        yield from (_signature(node.name, node), ast.get_docstring(node) or "")
        return
    assert isinstance(node, ast.ClassDef)
    yield ast.get_docstring(node) or ""
    members = _members(thing)
    attributes = [_attribute(m, lines) for m, lines in members if _is_attribute(m)]
    if attributes:
        yield "\n".join(["| Attribute | Type | Meaning |", "|---|---|---|", *attributes])
    for member, _ in members:
        if isinstance(member, ast.FunctionDef) and not _is_attribute(member):
            yield _signature(f"{node.name}.{member.name}", member)
            yield ast.get_docstring(member) or ""


def _members(cls: type) -> list[tuple[ast.stmt, list[str]]]:
    """Each public member with its class's source, those of a base in `pareto.plain` included."""
    plain = [base for base in cls.__bases__ if base.__module__.startswith("pareto.plain.")]
    found = {}
    for owner in (*plain, cls):
        source = textwrap.dedent(inspect.getsource(owner))
        node = ast.parse(source).body[0]
        assert isinstance(node, ast.ClassDef)
        found |= {_name(member): (member, source.splitlines()) for member in node.body}
    return [entry for name, entry in found.items() if not name.startswith("_")]


def _name(member: ast.stmt) -> str:
    if isinstance(member, ast.AnnAssign):
        return ast.unparse(member.target)
    return member.name if isinstance(member, ast.FunctionDef) else "_"


def _is_attribute(member: ast.stmt) -> bool:
    marks = member.decorator_list if isinstance(member, ast.FunctionDef) else None
    return marks is None or any(ast.unparse(mark).endswith("property") for mark in marks)


def _attribute(member: Any, lines: list[str]) -> str:
    """A property is described by its docstring, and a field by the comment above it."""
    if isinstance(member, ast.FunctionDef):
        kind, meaning = ast.unparse(member.returns or ast.Name("Any")), ast.get_docstring(member)
    else:
        above = (line.strip() for line in reversed(lines[: member.lineno - 1]))
        comment = reversed(list(takewhile(lambda line: line.startswith("#"), above)))
        kind, meaning = ast.unparse(member.annotation), " ".join(line[1:] for line in comment)
        if isinstance(member.value, ast.Constant):
            kind += f" = {ast.unparse(member.value)}"
    cells = (f"`{_name(member)}`", f"`{kind}`", " ".join((meaning or "").split()))
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _signature(name: str, function: ast.FunctionDef) -> str:
    arguments = re.sub(r"^(self|cls)\b(, )?", "", ast.unparse(function.args))
    returns = f" -> {ast.unparse(function.returns)}" if function.returns else ""
    # Users know only the public classes, which are taken wherever the plain ones are.
    arguments = re.sub(r"\bPlain(?=Problem|Front|Point)", "", arguments)
    # A line may break only before an argument, so the spaces within one are hidden meanwhile.
    parts = re.split(r", (?=\*|\w+:)", f"{name}({arguments}){returns}")
    text = ", ".join(part.replace(" ", "\0") for part in parts)
    wrapped = textwrap.fill(
        text, 96, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    return "```text\n" + wrapped.replace("\0", " ") + "\n```"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
