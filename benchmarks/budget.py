"""`hc+ls-fi` on HiGHS and one core: unedited, with a budget that binds, and with few switches.

python benchmarks/budget.py INDEX [INDEX ...] [-o FILE.csv] [--sizes SIZE,...] [--seconds N]

Each run is a process of its own, and adds a row to the file as it ends.
"""

import argparse
import csv
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import emca
from emca.formats.resources import MODELS
from emca.study.usage import Usage

_SIZES = "40_30_400,40_60_625,50_30_400,50_50_625,70_40_900"
_METHOD = "hc+ls-fi"
_BUDGET = "subject to Budget: sum{{j in J, k in K}} gamma[j, k] * z[j, k] <= {};"
# Each station changes its level at most twice a day.
_SWITCHES = """
var changes{J, T} >= 0;
subject to Change{j in J, k in K, l in L, t in T}:
    changes[j, t] >= y[j, k, l, t] - y[j, k, l, t mod card(T) + 1];
subject to FewChanges{j in J}: sum{t in T} changes[j, t] <= 2;
"""
_MOST_DRAWS = 50


def binding(name: str) -> tuple[emca.Instance, int, float]:
    """Return the first draw where a budget can bind, with its seed and that budget.

    The budget lies halfway from the least cost of building to the optimum's.
    """
    for seed in range(_MOST_DRAWS):
        instance = emca.generate(name, seed=seed)
        best, least = (
            emca.solve(variant, "exact", jobs=1).report
            for variant in (instance, instance.replace(beta=0))
        )
        if best and least and best.capex > least.capex + 1:
            return instance, seed, (best.capex + least.capex) / 2
    raise SystemExit(f"no budget binds in {_MOST_DRAWS} draws of {name}")


def measured(instance: emca.Instance, added: str, seconds: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder, Usage() as usage:
        if added:
            model = Path(folder, "my.mod")
            model.write_text((MODELS / "emca.mod").read_text() + added)
            run = emca.solve_model(instance, model, method=_METHOD, time_limit=seconds, jobs=1)
            result = run.result
        else:
            result = emca.solve(instance, _METHOD, time_limit=seconds, jobs=1)
    return {
        "cost": result.cost,
        "seconds": round(result.seconds, 1),
        "cpu_seconds": round(usage.cpu_seconds, 1),
        "peak_mb": round(usage.peak_bytes / 1e6),
        "local_optimum": bool(result.accounts[-1].local_optimum),
        "stages": " ".join(f"{stage.name}:{stage.seconds:.1f}" for stage in result.stages),
    }


def append(path: Path, row: dict[str, object]) -> None:
    with path.open("a", newline="") as file:
        writer = csv.DictWriter(file, list(row))
        if file.tell() == 0:
            writer.writeheader()
        writer.writerow(row)
    print(*row.values(), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("indices", type=int, nargs="+")
    parser.add_argument("-o", type=Path, default=Path("budget.csv"))
    parser.add_argument("--sizes", default=_SIZES)
    parser.add_argument("--models", default="unedited,budget,switch")
    parser.add_argument("--seconds", type=float, default=300)
    options = parser.parse_args()
    spawning = multiprocessing.get_context("spawn")
    for name in (f"{size}_{n}" for n in options.indices for size in options.sizes.split(",")):
        instance, seed, budget = binding(name)
        added = {"unedited": "", "budget": _BUDGET.format(budget), "switch": _SWITCHES}
        seconds = {}
        for model in options.models.split(","):
            with ProcessPoolExecutor(1, spawning) as pool:
                row = pool.submit(measured, instance, added[model], options.seconds).result()
            seconds[model] = row["seconds"]
            ratio = round(seconds[model] / seconds["unedited"], 2) if "unedited" in seconds else ""
            append(
                options.o, {"instance": name, "seed": seed, "model": model, **row, "ratio": ratio}
            )


if __name__ == "__main__":
    main()
