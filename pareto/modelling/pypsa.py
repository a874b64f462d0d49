"""Read a PyPSA network, through the linopy model that PyPSA builds for it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Block, Flags, Floats, Folded
from pareto.errors import InputError, unknown
from pareto.modelling.arrays import Arrays
from pareto.modelling.flat import Declared, Outcomes
from pareto.modelling.linopy import Linopy
from pareto.modelling.names import SCENARIO
from pareto.modelling.pypsa_model import MARK, OBJECTIVE, SECANTS, choose
from pareto.modelling.pypsa_options import (
    CONSTANT,
    Options,
    Recipe,
    copy_of,
    own_model,
    pypsa,
    quiet,
)
from pareto.modelling.quadratic import roots_of, with_squares_staged
from pareto.modelling.slack import Penalties
from pareto.modelling.special import Affine, expected, stacked
from pareto.modelling.stages import by_dimension
from pareto.risk import CVaR

_PROBE = "pareto"
_RISK_VARIABLES = ("CVaR", "CVaR-a", "CVaR-theta")


class Network(Linopy):
    """The model that `choose` takes for the network. `wanted` is the recipe of a point to write."""

    def __init__(self, network: Any, wanted: Recipe | None = None) -> None:
        if not isinstance(network, pypsa.Network):
            raise InputError(f"Expected a PyPSA Network, not a {type(network).__name__}.")
        choice = choose(network, wanted)
        self.original: Any = network
        self.network: Any = choice.network
        self.recipe, self.remark, self.own_recipe = choice.recipe.text, choice.remark, choice.recipe
        self.reference = choice.reference
        skip = _risk_parts(self.network.model, choice.recipe)
        if wanted is None:
            self.remark = f"{choice.remark} {choice.caution}".strip()
        else:
            lacks = [name for name in wanted.own if name not in choice.recipe.own]
            self.own_recipe = replace(choice.recipe, lacks=lacks)
            _check_same_cost(wanted, self.own_recipe)
            # The point need not meet an approximation of the losses that was not its own.
            skip += [name for name in lacks if SECANTS in name]
        super().__init__(self.network.model, skip)

    @classmethod
    def for_point(cls, network: Any, recipe: str, variables: Mapping[str, Any]) -> "Network":
        """A point has no recipe if it was saved without one, or did not come from a network."""
        if (wanted := Recipe.parse(recipe)) is not None:
            return cls(network, wanted)
        has_periods = isinstance(network, pypsa.Network) and network.has_investment_periods
        if has_periods and own_model(network) is None:
            raise InputError(
                "This point does not record whether it was found with multi_investment_periods. "
                "First call network.optimize.create_model with the options that its problem had."
            )
        is_multi = has_periods and bool(network._multi_invest)
        return cls(network, Recipe(Options(CONSTANT in variables, None, is_multi)))

    def arrays(self, passed: Sequence[Affine] | None = None) -> Arrays:
        """PyPSA writes bounds as rows, about half of all. As bounds they cost a solver nothing."""
        arrays = super().arrays(passed)
        eligible = np.ones(arrays.width, dtype=bool)
        if self.network.has_scenarios:
            # A scenario's limit on a capacity must stay that scenario's, for validation.
            eligible = by_dimension(arrays, SCENARIO, self.network.scenarios) >= 0
        arrays = arrays.with_rows_as_bounds(eligible, self.priced)
        blocks = {name: self._with_hours(name, block) for name, block in arrays.constraints.items()}
        return replace(arrays, constraints=blocks)

    def _with_hours(self, name: str, block: Block) -> Block:
        """A nodal balance with the weightings that turn its duals into prices per MWh."""
        if not (name.endswith("nodal_balance") and isinstance(block, Folded)):
            return block
        hours = self.network.snapshot_weightings["objective"]
        if self.network._multi_invest:
            hours = hours.mul(self.network.investment_period_weightings["objective"], level=0)
        hours = hours.loc[list(block.coords["snapshot"])].to_numpy(float)
        shape = [-1 if dimension == "snapshot" else 1 for dimension in block.coords]
        return replace(block, hours=(hours.reshape(shape) * np.ones(block.positions.shape)).ravel())

    def penalties(self) -> Iterator[Penalties]:
        with suppress(InputError):
            if self.model.is_quadratic:
                yield Penalties("cost", *self.nonlinear(self.model.objective.expression))
            else:
                yield Penalties("cost", self._mean_cost())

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

    def is_indexed(self, item: Any) -> bool:
        """Never, since `affine` takes the mean over a network's scenarios itself."""
        return False

    def outcomes(self, outcome: Any, kind: str) -> Outcomes:
        rows = self._by_scenario(outcome, f"The {kind}")
        if len(rows) != self._weights.size:
            raise InputError(f"The {kind} needs the scenario dimension; sum over the others only.")
        return Outcomes(tuple(self.network.scenarios), rows, SCENARIO)

    def write(self, x: Floats, duals: Mapping[str, Floats] | None = None) -> None:
        """`duals` are by constraint. Without them, the prices of an earlier solve are cleared."""
        network = self.original
        if self.network is not network:
            self.own_recipe.options.create_model(network)
            self.network, self.model = network, network.model
        super().write(x)
        if "CVaR-theta" in self.model.variables:
            self._write_risk()
        self.set_objective_value()
        self.model.parameters.attrs[MARK] = self.own_recipe.text
        for component in network.components.values():
            for name, table in list(component.dynamic.items()):
                if name == "marginal_price" or name.startswith("mu_"):
                    component.dynamic[name] = table.iloc[:, :0]
        network.c.global_constraints.static["mu"] = 0.0
        with quiet():
            network.optimize.assign_solution()
            if duals:
                for name, constraint in self.model.constraints.items():
                    blank = np.full(constraint.labels.shape, np.nan)
                    constraint.dual = constraint.labels.copy(data=duals.get(name, blank))
                network.optimize.assign_duals()
            network.optimize.post_processing()

    @cached_property
    def _weights(self) -> Floats:
        return self.network.scenario_weightings["weight"].to_numpy(dtype=float)

    def _by_scenario(self, item: Any, subject: str) -> Sequence[Affine]:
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
        expression = self.checked(item, subject)
        if not (self.network.has_scenarios and SCENARIO in expression.const.dims):
            return self.rows(expression, None, subject)
        return self.rows(expression.sel({SCENARIO: self.network.scenarios}), SCENARIO, subject)

    def _mean_cost(self) -> Affine:
        """The model's objective, without its risk preference."""
        model, subject = self.model, "The network's cost"
        if "CVaR-theta" not in model.variables:
            return Linopy.affine(self, model.objective, subject)
        # The objective has omega CVaR in place of omega times the expected operating cost. That
        # cost is, for each scenario, minus the other terms of its row CVaR-excess.
        if model.is_quadratic:
            raise InputError(
                "This network's model has both quadratic costs and PyPSA's own risk preference. "
                "Remove the preference, and give the measure as risk=."
            )
        whole = Linopy(model)
        costs = stacked([whole.affine(model.objective, subject)], whole.width)[0].toarray()[0]
        omega = costs[whole.columns("CVaR")[0]]
        rows = [whole.base.constraints[name].positions.item() for name in self._excess_rows]
        costs -= omega * (self._weights @ whole.base.A[rows])
        costs[whole.columns(_RISK_VARIABLES)] = 0.0
        own = np.concatenate([whole.columns(name) for name in self.base.variables])
        return Affine.of(np.flatnonzero(costs[own]), costs[own][costs[own] != 0])

    @property
    def _excess_rows(self) -> list[str]:
        return [f"CVaR-excess-{label}" for label in self.network.scenarios]

    def _cost(self) -> list[Affine]:
        """Take the expected cost apart into each scenario's."""
        network, mean = self.network, self._mean_cost()
        if not network.has_scenarios:
            return [mean]
        if not self._weights.all():
            raise InputError(
                f"Scenario {network.scenarios[self._weights.argmin()]} has the weight 0, so PyPSA "
                "gives it no cost. Leave it out, or give the zero in probabilities=."
            )
        arrays = self.with_helpers()
        costs = stacked([mean], arrays.width)[0].toarray()[0]
        stages = with_squares_staged(arrays, by_dimension(arrays, SCENARIO, network.scenarios))
        squares, roots = roots_of(arrays).nonzero()
        is_shared = (stages[roots] >= 0) & (stages[roots] != stages[squares])
        for root in roots[is_shared & (costs[squares] != 0)][:1]:
            raise InputError(
                f"The network's cost multiplies {arrays.column_name(root)} by a variable of "
                "another scenario, so it is no mean of the scenarios' costs. Give those as cost=."
            )
        first, capital = np.flatnonzero(stages < 0), self._first_stage_costs(costs, stages < 0)
        rows = []
        for scenario, weight in enumerate(self._weights):
            own = np.flatnonzero((stages == scenario) & (costs != 0))
            rows.append(Affine.of(first, capital[scenario]) + Affine.of(own, costs[own] / weight))
        return rows

    def _first_stage_costs(self, mean: Floats, first: Flags) -> Floats:
        """A row a scenario, since capital costs may differ between them."""
        table, place = np.tile(mean[first], (self._weights.size, 1)), np.cumsum(first) - 1
        built = self.reference.nonlinear(self.reference.model.objective.expression)[0]
        pypsas = stacked([built], self.reference.width)[0].toarray()[0]
        for name, block in self.base.variables.items():
            same = self.reference.base.variables.get(name)
            if same is None or same.coords != block.coords:
                continue
            component, _, attribute = name.partition("-")
            if attribute not in ("p_nom", "s_nom", "e_nom") or component not in _names(
                self.network
            ):
                continue
            costs = self.network.components[component].periodized_cost
            costs = costs.sel(name=list(block.coords["name"]), scenario=self.network.scenarios)
            each = costs.transpose(SCENARIO, "name").values
            average = self._weights @ each
            # PyPSA's coefficient is the average cost times the weights of the periods. Whatever
            # the user has added to it is the same in every scenario.
            periods = np.divide(
                same.take(pypsas), average, np.ones(average.size), where=average != 0
            )
            varies = np.ptp(each, axis=0) > 0
            table[:, place[block.positions[varies]]] += ((each - average) * periods)[:, varies]
        return table

    def _emissions(self, name: str) -> list[Affine]:
        """What PyPSA's own primary-energy limit on this attribute of the carriers would sum."""
        carriers = self.network.c.carriers.static.select_dtypes("number")
        attribute = name if name in carriers else f"{name}_emissions"
        if attribute not in carriers:
            others = [key.removesuffix("_emissions") for key in carriers if "emissions" in key]
            raise unknown("objective", name, ["cost", *others])
        from pypsa.optimization.global_constraints import define_primary_energy_limit

        probe = copy_of(self.network, with_model=True)
        limits = probe.c.global_constraints
        limits.static = limits.static.iloc[:0]
        with quiet():
            probe.add(
                "GlobalConstraint", _PROBE, carrier_attribute=attribute, sense="<=", constant=0
            )
            indexes = (probe.model.variables[key].indexes for key in probe.model.variables)
            snapshots = next(found["snapshot"] for found in indexes if "snapshot" in found)
            define_primary_energy_limit(probe, snapshots, [])
        if len(probe.model.variables) != len(self.model.variables):
            raise InputError(
                f"{name!r} cannot be derived from the carriers when efficiencies are piecewise. "
                "Give it as an expression."
            )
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
        model = self.model
        # The row CVaR-def weighs the excesses by their probabilities over 1 - alpha.
        row = model.constraints["CVaR-def"]
        on_excess = np.isin(row.vars.values, model.variables["CVaR-a"].labels.values)
        alpha = max(1 - 1 / abs(row.coeffs.values[on_excess].sum()), 0.0)
        for name in _RISK_VARIABLES:
            model.variables[name].solution = 0.0
        rows = (model.constraints[name] for name in self._excess_rows)
        costs = np.array([-float(row.lhs.solution) for row in rows])
        threshold = CVaR(alpha).statistics(costs, self._weights)["value_at_risk"]
        excess = model.variables["CVaR-a"]
        excess.solution = excess.labels.copy(data=np.maximum(costs - threshold, 0))
        model.variables["CVaR-theta"].solution = threshold
        model.variables["CVaR"].solution = CVaR(alpha).evaluate(costs, self._weights)


