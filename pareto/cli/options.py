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
        help="A name from `pareto list`, an MPS, LP or SMPS file, or model.py:function.",
    ),
]
Saved = Annotated[Path, Argument(metavar="DIR", help="A folder of saved results.")]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Where to save. Default: a folder under results/."),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="A parameter of the problem; repeat for more."),
]
Data = Annotated[
    Path | None, Option("--data", metavar="DIR", help="Your own tables; see `pareto init`.")
]
Solver = Annotated[str, Option("--solver", metavar="NAME", help="auto, highs or gurobi.")]
SolverOptions = Annotated[
    list[str] | None,
    Option("--solver-option", metavar="KEY=VALUE", help="One of the solver's own options."),
]
Engine = Annotated[
    str,
    Option(
        "--engine",
        metavar="NAME",
        help="auto, direct, relaxation, benders or bundles; decomposition picks one of those two.",
    ),
]
Size = Annotated[
    str,
    Option(
        "--size",
        metavar="small|large",
        help="Solve exactly, or to a tolerance by cheaper means. auto: large above 5,000 columns.",
    ),
]
Limits = Annotated[
    list[str] | None,
    Option("--limit", metavar="NAME=VALUE", help="An objective's worst value of interest."),
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to validate on.")
]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", help="Cores to use. Default: all.")]
Seed = Annotated[int, Option("--seed", metavar="N", help="Seed of any random choices.")]
TimeLimit = Annotated[
    float | None,
    Option("--time-limit", metavar="SECONDS", help="Stop then, and keep what was found."),
]
Points = Annotated[
    str,
    Option("--points", metavar="N|all", help="Grid size, or every point of an integer problem."),
]
Tolerance = Annotated[
    float | None,
    Option(
        "--tolerance",
        metavar="GAP",
        help="Gap to prove, as a share of each objective's range. Default: 0 for a small "
        "model, 0.01 for a large one.",
    ),
]
MethodOptions = Annotated[
    list[str] | None,
    Option(
        "--option", metavar="KEY=VALUE", help="An option of a method; see `pareto list METHOD`."
    ),
]
Labels = Annotated[
    list[str] | None,
    Option("--label", metavar="NAME=TEXT", help="An objective's words in figures and tables."),
]
Units = Annotated[
    list[str] | None,
    Option("--unit", metavar="NAME=UNIT", help="The unit that an objective's values are in."),
]
# `pareto.cli.fresh` reads the next two.
Fresh = Annotated[
    str | None,
    Option(
        "--fresh",
        metavar="FILE",
        help="A model.py:function that builds the problem on other scenarios. It may be a "
        "function of (count, seed), and gets the parameters saved with the front.",
    ),
]
Plans = Annotated[
    list[str] | None,
    Option("--plan", metavar="LABEL:VARIABLE=VALUE", help="A written plan; repeat for more."),
]
Scenarios = Annotated[
    int | None, Option("--scenarios", metavar="N", help="Fresh scenarios to draw. Default: 200.")
]
FreshSeed = Annotated[int | None, Option("--seed", metavar="N", help="Their seed.")]
Confidence = Annotated[
    float, Option("--confidence", metavar="LEVEL", help="That of the intervals.")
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
