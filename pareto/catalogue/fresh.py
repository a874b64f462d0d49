"""A model on other scenarios, built with the parameters that fronts were made with.

`sources` are those fronts' `source`, and `given` has parameters that override theirs.
"""

import inspect
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from pareto.catalogue.loading import load
from pareto.errors import InputError
from pareto.modelling import files
from pareto.problem import Problem, public

# The parameters that choose a sample. A front's own would give its own scenarios again.
SAMPLE = ("seed", "count", "scenarios", "n_scenarios", "num_scenarios")
Sources = Sequence[Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Script:
    """model.py:function with its parameters. A call gives the rest, and returns the Problem."""

    spec: str
    parameters: Mapping[str, Any]
    # The names of the arguments of a call.
    arguments: tuple[str, ...] = ()
    _function: list[Any] = field(default_factory=list, repr=False)

    @classmethod
    def of(
        cls,
        spec: str,
        given: Mapping[str, Any],
        sources: Sources = (),
        arguments: int = 0,
        function: Any = None,
    ) -> Self:
        """The function's first `arguments` are left for each call. Give it if it is at hand."""
        function = function or files.function_of(_whole(spec))
        known = inspect.signature(function).parameters
        left = tuple(known)[:arguments]
        for name in given.keys() & left:
            raise InputError(
                f"{name} cannot be set, because pareto passes it to {spec} at each call. Leave it "
                "out."
            )
        takes_any = any(each.kind == each.VAR_KEYWORD for each in known.values())
        saved = _carried(sources, spec, {*given, *left}, None if takes_any else known)
        return cls(_whole(spec), {**saved, **given}, left, [function])

    def __call__(self, *values: Any) -> Problem:
        if not self._function:
            self._function.append(files.function_of(self.spec))
        keywords = {**dict(zip(self.arguments, values, strict=True)), **self.parameters}
        return public(files.from_script(self.spec, keywords, self._function[0]))

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker runs the script itself, since what the function uses may not be picklable.
        return type(self), (self.spec, self.parameters, self.arguments)

    def recorded(self, *values: Any) -> Problem:
        """The problem, with the script and its parameters as its source."""
        return public(files.with_source(self(*values), self.spec, self.parameters))


def fresh_problem(
    target: str, given: Mapping[str, Any], sources: Sources, draws: bool
) -> Problem | Callable[[int, int], Problem]:
    """A named problem, a model file or model.py:function, which may be of (count, seed).

    `draws` says whether a number of scenarios, a seed or replications were asked for.
    """
    if not files.SCRIPT.fullmatch(target):
        # Only fronts that were made from this very problem know its parameters.
        origins = (target, str(Path(target).resolve()))
        is_own = all((each.get("name") or each.get("file")) in origins for each in sources)
        saved = _carried(sources, target, given, None if is_own else ())
        return load(
            target, sources[0].get("data") if sources and is_own else None, **saved, **given
        )
    function = files.function_of(_whole(target))
    if not _is_sampler(function, given, sources, draws):
        return Script.of(target, given, sources, 0, function).recorded()
    script = Script.of(target, given, sources, 2, function)
    # A pareto.Sampler is quickest as it is.
    return script if script.parameters or inspect.isfunction(function) else function


def own_sampler(given: Mapping[str, Any], sources: Sources) -> Script | None:
    """The function that built the fronts' problem, if that is one of (count, seed)."""
    if not files.SCRIPT.fullmatch(spec := str(sources[0].get("file"))):
        return None
    if not _is_sampler(function := files.function_of(spec), given, sources, draws=True):
        return None
    return Script.of(spec, given, sources, 2, function)


def agreed(sources: Sources, skipped: Collection[str]) -> dict[str, Any]:
    """The saved parameters but for those `skipped`. They must be the same for every front."""
    saved = [source.get("parameters", {}) for source in sources]
    names = dict.fromkeys(name for each in saved for name in each if name not in skipped)
    for name in [name for name in names if name not in SAMPLE]:
        if any(name not in each or each[name] != saved[0].get(name) for each in saved):
            raise InputError(
                f"The fronts were made with different values of {name}. Give the one to judge "
                f"them by, as --set {name}=VALUE."
            )
    return {name: saved[0][name] for name in names if name in saved[0]}


def warn_if_own(fresh: Any, source: Mapping[str, Any], name: str) -> None:
    digest = fresh.source.get("digest") if isinstance(fresh, Problem) else None
    # A named problem's digest is of its tables alone.
    is_same = digest and ("name" not in source or fresh.source == source)
    if is_same and digest == source.get("digest"):
        warnings.warn(
            f"{name} builds exactly the problem that the front was made for, so the estimates are "
            "not out of sample.",
            stacklevel=1,
        )


def _is_sampler(function: Any, given: Mapping[str, Any], sources: Sources, draws: bool) -> bool:
    """Whether it is a function of (count, seed), and is meant as one."""
    first = list(inspect.signature(function).parameters.values())[:2]
    if len(first) < 2 or "seed" not in first[1].name or given.keys() & {p.name for p in first}:
        return False
    name, is_needed = first[0].name, first[0].default is first[0].empty
    if name in (*SAMPLE, "n"):
        return draws or is_needed
    return is_needed and not any(name in source.get("parameters", {}) for source in sources)


def _carried(
    sources: Sources, target: str, skipped: Collection[str], known: Collection[str] | None
) -> dict[str, Any]:
    """The saved parameters that `target` takes: those `known`, or with None all."""
    skipped = {*SAMPLE, *skipped}
    names = {name for source in sources for name in source.get("parameters", {})} - skipped
    if unused := set() if known is None else names - set(known):
        warnings.warn(
            f"The front was made with {', '.join(sorted(unused))}, which {target} does not take. "
            "Check that both build the same model.",
            stacklevel=1,
        )
    return agreed(sources, skipped | unused)


def _whole(spec: str) -> str:
    return str(Path(spec).expanduser().absolute())
