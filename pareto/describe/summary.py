"""A front in words: how it was found, and how far it can be trusted."""

from collections.abc import Callable

import numpy as np

from pareto.base.text import numbers, share
from pareto.errors import InputError
from pareto.plain.front import PlainFront
from pareto.risk.measure import FEWEST_IN_TAIL


def subject(front: PlainFront) -> str:
    """The problem's name or file, if the front knows it."""
    return str(front.source.get("name") or front.source.get("file") or "")


def goals(front: PlainFront) -> tuple[str, ...]:
    """What two fronts must share to be compared, such as ("min cost", "max output")."""
    return tuple(f"{objective.sense} {objective.name}" for objective in front.objectives)


def position(front: PlainFront, index: int) -> int:
    """A point's place from the start; a negative index counts from the end."""
    try:
        return range(len(front))[index]
    except (IndexError, TypeError):
        raise InputError(
            f"There is no point {index!r}: this front has {len(front)}, numbered from 0."
        ) from None


def effort(front: PlainFront, spell: Callable[[str], str] = str) -> str:
    """One sentence on the points, solves and time. `spell` writes the method's name."""
    engine = f"the engine {front.engine} and " if front.engine else ""
    size = ", as a large model" * (front.size == "large")
    return (
        f"{len(front):,} point{'s' * (len(front) != 1)} from {front.solves:,} "
        f"solves in {front.seconds:,.2f} s, by {spell(front.method)} "
        f"with {engine}the solver {front.solver}{size}."
    )


def verdict(front: PlainFront) -> str:
    """Whether the front is complete, and what is proven of it."""
    state = "Complete." if front.complete else f"INCOMPLETE: {front.reason.rstrip('.')}."
    if not len(front):
        return f"{state} There are no points."
    unproven = int(np.isnan(front.gaps).sum())
    if unproven == len(front):
        return f"{state} Unproven: the points are feasible, but may be beaten."
    proof = f"Tolerance {share(front.tolerance)}; worst proven gap {share(np.nanmax(front.gaps))}"
    if unproven:
        return f"{state} {proof}; {unproven} of the points are unproven."
    if np.isnan(front.overall_gap):
        return f"{state} {proof}."
    return (
        f"{state} {proof}; nothing between the points is better by over {share(front.overall_gap)}."
    )


def caution(front: PlainFront, folder: object = None) -> str:
    """One line if the risk rests on very few scenarios; else empty."""
    if (
        front.probabilities is None
        or not len(front)
        or front.names[1] not in ("cvar", "value_at_risk")
    ):
        return ""
    sign = front.signs[0]
    tails = [
        int((sign * point.outcomes > sign * point.statistics["value_at_risk"]).sum())
        for point in front
        if point.outcomes is not None and "value_at_risk" in point.statistics
    ]
    if not tails or max(tails) >= FEWEST_IN_TAIL:
        return ""
    more = front.names[1:] == ("cvar",)
    command = "pareto.validate(front, build" + ", replications=10" * more + ")"
    if folder is not None:
        command = f"pareto validate {folder}" + " --replications 10" * more
    return (
        f"The tail holds only {max(*tails, 1)} of the {front.probabilities.size:,} scenarios. If "
        f"they are a sample, the real front may lie far from this one: run `{command}`."
    )


def point_rows(front: PlainFront) -> list[list[str]]:
    """A header, then a row a point: its number, objectives, gap and status."""
    columns = [
        ["point", *map(str, range(len(front)))],
        *([name, *numbers(front.values[:, i], 5)] for i, name in enumerate(front.names)),
        ["gap", *map(share, front.gaps)],
        ["status", *(point.status for point in front)],
    ]
    return [list(row) for row in zip(*columns, strict=True)]
