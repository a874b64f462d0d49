"""What a problem draws fresh scenarios from."""

from abc import ABC, abstractmethod

from pareto.base.labels import Floats, Integers
from pareto.plain.problem import PlainProblem
from pareto.program.program import StochasticProgram


class Source(ABC):
    """A function of (count, seed) that can also give its scenarios without joining them."""

    # Whether its draws for validation differ from those of any front, even for the same seed.
    keeps_samples_apart = False

    @abstractmethod
    def __call__(self, count: int, seed: int) -> PlainProblem: ...

    @abstractmethod
    def _program(self, count: int, seed: int) -> StochasticProgram:
        """The same scenarios, for the evaluator."""

    def _chosen(
        self, count: int, seed: int, places: Integers, probabilities: Floats
    ) -> PlainProblem | None:
        """The problem on some of those scenarios, if the source has its own way to build that."""
        return None
