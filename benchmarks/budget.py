"""`hc+ls-fi` beside `milp`, on emca.mod with a budget that the optimum breaks. One core each.

python benchmarks/budget.py [SECONDS]
"""

import sys
import tempfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import emca
from emca.formats.resources import MODELS

_SIZES = "40_30_400_1", "40_60_625_1", "50_30_400_1", "50_50_625_1", "70_40_900_1"
_BUDGET = "param budget; subject to Budget: sum{j in J, k in K} gamma[j, k] * z[j, k] <= budget;"


def binding(name: str) -> Iterator[tuple[emca.Instance, float, float]]:
    """Yield fresh draws, each with a budget halfway from the least CAPEX to the optimum's."""
    for seed in count(100):
        instance = emca.generate(name, seed=seed)
        best, least = (
            emca.solve(variant, "exact").report for variant in (instance, instance.replace(beta=0))
        )
        if best and least and best.capex > least.capex + 1:
            yield instance, (best.capex + least.capex) / 2, best.cost


def main(seconds: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder, "budget.mod")).write_text(
            (MODELS / "emca.mod").read_text() + _BUDGET
        )
        for name in _SIZES:
            instance, budget, free = next(binding(name))
            (data := Path(folder, "budget.dat")).write_text(f"param budget := {budget};")
            frame = emca.compare(
                instance,
                Path(folder, name),
                model=model,
                data=data,
                time_limit=seconds,
                methods="hc+ls-fi,milp",
                solvers="highs",
                jobs=1,
            )
            costs = ", ".join(
                f"{r.method} {r.cost:,.1f} in {r.seconds:.0f} s" for r in frame.itertuples()
            )
            print(f"{name}: optimum with no budget {free:,.1f}; {costs}", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 300)
