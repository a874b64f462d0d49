"""Read a PyPSA network, through the linopy model that PyPSA builds for it."""

import copy
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats
from pareto.errors import InputError, unknown
from pareto.modelling.arrays import Arrays
from pareto.modelling.flat import Declared, Outcomes
from pareto.modelling.linopy import Linopy
from pareto.modelling.names import SCENARIO
from pareto.modelling.special import Affine, expected, stacked
from pareto.modelling.stages import by_dimension
from pareto.risk import CVaR

try:
    import pypsa
    from pypsa.optimization.global_constraints import define_primary_energy_limit
except ImportError:
    raise InputError("PyPSA is not installed; run: pip install 'pareto-risk[pypsa]'") from None

CONSTANT = "objective_constant"
_PROBE = "pareto"
# linopy removes coefficients up to this size when it solves.
_NEGLIGIBLE = 1e-10


class Network(Linopy):
    """The network's own model, if that is up to date or not yet solved.

    Otherwise a model is built on a copy, as `network.optimize()` would build it. `keep` takes the
    own model without question. `constant` is PyPSA's `include_objective_constant`.
    """

    def __init__(self, network: Any, constant: bool | None = None, keep: bool = False) -> None:
        if not isinstance(network, pypsa.Network):
            raise InputError(f"Expected a PyPSA Network, not a {type(network).__name__}.")
        self.original: Any = network
        self.network: Any = network
        model, self.remark = _own_model(network), ""
        if constant is None and model is not None:
            constant = CONSTANT in model.variables
        if constant is None:
            constant = pypsa.options.params.optimize.include_objective_constant is not False
        self.constant = constant
        if not keep:
            fresh = _copy(network, with_model=False)
            if fresh.has_risk_preference:
                fresh.set_risk_preference(fresh.risk_preference["alpha"], 0.0)
            _create_model(fresh, constant)
            keep, self.remark = (False, "") if model is None else _judge(network, fresh)
            if not keep:
                self.network, model = fresh, fresh.model
        super().__init__(model, _risk_parts(model))

    def arrays(self, passed: Sequence[Affine] | None = None) -> Arrays:
        """PyPSA writes bounds as rows, about half of all. As bounds they cost a solver nothing."""
        arrays = super().arrays(passed)
        eligible = np.ones(arrays.width, dtype=bool)
        if self.network.has_scenarios:
            # A scenario's limit on a capacity must stay that scenario's, for validation.
            eligible = by_dimension(arrays, SCENARIO, self.network.scenarios) >= 0
        return arrays.with_rows_as_bounds(eligible, self.priced)

    @property
    def priced(self) -> list[str]:
        """The constraints whose duals PyPSA keeps."""
        return [
            name
            for name in self.base.constraints
            if name.endswith("nodal_balance") or name.startswith("GlobalConstraint-")
        ]

    def declared(self) -> dict[str, Declared]:
        return {}

    def by_name(self, objectives: Any) -> dict[str, Any]:
        return super().by_name(("cost", "co2") if objectives is None else objectives)

    def listed(self, item: Any, default: str) -> list[tuple[str, Any]]:
        return [(item if isinstance(item, str) else default, item)]

    def affine(self, expression: Any, subject: str) -> Affine:
        rows = self._by_scenario(expression, subject)
        return expected(rows, self._weights) if len(rows) > 1 else rows[0]

    def outcomes(self, outcome: Any, kind: str) -> Outcomes:
        rows = self._by_scenario(outcome, f"The {kind}")
        if len(rows) != self._weights.size:
            raise InputError(f"The {kind} needs the scenario dimension; sum over the others only.")
        return Outcomes(tuple(self.network.scenarios), rows, SCENARIO)

    def write(self, x: Floats, duals: Mapping[str, Floats] | None = None) -> None:
        """`duals` are by constraint. Without them, the prices of an earlier solve are cleared."""
        network, flat = self.original, self
        if self.network is not network:
            _create_model(network, self.constant)
            flat = Network(network, keep=True)
        Linopy.write(flat, x)
        if flat.skip:
            flat._write_risk()
        flat.set_objective_value()
        for component in network.components.values():
            for name, table in list(component.dynamic.items()):
                if name == "marginal_price" or name.startswith("mu_"):
                    component.dynamic[name] = table.iloc[:, :0]
        network.c.global_constraints.static["mu"] = 0.0
        with _quiet():
            network.optimize.assign_solution()
            if duals:
                for name, constraint in flat.model.constraints.items():
                    blank = np.full(constraint.labels.shape, np.nan)
                    constraint.dual = constraint.labels.copy(data=duals.get(name, blank))
                network.optimize.assign_duals()
            network.optimize.post_processing()

    @cached_property
    def _weights(self) -> Floats:
        return self.network.scenario_weightings["weight"].to_numpy(dtype=float)

    def _by_scenario(self, item: Any, subject: str) -> list[Affine]:
        """A row a scenario, or a single row for what has no scenarios."""
        if isinstance(item, str):
            return self._cost() if item == "cost" else self._emissions(item)
        if callable(item):
            item = item(self.network)
        elif self.network is not self.original and hasattr(item, "model"):
            raise InputError(
                f"{subject} does not belong to a current model of this network. Call "
                "network.optimize.create_model() first, or give a function of the network."
            )
        expression = self._linear(item, subject)
        if not (self.network.has_scenarios and SCENARIO in expression.const.dims):
            return self.rows(expression, None, subject)
        return self.rows(expression.sel({SCENARIO: self.network.scenarios}), SCENARIO, subject)

    def _cost(self) -> list[Affine]:
        """PyPSA's objective is the expected cost. Take it apart into each scenario's."""
        network = self.network
        mean = Linopy.affine(self, self.model.objective, "The network's cost")
        if not network.has_scenarios:
            return [mean]
        if not self._weights.all():
            raise InputError(
                f"Scenario {network.scenarios[self._weights.argmin()]} has the weight 0, so PyPSA "
                "gives it no cost. Leave it out, or give the zero in probabilities=."
            )
        costs = stacked([mean], self.width)[0].toarray()[0]
        stages = by_dimension(self.base, SCENARIO, network.scenarios)
        first, capital = np.flatnonzero(stages < 0), self._first_stage_costs(costs, stages < 0)
        rows = []
        for scenario, weight in enumerate(self._weights):
            own = np.flatnonzero((stages == scenario) & (costs != 0))
            rows.append(Affine.of(first, capital[scenario]) + Affine.of(own, costs[own] / weight))
        return rows

    def _first_stage_costs(self, mean: Floats, first: Flags) -> Floats:
        """A row a scenario, since capital costs may differ between them."""
        table, place = np.tile(mean[first], (self._weights.size, 1)), np.cumsum(first) - 1
        for name, block in self.base.variables.items():
            component, _, attribute = name.partition("-")
            if attribute not in ("p_nom", "s_nom", "e_nom") or component not in _names(
                self.network
            ):
                continue
            costs = self.network.components[component].periodized_cost
            costs = costs.sel(name=list(block.coords["name"]), scenario=self.network.scenarios)
            each = costs.transpose(SCENARIO, "name").values
            average = self._weights @ each
            # The objective's coefficient is the average cost times the weights of the periods.
            periods = np.divide(
                mean[block.positions], average, np.ones(average.size), where=average != 0
            )
            varies = np.ptp(each, axis=0) > 0
            table[:, place[block.positions[varies]]] = (each * periods)[:, varies]
        return table

    def _emissions(self, name: str) -> list[Affine]:
        """What PyPSA's own primary-energy limit on this attribute of the carriers would sum."""
        carriers = self.network.c.carriers.static.select_dtypes("number")
        attribute = name if name in carriers else f"{name}_emissions"
        if attribute not in carriers:
            others = [key.removesuffix("_emissions") for key in carriers if "emissions" in key]
            raise unknown("objective", name, ["cost", *others])
        probe = _copy(self.network, with_model=True)
        limits = probe.c.global_constraints
        limits.static = limits.static.iloc[:0]
        with _quiet():
            probe.add(
                "GlobalConstraint", _PROBE, carrier_attribute=attribute, sense="<=", constant=0
            )
            indexes = (probe.model.variables[key].indexes for key in probe.model.variables)
            snapshots = next(found["snapshot"] for found in indexes if "snapshot" in found)
            define_primary_energy_limit(probe, snapshots, [])
        if len(probe.model.variables) != len(self.model.variables):
            raise InputError(f"With piecewise efficiencies, give {name!r} as an expression.")
        if f"GlobalConstraint-{_PROBE}" not in probe.model.constraints:
            raise InputError(
                f"No generator, store or storage unit has a carrier with {attribute}. Set it on "
                f"the carriers, or give {name!r} as an expression."
            )
        matrix, _, sides, block = self.constraint(
            probe.model.constraints[f"GlobalConstraint-{_PROBE}"]
        )
        if self.network.has_scenarios and block.coords[SCENARIO] != tuple(self.network.scenarios):
            raise InputError(f"Not every scenario has {attribute}; give {name!r} as an expression.")
        return [Affine.of_row(matrix, row, -side) for row, side in enumerate(sides)]

    def _write_risk(self) -> None:
        """Set the variables by which PyPSA states its own risk preference."""
        model, alpha = self.model, self.network.risk_preference["alpha"]
        for name in ("CVaR", "CVaR-a", "CVaR-theta"):
            model.variables[name].solution = 0.0
        rows = (model.constraints[f"CVaR-excess-{label}"] for label in self.network.scenarios)
        costs = np.array([-float(row.lhs.solution) for row in rows])
        threshold = CVaR(alpha).statistics(costs, self._weights)["value_at_risk"]
        excess = model.variables["CVaR-a"]
        excess.solution = excess.labels.copy(data=np.maximum(costs - threshold, 0))
        model.variables["CVaR-theta"].solution = threshold
        model.variables["CVaR"].solution = CVaR(alpha).evaluate(costs, self._weights)


