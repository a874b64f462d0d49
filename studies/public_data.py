"""Where tests and benchmarks find the public data that docs/reference/public-data.md lists."""

import os
from pathlib import Path

SETTING = "PARETO_PUBLIC_DATA"


def folder() -> Path:
    """The folder that the setting names; without it, `shared` beside the checkout."""
    named = os.environ.get(SETTING)
    if not named:
        return Path(__file__).resolve().parents[2] / "shared"
    if not Path(named).is_dir():
        raise NotADirectoryError(f"{SETTING} is {named!r}, which is not a folder.")
    return Path(named).resolve()
