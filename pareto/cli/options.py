"""Options that several commands share, and their reading."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from pareto.errors import InputError

if TYPE_CHECKING:
    from pareto.problem import Problem

Target = Annotated[
    str,
    Argument(
        metavar="PROBLEM|FILE",
        help="A problem's name from `pareto list`; an MPS, LP or SMPS file; or model.py:function, "
        "a Python function that returns the problem.",
    ),
]
Saved = Annotated[Path, Argument(metavar="DIR", help="A folder of saved results.")]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Where to save. Default: a folder under results/."),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a parameter of the problem; repeat for more."),
]
Data = Annotated[
    Path | None,
    Option(
        "--data",
        metavar="DIR",
        help="Read the problem's data from here. `pareto init` writes tables to start from.",
    ),
]
Solver = Annotated[
    str,
    Option(
        "--solver",
        metavar="NAME",
        help="highs or gurobi. auto takes Gurobi if it has a full licence, and otherwise HiGHS.",
    ),
]
SolverOptions = Annotated[
    list[str] | None,
    Option(
        "--solver-option",
        metavar="KEY=VALUE",
        help="Pass an option to the solver, under the solver's own name for it; repeat for more.",
    ),
]
Engine = Annotated[
    str,
    Option(
        "--engine",
        metavar="NAME",
        help="How each point is solved: auto, direct (one MILP), relaxation (LP first), or by "
        "decomposition with benders or bundles. The name decomposition picks between those "
        "last two.",
    ),
]
Size = Annotated[
    str,
    Option(
        "--size",
        metavar="small|large",
        help="Treat the model as small (solved exactly by default) or large (solved to a "
        "tolerance, by faster means). auto treats it as large above 5,000 variables.",
    ),
]
Limits = Annotated[
    list[str] | None,
    Option(
        "--limit",
        metavar="NAME=VALUE",
        help="Leave out the part of the front where this objective is worse than VALUE; repeat for "
        "more.",
    ),
]
Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Solve the fresh scenarios on the Dask cluster at this address.",
    ),
]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", help="Cores to use. Default: all.")]
Seed = Annotated[
    int,
    Option("--seed", metavar="N", help="Seed for methods that make random choices, such as nsga2."),
]
TimeLimit = Annotated[
    float | None,
    Option(
        "--time-limit",
        metavar="SECONDS",
        help="Stop after this many seconds, and keep what has been found.",
    ),
]
Points = Annotated[
    str,
    Option(
        "--points",
        metavar="N|all",
        help="How many epsilon bounds or weights to try. With 'all', every efficient point is "
        "found, if the objectives take only whole values.",
    ),
]
Tolerance = Annotated[
    list[str] | None,
    Option(
        "--tolerance",
        metavar="GAP",
        help="The optimality gap to prove for each point, as a share of each objective's range "
        "(0.01 is 1%). Default: 0 for a small model, 0.01 for a large one. Or give it in each "
        "objective's own unit, as in expected_cost=500,cvar=500.",
    ),
]
MethodOptions = Annotated[
    list[str] | None,
    Option(
        "--option",
        metavar="KEY=VALUE",
        help="Set an option of the method; repeat for more. `pareto list METHOD` lists them.",
    ),
]
Labels = Annotated[
    list[str] | None,
    Option(
        "--label",
        metavar="NAME=TEXT",
        help="The label of the objective NAME in figures and tables; repeat for more.",
    ),
]
Units = Annotated[
    list[str] | None,
    Option(
        "--unit",
        metavar="NAME=UNIT",
        help="The unit to show for the objective NAME. Its values are not converted.",
    ),
]
# `pareto.cli.fresh` reads the next two.
Fresh = Annotated[
    str | None,
    Option(
        "--fresh",
        metavar="FILE",
        help="A model.py:function that builds the same model on other scenarios. It gets the "
        "parameters that were saved with the front. If it takes (count, seed), it is called "
        "to draw the scenarios.",
    ),
]
Plans = Annotated[
    list[str] | None,
    Option(
        "--plan",
        metavar="LABEL:VARIABLE=VALUE",
        help="One first-stage value of a plan of your own, named LABEL; repeat for each variable "
        "and plan.",
    ),
]
Scenarios = Annotated[
    int | None,
    Option("--scenarios", metavar="N", help="How many fresh scenarios to draw. Default: 200."),
]
FreshSeed = Annotated[
    int | None, Option("--seed", metavar="N", help="Seed for drawing the fresh scenarios.")
]
Confidence = Annotated[
    float, Option("--confidence", metavar="LEVEL", help="Level of the confidence intervals.")
]


def naming(
    labels: list[str] | None, units: list[str] | None, problem: "Problem | None" = None
) -> dict[str, dict[str, str]]:
    """--label and --unit as the keywords of `relabel`, checked against `problem` if given."""
    named = {"labels": settings(labels, "--label", str), "units": settings(units, "--unit", str)}
    if problem is not None:
        from pareto.base.labels import relabelled

        relabelled(problem.objectives, **named)
    return named


def settings(
    pairs: list[str] | None, flag: str = "--set", read: Callable[[str], Any] | None = None
) -> dict[str, Any]:
    """KEY=VALUE pairs. A value is a number, true, false, null or other JSON; else it is text."""
    values: dict[str, Any] = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"{flag} takes KEY=VALUE, not {pair!r}.")
        if key in values:
            raise InputError(f"{flag} gives {key} twice; keep one.")
        values[key] = (read or _value)(text)
    return values


def solver_options(pairs: list[str] | None) -> dict[str, Any] | None:
    return settings(pairs, "--solver-option") or None


def _value(text: str) -> Any:
    for read in (int, float, json.loads):
        with suppress(ValueError, RecursionError):
            return read(text)
    return {"True": True, "TRUE": True, "False": False, "FALSE": False, "None": None}.get(
        text, text
    )


def tolerance(texts: list[str] | None) -> float | dict[str, Any] | None:
    """One share, or NAME=AMOUNT pairs, which commas or further flags separate."""
    if texts and any("=" in text for text in texts):
        return settings([pair for text in texts for pair in text.split(",")], "--tolerance")
    try:
        return float(texts[-1]) if texts else None
    except ValueError:
        raise InputError(
            "--tolerance takes a share such as 0.01, or an amount for each objective such as "
            f"expected_cost=500,cvar=500, not {(texts or [''])[-1]!r}."
        ) from None


def point_count(text: str) -> int | Literal["all"]:
    if text.lower() == "all":
        return "all"
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--points takes a whole number or 'all', not {text!r}.") from None


def method_options(pairs: list[str] | None) -> dict[str, Any]:
    values = settings(pairs, "--option")
    own = {"method", "methods", "points", "tolerance", "solver", "jobs", "seed", "time_limit"}
    for key in sorted(values.keys() & (own | {"engine", "limits", "size", "solver_options"})):
        flag = key.replace("_", "-").replace("limits", "limit").replace("options", "option")
        raise InputError(f"{key} is not set with --option; use --{flag}.")
    for key in sorted(values.keys() & {"problem", "progress", "baseline", "checkpoint"}):
        raise InputError(f"No method has the option {key!r}; see `pareto list METHOD`.")
    return values


def load_problem(target: str, data: Path | None, pairs: list[str] | None) -> "Problem":
    parameters = settings(pairs)
    if "data" in parameters:
        raise InputError("data is not set with --set; use --data DIR.")
    from pareto.catalogue.loading import load

    return load(target, data, **parameters)


def out_folder(out: Path | None, target: str, task: str) -> Path:
    """The folder to save in, by default results/TARGET-TASK, checked before any solving."""
    from pareto.io.folders import check_writable

    stem = re.sub(r"\W+", "-", Path(target).name).strip("-")[:80]
    folder = out or Path("results") / f"{stem}-{task}"
    check_writable(folder)
    return folder
