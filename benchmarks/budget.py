"""`hc+ls-fi` on HiGHS and one core: unedited, with a budget that binds, and with few switches.

    python benchmarks/budget.py INDEX [INDEX ...] [--other ../released] [-o budget.csv]

A run is a whole `emca solve` command on one of Group A's five sizes, and adds a row to the file as
it ends. Its `ratio` is its time over the unedited run's. Another checkout gets the edited models
for a shorter time, to show its peak memory.
"""

import argparse
from itertools import product
from pathlib import Path
from typing import Any

from checkouts import THIS_CHECKOUT, append_row, checkout, solved

import emca
from emca.generator.names import SIZES

_BUDGET = "subject to Budget: sum{{j in J, k in K}} gamma[j, k] * z[j, k] <= {};"
# Each station changes its level at most twice a day.
_SWITCHES = """
var changes{J, T} >= 0;
subject to Change{j in J, k in K, l in L, t in T}:
    changes[j, t] >= y[j, k, l, t] - y[j, k, l, t mod card(T) + 1];
subject to FewChanges{j in J}: sum{t in T} changes[j, t] <= 2;
"""
_MOST_DRAWS = 50


def halfway_budget(instance: emca.Instance) -> float | None:
    """Return the cost of building halfway from the least to the optimum's; None if they agree."""
    variants = instance, instance.replace(beta=0)
    best, least = (emca.solve(one, "exact", time_limit=600, jobs=1).report for one in variants)
    if best and least and best.capex > least.capex + 1:
        return (best.capex + least.capex) / 2
    return None


def binding(name: str) -> tuple[emca.Instance, int, float]:
    """Return the first draw where a budget can bind, with its seed and that budget."""
    for seed in range(_MOST_DRAWS):
        instance = emca.generate(name, seed=seed)
        if budget := halfway_budget(instance):
            return instance, seed, budget
    raise SystemExit(f"no budget binds in {_MOST_DRAWS} draws of {name}")


def measured(source: Path, instance: emca.Instance, added: str, seconds: float) -> dict[str, Any]:
    options = "--method=hc+ls-fi", "--jobs=1", f"--time-limit={seconds}"
    answer, usage = solved(source, instance, *options, added=added)
    is_local_optimum = answer.get("stages", [{}])[-1].get("local_optimum")
    return {"cost": answer.get("cost"), "local_optimum": is_local_optimum, **usage}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("indices", type=int, nargs="+")
    parser.add_argument("-o", "--output", type=Path, default=Path("budget.csv"))
    parser.add_argument("--sizes", nargs="+", default=SIZES["A"])
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--other", type=checkout)
    parser.add_argument("--other-seconds", type=float, default=60)
    options = parser.parse_args()
    for index, size in product(options.indices, options.sizes):
        instance, seed, budget = binding(name := f"{size}_{index}")
        added = {"unedited": "", "budget": _BUDGET.format(budget), "switch": _SWITCHES}
        runs = [("this", THIS_CHECKOUT, model, options.seconds) for model in added]
        if options.other:
            runs += [("other", options.other, m, options.other_seconds) for m in added if added[m]]
        unedited_seconds = 0.0
        for side, source, model, seconds in runs:
            row = measured(source, instance, added[model], seconds)
            unedited_seconds = unedited_seconds or row["seconds"]
            ratio = round(row["seconds"] / unedited_seconds, 2) if side == "this" else None
            which = {"instance": name, "seed": seed, "side": side, "model": model}
            append_row({**which, **row, "ratio": ratio}, options.output)


if __name__ == "__main__":
    main()