def _risk_parts(model: Any, recipe: Recipe) -> list[str]:
    """The front takes the place of PyPSA's own risk preference, unless the user built on that."""
    if "CVaR-theta" not in model.variables:
        return []
    rows = [name for name in model.constraints if name == "CVaR-def" or "CVaR-excess-" in name]
    labels = np.concatenate([model.variables[key].labels.values.ravel() for key in _RISK_VARIABLES])
    own = (name for name in recipe.own if name in model.constraints and name not in rows)
    if any(np.isin(model.constraints[name].vars.values, labels).any() for name in own):
        return []
    return [*_RISK_VARIABLES, *rows]


def _check_same_cost(wanted: Recipe, found: Recipe) -> None:
    """Other differences between two models show in their variables or constraints."""
    periods = wanted.options.multi_investment_periods
    if periods != found.options.multi_investment_periods:
        raise InputError(
            f"This point was found with multi_investment_periods={periods}, but network.model was "
            "built with the other setting. Create that model again, or run: del network.model"
        )
    if OBJECTIVE in found.lacks:
        raise InputError(
            "This point's model had variables, constraints or costs that you added "
            f"({', '.join(found.lacks[-5:])}), and its cost would be wrong without them. Call "
            "network.optimize.create_model and add them first."
        )


def _names(network: Any) -> set[str]:
    return {component.name for component in network.components.values()}
