"""A study file spread out into cases: problems × parameter values × methods × seeds."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

from pareto import solvers
from pareto.batch.schema import (
    MAX_CASES,
    Choose,
    MethodEntry,
    ProblemEntry,
    Section,
    StudyFile,
    Validate,
)
from pareto.catalogue import loading
from pareto.errors import InputError, ParetoError, unknown
from pareto.methods import METHODS, Request, plan
from pareto.problem import Problem


@dataclass(frozen=True, eq=False)
class Variant:
    """One problem at one set of parameter values."""

    name: str
    target: str | Problem
    data: Any
    parameters: Mapping[str, Any]
    swept: Mapping[str, Any]
    labels: Mapping[str, str] | None = None
    units: Mapping[str, str] | None = None
    choice: Choose | None = None
    validation: Validate | None = None

    @property
    def title(self) -> str:
        return ", ".join([self.name, *pairs(self.swept)])

    def build(self) -> Problem:
        if isinstance(self.target, Problem):
            return self.target
        return loading.load(self.target, self.data, **self.parameters)


@dataclass(frozen=True, eq=False)
class Case:
    """One front to find. `seed` is None for a method that makes no random choice."""

    variant: Variant
    method: str
    swept: Mapping[str, Any]
    seed: int | None
    # The keywords of `pareto.solve`, apart from the seed and jobs.
    settings: Mapping[str, Any]
    # Whether this is the front that the others of its problem are measured from.
    baseline: bool = False

    @property
    def recipe(self) -> str:
        """The method and its swept options, such as "nsga2, population=12"."""
        return ", ".join([self.method, *pairs(self.swept)])

    @property
    def label(self) -> str:
        """The method, swept values and seed: a name that is unique within the problem."""
        seed = [] if self.seed is None else [f"seed {self.seed}"]
        return ", ".join([self.recipe, *pairs(self.variant.swept), *seed])

    @property
    def title(self) -> str:
        return f"{self.variant.name}, {self.label}"

    @property
    def plan(self) -> Request:
        return plan(**self.settings, seed=self.seed or 0)


def pairs(values: Mapping[str, Any]) -> list[str]:
    return [f"{key}={value}" for key, value in values.items()]


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Prefix any error in the block with the part of the study that caused it."""
    try:
        yield
    except ParetoError as error:
        raise type(error)(f"{place}: {error}") from None


def expand(study: StudyFile, base: Path) -> list[Case]:
    """Every case, in the file's order. Methods and their options are checked; nothing is built."""
    count = _count(study)
    if count > MAX_CASES:
        raise InputError(
            f"this makes {count:,} cases, and the limit is {MAX_CASES:,}; "
            "sweep fewer values, or split the study."
        )
    cases = []
    for entry in study.problems:
        seeds: Sequence[int | None] = entry.seeds or study.seeds
        recipes = [
            (method.label, swept, seed, settings)
            for method in study.methods
            for swept in _grid(method.sweep)
            for settings in [_settings(study, entry, method, swept)]
            for seed in (seeds if _is_random(method) else [None])
        ]
        own = [
            Case(variant, *recipe)
            for variant in _variants(study, entry, base)
            for recipe in recipes
        ]
        if wanted := entry.baseline or study.baseline:
            with blaming(f"baseline of {entry.label}"):
                place = _find(own, wanted)
            own[place] = replace(own[place], baseline=True)
        cases += own
    return cases


def _count(study: StudyFile) -> int:
    random = sum(_size(method.sweep) for method in study.methods if _is_random(method))
    others = sum(_size(method.sweep) for method in study.methods) - random
    return sum(
        _size(entry.sweep) * (others + random * len(entry.seeds or study.seeds))
        for entry in study.problems
    )


def _size(sweep: Mapping[str, list[Any]]) -> int:
    return prod(map(len, sweep.values()))


def _grid(sweep: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(sweep, values, strict=True)) for values in product(*sweep.values()))


def _is_random(entry: MethodEntry) -> bool:
    if entry.method not in METHODS:
        raise unknown("method", entry.method, METHODS)
    return METHODS[entry.method].random


def _settings(
    study: StudyFile, problem: ProblemEntry, method: MethodEntry, swept: Mapping[str, Any]
) -> dict[str, Any]:
    options = {**method.options, **problem.options.get(method.label, {}), **swept}
    with blaming(f"{problem.label}, {method.label}"):
        known = [*METHODS[method.method].options.model_fields, *Section.model_fields]
        if others := options.keys() - set(known):
            raise unknown(f"{method.method} option", min(others), known)
        settings = {**study.settings, **problem.settings, **method.settings, **options}
        # Chosen here, so that every worker uses the solver that the fingerprint names.
        settings["solver"] = solvers.choose(plan(method.method, **settings).common.solver)[0]
    return {"method": method.method, **settings}


def _variants(study: StudyFile, entry: ProblemEntry, base: Path) -> Iterator[Variant]:
    target, data = _target(entry.problem, base), entry.data
    if isinstance(data, str | PathLike):
        data = _locate(data, base)
    choice = (study.choose if entry.choose is None else entry.choose) or None
    validation = (study.validation if entry.validation is None else entry.validation) or None
    if validation:
        validation = validation.model_copy(update={"fresh": _target(validation.fresh, base)})
    for swept in _grid(entry.sweep):
        own = {**entry.parameters, **swept}, swept, entry.labels, entry.units, choice, validation
        yield Variant(entry.label, target, data, *own)


def _target(target: Any, base: Path) -> Any:
    is_file = isinstance(target, str) and target not in loading.names()
    # Anything else stays as it is, to be reported as a misspelt name.
    return str(_locate(target, base)) if is_file and re.search(r"[./\\]", target) else target


def _locate(path: str | PathLike[str], base: Path) -> Path:
    with suppress(RuntimeError):
        return base / Path(path).expanduser()
    return base / path


def _find(cases: list[Case], wanted: Mapping[str, Any]) -> int:
    """The first case that has every value in `wanted`."""
    described = [
        {"seed": case.seed, **case.swept, **case.variant.swept, "method": case.method}
        for case in cases
    ]
    keys = list(dict.fromkeys(key for values in described for key in values))
    if others := wanted.keys() - set(keys):
        raise unknown("key", min(others), keys)
    for place, values in enumerate(described):
        if all(values.get(key) == value for key, value in wanted.items()):
            return place
    raise InputError(
        f"no case has {', '.join(pairs(wanted))}; name one that the study runs, "
        f"such as {cases[0].label}."
    )
