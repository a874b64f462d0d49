"""Where gurobipy cannot be installed, the rest works and what needs it is refused by name."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

SCRIPT = r"""
import sys
sys.modules["gurobipy"] = None
import json, pathlib, pkgutil
import pareto
from pareto.cli import run

for module in pkgutil.walk_packages(pareto.__path__, "pareto."):
    if not module.name.endswith((".gurobi", ".lp", ".pypsa", ".pyomo", ".cluster")):
        __import__(module.name)
pathlib.Path("a.lp").write_text("Minimize\n x\nSubject To\n x >= 1\nEnd\n")
pathlib.Path("a.mps").write_text("NAME\nROWS\n N c\n G r\nCOLUMNS\n x c 2 r 1\nRHS\n b r 3\nENDATA")
problem = pareto.Problem.read("a.mps")
assert pareto.optimise(problem).value == 6
assert run("front dr-allocation --points 2 --out out".split()) == 0
assert pareto.Front.load("out").solver == "highs"
refusals = []
for attempt in (
    lambda: pareto.Problem.read("a.lp"),
    lambda: pareto.Problem.from_gurobi(object()),
    lambda: pareto.optimise(problem, solver="gurobi"),
    lambda: pareto.study({"problems": ["dr-allocation"], "solver": "gurobi"}, "study"),
):
    try:
        attempt()
    except pareto.InputError as error:
        refusals.append(str(error))
assert run("front never-built.py --solver gurobi".split()) == 2
print(json.dumps(refusals))
"""


def test_the_package_works_and_refuses_by_name(tmp_path):
    # A licence makes "auto" try Gurobi first.
    settings = os.environ | {"GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic")}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    needs = ["an LP file", "a Gurobi model", "solver gurobi", "solver gurobi"]
    for need, refusal in zip(needs, json.loads(done.stdout.splitlines()[-1]), strict=True):
        assert f"{need} needs gurobipy" in refusal
    assert "solver gurobi needs gurobipy" in done.stderr


@pytest.mark.parametrize(
    ("system", "machine", "wanted"),
    [
        ("win32", "ARM64", False),
        ("win32", "AMD64", True),
        ("darwin", "arm64", True),
        ("linux", "aarch64", True),
    ],
)
def test_it_is_a_dependency_wherever_it_has_a_wheel(system, machine, wanted):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    [needed] = [r for r in map(Requirement, project["project"]["dependencies"]) if "gur" in r.name]
    assert needed.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == wanted
