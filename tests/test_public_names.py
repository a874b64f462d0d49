"""What editors and type checkers see of the package is what a program gets."""

import ast
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from inspect import ismodule
from pathlib import Path

import pareto


def test_type_checkers_see_exactly_the_public_names():
    tree = ast.parse(Path(pareto.__file__).read_text())
    [hidden] = [node for node in tree.body if isinstance(node, ast.If)]
    seen = {alias.asname: node.module for node in hidden.body for alias in node.names}
    assert sorted(seen) == dir(pareto)
    for name, module in seen.items():
        assert getattr(pareto, name) is getattr(import_module(module), name)


def test_the_reference_lists_every_public_name():
    page = Path(__file__).parents[1] / "docs" / "reference" / "api.md"
    names = re.findall(r"^ +~?(pareto\.[\w.]+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    listed = [pkgutil.resolve_name(name) for name in names]
    inside = [getattr(pareto, name) for name in pareto.__all__]
    missing = [
        f"{module.__name__}.{name}"
        for module in (pareto, *filter(ismodule, inside))
        for name in module.__all__
        if not ismodule(thing := getattr(module, name)) and thing not in listed
    ]
    assert missing == []


def test_importing_the_package_loads_nothing_else():
    script = "import pareto, sys; print([m for m in sys.modules if 'pareto' in m or m == 'numpy'])"
    loaded = ast.literal_eval(subprocess.check_output([sys.executable, "-c", script], text=True))
    assert [name for name in loaded if not name.startswith("__editable__")] == ["pareto"]
