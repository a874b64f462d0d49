"""The ways in which a line of an MPS file is laid out: its fields, and where a comment starts."""

import re
from collections.abc import Container, Iterable

from pareto.errors import InputError

_DOLLAR = re.compile(r"(?<=\s)\$")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))


class Layout:
    """Free format, in which names hold no spaces."""

    def split(self, line: str) -> list[str]:
        return line.split()

    def field_at(self, line: str, start: int) -> str | None:
        """The field that starts here; None if this is the middle of one."""
        return line[start:].split(maxsplit=1)[0]

    def lacks_name(self, line: str) -> bool:
        """Whether the line leaves its column's name blank, to continue the one before."""
        return False

    def uncommented(self, line: str, declaring: int, known: Iterable[Container[str]]) -> str:
        """The line up to a `$` that starts a field, unless that field is a `known` name or among
        the first `declaring` ones. A line that starts with a lone `$` or `*` is all comment."""
        if "$" not in line and "*" not in line:
            return line
        first = self.field_at(line, len(line) - len(line.lstrip())) or ""
        if line.split()[0] in ("$", "*") and not any(first in names for names in known):
            return ""
        for match in _DOLLAR.finditer(line):
            before, field = line[: match.start()], self.field_at(line, match.start())
            if field is None or any(field in names for names in known):
                continue
            if len(before.split()) >= declaring or (field == "$" and before.strip()):
                return before
        return line


class Fixed(Layout):
    """Each field has its columns, so names may hold spaces."""

    def split(self, line: str) -> list[str]:
        fields = [text for start, end in _FIXED_FIELDS if (text := line[start:end].strip())]
        if " ".join(fields).split() != line.split():
            raise InputError("the fields are not in their fixed columns.")
        return fields

    def field_at(self, line: str, start: int) -> str | None:
        for first, end in _FIXED_FIELDS:
            if first <= start < end:
                return None if line[first:start].strip() else line[start:end].strip()
        return super().field_at(line, start)

    def lacks_name(self, line: str) -> bool:
        return not line[:12].strip()


class Spaced(Layout):
    """CPLEX lets long names overrun their columns, but leaves two spaces after each."""

    def split(self, line: str) -> list[str]:
        if line[0] != " " or line[3:4] != " ":
            raise InputError("the fields are not in their fixed columns.")
        return line[1:3].split() + re.split(r"\s\s+", line[4:].strip())

    def field_at(self, line: str, start: int) -> str | None:
        if start > 4 and line[start - 2 : start].strip():
            return None
        return re.split(r"\s\s+", line[start:].strip())[0]


LAYOUTS = (Layout(), Fixed(), Spaced())
