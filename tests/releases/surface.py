"""What a program can use of the installed pareto, and what of a release's list it has lost.

To record a release, run this file with that release's Python:
`python tests/releases/surface.py tests/releases/COMMIT.json`.

A name is the route by which a program reaches it, such as `pareto.Problem.stages.labels` or
`pareto.optimise().bound`. So a class that only results lead to may be renamed or moved.
"""

import ast
import inspect
import json
import sys
import textwrap
import typing
from collections import deque
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType

import typer

import pareto
from pareto.cli import COMMANDS
from pareto.methods import METHODS

OPERATORS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")
POSITIONAL = ("positional_only", "positional_or_keyword")


def surface():
    """Each route's description. A class is spelt out once; other routes to it say `like`."""
    found = {}
    first_routes = {}
    queue = deque(_exported(pareto))
    while queue:
        route, thing, reached = queue.popleft()
        if not _is_ours(thing):
            found[route] = _describe(thing) if inspect.isfunction(thing) else {"kind": "value"}
            queue += [(f"{route}()", each, True) for each in _results(thing)]
            continue
        entry = found.setdefault(f"{route} (type)" if reached else route, {"kind": "class"})
        if not reached:
            entry |= _constructor(thing) | {"bases": _bases(thing)}
        if thing in first_routes:
            entry.setdefault("like", []).append(first_routes[thing])
            continue
        first_routes[thing] = route
        for name, (description, leads_to) in _members(thing).items():
            found[f"{route}.{name}"] = description
            call = "()" if description["kind"] == "function" else ""
            queue += [(f"{route}.{name}{call}", each, True) for each in leads_to]
    return found | _choices() | _commands()


def losses(released, current):
    """A sentence for each thing that a program written against `released` could miss."""
    return [
        f"{route}: {fault}"
        for route, old in released.items()
        for fault in _faults(route, old, released, current)
    ]


def _faults(route, old, released, current):
    if (new := _look_up(route, current)) is None:
        yield "is gone"
        return
    if old["kind"] not in (new["kind"], "value"):
        yield f"was of the kind {old['kind']}, and is now {new['kind']}"
        return
    yield from (f"is no longer a {b}" for b in old.get("bases", ()) if b not in new["bases"])
    if old.get("dataclass") and not new.get("dataclass"):
        yield "is no longer a dataclass, which dataclasses.replace needs"
    yield from _argument_faults(old.get("arguments", []), new.get("arguments", []))
    own = route.removesuffix(" (type)")
    for other in set(old.get("like", ())) - set(new.get("like", ())):
        for name, member in released.items():
            if name.rpartition(".")[0] == other and not name.endswith(" (type)"):
                name = own + name.removeprefix(other)
                yield from (f"{name} {fault}" for fault in _faults(name, member, released, current))


def _look_up(route, current, depth=0):
    """The description of a route, going through `like` where the class is listed elsewhere."""
    if route in current or depth > 8:
        return current.get(route)
    for cut in (place for place, letter in enumerate(route) if letter == "."):
        owner = current.get(route[:cut], {}) | current.get(f"{route[:cut]} (type)", {})
        for other in owner.get("like", ()):
            if found := _look_up(other + route[cut:], current, depth + 1):
                return found
    return None


def _argument_faults(old, new):
    by_name = {name: (kind, required) for name, kind, required in new}
    kinds = {kind for _, kind, _ in new}
    places = [name for name, kind, _ in new if kind in POSITIONAL]
    known = set()
    for place, (name, kind, required) in enumerate(old):
        if kind.startswith("var_"):
            if kind not in kinds:
                yield f"no longer takes any number of {name}"
            continue
        if kind == "positional_only" and place < len(places):
            name = places[place]
        known.add(name)
        if name not in by_name:
            yield f"has lost the argument {name}"
        elif kind in POSITIONAL and places[place : place + 1] != [name]:
            yield f"{name} is no longer argument {place + 1}"
        elif kind != "positional_only" and by_name[name][0] == "positional_only":
            yield f"{name} can no longer be given by name"
        elif by_name[name][1] and not required:
            yield f"{name} has lost its default"
    for name, (_, required) in by_name.items():
        if required and name not in known:
            yield f"needs the new argument {name}"


def _exported(module):
    for name in module.__all__:
        thing = getattr(module, name)
        if isinstance(thing, ModuleType):
            yield from _exported(thing)
        else:
            yield f"{module.__name__}.{name}", inspect.unwrap(thing), False


def _is_ours(thing):
    return inspect.isclass(thing) and thing.__module__.partition(".")[0] == "pareto"


def _bases(cls):
    """Those that a program can name in `except` or `isinstance`."""
    named = [b for b in cls.__mro__[1:-1] if not _is_ours(b) or b.__name__ in pareto.__all__]
    return sorted(b.__name__ for b in named if b.__module__ not in ("abc", "typing"))


