"""`memetic`: a population, improved by annealing and recombined by region."""

import time
from functools import partial
from itertools import count

from numpy.random import default_rng

from emca.beyond.breeding import Breeder, Individual
from emca.problem.attempts import strongest_plan
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.context import Context
from emca.subproblems.solving import slot_by_slot, solve_subproblem

_SEARCH_SHARE = 0.88
# Of the rest. A city's levels use all they are given, and its plan must still be checked and saved.
_CITY_SITES = 1000
_CITY_SCHEDULE_SHARE = 0.3
_PATIENCE = 50
_STEPS_PER_GENERATION = 4
_CROSSOVER_RATE = 0.5


def memetic(instance: Instance, start: Plan | None, context: Context) -> None:
    incumbent = context.incumbent
    searching = partial(context.with_time_fraction, _SEARCH_SHARE)
    evolve(instance, start, searching(), _PATIENCE)
    is_empty_handed = incumbent.best is None and not context.time_is_up
    if is_empty_handed and incumbent.offer(strongest_plan(instance)):
        evolve(instance, incumbent.best, searching(), _PATIENCE)
    is_city = len(instance.sites) > _CITY_SITES
    rest = context.with_time_fraction(_CITY_SCHEDULE_SHARE) if is_city else context
    best = incumbent.best
    if best is not None and (exactly := slot_by_slot(instance, best, rest, solve_subproblem)):
        incumbent.offer(exactly)


def evolve(instance: Instance, start: Plan | None, context: Context, patience: int) -> None:
    """Breed until the time is up, or until the later half of the generations brought nothing.

    That half must number at least `patience` for every 30 sites. Every random choice is seeded
    by generation and individual, so `jobs` changes nothing.
    """
    breeder = Breeder(instance)
    incumbent = context.incumbent
    sites = len(instance.sites)
    size = context.settings.population or (8 if sites <= 100 else 4 if sites <= _CITY_SITES else 2)
    patience = max(patience // 3, round(patience * sites / 30))
    population: list[Individual] = []

    def initial(n: int, worker: Context) -> Individual:
        if n == 0 and start is not None:
            return breeder.from_plan(start)
        return breeder.random_individual(
            default_rng([context.seed, 0, n]), lambda: worker.time_is_up
        )

    def improve(n: int, worker: Context) -> Individual:
        random = default_rng([context.seed, generation, n])
        individual = population[n]
        if any(other.rank == individual.rank for other in population[:n]):  # keep diversity
            individual = breeder.random_individual(random, lambda: worker.time_is_up)
        for _ in range(_STEPS_PER_GENERATION):
            if worker.time_is_up:
                break
            donor = population[random.integers(size)]
            crosses = donor is not population[n] and random.random() < _CROSSOVER_RATE
            child = breeder.child(individual, donor if crosses else None, random)
            individual = child if child.rank <= individual.rank else individual
        return individual

    best: Individual | None = None
    improved_at = 0
    next_offer = 0.0
    for generation in count():
        with context.workers() as submit:
            waiting = [submit(partial(improve if generation else initial, n)) for n in range(size)]
            population = [wait() for wait in waiting if not context.time_is_up or generation]
        for individual in population:
            if best is None or individual.rank < best.rank:
                best = individual
                improved_at = generation
        last = context.settings.iterations or improved_at + max(patience, improved_at)
        is_over = context.time_is_up or generation >= last
        now = time.monotonic()
        if (
            best
            and not best.violation
            and best.cost < incumbent.cost - 1e-6
            and (is_over or now >= next_offer)
        ):
            incumbent.offer(breeder.to_plan(best))
            # Checking a very large plan takes a while; it gets a twentieth of the time at most.
            next_offer = now + 20 * (time.monotonic() - now)
        if is_over:
            if best and best.violation:
                incumbent.offer(breeder.to_plan(best))  # so that its faults can be named
            return