def _own_model(network: Any) -> Any:
    with _quiet("pypsa", logging.ERROR):
        return network.model


def _risk_parts(model: Any) -> list[str]:
    """The front takes the place of PyPSA's own risk preference."""
    if "CVaR-theta" not in model.variables:
        return []
    return [name for name in (*model.variables, *model.constraints) if name.startswith("CVaR")]


def _copy(network: Any, with_model: bool) -> Any:
    """`network.copy()` refuses a solved network, whose solver cannot be copied."""
    model, left_out = _own_model(network), []
    if model is not None:
        left_out = [model.solver, model.solver_model] if with_model else [model]
    return copy.deepcopy(network, dict.fromkeys(map(id, left_out)))


def _create_model(network: Any, constant: bool) -> None:
    try:
        with _quiet(), _quiet("linopy.expressions", logging.ERROR):
            network.consistency_check(strict=["unknown_buses"])
            network.optimize.create_model(
                consistency_check=False,
                include_objective_constant=constant,
                **pypsa.options.params.optimize.model_kwargs,
            )
    except ValueError as error:
        raise InputError(f"PyPSA cannot build this network's model: {error}") from error


@contextmanager
def _quiet(name: str = "pypsa", level: int = logging.WARNING) -> Iterator[None]:
    logger = logging.getLogger(name)
    before = logger.level
    logger.setLevel(max(level, logger.getEffectiveLevel()))
    try:
        yield
    finally:
        logger.setLevel(before)


