"""Info-gap models by name or script."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pareto.catalogue import loading
from pareto.errors import InputError
from pareto.infogap.model import InfoGap
from pareto.modelling.files import SCRIPT, call_script


def load_named(name: str, data: loading.Data, parameters: Mapping[str, Any]) -> InfoGap:
    """An installed problem's model, or the one that `model.py:function` returns."""
    if SCRIPT.fullmatch(name):
        return _from_script(name, data, parameters)
    make = loading.definition(name).info_gap
    if make is None:
        others = [other for other in loading.names() if _has_model(other)]
        raise InputError(f"{name} has no info-gap model. Choose from: {', '.join(others)}.")
    _, tables, checked = loading.prepare(name, data, parameters)
    return replace(make(tables, checked), source=loading.source_of(name, data, tables, checked))


def _from_script(spec: str, data: loading.Data, parameters: Mapping[str, Any]) -> InfoGap:
    if data is not None:
        raise InputError(
            f"{spec} is a model file, and only a named problem takes data. Leave the data out, or "
            "use a name from `pareto list`."
        )
    model = call_script(spec, parameters)
    if not isinstance(model, InfoGap):
        raise InputError(f"{spec} must return a pareto.InfoGap, not a {type(model).__name__}.")
    return replace(model, source={"file": spec, "parameters": dict(parameters), "data": None})


def _has_model(name: str) -> bool:
    try:
        return loading.definition(name).info_gap is not None
    except InputError:
        return False
