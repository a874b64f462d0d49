"""Which of a user's names most likely means one of ours."""

import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

from pareto.data.reading.headers import plain

# Words that other tools use for the same thing.
_SYNONYMS = (
    "capacity rating rate ratea limit nom pmax fmax",
    "min minimum least pmin",
    "max maximum most pmax",
    "start startup",
    "stop shutdown",
    "initial initially init",
    "on status online",
    "price cost lmp rrp",
    "probability prob weight likelihood",
    "duration length hours",
    "count number quantity",
    "label name",
    "area zone region",
    "lost voll",
    "line branch branches",
    "unit generator gen",
    "bus buses node",
    "battery batteries storage",
    "demand load",
    "farm turbine wind",
    "parameter param setting config option",
)
_GROUPS = [{word.removesuffix("s") for word in words.split()} for words in _SYNONYMS]
_LIKELY = 0.5


def pairs(ours: Sequence[str], theirs: Iterable[str]) -> dict[str, str]:
    """Map each of our names to its likely match among `theirs`, if any. No match is used twice."""
    scored = [(_likeness(our, their), our, their) for their in theirs for our in ours]
    found: dict[str, str] = {}
    for score, our, their in sorted(scored, key=lambda match: -match[0]):
        if score >= _LIKELY and our not in found and their not in found.values():
            found[our] = their
    return found


def _likeness(ours: str, theirs: str) -> float:
    """The share of our words that theirs has, or its likeness in spelling if that is close."""
    # HR_incr_3 is no misspelling of HR_incr_4.
    if re.search(r"\d", ours) and re.sub(r"\D", "", ours) != re.sub(r"\D", "", theirs):
        return 0.0
    theirs = theirs[:200]
    spelling = SequenceMatcher(None, plain(ours), plain(theirs)).ratio()
    wanted, given = _words(ours), _words(theirs)
    meant = given.union(*(group for group in _GROUPS if group & given))
    shared = len(wanted & meant) / max(len(wanted), 1)
    # Spelling also breaks ties.
    return max(shared, spelling if spelling >= 0.75 else 0.0) + spelling / 100


def _words(name: str) -> set[str]:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    return {word.removesuffix("s") for word in words}
