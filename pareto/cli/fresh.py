"""The problem and the plans that a command judges, as the command line gives them.

- `fresh_scenarios` reads --fresh and --set, for the second argument of `evaluate` or `validate`.
- `problem_of` reads --problem and --set, for a command that needs a front's own scenarios.
- `read_plans` reads saved fronts, their points and written plans, as `evaluate` takes them.

A front keeps the parameters that it was built with. Each goes to a function that has a parameter
of its name, unless --set gives another value. Those that choose the scenarios never go to the
function of --fresh. `given` is --set, as `options.settings` reads it. `catalogue.fresh.Script`
binds any other function. Import this module inside a command, as it loads the library.
"""

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from typer import echo

from pareto.analysis.choice import choose
from pareto.base.text import paragraph
from pareto.catalogue.fresh import SAMPLE, Script, agreed, fresh_problem, own_sampler, warn_if_own
from pareto.catalogue.loading import IN_MEMORY, load, reload
from pareto.cli.options import settings
from pareto.cli.saved import load_result
from pareto.data.reading.toml import read_toml
from pareto.describe.summary import position
from pareto.errors import InputError
from pareto.front import Front
from pareto.modelling.files import SCRIPT
from pareto.problem import Problem
from pareto.validation.draws import Build, reloaded
from pareto.validation.judging import DEFAULT_SCENARIOS


def fresh_scenarios(
    target: str | None,
    given: Mapping[str, Any],
    fronts: Sequence[Front],
    scenarios: int | None,
    draws: bool,
) -> tuple[Problem | Build | None, int | None]:
    """What --fresh and --set describe, and the `scenarios` to pass with it.

    `draws` says whether --scenarios, --seed or --replications was given. None stands for the
    fronts' own problem, unchanged.
    """
    if target is None:
        return _from_own(given, fronts, scenarios)
    fresh = fresh_problem(target, given, [front.source for front in fronts], draws)
    used = fresh.source.get("parameters", {}) if isinstance(fresh, Problem) else {}
    used = fresh.parameters if isinstance(fresh, Script) else used
    if fronts and used.keys() - given.keys():
        listed = ", ".join(f"{name}={value}" for name, value in used.items())
        echo(paragraph(f"{target} is built with {listed}."), err=True)
    return fresh, scenarios


def problem_of(front: Front, target: str | None, pairs: list[str] | None) -> Problem:
    """The problem that a saved front was made for, or that --problem and --set describe."""
    if target:
        saved = front.source.get("parameters", {}) if front.source.get("file") else {}
        return load(target, **{**saved, **settings(pairs)})
    if pairs:
        raise InputError(
            "--set applies only together with --problem. Without that, the parameters saved with "
            "the front are used."
        )
    return own_problem([front], {}, "--problem")


def own_problem(fronts: Sequence[Front], given: Mapping[str, Any], flag: str) -> Problem:
    """An error if it cannot be built again as it was. `flag` is the option that supplies it."""
    source = fronts[0].source
    origin = source.get("name") or source.get("file")
    remedy = f"Give a function that builds it, as {flag} model.py:function."
    if not origin or source.get("data") == IN_MEMORY:
        raise InputError(f"This front's problem was made in Python, and is not saved. {remedy}")
    if any(front.source.get("edited") for front in fronts):
        raise InputError(f"This front's problem was edited after it was loaded. {remedy}")
    if (
        len({(f.source.get("name"), f.source.get("file"), f.source.get("data")) for f in fronts})
        > 1
    ):
        raise InputError(
            "These fronts belong to different problems. Give the one to evaluate them on, as "
            "--fresh model.py:function."
        )
    saved, problem = agreed([front.source for front in fronts], given), reload(source)
    return load(str(origin), source.get("data"), **{**saved, **given}) if given else problem


