"""Keeps text from being run as a formula when a spreadsheet opens a CSV file."""

import re
from typing import Any

# Apostrophes count too, so that escaping can be undone exactly.
_RISKY = re.compile(r"[\s']*[=+\-@＝＋－＠]|'*[\t\r]")


def escape(value: Any) -> Any:
    """Text that could start a formula gets a leading apostrophe. Numbers are left alone."""
    return f"'{value}" if isinstance(value, str) and _RISKY.match(value) else value


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text, 1) else text
