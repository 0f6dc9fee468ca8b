"""Time and memory of import, writing and reading, at one and at ten times a city's size.

python benchmarks/import_scaling.py
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import emca


def measure(scale: int, folder: Path) -> tuple[int, float, int]:
    random = np.random.default_rng(0)
    side = 8000 * scale**0.5
    for name, rows in (("sites", 500 * scale), ("users", 300 * scale)):
        table = pd.DataFrame(random.uniform(0, side, (rows, 2)).round(1), columns=["x", "y"])
        table.to_csv(folder / f"{name}.csv", index=False)

    def round_trip() -> emca.Instance:
        instance = emca.import_network(folder / "sites.csv", folder / "users.csv", demand=0.25)
        emca.write(instance, folder / "city.dat")
        return emca.read(folder / "city.dat")

    began = time.process_time()
    instance = round_trip()
    seconds = time.process_time() - began
    tracemalloc.start()  # in a pass of its own, since tracing is slow
    round_trip()
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return len(instance.cover.columns) + len(instance.serve.columns), seconds, memory


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (measure(scale, Path(scratch)) for scale in (1, 10))
    for pairs, seconds, memory in (small, large):
        print(f"{pairs:,} pairs: {seconds:.1f} s, {memory / 1e6:.0f} MB")
    print("ratios: pairs {:.1f}, time {:.1f}, memory {:.1f}".format(*np.divide(large, small)))
