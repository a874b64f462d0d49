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
            f"There is no point {index!r}: this front has {len(front)} points, numbered from 0."
        ) from None


def effort(front: PlainFront, spell: Callable[[str], str] = str) -> str:
    """One sentence on the points, solves and time. `spell` writes the method's name."""
    engine = f"engine {front.engine}, " if front.engine else ""
    size = ", treated as a large model" * (front.size == "large")
    return (
        f"{len(front):,} point{'s' * (len(front) != 1)} from {front.solves:,} "
        f"solves in {front.seconds:,.2f} s (method {spell(front.method)}, "
        f"{engine}solver {front.solver}{size})."
    )


def tolerance(front: PlainFront) -> str:
    """As it was asked for: a share, or an amount of each objective."""
    amounts = front.options.get("tolerance", {}).items()
    return ", ".join(f"{size:,g} in {name}" for name, size in amounts) or share(front.tolerance)


def verdict(front: PlainFront) -> str:
    """Whether the front is complete, and what is proven of it."""
    state = "Complete." if front.complete else f"INCOMPLETE: {front.reason.rstrip('.')}."
    if not len(front):
        return f"{state} There are no points."
    unproven = int(np.isnan(front.gaps).sum())
    if unproven == len(front):
        return f"{state} Unproven: the points are feasible, but better ones may exist."
    worst = np.nanmax(front.gaps)
    quality = f"to be within {share(worst)} of optimal" if worst else "optimal"
    proof = f"point is proven {quality} (tolerance {tolerance(front)})."
    if unproven:
        return f"{state} Unproven points: {unproven} of {len(front)}. Every other {proof}"
    if np.isnan(front.overall_gap):
        return f"{state} Every {proof}"
    meaning = (
        "choosing from this front, rather than from all feasible solutions, loses at most that "
        "share of each objective's range"
        if front.overall_gap
        else "no part of the efficient front is missing"
    )
    return f"{state} Every {proof} The overall gap is {share(front.overall_gap)}: {meaning}."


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
        f"The risk is estimated from only {max(*tails, 1)} of the {front.probabilities.size:,} "
        "scenarios, those in the tail. If the scenarios are a sample, the true front may lie far "
        f"from this one. To check, run `{command}`."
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
