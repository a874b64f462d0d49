"""Each script of the gallery checks its own answers, so running it is the test."""

import ast
import re
import runpy
from pathlib import Path

import pytest

import pareto
from tests.sweeps import long

SCRIPTS = sorted((Path(__file__).parents[2] / "examples" / "gallery").glob("*.py"))
SLOW = ("batch_study", "microgrid", "pypsa_co2", "reserve_market")


@pytest.mark.parametrize(
    "script",
    [pytest.param(one, marks=long if one.stem in SLOW else (), id=one.stem) for one in SCRIPTS],
)
def test_a_script_passes_its_checks_and_saves_its_figures(script, tmp_path, monkeypatch):
    if "pypsa" in script.stem:
        pytest.importorskip("pypsa")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    # The site finds a script's figures by this pattern, so it must match them all.
    named = re.findall(r'save_figure\(.*"results/([\w-]+)"\)', script.read_text(encoding="utf-8"))
    assert named and sorted(named) == sorted(file.stem for file in Path("results").glob("*.png"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_script_asserts_something_and_uses_only_public_names(script):
    nodes = list(ast.walk(ast.parse(script.read_text(encoding="utf-8"))))
    assert any(isinstance(node, ast.Assert) for node in nodes)
    public = {"pareto": pareto.__all__, "plots": pareto.plots.__all__}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("pareto"):
            assert node.module == "pareto"
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            if isinstance(node.value, ast.Name) and node.value.id in public:
                assert node.attr in public[node.value.id]
