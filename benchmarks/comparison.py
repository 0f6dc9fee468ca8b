"""What a study costs beyond its runs, and how its report grows with them.

python benchmarks/comparison.py overhead report
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import emca
from emca.generator.names import SIZES
from emca.study.run import Run

_METHODS = "hc+ls-fi", "greedy3+vlsn-sd", "greedy3+vlsn-fi"
_STORED = "greedy1", "greedy2", "greedy3", "greedy4", "hc"


def command_seconds(*words: object) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "emca", "compare", *map(str, words), "--solver", "tree"]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def overhead(folder: Path) -> None:
    """Ten fresh Group A instances, three entries and no reference, on two cores."""
    names = [f"{size}_{index}" for size in SIZES["A"] for index in (31, 32)]
    entries = [word for method in _METHODS for word in ("--entry", method)]
    seconds = command_seconds(*names, *entries, "--reference", "best", "--jobs", 2, "-o", folder)
    half = sum(json.loads(path.read_text())["seconds"] for path in folder.glob("runs/*")) / 2
    print(
        f"the command {seconds:.1f} s, half the runs' own {half:.1f} s, ratio {seconds / half:.2f}"
    )


def report(folder: Path) -> None:
    """Real runs on 100 Group A instances, each copied under further seeds."""
    names = [f"40_30_400_{index}" for index in range(100, 200)]
    frame = emca.compare(names, folder, methods=_STORED, solvers="tree", reference="best")
    for row in frame.itertuples():
        document = json.loads((folder / "runs" / f"{row.run}.json").read_text())
        document["cpu_seconds"] = document["seconds"]  # a starved run would be made again
        first = Run(emca.generate(row.instance), row.method, 60, "tree")
        for run in (replace(first, seed=seed) for seed in range(20)):
            copy = json.dumps(document | {"run": run.description})
            (folder / "runs" / f"{run.key}.json").write_text(copy)
    for count in (10, 20):
        options = "--method", ",".join(_STORED), "--seed", ",".join(map(str, range(count)))
        seconds = command_seconds(*names, *options, "--reference", "best", "-o", folder)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        print(f"{count * len(frame)} runs: {seconds:.1f} s, {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            {"overhead": overhead, "report": report}[name](Path(scratch))
