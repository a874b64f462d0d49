"""Checked parameters of problems and methods."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from pareto.errors import InputError, unknown


def check_confidence(value: float) -> float:
    """Return `value` if it is a confidence level; a percentage gets a hint."""
    if 0 < value < 1:
        return value
    hint = f"; for {value:g}% write {value / 100:g}" if 1 < value < 100 else ""
    raise InputError(f"confidence must lie strictly between 0 and 1, not {value:g}{hint}")


Confidence = Annotated[float, AfterValidator(check_confidence)]


class Parameters(BaseModel):
    """Subclass this with one described field a parameter. Unknown names are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def checked(cls, values: Mapping[str, Any], owner: str) -> Self:
        """Parse `values`, text included, or raise an InputError that names `owner`."""
        for name in values:
            if name not in cls.model_fields:
                raise unknown(f"{owner} parameter", name, cls.model_fields)
        try:
            return cls(**values)
        except ValidationError as error:
            faults: dict[str, list[str]] = {}
            for fault in error.errors():
                name = str(fault["loc"][0]) if fault["loc"] else ""
                subject = f"{name}={values[name]!r}" if name in values else name or "values"
                faults.setdefault(subject, []).append(fault["msg"].removeprefix("Value error, "))
            text = "; ".join(f"{subject}: {', or '.join(why)}" for subject, why in faults.items())
            raise InputError(f"Bad {owner} parameter {text.rstrip('.')}.") from None
