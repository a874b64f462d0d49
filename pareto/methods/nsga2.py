"""pymoo's NSGA-II, on genes that are decoded into feasible solutions."""

from typing import Any

import numpy as np
from pydantic import Field

from pareto.base.labels import Floats
from pareto.base.parameters import Parameters
from pareto.methods.method import Method, Settings
from pareto.search.decoder import Decoder
from pareto.search.team import Team
from pareto.search.worker import SMALL

# Up to so many columns: (evaluations, population). Larger models take longer to decode.
BUDGETS = ((SMALL, (200, 20)), (np.inf, (36, 12)))
# A generation is cut into this many chains whatever the number of workers, so a seed gives one
# result on any machine. A large model gets two, as each chain holds live models of its own.
CHAINS = 4


class Options(Parameters):
    evaluations: int | None = Field(
        None, ge=4, le=10**8, description="Individuals to decode: 200, or 36 on a large model"
    )
    population: int | None = Field(
        None, ge=4, le=10**4, description="Individuals a generation: 20, or 12 on a large model"
    )


def generate(team: Team, settings: Settings) -> None:
    columns = team.program.integer.size
    evaluations, population = next(budget for most, budget in BUDGETS if columns <= most)
    evaluations = settings.options.evaluations or evaluations
    population = min(settings.options.population or population, evaluations)
    decoder = Decoder(team)
    algorithm = _algorithm(decoder, population, settings.seed)
    with team.run.bar.counting("evaluations", evaluations) as advance:
        spent = 0
        # pymoo returns None when it can breed nothing new.
        while spent < evaluations and (offspring := algorithm.ask()) is not None:
            offspring = offspring[: evaluations - spent]
            values = _evaluate(team, decoder, offspring.get("X"), advance)
            failed = np.isnan(values).any(axis=1, keepdims=True)
            offspring.set(F=np.nan_to_num(values), G=failed.astype(float))
            algorithm.tell(infills=offspring)
            spent += len(offspring)
    for solution in team.known.solutions:
        team.report(solution)
    if not team.known.solutions:
        team.run.fail(
            f"NSGA-II found no feasible solution in {spent} evaluations; "
            "the method augmecon can tell whether there is one"
        )


def _algorithm(decoder: Decoder, population: int, seed: int) -> Any:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination

    first = decoder.first_generation(population, np.random.default_rng(seed))
    space = Problem(n_var=decoder.size, n_obj=decoder.program.count, n_ieq_constr=1, xl=0, xu=1)
    algorithm = NSGA2(pop_size=population, sampling=first)
    return algorithm.setup(space, termination=NoTermination(), seed=seed)


def _evaluate(team: Team, decoder: Decoder, genes: Floats, advance: Any) -> Floats:
    """The objectives of each individual; NaN where no solution came of it."""
    if entry := team.known.recall(genes.tobytes()):
        return entry["values"]
    values = np.full((len(genes), team.program.count), np.nan)
    large = team.worker(0).is_large
    # Neighbouring trade-offs follow one another, so each LP starts from a useful basis.
    chains = np.array_split(np.argsort(genes[:, 0], kind="stable"), 2 if large else CHAINS)
    before = set(team.known.solutions)

    def decode_chain(lane: int) -> None:
        for step, member in enumerate(chains[lane]):
            fresh = step == 0 and not large
            if found := decoder.decode(team.worker(lane), genes[member], fresh):
                values[member] = found.values
            advance()

    team.all(decode_chain, range(len(chains)))
    new = [solution for solution in team.known.solutions if solution not in before]
    team.known.record(genes.tobytes(), new, values=values)
    return values


METHOD = Method(
    summary="pymoo's evolutionary search; feasible points, but no proof",
    generate=generate,
    options=Options,
    random=True,
    proves=False,
)
