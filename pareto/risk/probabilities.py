"""Scenario probabilities, checked and put in the scenarios' order."""

from collections.abc import Iterator, Sequence, ValuesView
from typing import Any

import numpy as np

from pareto.base.checks import floats
from pareto.base.labels import Floats
from pareto.errors import InputError

SUM_TOLERANCE = 1e-6


def check_probabilities(
    probabilities: Any, scenarios: int | Sequence[Any], subject: str = "probabilities"
) -> Floats:
    """Check the scenarios' probabilities, and put them in the scenarios' order.

    Parameters
    ----------
    probabilities : array_like, dict, pandas.Series or None
        Non-negative numbers that sum to 1 within 1e-6. None means equal probabilities. If
        ``scenarios`` gives labels, then a dict, a Series, a table of one column, a labelled
        DataArray or a Pyomo Param is matched by label. Anything else is taken in order.
    scenarios : int or list
        The number of scenarios, or their labels.
    subject : str, default "probabilities"
        What to call the probabilities in an error message.

    Returns
    -------
    numpy.ndarray
        One probability for each scenario, scaled to sum to 1.

    Raises
    ------
    InputError
        If they are not valid, or do not match the scenarios.

    Examples
    --------
    >>> pareto.authoring.check_probabilities({"wet": 0.25, "dry": 0.75}, ["dry", "wet"]).tolist()
    [0.75, 0.25]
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
        probabilities = [p for _, p in pairs] if counted else by_label(pairs, labels, subject)
    values = floats(subject, probabilities)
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


def by_label(pairs: list[tuple[Any, Any]], labels: list[Any], subject: str) -> list[Any]:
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