def read_plans(entries: Sequence[str], written: Sequence[str] = ()) -> tuple[Any, list[Front]]:
    """The plans by label, and the saved fronts that any are from. A lone front is given as it is.

    An entry is [LABEL=]DIR for a saved front or comparison, [LABEL=]DIR:POINT for a point by its
    number, knee or fuzzy, or a TOML or JSON file with a table of values for each label. `written`
    has LABEL:VARIABLE=VALUE, from --plan.
    """
    pairs: list[tuple[str, Any]] = []
    fronts: list[Front] = []
    for entry in entries:
        label, path, point = _parts(entry)
        if path.is_file():
            if label or point:
                raise InputError(
                    f"{path} already has a label for each plan. Give its path alone, without "
                    "LABEL= or :POINT."
                )
            pairs += _plans_in(path).items()
            continue
        result, stem = load_result(path), label or path.resolve().name
        named = {stem: result} if isinstance(result, Front) else _within(stem, result)
        fronts += named.values()
        for name, front in named.items():
            if point is None:
                pairs.append((name, front))
            else:
                pairs.append((name if label else f"{name}[{point}]", front[_place(front, point)]))
    by_label: dict[str, list[str]] = {}
    for text in written:
        if not (found := re.fullmatch(r"([^:=]+):(.+=.*)", text)):
            raise InputError(f"--plan takes LABEL:VARIABLE=VALUE, not {text!r}.")
        by_label.setdefault(found[1], []).append(found[2])
    pairs += [(label, settings(values, "--plan")) for label, values in by_label.items()]
    labels = [label for label, _ in pairs]
    for label in [label for label in labels if labels.count(label) > 1][:1]:
        raise InputError(f"Two plans have the label {label!r}; name one with LABEL=DIR.")
    if not pairs:
        raise InputError(
            "There are no plans to evaluate. Give a saved front, a file of plans or --plan "
            "LABEL:VARIABLE=VALUE."
        )
    if len(pairs) == 1 and isinstance(pairs[0][1], Front) and not _parts(entries[0])[0]:
        return pairs[0][1], fronts
    return dict(pairs), fronts


def drawing(front: Front, scenarios: int | None) -> tuple[Problem, int]:
    """For plans that do not know their front: what `evaluate` would draw from if they did."""
    return reloaded(front, False), DEFAULT_SCENARIOS if scenarios is None else scenarios


def _from_own(
    given: Mapping[str, Any], fronts: Sequence[Front], scenarios: int | None
) -> tuple[Problem | Build | None, int | None]:
    if not fronts:
        raise InputError(
            "These plans come with no problem to evaluate them on. Give --fresh model.py:function."
        )
    source = fronts[0].source
    is_unchanged = not given and all(front.source == source for front in fronts)
    if is_unchanged and not _is_seeded(source):
        return None, scenarios
    problem = own_problem(fronts, given, "--fresh")
    if problem.resample:
        for name in sorted(given.keys() & set(SAMPLE)):
            raise InputError(f"--scenarios and --seed choose the sample; leave out --set {name}.")
        count = DEFAULT_SCENARIOS if scenarios is None else scenarios
        return (None, scenarios) if is_unchanged else (problem, count)
    if sampler := own_sampler(given, [front.source for front in fronts]):
        return sampler, scenarios
    if not given:
        return None, scenarios
    if "seed" not in given:
        warnings.warn(
            "This front's problem cannot draw fresh scenarios, so it is only built again with "
            "the values from --set. Unless those change its scenarios, the estimates are not out "
            "of sample.",
            stacklevel=1,
        )
    else:
        warn_if_own(problem, source, "--set")
    return problem, scenarios


def _is_seeded(source: Mapping[str, Any]) -> bool:
    """Whether a script built the problem from a seed. A seed left at its default is not saved."""
    if "edited" in source or not SCRIPT.fullmatch(str(source.get("file"))):
        return False
    return "seed" in source.get("parameters", {}) or own_sampler({}, [source]) is not None


def _parts(entry: str) -> tuple[str, Path, str | None]:
    """The label, path and point. A name that exists as it is written is only a path."""
    label, rest = "", entry
    for _ in range(2):
        found = re.fullmatch(r"(.+):(-?\d+|knee|fuzzy)", rest)
        if Path(rest).exists():
            return label, Path(rest), None
        if found and Path(found[1]).exists():
            return label, Path(found[1]), found[2]
        if "=" in entry:
            label, rest = entry.split("=", 1)
    raise InputError(f"{rest} does not exist. Give [LABEL=]DIR, DIR:POINT or a file of plans.")


def _within(stem: str, fronts: Mapping[str, Front]) -> dict[str, Front]:
    return {f"{stem}: {name}": front for name, front in fronts.items()}


def _place(front: Front, point: str) -> int:
    return choose(front, point).index if point.isalpha() else position(front, int(point))


def _plans_in(path: Path) -> dict[str, Any]:
    if path.suffix.lower() not in (".toml", ".json"):
        raise InputError(f"{path}: a file of plans ends in .toml or .json.")
    try:
        plans = read_toml(path) if path.suffix.lower() == ".toml" else json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"Cannot read the plans in {path}: {error}") from None
    if not (isinstance(plans, dict) and plans and all(isinstance(v, dict) for v in plans.values())):
        raise InputError(f"{path} must have a table for each plan, such as [naive] with sold = 50.")
    return plans
