"""The time to mark 200 plans of 40_30_400_1, beside that of the proof.

python benchmarks/marking.py
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import emca


def main() -> None:
    instance = emca.generate("40_30_400_1")
    proof = emca.solve(instance, "exact", solver="tree")
    results = [emca.solve(instance, f"greedy{criterion}") for criterion in (1, 2, 3, 4)]
    plans = [result.solution for result in results if result.solution]
    plans += [replace(plan, assignment={}) for plan in plans]
    with tempfile.TemporaryDirectory() as folder:
        emca.write(instance, Path(folder, "a.dat"))
        for number in range(200):
            plans[number % len(plans)].save(Path(folder, f"{number}.json"))
        words = "check", "a.dat", "*.json", "--reference", "exact", "-o", "marks.csv"
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "emca", *words], cwd=folder, check=True, capture_output=True
        )
        seconds = time.perf_counter() - began
    print(f"the command took {seconds:.1f} s, and the proof alone {proof.seconds:.1f} s")


if __name__ == "__main__":
    main()
