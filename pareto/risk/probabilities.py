"""Scenario probabilities, checked and put in the scenarios' order."""

from collections.abc import Iterator, Sequence, ValuesView
from typing import Any

import numpy as np

from pareto.base.labels import Floats
from pareto.errors import InputError

SUM_TOLERANCE = 1e-6


def check_probabilities(
    probabilities: Any, scenarios: int | Sequence[Any], subject: str = "probabilities"
) -> Floats:
    """One probability a scenario, summing to 1; None means equally likely.

    `scenarios` is their number or their labels. Given labels, a mapping, Series, table of one
    column, labelled DataArray or Pyomo Param is matched by label. Anything else is taken in order.
    """
    counted = isinstance(scenarios, int | np.integer)
    labels = list(range(scenarios) if isinstance(scenarios, int | np.integer) else scenarios)
    if not labels:
        raise InputError("There are no scenarios; give at least one.")
    if probabilities is None:
        return np.full(len(labels), 1 / len(labels))
    if isinstance(probabilities, Iterator | ValuesView):
        probabilities = list(probabilities)
    elif hasattr(probabilities, "columns") and probabilities.shape[1] == 1:
        probabilities = probabilities.iloc[:, 0]
    elif hasattr(probabilities, "extract_values"):
        # A Pyomo Param, whose mutable entries are not numbers.
        probabilities = probabilities.extract_values()
    if (pairs := labelled(probabilities)) is not None:
        probabilities = [p for _, p in pairs] if counted else _by_label(pairs, labels, subject)
    try:
        values = np.array(probabilities, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{subject} must be numbers: {error}") from None
    if values.shape != (len(labels),):
        raise InputError(
            f"{subject} has shape {values.shape}; give one for each of the {len(labels)} scenarios."
        )
    for place in np.flatnonzero(~(values >= 0))[:1]:
        fault = "NaN" if np.isnan(values[place]) else f"negative ({values[place]:g})"
        raise InputError(
            f"{subject}: that of scenario {labels[place]} is {fault}; use a number from 0 to 1."
        )
    total = values.sum()
    if abs(total - 1) > SUM_TOLERANCE:
        raise InputError(f"{subject} sum to {total:.9g}, not 1; correct them or divide by the sum.")
    return values / total


def labelled(values: Any) -> list[tuple[Any, Any]] | None:
    """The (label, value) pairs of a mapping, Series or labelled DataArray; else None."""
    if getattr(values, "ndim", 1) != 1:
        return None
    if hasattr(values, "indexes"):
        values = values.to_series() if values.dims[0] in values.indexes else None
    return list(values.items()) if hasattr(values, "items") else None


def _by_label(pairs: list[tuple[Any, Any]], labels: list[Any], subject: str) -> list[Any]:
    given, known = dict(pairs), set(labels)
    if len(given) < len(pairs):
        raise InputError(f"{subject} name a scenario twice; give each one once.")
    for label in labels:
        if label not in given:
            raise InputError(
                f"{subject} lack scenario {label!r}; label them as the scenarios are, or pass a "
                "plain list in the scenarios' order."
            )
    for label in given:
        if label not in known:
            raise InputError(f"{subject} name {label!r}, which is not one of the scenarios.")
    return [given[label] for label in labels]
