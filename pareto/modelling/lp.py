"""Read an LP file through Gurobi's reader, once other writers' habits are put in its dialect."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pareto.errors import InputError, needing_gurobipy
from pareto.modelling import text
from pareto.modelling.lp_quadratic import with_stand_ins
from pareto.modelling.special import Affine, Piecewise, unsupported
from pareto.plain.problem import PlainProblem

with needing_gurobipy(
    "Reading an LP file", "An MPS file of the same model can be read without it."
):
    import gurobipy

    from pareto.modelling.gurobi import Gurobi, names_of

_INDEX = re.compile(r"\[.*\]|\(.*\)")
_ARITHMETIC = re.compile(r"^[-\d.]|[+*^<>=]")
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GLPK_CONSTANT = re.compile(r"\\\* constant term = (\S+) \*\\")
# docplex writes the slack of a ranged row as `x + y- Rgname`.
_JOINED_SLACK = re.compile(r"(?<=\S)([-+]) (?=Rg)")
# name: y = x slope (x1, y1) (x2, y2) slope
_CURVE = re.compile(r"\s*(\S+):\s*(\S+)\s*=\s*(\S+)\s+([^\s(]+)\s*((?:\([^()]*\)\s*)+)(\S+)")
_AFTER_CURVES = ("end", "sos", "bounds", "binaries", "generals", "semi-continuous")


def read(file: Path) -> PlainProblem:
    curves: list[str] = []
    products: dict[str, tuple[str, str]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        copy, log = Path(scratch) / "model.lp", Path(scratch) / "model.log"
        with text.opened(file) as source, copy.open("w", encoding="utf-8") as target:
            target.writelines(with_stand_ins(_translated(source, curves), products))
        try:
            environment = gurobipy.Env(params={"LogToConsole": 0, "LogFile": str(log)})
        except gurobipy.GurobiError as error:
            message = f"Gurobi cannot start ({error}); save the model as MPS instead."
            raise InputError(message) from None
        try:
            with environment, gurobipy.read(str(copy), environment) as model:
                _fold_constants(model)
                stated = _without_stand_ins(model, products)
                flat = _with_curves(model, " ".join(curves))
                return flat.problem(*_with_products(flat, stated))
        except (gurobipy.GurobiError, UnicodeError) as error:
            found = re.search(
                r"(?s)Error reading.*? (at line.*)", log.read_text("utf-8", "replace")
            )
            detail = " ".join(found[1].split())[:300] if found else error
            raise InputError(f"it is not a valid LP file: {detail}") from None


def _translated(lines: Iterable[str], curves: list[str]) -> Iterator[str]:
    """Line for line, so that errors keep their numbers. CPLEX's Pwl section goes to `curves`."""
    ended, in_curves = False, False
    for line in lines:
        if constant := _GLPK_CONSTANT.match(line):
            value = text.number(constant[1])
            line = f" {'-' if value < 0 else '+'} {abs(value)!r}\n"
        content = line.partition("\\")[0].strip()
        if content:
            ended = content[-4:].lower().split()[-1] == "end"
        if re.search(r"= *[01] +<->? ", content):
            name = content.partition(":")[0][:40]
            raise unsupported(
                "two-way or reversed indicators", [name], "write each as one-way ones"
            )
        if content.lower() == "pwl":
            in_curves, line = True, "\n"
        elif in_curves and content.lower() not in _AFTER_CURVES:
            curves.append(content)
            line = "\n"
        else:
            in_curves = False
        yield _JOINED_SLACK.sub(r" \1 ", line)
    if not ended:
        raise InputError("its last word is not End, so it may have been cut short.")


def _fold_constants(model: Any) -> None:
    """Gurobi reads a constant in an objective as a variable, and likewise `2x` or `x+y`."""
    variables = model.getVars()
    names = names_of(model, "VarName", variables)
    known = set(names)
    for name, variable in zip(names, variables, strict=True):
        bare = _INDEX.sub("", name)
        if _NUMBER.fullmatch(name) and _is_only_in_objectives(model, variable):
            for number in range(model.NumObj if model.IsMultiObj else 0):
                model.Params.ObjNumber = number
                model.ObjNCon += variable.ObjN * float(name)
                model.update()
            if not model.IsMultiObj:
                model.ObjCon += variable.Obj * float(name)
            model.remove(variable)
            model.update()
        elif _NUMBER.fullmatch(name):
            raise InputError(
                f"the constant {name} stands among a constraint's variables; move it to the right."
            )
        elif _ARITHMETIC.search(bare) or ("-" in bare and known.intersection(name.split("-"))):
            raise InputError(
                f"{name[:80]!r} would be read as one variable; put spaces between numbers, signs "
                "and names."
            )


def _without_stand_ins(
    model: Any, products: dict[str, tuple[str, str]]
) -> list[list[tuple[str, str, float]]]:
    """Remove them. Gives each objective's products, as two names and a coefficient."""
    if not products:
        return []
    by_name = dict(zip(names_of(model, "VarName", model.getVars()), model.getVars(), strict=True))
    stand_ins, found = [by_name[name] for name in products], []
    for number in range(model.NumObj):
        model.Params.ObjNumber = number
        terms = zip(products.values(), model.getAttr("ObjN", stand_ins), strict=True)
        found.append([(*pair, value) for pair, value in terms if value])
    model.remove(stand_ins)
    model.update()
    return found


def _with_products(flat: Gurobi, stated: list[list[tuple[str, str, float]]]) -> tuple[Any, Any]:
    """The objectives and their senses, as `Flat.problem` takes them."""
    if not stated:
        return None, None
    variable, objectives = dict(zip(flat.names, flat.variables, strict=True)), {}
    for (name, own), terms in zip(flat.declared().items(), stated, strict=True):
        products = (value * variable[one] * variable[other] for one, other, value in terms)
        objectives[name] = own.expression + gurobipy.quicksum(products)
    return objectives, [own.sense for own in flat.declared().values()]


def _is_only_in_objectives(model: Any, variable: Any) -> bool:
    indicators = (
        model.getGenConstrIndicator(item)[2]
        for item in model.getGenConstrs()
        if item.GenConstrType == gurobipy.GRB.GENCONSTR_INDICATOR
    )
    used = any(row.getVar(i).sameAs(variable) for row in indicators for i in range(row.size()))
    return not (used or model.getCol(variable).size())


def _with_curves(model: Any, section: str) -> Gurobi:
    if rest := _CURVE.sub("", section).strip():
        raise InputError(f"the Pwl section cannot be read at {rest[:60]!r}.")
    flat, curves = Gurobi(model), []
    column_of = {name: column for column, name in enumerate(flat.names)}
    for name, y, x, before, pairs, after in _CURVE.findall(section):
        if not (x in column_of and y in column_of):
            raise InputError(
                f"{name} uses {x} and {y}, but one of them appears nowhere else in the model."
            )
        fields = [pair.split(",") for pair in re.findall(r"\(([^()]*)\)", pairs)]
        for pair in fields:
            text.expect(pair, (2,), "a point")
        points = [tuple(map(text.number, pair)) for pair in fields]
        terms = Affine.of(column_of[x]), Affine.of(column_of[y])
        slopes = text.number(before), text.number(after)
        curves.append(Piecewise.with_slopes(name, *terms, points, *slopes))
    flat.base = replace(flat.base, special=(*flat.base.special, *curves))
    return flat
