"""Reading users' TOML files."""

import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from pareto.base import limits
from pareto.base.decoding import decode
from pareto.errors import InputError

# tomllib's memory grows with the square of a dotted key's length.
_LONG_KEY = re.compile(
    r"""(?m)^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){50}"""
)


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """The content of a TOML file, however an editor encoded it."""
    text = decode(limits.read_bytes(Path(path), limits.TOML_BYTES), path, "Save it as UTF-8.")
    try:
        if _LONG_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rpartition("\n")[2]
        raise InputError(
            f"{path} is not valid TOML: {str(error)[:200]}: {line[:80]!r}. Write lines like "
            'name = 0.5, name = true or name = "text".'
        ) from None
