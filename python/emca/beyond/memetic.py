"""`memetic`: a population, improved by annealing and recombined by region."""

import math
from contextlib import closing
from itertools import count

import numpy as np

from emca.beyond.breeding import REGION_STATIONS, Breeder, Member, E
from emca.heuristics.context import Context
from emca.heuristics.schedule import schedule
from emca.problem.instance import Instance
from emca.problem.plan import Plan

_STEPS_PER_GENERATION = 4
_SEARCH_SHARE = 0.9
_PATIENCE = 150


def memetic(instance: Instance, start: Plan | None, context: Context) -> Plan | None:
    record = context.record
    evolve(instance, start, context.share(_SEARCH_SHARE), _PATIENCE)
    if record.best is not None and (exactly := schedule(instance, record.best, context)):
        record.offer(exactly)
    return record.best


def evolve(instance: Instance, start: Plan | None, context: Context, patience: int) -> None:
    """Breed until the time is up, or `patience` generations and half of them all brought nothing.

    Every random choice is seeded by generation and member, so `jobs` changes nothing.
    """
    breeder, record = Breeder(instance), context.record
    size = context.settings.population or int(E('POP',8))
    members: list[Member] = []

    def found(n: int, own: Context) -> Member:
        if n == 0 and start is not None:
            return breeder.from_plan(start)
        return breeder.founder(np.random.default_rng([context.seed, 0, n]), lambda: own.expired)

    def improve(n: int, own: Context) -> Member:
        random = np.random.default_rng([context.seed, generation, n])
        member = members[n]
        if any(other.rank == member.rank for other in members[:n]):
            member = breeder.founder(random, lambda: own.expired)
        for _ in range(_STEPS_PER_GENERATION):
            if own.expired:
                break
            donor = members[random.integers(size)]
            crosses = donor is not members[n] and random.random() < E('X',0.5)
            child = breeder.child(member, donor if crosses else None, random)
            member = child if child.rank <= member.rank else member
        return member

    improved_at = 0
    for generation in count():
        with closing(context.in_order(improve if generation else found, range(size))) as answers:
            members = list(answers)
        best = min(members, key=lambda member: member.rank, default=None)
        if best is not None and not best.violation and best.cost < record.cost - 1e-6:
            record.offer(breeder.to_plan(best))
            improved_at = generation
        last = context.settings.iterations or improved_at + max(patience, improved_at)
        if context.expired or generation >= last:
            if E('G',0): print(generation, sorted((round(m.violation),round(m.cost)) for m in members))
            break
