"""Warnings of keys in a study file that change none of its cases."""

from collections.abc import Iterator

from pareto.batch.schema import MethodEntry, ProblemEntry, Section, StudyFile
from pareto.methods import METHODS

# Why a setting of `pareto.solve` does nothing for a method, if it is that method's own value.
_IDLE = {
    "points": "{} takes no number of points",
    "tolerance": '{} has points = "all", which is exact',
}


def unused_keys(study: StudyFile) -> Iterator[str]:
    """A sentence for each. The methods' names must have been checked."""
    for key, why in dict.fromkeys([*_inherited(study), *_settings(study), *_options(study)]):
        yield f"{key} has no effect, since {why}."


def _inherited(study: StudyFile) -> Iterator[tuple[str, str]]:
    """The keys that a problem takes from the study unless it has its own."""
    if not any(METHODS[entry.method].random for entry in study.methods):
        random = " and ".join(name for name, method in METHODS.items() if method.random)
        why = f"only {random} make random choices. For other samples, sweep the problem's seed"
        yield from [("seeds", why)] * ("seeds" in study.model_fields_set)
        yield from ((f"seeds of {entry.label}", why) for entry in study.problems if entry.seeds)
    for key, field in (
        *((k, k) for k in ("seeds", "baseline", "choose")),
        ("validate", "validation"),
    ):
        is_replaced = all(getattr(entry, field) is not None for entry in study.problems)
        if is_replaced and field in study.model_fields_set and getattr(study, field):
            yield key, "every problem sets its own value"


def _settings(study: StudyFile) -> Iterator[tuple[str, str]]:
    pairs = [(problem, method) for problem in study.problems for method in study.methods]
    sections: list[tuple[str, Section]] = [("", study)]
    sections += [(f" of {entry.label}", entry) for entry in study.problems]
    sections += [(f" of {entry.label}", entry) for entry in study.methods]
    for owner, section in sections:
        own = [pair for pair in pairs if section is study or any(section is e for e in pair)]
        keys = [*section.settings]
        if isinstance(section, MethodEntry):
            keys += [key for key in (*section.options, *section.sweep) if key in _IDLE]
        for key in keys:
            causes = [_why_idle(key, section, study, *pair) for pair in own]
            if all(causes):
                yield key + owner, " and ".join(list(dict.fromkeys(causes))[:3])


def _why_idle(
    key: str, section: Section, study: StudyFile, problem: ProblemEntry, method: MethodEntry
) -> str:
    """Empty if the section's value counts in this problem under this method."""
    special = problem.options.get(method.label, {})
    layers = [
        (study, study.settings),
        (problem, problem.settings),
        (method, {**method.settings, **method.options}),
        (None, special),
        (method, method.sweep),
    ]
    if [owner for owner, values in layers if key in values][-1] is not section:
        return "a problem or method sets its own value"
    points = next((values["points"] for _, values in layers[::-1] if "points" in values), None)
    has_grid = METHODS[method.method].subproblems(2, 2) > 0
    if (key == "points" and not has_grid) or (key == "tolerance" and points in ("all", ["all"])):
        return _IDLE[key].format(method.label)
    return ""


def _options(study: StudyFile) -> Iterator[tuple[str, str]]:
    for method in study.methods:
        for key in method.options.keys() - _IDLE.keys():
            if all(key in entry.options.get(method.label, {}) for entry in study.problems):
                yield f"{key} of {method.label}", "every problem sets its own value"
        for entry in study.problems:
            for key in entry.options.get(method.label, {}).keys() & method.sweep.keys():
                yield f"{key} of {entry.label}", f"{method.label} sweeps it"
