"""What a user's arrays and a user's stage cost, each as a ratio to the built-in way.

python benchmarks/own_code.py
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from itertools import product
from pathlib import Path

import emca
from emca.generator.names import THESIS_NAMES
from emca.pipeline.active_run import ActiveRun
from emca.pipeline.methods import MethodLike

_SEED = 43


def local_search(instance: emca.Instance, start: emca.Solution, run: ActiveRun) -> None:
    """Algorithm 10 by first improvement, as a user would write it."""
    price = dict(zip(instance.sites, instance.gamma.min(axis=1), strict=True)) | {"": 0}
    while (best := run.best) is not None:
        built = [station.site for station in best.stations]
        moves = product(["", *built], [site for site in price if site not in built])
        half = max(1, len(built) // 2)
        for out, into in sorted(moves, key=lambda move: price[move[1]] - price[move[0]]):
            sites = [site for site in (*built, into) if site not in (out, "")]
            answer = run.solve(
                allowed=sites,
                required=sites,
                cutoff=best.cost,
                near=best,
                devices_out=half,
                devices_in=half,
            )
            if run.offer(answer):
                break
        else:
            return


def measured(work: Callable[[], object]) -> tuple[float, float]:
    began = time.perf_counter()
    work()
    seconds = time.perf_counter() - began
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def arrays() -> None:
    instance = emca.generate("150_500_1681_1", seed=_SEED)
    given = instance.to_arrays()
    with tempfile.TemporaryDirectory() as folder:
        emca.write(instance, path := Path(folder, "a.dat"))
        read = measured(lambda: emca.read(path))
    built = measured(lambda: emca.Instance.from_arrays(**given))
    for figure, arrays, base in zip(("seconds", "peak MB"), built, read, strict=True):
        print(f"{figure}: from_arrays {arrays:.2f}, read {base:.2f}, ratio {arrays / base:.2f}")


def stage() -> None:
    searches: tuple[MethodLike, ...] = local_search, "ls-fi"
    totals = {name: [0.0, 0] for name in ("user's", "built-in")}
    for name in THESIS_NAMES["A"]:
        instance = emca.generate(name, seed=_SEED)
        start = emca.solve(instance, "greedy3", solver="tree")
        for total, search in zip(totals.values(), searches, strict=True):
            result = emca.solve(
                instance, search, solver="tree", start=start, jobs=1, time_limit=600
            )
            counts = result.accounts[0]
            total[0] += result.stages[0].seconds
            total[1] += counts.screened + counts.proven + counts.stopped
    users, base = (1000 * seconds / count for seconds, count in totals.values())
    print(
        f"ms for each neighbour: user's {users:.3f}, built-in {base:.3f}, ratio {users / base:.2f}"
    )


if __name__ == "__main__":
    arrays()
    stage()
