"""The trade-off on fresh Group A instances, against one proof for each point. One core, 200 s.

python benchmarks/tradeoff.py [NAME ...]
"""

import sys
import time

import emca
from emca.generator.names import SIZES

if __name__ == "__main__":
    for name in sys.argv[1:] or SIZES["A"]:
        instance = emca.generate(name, seed=51)
        proof = emca.solve(instance, "exact", jobs=1).seconds
        began = time.perf_counter()
        frame = emca.tradeoff(instance, jobs=1, time_limit=200)
        seconds = time.perf_counter() - began
        proven = frame.proven.sum()
        print(
            f"{name}: {proven} of {len(frame)} points proven in {seconds:.1f} s; "
            f"one proof {proof:.1f} s; ratio {seconds / len(frame) / proof:.2f}",
            flush=True,
        )
