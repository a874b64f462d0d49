"""Quadratic terms in an LP file with several objectives, which Gurobi's reader does not take."""

import re
from collections.abc import Iterable, Iterator

from pareto.errors import InputError

_START = re.compile(r"(?i)\s*m(in|ax)\w*\s+multi-objectives\b")
_END = re.compile(r"(?i)\s*(subject\s+to|such\s+that|st|s\.t\.|bounds|end)(\s|$)")
# A name may have brackets of its own, as in x[3], but no space before them.
_NAME = r"[^\s\[\]*^+]+(?:\[[^\s\]]*\][^\s\[\]*^+]*)*"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_GROUP = re.compile(r"([-+]?)\s*(?<![^\s:+-])\[((?:[^\[\]]|\[[^\s\]]*\])*)\](\s*/\s*2(?![\d.]))?")
_TERM = re.compile(
    rf"\s*([-+]?)\s*(?:({_NUMBER})\s+)?({_NAME})\s*(?:\^\s*2(?![\d.])|\*\s*({_NAME}))\s*"
)
STAND_IN = "pareto_product_"


def with_stand_ins(lines: Iterable[str], products: dict[str, tuple[str, str]]) -> Iterator[str]:
    """The lines, with a variable in place of each product. `products` gets each one's factors."""
    section: list[str] | None = None
    for line in lines:
        if section is not None and not _END.match(line):
            section.append(line.partition("\\")[0].rstrip("\n") + "\n")
            continue
        if section:
            yield _GROUP.sub(lambda group: _linear(group, products), "".join(section))
        section = [] if _START.match(line) else None
        yield line


def _linear(group: re.Match[str], products: dict[str, tuple[str, str]]) -> str:
    """It takes as many lines as the group did, so that errors keep their numbers."""
    outer, inside, halved = group.groups()
    if rest := _TERM.sub("", inside).strip():
        raise InputError(f"the quadratic terms cannot be read at {rest[:60]!r}.")
    if not halved:
        raise InputError("an objective's quadratic terms must be written as [ ... ] / 2.")
    terms = []
    for sign, value, one, other in _TERM.findall(inside):
        products[name := f"{STAND_IN}{len(products)}"] = one, other or one
        way = "-" if (outer + sign).count("-") == 1 else "+"
        # Each factor is named too, so that the model has it even if nothing else does.
        terms.append(f" {way} {float(value or 1) / 2!r} {name} + 0 {one} + 0 {other or one}")
    return "".join(terms) + "\n" * group[0].count("\n")
