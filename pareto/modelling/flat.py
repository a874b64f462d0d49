"""What the readers of linopy, Pyomo and gurobipy share, so that the three agree."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, KeysView, Mapping, Sequence, ValuesView
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Integers, Objective, Sense
from pareto.errors import InputError, unknown
from pareto.modelling.arrays import Arrays
from pareto.modelling.matrices import stated_senses
from pareto.modelling.names import element_name, elements
from pareto.modelling.quadratic import Squares
from pareto.modelling.reformulation import reformulated
from pareto.modelling.slack import Penalties, warn_of_free_slack
from pareto.modelling.special import Affine, Structure, stacked
from pareto.plain.problem import PlainProblem

_SEQUENCES = (list, tuple, set, Iterator, KeysView, ValuesView)


class Declared(NamedTuple):
    """An objective that the model holds itself."""

    expression: Any
    sense: Sense
    active: bool = True


class Outcomes(NamedTuple):
    """A cost or profit for each scenario."""

    labels: tuple[Any, ...]
    rows: Sequence[Affine]
    # The dimension along which the variables have their scenarios, if the library has dimensions.
    dimension: str | None = None


class Flat(ABC):
    """A library's model as arrays, which can read that library's expressions and variables."""

    base: Arrays
    # What the user should be told of how the model was read.
    remark = ""
    # What `write_to` will need to know of how the model was built. Points carry it.
    recipe = ""

    def __init__(self) -> None:
        # Expressions such as abs(x) bring a helper column and a special constraint each.
        self.helpers: list[Structure] = []

    @cached_property
    def squares(self) -> Squares:
        return Squares(self.base, self.helpers)

    @abstractmethod
    def affine(self, expression: Any, subject: str) -> Affine:
        """One of the library's scalar expressions, with a helper column for each square in it.
        Errors start with `subject`."""

    @abstractmethod
    def declared(self) -> dict[str, Declared]: ...

    @abstractmethod
    def own_columns(self, item: Any) -> Iterable[int] | None:
        """The columns of one of the library's variables; None if `item` is not one."""

    @abstractmethod
    def write(self, x: Floats) -> None:
        """Put a solution into the model."""

    @abstractmethod
    def nonlinear(self, expression: Any) -> tuple[Affine, list[int]]:
        """The linear terms of any objective, and the columns in its other terms."""

    def slacks(self) -> list[int]:
        """The columns that the library added to soften constraints."""
        return []

    def penalties(self) -> Iterator[Penalties]:
        for name, own in self.declared().items():
            # An objective that was not asked for need not be readable.
            with suppress(InputError):
                linear, curved = self.nonlinear(own.expression)
                yield Penalties(name, linear if own.sense == "min" else -linear, curved)

    def check_complete(self) -> None:
        """Refuse to go on if the expressions read so far leave part of the model out."""
        return

    def arrays(self, passed: Sequence[Affine] | None = None) -> Arrays:
        """The model to solve for the `passed` objectives, by default its active ones."""
        self.check_complete()
        if self.remark:
            warnings.warn(self.remark, stacklevel=4)
        arrays, own = self.with_helpers(), self.penalties()
        if passed is None:
            active = [name for name, item in self.declared().items() if item.active]
            # A model with one objective, as most of a scenario's are, has none left out.
            every = list(own) if len(active) < len(self.declared()) else []
            passed = [i.linear + Affine.of(i.curved) for i in every if i.name in active]
            own = iter(every)
        warn_of_free_slack(arrays, passed, own, self.slacks())
        return arrays

    def with_helpers(self) -> Arrays:
        """The model, with the helpers of every expression read so far."""
        return self.base.with_helpers(self.helpers)

    def problem(self, objectives: Any, sense: Any) -> PlainProblem:
        goals = self.objectives(objectives, sense)
        arrays = reformulated(self.arrays(list(goals.values())))
        return self.with_recipe(arrays.problem(goals))

    def with_recipe(self, problem: PlainProblem) -> PlainProblem:
        return replace(problem, _recipe=self.recipe) if self.recipe else problem

    def objectives(self, objectives: Any, sense: Any) -> dict[Objective, Affine]:
        """A stated sense comes first, then the one that the model declares, then "min"."""
        declared, items = self.declared(), self.by_name(objectives)
        senses = dict(zip(items, stated_senses(list(items), sense), strict=True))
        rows, own_senses = {}, {}
        for name, item in items.items():
            own = declared.get(item) if isinstance(item, str) else None
            given = own.expression if own else item
            is_read = isinstance(given, Affine)
            rows[name] = given if is_read else self.affine(given, f"Objective {name!r}")
            own_senses[name] = own.sense if own else self.sense_of(item)
            senses[name] = senses[name] or own_senses[name]
        if None in senses.values() and "max" not in own_senses.values():
            self._recognise_maximisation(rows, senses)
        if sense is None and None in senses.values():
            self.check_default_sense(rows, senses)
        return {Objective(name, senses[name] or "min"): row for name, row in rows.items()}

    def _recognise_maximisation(
        self, rows: Mapping[str, Affine], senses: dict[str, Sense | None]
    ) -> None:
        """A maximised objective that is given as a plain expression keeps its sense.

        A multiple of it may be the same in other units, or a quantity that grows with it.
        """
        alike = [name for name, row in rows.items() if self.maximises(row)]
        same = [name for name in alike if self.maximises(rows[name], scaled=False)]
        for name in same or alike:
            if senses[name] is None and same != [name]:
                raise InputError(
                    f"{name!r} is proportional to an objective that the model maximises, so it is "
                    "unclear whether to minimise or maximise it. Say which with sense=."
                )
            senses[name] = senses[name] or "max"

    def by_name(self, objectives: Any) -> dict[str, Any]:
        """For each objective, an expression or the name of a declared one."""
        if objectives is None:
            return {name: name for name in self.declared()}
        if is_mapping(objectives):
            pairs = list(objectives.items())
        else:
            many = isinstance(objectives, _SEQUENCES) or hasattr(objectives, "tolist")
            pairs = [
                pair
                for place, item in enumerate(objectives if many else [objectives])
                for pair in self.listed(item, f"f{place + 1}")
            ]
        if not pairs:
            raise InputError('objectives must map names to expressions: {"cost": ..., "co2": ...}.')
        if len(dict(pairs)) < len(pairs):
            raise InputError(f"objectives has the same name twice: {[name for name, _ in pairs]}.")
        return dict(pairs)

    def listed(self, item: Any, default: str) -> list[tuple[str, Any]]:
        """An entry of a list of objectives, named. A name such as `goal` covers `goal[1]`."""
        if not isinstance(item, str):
            return [(default, item)]
        names = [name for name in self.declared() if item in (name, name.rpartition("[")[0])]
        if not names:
            raise unknown("objective", item, self.declared())
        return [(name, name) for name in names]

    def sense_of(self, item: Any) -> Sense | None:
        """The sense of one of the library's objective objects; None for a plain expression."""
        return None

    def maximises(self, row: Affine, scaled: bool = True) -> bool:
        """Whether this is a declared maximisation, up to a constant and perhaps a scale."""
        found = set()
        declared = self.declared().values()
        for own in declared if any(own.sense == "max" for own in declared) else ():
            count = len(self.helpers)
            with suppress(InputError):
                if _alike(row, self.affine(own.expression, ""), scaled):
                    found.add(own.sense)
            del self.helpers[count:]
        return found == {"max"}

    def check_default_sense(
        self, rows: Mapping[str, Affine], senses: Mapping[str, Sense | None]
    ) -> None:
        """Called when some objectives are about to be minimised for want of a sense."""
        maximised = any(own.sense == "max" and own.active for own in self.declared().values())
        negated = maximised and any(self.maximises(-row) for row in rows.values())
        if maximised and not negated and "max" not in senses.values():
            warnings.warn(
                f"The model maximises its own objective, but {', '.join(rows)} will be minimised. "
                "Give each objective's sense with sense=.",
                stacklevel=4,
            )

    def is_indexed(self, item: Any) -> bool:
        """Whether this holds several expressions, as an outcome by scenario does."""
        if hasattr(item, "is_indexed"):
            return bool(item.is_indexed())
        several = getattr(item, "ndim", 0) > 0 and item.size > 1
        return several or is_mapping(item) or isinstance(item, _SEQUENCES)

    def outcomes(self, outcome: Any, kind: str) -> Outcomes:
        """From a mapping, indexed component or sequence, with an expression for each scenario."""
        indexed = getattr(outcome, "is_indexed", lambda: True)()
        if indexed and hasattr(outcome, "items"):
            pairs = list(outcome.items())
        elif isinstance(outcome, _SEQUENCES) or getattr(outcome, "ndim", 0) == 1:
            pairs = list(enumerate(outcome))
        else:
            raise InputError(
                f"The {kind} must be a dict or list, with one expression for each scenario."
            )
        if not pairs:
            raise InputError(f"The {kind} has no scenarios; give at least one.")
        if kind == "cost" and any(self.sense_of(item) == "max" for _, item in pairs):
            raise InputError(
                "cost= was given an objective that the model maximises; use profit= instead."
            )
        rows = [self.affine(item, f"The {kind} of scenario {label}") for label, item in pairs]
        return Outcomes(tuple(label for label, _ in pairs), rows)

    def columns(self, variables: Any) -> Integers:
        """The columns of the library's variables, their names, or containers of either."""
        if isinstance(variables, str):
            return self._columns_named(variables)
        if (own := self.own_columns(variables)) is not None:
            return np.fromiter(own, dtype=np.int64)
        if is_mapping(variables):
            variables = [item for _, item in variables.items()]
        if not isinstance(variables, Iterable):
            raise InputError(f"first_stage takes the model's variables or names, not {variables}.")
        return np.concatenate([np.zeros(0, np.int64), *map(self.columns, variables)])

    def _columns_named(self, name: str) -> Integers:
        """A whole variable, or elements as in `x[3,north]` and `x[*,north]`."""
        blocks = self.base.variables
        if name in blocks:
            return np.extract(blocks[name].positions >= 0, blocks[name].positions)
        family, _, rest = name.rpartition("[")
        wanted = [label.strip(" '\"") for label in rest.removesuffix("]").split(",")]
        found = [
            position
            for index, position in (elements(blocks[family]) if family in blocks else ())
            if wanted == ["*"]
            or element_name(family, index) == name
            or (
                len(index) == len(wanted)
                and all(a in ("*", str(b)) for a, b in zip(wanted, index, strict=True))
            )
        ]
        if not found:
            raise unknown("first-stage variable", name, blocks)
        return np.array(found, dtype=np.int64)


def is_mapping(item: Any) -> bool:
    """A dict or Series, as opposed to a library's indexed variable or expression."""
    return isinstance(item, Mapping) or (hasattr(item, "items") and hasattr(item, "iloc"))


def _alike(one: Affine, other: Affine, scaled: bool) -> bool:
    width = int(max(one.columns.max(initial=0), other.columns.max(initial=0))) + 1
    rows: sparse.csr_array = stacked([one, other], width)[0]
    first, second = rows.toarray()
    if not (first.any() and second.any() and np.isfinite(rows.data).all()):
        return False
    factor = np.abs(first).max() / np.abs(second).max() if scaled else 1.0
    return np.allclose(first, factor * second, rtol=1e-9, atol=0)
