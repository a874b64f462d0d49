"""Values as they are written in a TOML file."""

import json
from collections.abc import Mapping
from typing import Any


def spell(value: Any) -> str:
    """A JSON value other than null, in TOML."""
    if isinstance(value, Mapping):
        entries = (f"{spell(key)} = {spell(item)}" for key, item in value.items())
        return f"{{{', '.join(entries)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(spell, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
