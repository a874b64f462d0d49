"""pymoo's NSGA-II on LP-decoded genes, and random search on the same as its control."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field

from pareto.base.labels import Floats
from pareto.base.parameters import Parameters
from pareto.methods.decoder import Decoder
from pareto.methods.method import Method, Settings
from pareto.search.context import Context, Session

# By whether the model is large, and so slow to decode: (evaluations, population, chains).
# A generation is cut into chains whatever the number of workers, so that a seed gives one result
# on any machine. Each chain holds live models of its own.
BUDGETS = {False: (200, 20, 4), True: (36, 12, 2)}
Evaluate = Callable[[Floats], Floats]


class Options(Parameters):
    evaluations: int | None = Field(
        None,
        ge=4,
        le=10**8,
        description="How many individuals to evaluate in all. Default: 200, or 36 on a large model",
    )
    population: int | None = Field(
        None, ge=4, le=10**4, description="Population size. Default: 20, or 12 on a large model"
    )


def generate(search: Callable[..., None], context: Context, settings: Settings) -> None:
    evaluations, population, chains = BUDGETS[context.policy.is_large]
    evaluations = settings.options.evaluations or evaluations
    population = min(settings.options.population or population, evaluations)
    decoder = Decoder(context)

    def decode(genes: Floats) -> Floats:
        """Each individual's objectives and decisions; NaN where no solution came of it."""
        values = np.full((len(genes), context.model.count + decoder.decisions.size), np.nan)
        # Neighbouring trade-offs follow one another, so each LP starts from a useful basis.
        members = np.array_split(np.argsort(genes[:, 0], kind="stable"), chains)

        def decode_chain(session: Session, chain: int) -> None:
            # A new session knows no basis, so a resumed run decodes as an unbroken one does.
            session = session if context.policy.is_large else context.engine.session()
            for member in members[chain]:
                if found := decoder.decode(session, genes[member]):
                    values[member] = np.r_[found.values, found.x[decoder.decisions]]
                advance()

        context.for_each(decode_chain, chains)
        return values

    def evaluate(genes: Floats) -> Floats:
        return context.remembered(b"decoded" + genes.tobytes(), partial(decode, genes))

    with context.run.bar.counting("Evaluations", evaluations) as advance:
        search(context, decoder, evaluate, evaluations, population, settings.seed)
    for solution in context.archive.solutions:
        context.report(solution)
    if not context.archive.solutions:
        context.run.fail(
            "no feasible solution was found; the method augmecon can tell if one exists"
        )


def _evolve(
    context: Context, decoder: Decoder, evaluate: Evaluate, budget: int, population: int, seed: int
) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination

    random, count = np.random.default_rng(seed), context.model.count
    space = Problem(n_var=decoder.size, n_obj=count, n_ieq_constr=1, xl=0, xu=1)
    algorithm = NSGA2(pop_size=population, sampling=decoder.first_generation(population, random))
    algorithm.setup(space, termination=NoTermination(), seed=seed)
    # pymoo returns None when it can breed nothing new.
    while budget > 0 and (offspring := algorithm.ask()) is not None:
        offspring, parents = offspring[:budget], algorithm.pop
        if parents is not None and len(parents):
            genes = decoder.mutated(offspring.get("X"), parents.get("X"), parents.get("D"), random)
            offspring.set(X=genes)
        values, decisions = np.hsplit(evaluate(offspring.get("X")), [count])
        failed = 1.0 * np.isnan(values).any(axis=1, keepdims=True)
        offspring.set(F=np.nan_to_num(values), G=failed, D=np.nan_to_num(decisions))
        algorithm.tell(infills=offspring)
        budget -= len(offspring)


def _draw(
    context: Context, decoder: Decoder, evaluate: Evaluate, budget: int, population: int, seed: int
) -> None:
    random = np.random.default_rng(seed)
    for left in range(budget, 0, -population):
        evaluate(random.random((min(population, left), decoder.size)))


METHOD = Method(
    summary="The genetic algorithm NSGA-II, with LPs that turn genes into solutions. Its points "
    "are feasible, but not proven optimal",
    generate=partial(generate, _evolve),
    options=Options,
    random=True,
    proves=False,
)
CONTROL = replace(
    METHOD,
    summary="As nsga2, but with random genes and no evolution: a baseline for judging it",
    generate=partial(generate, _draw),
)
