"""What editors and type checkers see of the package is what a program gets."""

import ast
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pareto


def test_type_checkers_see_exactly_the_public_names():
    tree = ast.parse(Path(pareto.__file__).read_text())
    [hidden] = [node for node in tree.body if isinstance(node, ast.If)]
    seen = {alias.asname: node.module for node in hidden.body for alias in node.names}
    assert sorted(seen) == dir(pareto)
    for name, module in seen.items():
        assert getattr(pareto, name) is getattr(import_module(module), name)


def test_the_api_reference_matches_the_docstrings():
    script = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "make_api.py"))
    current = script["PAGE"].read_text(encoding="utf-8") == script["reference"]()
    assert current, "run `python docs/make_api.py`"


def test_importing_the_package_loads_nothing_else():
    script = "import pareto, sys; print([m for m in sys.modules if 'pareto' in m or m == 'numpy'])"
    loaded = ast.literal_eval(subprocess.check_output([sys.executable, "-c", script], text=True))
    assert [name for name in loaded if not name.startswith("__editable__")] == ["pareto"]
