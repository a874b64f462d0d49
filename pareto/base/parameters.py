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


#: The type of a parameter that is a confidence level, strictly between 0 and 1.
Confidence = Annotated[float, AfterValidator(check_confidence)]


class Parameters(BaseModel):
    """The base class for the parameters of a named problem.

    It is a frozen pydantic model. Subclass it with a field for each parameter, and give each field
    a description for ``pareto list`` to show. Unknown names, NaN and infinity are refused.

    Attributes
    ----------
    model_config : dict
        The pydantic settings that enforce this.

    Examples
    --------
    >>> from pydantic import Field
    >>> class Settings(pareto.Parameters):
    ...     confidence: pareto.Confidence = Field(0.9, description="Level of the CVaR")
    ...     hours: int = Field(24, ge=1, description="Hours to plan")
    >>> Settings.checked({"hours": "12"}, "my-problem")
    Settings(confidence=0.9, hours=12)
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def checked(cls, values: Mapping[str, Any], owner: str) -> Self:
        """Check some values and make an instance from them.

        Parameters
        ----------
        values : dict
            The values by parameter. Text is converted to the field's type.
        owner : str
            Whose parameters they are, for the error message.

        Returns
        -------
        Parameters
            An instance of this class, with defaults for the values not given.

        Raises
        ------
        InputError
            If a name is unknown or a value is not allowed.
        """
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
