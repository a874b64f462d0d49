"""What a model's size decides. It is decided once, and recorded on the front."""

from dataclasses import dataclass

from pareto.errors import unknown

# Up to this many columns, a solver's branch and bound is cheap enough to run for every point.
SMALL_COLUMNS = 5000
SIZES = ("auto", "small", "large")


@dataclass(frozen=True)
class Policy:
    """A small model is solved exactly. A large one is solved to a tolerance, in cheaper ways."""

    size: str
    # The tolerance, unless one is given.
    tolerance: float
    # Whether each point gets a second solve, which makes it efficient and not only weakly so. On a
    # flat stretch of the front that is all but an exact solve.
    second_solve: bool
    # Validation solves each scenario with integers to this share of the front's tolerance.
    validation_share: float

    @property
    def is_large(self) -> bool:
        return self.size == "large"


SMALL = Policy("small", tolerance=0.0, second_solve=True, validation_share=0.1)
LARGE = Policy("large", tolerance=0.01, second_solve=False, validation_share=1.0)


def policy_of(columns: int, size: str = "auto") -> Policy:
    """`size` is the user's, or that which a front has recorded; "auto" goes by the columns."""
    if size not in SIZES:
        raise unknown("size", size, SIZES)
    large = columns > SMALL_COLUMNS if size == "auto" else size == "large"
    return LARGE if large else SMALL
