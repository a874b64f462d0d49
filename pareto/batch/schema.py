"""The schema of a study file."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    model_validator,
)

from pareto.data.reading.toml import read_toml
from pareto.errors import InputError, unknown
from pareto.problem import Problem
from pareto.validation.pools import MOST_POOL
from pareto.validation.validation import MOST_REPLICATIONS

MAX_CASES = 100_000


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _distinct(values: list[Any]) -> list[Any]:
    seen = set()
    for value in values:
        if repr(value) in seen:
            raise ValueError(f"{value!r} is listed twice; keep one")
        seen.add(repr(value))
    return values


def _refuse_overlap(sweep: Mapping[str, Any], fixed: Mapping[str, Any]) -> None:
    for key in sorted(sweep.keys() & fixed.keys()):
        raise ValueError(f"{key} is both fixed and swept; keep one")


def _target(value: Any) -> Any:
    if not isinstance(value, str | PathLike | Problem):
        raise ValueError("give a problem's name or a model file")
    return str(value) if isinstance(value, PathLike) else value


def _fresh(value: Any) -> Any:
    return value if value is None or callable(value) else _target(value)


def _data(value: Any) -> Any:
    if not isinstance(value, str | PathLike | Mapping):
        raise ValueError("give the path of a folder or file")
    return value


def _short_form(key: str) -> BeforeValidator:
    """Lets "name" stand for {key = "name"}."""
    return BeforeValidator(lambda entry: entry if isinstance(entry, Mapping) else {key: entry})


_SOME = Field(min_length=1, max_length=MAX_CASES)
Value = Annotated[Any, BeforeValidator(_plain)]
Values = Annotated[list[Value], _SOME, AfterValidator(_distinct)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**32), BeforeValidator(_plain)]
Seeds = Annotated[list[Seed], _SOME, AfterValidator(_distinct)]
Number = Annotated[float, Field(strict=True), BeforeValidator(_plain)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_plain)]
Baseline = Annotated[dict[str, Value], _short_form("method")]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in values:
            if key not in known:
                raise unknown("key", key, known)
        return values


class Choose(_Table):
    """The arguments of `pareto.choose`, which checks them."""

    rule: str | None = None
    limit: Number | dict[str, Number] | None = None
    weights: list[Number] | dict[str, Number] | None = None


class Validate(_Table):
    """The arguments of `pareto.validate`. `parameters` are for the function `fresh`."""

    fresh: Annotated[Any, AfterValidator(_fresh)] = None
    parameters: dict[str, Value] = {}
    scenarios: Annotated[Whole, Field(ge=2)] | None = None
    seed: Seed | None = None
    replications: Annotated[Whole, Field(ge=2, le=MOST_REPLICATIONS)] | None = None
    pool: Annotated[Whole, Field(ge=2, le=MOST_POOL)] | None = None
    confidence: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    points: Literal["all", "chosen"] = "all"
    time_limit: Annotated[Number, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _parameters_have_a_use(self) -> Self:
        if self.parameters and not isinstance(self.fresh, str):
            raise ValueError(
                'these parameters are passed to fresh = "model.py:function"; give that too, or '
                "leave them out"
            )
        return self


def _switch(table: type[_Table], key: str) -> PlainValidator:
    """Lets true stand for the defaults, and "text" for {key = "text"}. False turns it off."""

    def read(entry: Any) -> Any:
        if entry is False or entry is None:
            return entry
        whole = {} if entry is True else entry if isinstance(entry, Mapping) else {key: entry}
        return table.model_validate(whole)

    return PlainValidator(read)


Choosing = Annotated[Choose | Literal[False] | None, _switch(Choose, "rule")]
# BaseModel has a method named validate.
Validating = Annotated[
    Validate | Literal[False] | None, _switch(Validate, "fresh"), Field(alias="validate")
]


class Section(_Table):
    """Settings that the study, a problem or a method may give. Methods check their values."""

    points: Value = None
    tolerance: Number | dict[str, Number] | None = None
    limits: dict[str, Number] | None = None
    engine: str | None = None
    size: str | None = None
    solver: str | None = None
    solver_options: dict[str, Value] | None = None
    time_limit: Number | None = None

    @property
    def settings(self) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in Section.model_fields}
        return {key: value for key, value in values.items() if value is not None}


class MethodEntry(Section):
    method: str
    name: str = ""
    options: dict[str, Value] = {}
    sweep: dict[str, Values] = {}

    @property
    def label(self) -> str:
        return self.name or self.method

    @model_validator(mode="after")
    def _fixed_or_swept(self) -> Self:
        _refuse_overlap(self.sweep, {**self.options, **self.settings})
        return self


class ProblemEntry(Section):
    problem: Annotated[Any, AfterValidator(_target)]
    name: str = ""
    data: Annotated[Any, AfterValidator(_data)] | None = None
    parameters: dict[str, Value] = {}
    sweep: dict[str, Values] = {}
    # A method's name -> options that apply to this problem only.
    options: dict[str, dict[str, Value]] = {}
    seeds: Seeds | None = None
    baseline: Baseline | None = None
    choose: Choosing = None
    validation: Validating = None
    # An objective's name -> its words, or its unit, in the study's figures and tables.
    labels: dict[str, str] = {}
    units: dict[str, str] = {}

    @property
    def label(self) -> str:
        return self.name or (self.problem if isinstance(self.problem, str) else "problem")

    @model_validator(mode="after")
    def _usable_parameters(self) -> Self:
        _refuse_overlap(self.sweep, self.parameters)
        given = {*self.parameters, *self.sweep}
        if "data" in given:
            raise ValueError("data is not a parameter; list the problem once for each `data`")
        if isinstance(self.problem, Problem) and (given or self.data is not None):
            raise ValueError(
                "a Problem that is already built takes no parameters or data; build each "
                "variant, and list them all"
            )
        return self


class StudyFile(Section):
    title: str = "Study"
    problems: Annotated[list[Annotated[ProblemEntry, _short_form("problem")]], _SOME]
    methods: Annotated[list[Annotated[MethodEntry, _short_form("method")]], _SOME] = [
        MethodEntry(method="augmecon")
    ]
    seeds: Seeds = [0]
    baseline: Baseline | None = None
    choose: Choosing = None
    validation: Validating = None

    @model_validator(mode="after")
    def _names_are_clear(self) -> Self:
        methods = [entry.label for entry in self.methods]
        for labels in (methods, [entry.label for entry in self.problems]):
            try:
                _distinct(labels)
            except ValueError as error:
                raise ValueError(f"{error}, or give each its own `name`") from None
        for entry in self.problems:
            if others := entry.options.keys() - set(methods):
                raise unknown(f"method in the options of {entry.label}:", min(others), methods)
        return self


def read_study(source: str | PathLike[str] | Mapping[str, Any]) -> tuple[StudyFile, str, Path]:
    """The study, what to call it in errors, and the folder that its paths start from."""
    if isinstance(source, Mapping):
        values, origin, base = dict(source), "study", Path.cwd()
    elif isinstance(source, str | PathLike):
        values, origin, base = read_toml(Path(source)), str(source), Path(source).absolute().parent
    else:
        raise InputError(f"A study is a TOML file or a mapping, not a {type(source).__name__}.")
    try:
        return StudyFile.model_validate(values), origin, base
    except ValidationError as error:
        faults = [_describe(fault) for fault in error.errors()[:5]]
        raise InputError(f"{origin}: {'; '.join(faults)}.") from None


def _describe(fault: Mapping[str, Any]) -> str:
    place = "".join(
        f" (entry {step + 1})" if isinstance(step, int) else f".{step}" for step in fault["loc"]
    ).lstrip(".")
    if fault["type"] == "missing":
        return f"{place} is missing"
    message = fault["msg"].removeprefix("Value error, ").rstrip(".")
    if fault["type"] == "too_long":
        message = f"a study holds at most {MAX_CASES:,} cases; list fewer values"
    elif fault["type"] == "list_type":
        message = "write a list, such as [a, b], or tables headed [[name]]"
    if isinstance(fault["input"], str | int | float):
        place += f" = {fault['input']!r:.60}"
    return f"{place}: {message}" if place else message
