"""The options with which PyPSA built a network's model, and how to build it again."""

import copy
import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from pareto.errors import InputError

try:
    import pypsa as pypsa
except ImportError:
    raise InputError("PyPSA is not installed; run: pip install 'pareto-risk[pypsa]'") from None

CONSTANT = "objective_constant"


@dataclass(frozen=True)
class Options:
    """Arguments of `create_model`, as JSON values."""

    include_objective_constant: bool
    # As text. None is all of the network's.
    snapshots: list[str] | None = None
    multi_investment_periods: bool = False
    transmission_losses: dict[str, Any] | bool = False
    linearized_unit_commitment: bool = False
    committable_big_m: float | None = None
    meshed_thresholds: list[int] | None = None
    cycle_basis_method: str = "bfs-refined"

    @classmethod
    def default(cls) -> Self:
        return cls(pypsa.options.params.optimize.include_objective_constant is not False)

    @classmethod
    def of(cls, network: Any) -> Self:
        """Those that the network and its model show. PyPSA keeps no trace of the cycle basis, of
        the tolerances of secant losses, or of piecewise options."""
        model, names = network.model, "\n".join(network.model.constraints)
        window = list(map(str, network.optimize._window.network_index))
        every = list(map(str, network.snapshots))
        tangents = re.findall(r"(?m)^\w+-loss_tangents-(\d+)-1$", names)
        losses: Any = {"mode": "tangents", "segments": max(map(int, tangents or [0]))}
        meshed = re.findall(r"(?m)^Bus-meshed-(\d+)-nodal_balance$", names)
        big_m = network._committable_big_m
        return cls(
            include_objective_constant=CONSTANT in model.variables,
            snapshots=window if set(window) < set(every) else None,
            multi_investment_periods=bool(network._multi_invest),
            transmission_losses=losses if tangents else "-loss_upper" in names,
            linearized_unit_commitment=bool(network._linearized_uc),
            committable_big_m=None if big_m is None else float(big_m),
            meshed_thresholds=list(map(int, meshed)),
        )

    def create_model(self, network: Any) -> None:
        arguments = asdict(self)
        if self.snapshots is not None:
            place_of = {str(label): place for place, label in enumerate(network.snapshots)}
            for label in (label for label in self.snapshots if label not in place_of):
                raise InputError(f"The network lacks the snapshot {label}.")
            arguments["snapshots"] = network.snapshots[[place_of[at] for at in self.snapshots]]
        try:
            with quiet(), quiet("linopy.expressions", logging.ERROR):
                network.consistency_check(strict=["unknown_buses"])
                network.optimize.create_model(
                    consistency_check=False,
                    **arguments,
                    **pypsa.options.params.optimize.model_kwargs,
                )
        except ValueError as error:
            raise InputError(f"PyPSA cannot build this network's model: {error}") from error

    def built(self, network: Any, history: bool = True) -> Any:
        """A copy of the network with such a model.

        Where the snapshots start late, PyPSA takes earlier results as the initial state. Without
        `history` it sees none.
        """
        copied = copy_of(network, with_model=False)
        for component in () if history else copied.components.values():
            for name in {"status", "p", "p0"}.intersection(component.dynamic):
                component.dynamic[name] = component.dynamic[name].iloc[:, :0]
        self.create_model(copied)
        return copied


@dataclass(frozen=True)
class Recipe:
    """How a model relates to the one that PyPSA builds from the network with its `options`."""

    options: Options
    # The digest of PyPSA's model, which changes when the network does, and its constraints.
    digest: str = ""
    built: list[str] = field(default_factory=list)
    # The variables and constraints that were added or are different, and perhaps OBJECTIVE.
    own: list[str] = field(default_factory=list)
    # Of a model that holds a point: those own parts of the point's model that this one lacks.
    lacks: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def parse(cls, text: str) -> Self | None:
        if not text:
            return None
        values = json.loads(text)
        return cls(Options(**values.pop("options")), **values)


def own_model(network: Any) -> Any:
    with quiet("pypsa", logging.ERROR):
        return network.model


def copy_of(network: Any, with_model: bool) -> Any:
    """`network.copy()` refuses a solved network, whose solver cannot be copied."""
    model, left_out = own_model(network), []
    if model is not None:
        left_out = [model.solver, model.solver_model] if with_model else [model]
    return copy.deepcopy(network, dict.fromkeys(map(id, left_out)))


@contextmanager
def quiet(name: str = "pypsa", level: int = logging.WARNING) -> Iterator[None]:
    logger = logging.getLogger(name)
    before = logger.level
    logger.setLevel(max(level, logger.getEffectiveLevel()))
    try:
        yield
    finally:
        logger.setLevel(before)
