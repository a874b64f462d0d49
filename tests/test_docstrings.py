"""Every public name has a NumPy-style docstring that is complete, and whose examples run."""

import doctest
import inspect
import re
from functools import cache

import pytest

import pareto
from pareto.methods import METHODS
from pareto.plots.fronts import FrontOptions
from tests.releases.surface import _exported, _is_ours, _members, _results


def public():
    """The public functions and classes, and the classes that they lead to, by name."""
    found, queue = {}, [thing for _, thing, _ in _exported(pareto)]
    for thing in queue:
        if not (_is_ours(thing) or inspect.isfunction(thing)):
            continue
        if thing in found.values():
            continue
        found[f"{thing.__module__}.{thing.__name__}"] = thing
        queue += _results(thing)
        if _is_ours(thing):
            queue += [each for _, leads_to in _members(thing).values() for each in leads_to]
    return found


PUBLIC = public()


@cache
def sections(docstring):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(docstring, *headings):
    """The names that have a description under these headings."""
    text = "\n".join(sections(docstring).get(heading, "") for heading in headings)
    entries = re.findall(r"^([\w*][\w*, ]*?)(?: : .*)?\n {4}\S", text, flags=re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def function_faults(function, docstring):
    if not docstring:
        yield "has no docstring"
        return
    signature = inspect.signature(function)
    taken = set(signature.parameters) - {"self", "cls"}
    listed = described(docstring, "Parameters")
    yield from (f"does not describe {name}" for name in sorted(taken - listed))
    yield from (f"describes {name}, which it does not take" for name in sorted(listed - taken))
    if signature.return_annotation not in (None, "None") and "Returns" not in sections(docstring):
        yield "does not say what it returns"


def class_faults(cls):
    # A dataclass without a docstring gets its signature as one.
    if not cls.__doc__ or cls.__doc__.startswith(f"{cls.__name__}("):
        yield "has no docstring"
        return
    own = inspect.cleandoc(cls.__doc__)
    if "__init__" in vars(cls) and not hasattr(cls, "__dataclass_fields__"):
        yield from function_faults(cls.__init__, own)
    inherited = [inspect.getdoc(base) or "" for base in cls.__mro__ if _is_ours(base)]
    fields = set().union(*(described(each, "Parameters", "Attributes") for each in inherited))
    members = {name: each for name, (each, _) in _members(cls).items() if name[0] != "_"}
    for name in sorted(described(own, "Attributes") - members.keys()):
        yield f"describes {name}, which it does not have"
    for name, description in members.items():
        member = getattr(cls, name, None)
        if description["kind"] == "function":
            faults = function_faults(member, inspect.getdoc(member))
            yield from (f"{name} {fault}" for fault in faults)
        elif isinstance(member, property | pareto.authoring.cached_property):
            if not any(getattr(vars(base).get(name), "__doc__", "") for base in cls.__mro__):
                yield f"{name} has no docstring"
        elif name not in fields:
            yield f"does not describe {name}"


def faults(thing):
    if inspect.isclass(thing):
        return list(class_faults(thing))
    return list(function_faults(thing, inspect.getdoc(thing)))


def test_every_public_name_is_documented_in_full():
    assert {"pareto.methods.solve", "pareto.methods.single.Optimum"} <= PUBLIC.keys()
    assert [f"{name}: {fault}" for name, thing in PUBLIC.items() for fault in faults(thing)] == []


def test_what_a_docstring_lacks_is_noticed():
    def bare() -> None: ...

    def outdated(first, second) -> int:
        """Add two numbers.

        Parameters
        ----------
        first, third : int
            The numbers.
        """

    assert faults(bare) == ["has no docstring"]
    assert faults(outdated) == [
        "does not describe second",
        "describes third, which it does not take",
        "does not say what it returns",
    ]


def test_keywords_that_are_passed_on_are_listed_in_one_place():
    options = sections(inspect.getdoc(pareto.solve))["Parameters"]
    for name, method in METHODS.items():
        assert f'``"{name}"``' in options
        assert [key for key in method.options.model_fields if f"``{key}``" not in options] == []
    drawing = described(inspect.getdoc(pareto.plots.plot_fronts), "Parameters")
    assert FrontOptions.__annotations__.keys() <= drawing


EXAMPLES = [
    example
    for name, thing in PUBLIC.items()
    for example in doctest.DocTestFinder().find(thing, name, globs={"pareto": pareto})
    if example.examples
]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_examples_give_what_they_show(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example.globs["__name__"] = "__main__"
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=report.append).failed, "".join(report)
