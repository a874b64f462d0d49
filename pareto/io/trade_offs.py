"""Saving and loading what a point keeps of its trade-off in the recourse."""

from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.squares import NO_SQUARES
from pareto.io.archive import Reader, Writer
from pareto.io.values import decode, encode
from pareto.program.linear import LinearModel
from pareto.program.scenarios import Numbers, Scenarios, Template
from pareto.program.split import Layout, Split
from pareto.program.stages import Tree
from pareto.program.trade_off import OwnScenarios, TradeOff
from pareto.risk.measure import Term


class TradeOffWriter:
    """The points of a front share their scenarios, which are written once."""

    def __init__(self, writer: Writer) -> None:
        self._writer, self._written = writer, dict[OwnScenarios, str]()

    def entry(self, trade_off: TradeOff | None) -> dict[str, Any] | None:
        if trade_off is None:
            return None
        if trade_off.own not in self._written:
            self._written[trade_off.own] = self._writer.json(self._own(trade_off.own))
        return {
            "own": self._written[trade_off.own],
            "plan": self._writer.array(trade_off.plan),
            "outcomes": list(trade_off.outcomes),
            "terms": encode([[term.kind, float(term.threshold)] for term in trade_off.terms]),
            "targets": self._writer.array(trade_off.targets),
        }

    def _own(self, own: OwnScenarios) -> dict[str, Any]:
        first, scenarios, layout = own.parts.first, own.parts.scenarios, own.parts.layout
        template = scenarios.template
        groups = {
            "first": (first.lower, first.upper, first.integer),
            "layout": (layout.first_columns, layout.columns, layout.rows),
            "matrix": _arrays(template.matrix),
            "numbers": template.numbers,
            "places": scenarios.places,
            "values": scenarios.values,
            "coefficients": _arrays(scenarios.coefficients),
            "entries": (scenarios.rows, scenarios.columns),
            "others": (template.integer, own.parts.tree.probabilities, own.signs),
        }
        if template.squares.size:
            groups["squares"] = (template.squares,)
        arrays = {key: list(map(self._writer.array, group)) for key, group in groups.items()}
        return {"names": list(own.names), "digest": own.digest, "arrays": arrays}


class TradeOffReader:
    def __init__(self, reader: Reader) -> None:
        self._reader, self._read = reader, dict[str, OwnScenarios]()

    def trade_off(self, entry: dict[str, Any] | None) -> TradeOff | None:
        if entry is None:
            return None
        if entry["own"] not in self._read:
            self._read[entry["own"]] = self._own(self._reader.json(entry["own"]))
        plan, targets = (self._reader.array(entry[key]) for key in ("plan", "targets"))
        terms = tuple(Term(*term) for term in decode(entry["terms"]))
        return TradeOff(self._read[entry["own"]], plan, tuple(entry["outcomes"]), terms, targets)

    def _own(self, entry: dict[str, Any]) -> OwnScenarios:
        groups = {
            key: tuple(map(self._reader.array, group)) for key, group in entry["arrays"].items()
        }
        (lower, upper, whole), (integer, chances, signs) = groups["first"], groups["others"]
        blank, numbers = np.zeros(0), Numbers(*groups["numbers"])
        first = LinearModel(
            A=sparse.csr_array((0, lower.size)),
            row_lower=blank,
            row_upper=blank,
            lower=lower,
            upper=upper,
            integer=whole,
        )
        matrix, (squares,) = _matrix(*groups["matrix"]), groups.get("squares", [NO_SQUARES])
        scenarios = Scenarios(
            template=Template(matrix=matrix, numbers=numbers, integer=integer, squares=squares),
            places=groups["places"],
            values=groups["values"],
            rows=groups["entries"][0],
            columns=groups["entries"][1],
            coefficients=_matrix(*groups["coefficients"]),
        )
        tree = Tree(tuple(range(chances.size)), chances)
        parts = Split(tree, first, scenarios, Layout(*groups["layout"]))
        return OwnScenarios(parts, tuple(entry["names"]), signs, entry["digest"])


def _arrays(matrix: sparse.csr_array) -> tuple[np.ndarray, ...]:
    return matrix.data, matrix.indices, matrix.indptr, np.array(matrix.shape)


def _matrix(data: Any, indices: Any, indptr: Any, shape: Any) -> sparse.csr_array:
    matrix = sparse.csr_array((data, indices, indptr), tuple(shape))
    matrix.check_format()
    return matrix
