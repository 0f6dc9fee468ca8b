"""What AMPL's solver protocol costs: writing a .nl file, and a run through a real driver.

python benchmarks/drivers.py [PATH-OF-THE-HIGHS-DRIVER]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import emca
from emca.engines.embedded.highs import write_mps
from emca.engines.embedded.run import generated
from emca.modelling.nl_file import Extras, nl_text
from emca.subproblems.on_milp.formulation import Formulation


def least_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def writing(name: str, folder: Path) -> None:
    """Both files are written from the same matrix, which leaves the translation out."""
    matrix = generated(Formulation(emca.generate(name), all_coverage_rows=True).task()).matrix
    columns = [f"x{n}" for n in range(len(matrix.cost))]
    rows = [f"r{n}" for n in range(len(matrix.pattern))]
    nl = least_seconds(lambda: (folder / "a.nl").write_text(nl_text(matrix, 0, Extras())))
    mps = least_seconds(lambda: write_mps(matrix, columns, rows, folder / "a.mps"))
    nonzeros = len(matrix.coefficients)
    print(
        f"{name}: {nonzeros:,} nonzeros; .nl {nl:.2f} s, {1e9 * nl / nonzeros:.0f} ns each; "
        f"MPS {mps:.2f} s; ratio {nl / mps:.2f}"
    )


def searching(driver: str) -> None:
    instance = emca.generate("40_30_400_1")
    optimum = emca.solve(instance, "exact", time_limit=300).cost
    for solver in ("highs", driver):
        result = emca.solve(instance, "hc+ls-fi", solver=solver, time_limit=300, jobs=1)
        assert result.cost and optimum
        print(
            f"{solver}: {result.cost / optimum - 1:.2%} above the optimum, {result.seconds:.0f} s"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for size in ("20_10_121_1", "40_15_121_1", "40_30_400_1", "50_50_625_1"):
            writing(size, Path(scratch))
    for path in sys.argv[1:]:
        searching(path)
