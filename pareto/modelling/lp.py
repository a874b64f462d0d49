"""An LP file, through Gurobi's reader: no other knows its multi-objective section."""

import re
from pathlib import Path

import gurobipy

from pareto.errors import InputError
from pareto.modelling.gurobi import from_gurobi
from pareto.problem import Problem

_INDEX = re.compile(r"\[.*\]|\(.*\)")
_ARITHMETIC = re.compile(r"^[-\d.]|[+*^<>=]")


def parse(file: Path) -> Problem:
    """`file` is a plain copy in a scratch folder, where Gurobi's log goes too."""
    log = file.with_suffix(".log")
    try:
        environment = gurobipy.Env(params={"LogToConsole": 0, "LogFile": str(log)})
    except gurobipy.GurobiError as error:
        raise InputError(f"Gurobi cannot start ({error}); save the model as MPS instead.") from None
    try:
        with environment, gurobipy.read(str(file), environment) as model:
            _refuse_joined_terms(model.getAttr("VarName", model.getVars()))
            return from_gurobi(model)
    except (gurobipy.GurobiError, UnicodeError) as error:
        found = re.search(r"(?s)Error reading.*? (at line.*)", log.read_text(errors="replace"))
        detail = " ".join(found[1].split())[:300] if found else error
        raise InputError(f"it is not a valid LP file: {detail}") from None


def _refuse_joined_terms(names: list[str]) -> None:
    """Gurobi reads `2x` or `x+y` as the name of a new variable."""
    known = set(names)
    for name in names:
        bare = _INDEX.sub("", name)
        if _ARITHMETIC.search(bare) or ("-" in bare and known.intersection(name.split("-"))):
            raise InputError(
                f"{name[:80]!r} would be read as one variable; put spaces between numbers, signs "
                "and names."
            )
