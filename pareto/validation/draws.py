"""Where fresh scenarios come from, and how many of them are built at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pareto.errors import InputError
from pareto.front import Front, Point
from pareto.problem import EDITED_FIRST_STAGE, Problem, program_of
from pareto.sampler import Source, draw_program
from pareto.validation.sameness import check_unchanged

# A sample that is only evaluated is drawn in parts of at most so many scenarios and columns.
DRAW_SCENARIOS, DRAW_COLUMNS = 100_000, 600_000
# A sample that is solved is one model, of at most so many scenarios and columns.
MOST_SCENARIOS, MOST_COLUMNS = 100_000, 15_000_000
# The default seed of a function that the user may also have built the front with, and so with
# 0, 1, 42 or the like.
UNLIKELY_SEED = 1_926_407_353
# (count, seed) -> the problem on so many independent scenarios.
Build = Callable[[int, int], Problem]


@dataclass(frozen=True)
class Draw:
    """One call of the function that builds fresh scenarios."""

    build: Build
    count: int
    seed: int
    # Whether it will be solved, and not only evaluated.
    whole: bool

    def __call__(self) -> Problem:
        build = self.build if self.whole else partial(draw_program, self.build)
        if not isinstance(problem := build(self.count, self.seed), Problem):
            kind = type(problem).__name__
            raise InputError(f"The function of (count, seed) must return a Problem, not a {kind}.")
        return problem


def default_seed(fresh: Problem | Build) -> int:
    """1 for a named problem or an SMPS file, whose fresh draws are never those of a front."""
    if isinstance(fresh, Problem) and fresh.source.get("name"):
        return 1
    build = fresh.resample if isinstance(fresh, Problem) else fresh
    return 1 if isinstance(build, Source) and build.keeps_samples_apart else UNLIKELY_SEED


def most_at_once(columns: int) -> int:
    """The scenarios, of so many columns each, that are built or evaluated together."""
    return max(min(DRAW_SCENARIOS, DRAW_COLUMNS // columns), 2)


def one_sample(build: Build, count: int, seed: int, most: int) -> list[Draw]:
    """`count` scenarios, in draws of at most `most`."""
    if (number := -(-count // most)) == 1:
        return [Draw(build, count, seed, whole=False)]
    first = int(np.random.SeedSequence(seed).generate_state(1)[0] >> 2)
    counts = count // number + (np.arange(number) < count % number)
    return [Draw(build, int(each), first + place, False) for place, each in enumerate(counts)]


def replication_seeds(seed: int, replications: int) -> list[int]:
    """The pilot's seed, then each replication's."""
    pilot = np.random.SeedSequence(seed, spawn_key=(1,)).generate_state(1)
    return (np.r_[pilot, np.random.SeedSequence(seed).generate_state(replications)] >> 1).tolist()


def check_solvable(count: int, columns: int) -> None:
    """Refuse, before it is built, one model of so many scenarios of so many columns each."""
    if count > (most := min(MOST_SCENARIOS, MOST_COLUMNS // columns)):
        raise InputError(
            f"{count:,} scenarios of this problem make {count * columns:,} columns. A sample that "
            f"is built at once may have {MOST_SCENARIOS:,} scenarios and {MOST_COLUMNS:,} columns, "
            f"so use at most {most:,}."
        )


def columns_a_scenario(known: Problem | Point) -> int:
    """A point does not say which of its columns are the scenarios', so all of them count."""
    if isinstance(known, Point):
        assert known.outcomes is not None
        return max(known.x.size // known.outcomes.size, 1)
    if (program := program_of(known)) is None:
        raise InputError("This problem has no scenarios; build it with pareto.mean_risk.")
    return max(int((program.of_column >= 0).sum()) // len(program.tree), 1)


def is_tree(known: Problem | Point) -> bool:
    """Whether it has more than two stages."""
    if isinstance(known, Point):
        return known._on_tree is not None
    return bool((program := program_of(known)) and program.nodes)


def reloaded(front: Front, to_solve: bool) -> Problem:
    """The problem that the front was made for, if it can draw fresh scenarios."""
    from pareto.catalogue.loading import reload

    remedy = "Build it on other scenarios and give that as fresh (--fresh model.py:function)."
    if not front.source:
        raise InputError(f"This front's problem cannot be loaded again. {remedy}")
    # A plan fares the same whatever limits it was chosen under, but a true gap depends on them.
    if (edited := front.source.get("edited")) and (to_solve or edited != EDITED_FIRST_STAGE):
        raise InputError(f"This front's problem was edited after it was loaded. {remedy}")
    planned = reload(front.source)
    check_unchanged(front, planned)
    if planned.resample is None or planned.stages is None:
        raise InputError(f"This front's problem cannot draw fresh scenarios. {remedy}")
    return planned
