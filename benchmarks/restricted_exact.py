"""`exact` on emca.mod with one added constraint, on fresh draws of Group A's five sizes. One core.

    python benchmarks/restricted_exact.py INDEX OUT.csv

Each constraint is made from the draw's unedited optimum, so that it cuts that plan off:

    budget    the cost of building is at most halfway from the least possible to the optimum's
    site      a site that the optimum leaves empty, drawn at random, gets a station
    macros    there is one macro cell fewer than in the optimum
    levels    every station has the same level in the two neighbouring slots that differ most

A draw on which a constraint could not bind gives way to the one whose index is 100 higher. Each run
is a process of its own, and appends its row as it ends.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from budget import halfway_budget
from checkouts import THIS_CHECKOUT, append_row, solved

import emca
from emca.generator.names import SIZES
from emca.problem.plan import NONE, Plan

_MOST_DRAWS = 8
_MACRO = 0


@cache
def optimum(name: str) -> tuple[emca.Instance, Plan]:
    instance = emca.generate(name)
    result = emca.solve(instance, "exact", time_limit=600, jobs=1)
    assert result.status == "optimal" and result.solution
    return instance, Plan.from_solution(instance, result.solution)


def budget(name: str) -> str | None:
    most = halfway_budget(optimum(name)[0])
    return f"sum{{j in J, k in K}} gamma[j, k] * z[j, k] <= {most}" if most else None


def site(name: str) -> str | None:
    instance, best = optimum(name)
    random = np.random.default_rng(list(map(int, name.split("_"))))
    chosen = instance.sites[random.choice(np.flatnonzero(best.device == NONE))]
    return f"sum{{k in K}} z[{chosen}, k] = 1"


def macros(name: str) -> str | None:
    instance, best = optimum(name)
    count = int((best.device == _MACRO).sum())
    return f"sum{{j in J}} z[j, {_MACRO + 1}] <= {count - 1}" if count else None


def levels(name: str) -> str | None:
    instance, best = optimum(name)
    power = instance.epsilon[best.device[best.sites, None], best.level[best.sites]]
    change = abs(np.diff(power, axis=1)).sum(axis=0)
    t = int(change.argmax()) + 1
    row = f"{{j in J, k in K, l in L}}: y[j, k, l, {t}] = y[j, k, l, {t + 1}]"
    return row if change.any() else None


KINDS: dict[str, Callable[[str], str | None]] = {
    kind.__name__: kind for kind in (budget, site, macros, levels)
}


def measured(instance: emca.Instance, added: str, seconds: float) -> dict[str, object]:
    """Return the figures of one `emca solve`."""
    row = f"s.t. Added{'' if added.startswith('{') else ': '}{added};"
    options = "--method=exact", "--jobs=1", f"--time-limit={seconds}"
    answer, usage = solved(THIS_CHECKOUT, instance, *options, added=row)
    return {name: answer["model"][name] for name in ("status", "objective", "bound")} | usage


def case(size: str, index: int, kind: str, seconds: float) -> dict[str, object]:
    for draw in range(_MOST_DRAWS):
        name = f"{size}_{index + 100 * draw}"
        if added := KINDS[kind](name):
            break
    else:
        raise SystemExit(f"no draw of {size} has an optimum that {kind} can cut off")
    instance, best = optimum(name)
    return {
        "instance": name,
        "kind": kind,
        "unedited_optimum": round(best.cost(instance), 2),
        **measured(instance, added, seconds),
        "constraint": added,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("index", type=int, help="of the draws, as in 40_30_400_INDEX")
    parser.add_argument("output", type=Path)
    parser.add_argument("--time-limit", type=float, default=300)
    parser.add_argument("--sizes", nargs="+", default=SIZES["A"])
    parser.add_argument("--kinds", nargs="+", default=KINDS, choices=KINDS)
    options = parser.parse_args()
    statuses = []
    for size in options.sizes:
        for kind in options.kinds:
            row = case(size, options.index, kind, options.time_limit)
            append_row(row, options.output)
            statuses.append(row["status"])
    print(", ".join(f"{count} {status}" for status, count in Counter(statuses).items()))


if __name__ == "__main__":
    main()
