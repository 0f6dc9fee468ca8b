"""Two questions about memetic: is the population worth having, and how does it scale?

python benchmarks/memetic_design.py restarts
python benchmarks/memetic_design.py scaling
"""

import sys
import time
import tracemalloc
from itertools import count

import numpy as np

import emca
from emca.beyond.breeding import Breeder
from emca.generator.names import THESIS_NAMES
from emca.study.best_known import best_known

_SECONDS = {"A": 5, "C": 15}
_STEPS = 100


def restarts() -> None:
    """The same annealing from nothing, again and again, against the population; one core each."""
    for group, names in (("A", THESIS_NAMES["A"][::4]), ("C", THESIS_NAMES["C"][:3])):
        gaps = []
        for instance in map(emca.generate, names):
            seconds = _SECONDS[group]
            known = best_known(instance.fingerprint)
            evolved = emca.solve(instance, "memetic", time_limit=seconds, jobs=1, engine="embedded")
            costs = _restart(instance, seconds), evolved.cost or np.inf
            gaps.append(100 * (np.array(costs) / (known.cost if known else min(costs)) - 1))
        plain, population = np.mean(gaps, axis=0)
        print(
            f"Group {group}, above best known: restarts {plain:.2f}%, population {population:.2f}%"
        )


def _restart(instance: emca.Instance, seconds: float) -> float:
    breeder = Breeder(instance)
    deadline = time.monotonic() + seconds
    best = np.inf
    for seed in count():
        random = np.random.default_rng(seed)
        member = breeder.random_individual(random, lambda: time.monotonic() > deadline)
        while member.violation and time.monotonic() < deadline:
            member = min(member, breeder.child(member, None, random), key=lambda one: one.rank)
        best = best if member.violation else min(best, member.cost)
        if time.monotonic() > deadline:
            break
    return best


def scaling() -> None:
    """Time and memory of one breeding step, at one and at ten times the size."""
    figures = []
    for name in ("150_500_1681", "1500_5000_16810"):
        instance = emca.generate(name, "C")
        random = np.random.default_rng(0)
        tracemalloc.start()
        breeder = Breeder(instance)
        member = breeder.random_individual(random, lambda: False)
        breeder.child(member, None, random)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        began = time.process_time()
        for _ in range(_STEPS):
            member = min(member, breeder.child(member, None, random), key=lambda one: one.rank)
        pairs = len(instance.cover.columns) + len(instance.serve.columns)
        figures.append((pairs, (time.process_time() - began) / _STEPS, memory))
    print(
        "ratios: pairs {:.1f}, time {:.1f}, memory {:.1f}".format(
            *np.divide(figures[1], figures[0])
        )
    )


if __name__ == "__main__":
    {"restarts": restarts, "scaling": scaling}[sys.argv[1]]()