def _constructor(cls):
    made_here = any("__init__" in vars(base) for base in cls.__mro__ if _is_ours(base))
    arguments = _describe(cls.__init__, bound=True)["arguments"] if made_here else []
    return {"arguments": arguments, "dataclass": hasattr(cls, "__dataclass_fields__")}


def _members(cls):
    """Each name's description, and our classes that its annotation leads to."""
    members = {}
    for base in filter(_is_ours, reversed(cls.__mro__)):
        for name in _set_on_self(base):
            members.setdefault(name, ({"kind": "attribute"}, []))
        hints = vars(base).get("__annotations__", {})
        for name, member in vars(base).items():
            function = getattr(member, "__func__", member)
            getter = getattr(member, "fget", None) or getattr(member, "func", None)
            if inspect.isfunction(function) and name not in hints:
                bound = not isinstance(member, staticmethod)
                members[name] = _describe(function, bound), _results(function)
            else:
                members[name] = {"kind": "attribute"}, _results(getter)
        for name, hint in hints.items():
            members[name] = {"kind": "attribute"}, _classes_in(hint, base.__module__)
    return {
        name: ({"kind": "function"}, member[1]) if name in OPERATORS else member
        for name, member in sorted(members.items())
        if not name.startswith("_") or name in OPERATORS
    }


@cache
def _set_on_self(cls):
    names = []
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if stored and ast.unparse(node.value) == "self":
            names.append(node.attr)
    return names


def _describe(function, bound=False):
    arguments = []
    for each in list(inspect.signature(function).parameters.values())[bound:]:
        kind = each.kind.name.lower()
        if "Unpack[" in str(each.annotation):
            [keywords] = _classes_in(each.annotation, function.__module__)
            arguments += [[name, "keyword_only", False] for name in keywords.__annotations__]
        required = each.default is each.empty and not kind.startswith("var_")
        arguments.append([each.name, kind, required])
    return {"kind": "function", "arguments": arguments}


def _results(function):
    if not inspect.isfunction(function):
        return []
    function = inspect.unwrap(function)
    return _classes_in(function.__annotations__.get("return"), function.__module__)


def _classes_in(hint, module):
    hint = getattr(hint, "__forward_arg__", hint)
    if isinstance(hint, str):
        hint = eval(hint, _namespace(module))
        if isinstance(hint, str):
            return _classes_in(hint, module)
    if _is_ours(hint):
        return [hint]
    parts = () if typing.get_origin(hint) is typing.Literal else typing.get_args(hint)
    return list(dict.fromkeys(cls for part in parts for cls in _classes_in(part, module)))


@cache
def _namespace(name):
    """A module's names, with those that it imports for type checkers only."""
    module = import_module(name)
    # A type alias from another module may mention pandas.
    names = {"pd": import_module("pandas"), **vars(module)}
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            exec(compile(ast.Module(node.body, []), name, "exec"), names)
    return names


def _choices():
    """What `**options`, `**parameters`, `--option`, `--set` and `data` take, by name."""
    found = {}
    for name, method in METHODS.items():
        found[f"method {name}"] = _fields(method.options)
    for entry in metadata.entry_points(group="pareto.problems"):
        if entry.value.startswith("pareto_problems."):
            definition = entry.load()
            found[f"problem {entry.name}"] = _fields(definition.parameters)
            for table in definition.tables:
                columns = [[c.name, "keyword_only", c.default is None] for c in table.columns]
                found[f"problem {entry.name} table {table.name}"] = _takes(columns)
    return found


def _fields(model):
    return _takes([[n, "keyword_only", f.is_required()] for n, f in model.model_fields.items()])


def _takes(arguments):
    return {"kind": "function", "arguments": arguments}


def _commands():
    found = {}
    for name, (module, _) in COMMANDS.items():
        app = typer.Typer(add_completion=False)
        app.command()(import_module(f"pareto.cli.{module}").command)
        given = typer.main.get_command(app).params
        places = [each for each in given if each.param_type_name == "argument"]
        flags = [(flag, each) for each in given if each not in places for flag in each.opts]
        found[f"command {name}"] = _takes(
            [[each.name, "positional_only", each.required] for each in places]
            + [[flag, "keyword_only", each.required] for flag, each in flags]
        )
        for flag, each in flags:
            found[f"command {name} {flag}"] = {"kind": "switch" if each.is_flag else "option"}
            if each.multiple:
                found[f"command {name} {flag} repeated"] = {"kind": "option"}
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(surface().items()))
    Path(sys.argv[1]).write_bytes(("{\n" + ",\n".join(lines) + "\n}\n").encode())
