"""What a user may state about files whose content does not settle how to read them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import field_validator

from pareto.base.parameters import Parameters
from pareto.data.reading.toml import read_toml

FORMAT_FILE = "format.toml"
DateOrder = Literal["day-first", "month-first", "year-first"]


class Conventions(Parameters):
    decimal: Literal[".", ","] | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    # The local clock of a history.
    time_zone: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str) -> str:
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError("no such encoding; Windows code pages are named like cp1250") from None
        return name

    @field_validator("time_zone")
    @classmethod
    def _on_the_map(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("no such time zone; they are named like Europe/Berlin") from None
        return name


def conventions_for(path: Path | None, stated: Mapping[str, Any]) -> Conventions:
    """The conventions for a file. `stated` wins, then its section of format.toml, then the top."""
    values: dict[str, Any] = {}
    owner = "table format"
    if path and (beside := path.parent / FORMAT_FILE).is_file():
        owner = str(beside)
        entries = read_toml(beside)
        values = {key: value for key, value in entries.items() if not isinstance(value, dict)}
        for key, section in entries.items():
            if isinstance(section, dict) and key.casefold() == path.stem.casefold():
                values |= section
    values |= {key: value for key, value in stated.items() if value is not None}
    return Conventions.checked(values, owner)


def how_to_state(*lines: str) -> str:
    return f"put {' or '.join(lines)} in a file {FORMAT_FILE} beside the data"