def _names(network: Any) -> set[str]:
    return {component.name for component in network.components.values()}


def _judge(network: Any, fresh: Any) -> tuple[bool, str]:
    """Whether to use the network's own model, and what the user should then know."""
    own, built = network.model, fresh.model
    extras = [name for name in own.variables if name not in built.variables]
    extras += [name for name in own.constraints if name not in built.constraints]
    is_solved = own.status == "ok"
    if _risk_parts(own):
        if extras and not is_solved:
            raise InputError(
                "network.model mixes a risk preference into its cost. Build it on a network "
                "without one, and give the measure as risk=."
            )
        is_current = not extras
        keep = False
    else:
        is_current = _contains(Linopy(own), Linopy(built))
        # A part named after a component may be left from data that has since been removed.
        if is_solved and any(name.split("-")[0] in _names(network) for name in extras):
            is_current = False
        keep = is_current or not is_solved
    if is_current:
        return keep, ""
    if keep:
        return keep, (
            "network.model is used as it stands, and differs from what PyPSA would build by "
            "default. If the network has changed since, run: del network.model"
        )
    return keep, (
        "The network's solved model differs from what PyPSA would now build by default, so it is "
        f"built afresh{' without ' + ', '.join(extras[:5]) if extras else ''}. For other options "
        "or constraints, call network.optimize.create_model first."
    )


def _contains(own: Linopy, built: Linopy) -> bool:
    """Whether `own` is `built`, with at most further variables and constraints after those."""
    width = built.width
    if own.width < width:
        return False
    parts: list[tuple[Any, ...]] = []
    for flat in (built, own):
        model = flat.base
        # Solving strips a model of the rows that say nothing.
        rows = (np.diff(model.A.indptr) > 0) & (
            np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
        )
        rows = np.flatnonzero(rows)[: parts[0][0].shape[0] if parts else None]
        costs = stacked([flat.affine(flat.model.objective, "The network's cost")], flat.width)[0]
        sides = model.row_lower[rows], model.row_upper[rows]
        columns = model.lower[:width], model.upper[:width], model.integer[:width]
        parts.append((model.A[rows][:, :width], costs[:, :width].toarray(), *sides, *columns))
    (matrix, *arrays), (own_matrix, *own_arrays) = parts
    if matrix.shape != own_matrix.shape or abs(matrix - own_matrix).max() > _NEGLIGIBLE:
        return False
    return all(map(np.array_equal, arrays, own_arrays))
