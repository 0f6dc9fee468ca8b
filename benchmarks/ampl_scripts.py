"""The AMPL scripts at the thesis's sizes, on fresh draws, beside the greedy and Python's default.

    python benchmarks/ampl_scripts.py [--runs N]

A run is a whole command with one job and the default minute, and its plan is checked. Each goes to
data/results/scripts.csv as it ends, and is not repeated; delete that file to measure anew.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

import emca

RESULTS = Path(__file__).parents[1] / "data/results/scripts.csv"
SEEDS = (201, 202, 203)  # no design choice was made on these
SIZES = ("20_10_121", "40_30_400")
TEN_TIMES = "400_300_3969"
SCRIPTS = ("greedy", "pipeline", "concentration", "geographic", "local_search", "vlsn")
ENTRIES = [
    ("hc+ls-fi", "highs"),
    *((f"{name}.run", "highs") for name in SCRIPTS),
    ("pipeline.run", "cbc"),
    ("hc+ls-fi", "cbc"),
]
RUNS = [
    *((TEN_TIMES, seed, "greedy.run", "highs") for seed in SEEDS),
    *((size, seed, *entry) for entry, size, seed in itertools.product(ENTRIES, SIZES, SEEDS)),
]
KEY = ["size", "seed", "entry", "solver"]


def processor_seconds_of(process: psutil.Popen) -> float:
    """The processor time of a command and its workers, sampled until it ends."""
    seconds = {}
    while process.poll() is None:
        with suppress(psutil.Error):
            for member in (process, *process.children(recursive=True)):
                seconds[member.pid] = sum(member.cpu_times()[:2])
        time.sleep(0.05)
    return sum(seconds.values())


def measure(size: str, seed: int, entry: str, solver: str) -> dict[str, Any]:
    instance = emca.generate(size, seed=seed)
    with tempfile.TemporaryDirectory() as folder:
        emca.write(instance, Path(folder, "a.dat"))
        words = f"solve a.dat --method {entry} --jobs 1 -o a.json"
        if entry.endswith(".run"):
            words = f"script {entry} -O emca_data=a.dat -O emca_solution=a.json"
        command = f"-m emca {words} --solver {solver} --engine embedded".split()
        began = time.monotonic()
        process = psutil.Popen([sys.executable, *command], cwd=folder, stdout=subprocess.DEVNULL)
        processor_seconds = processor_seconds_of(process)
        seconds = time.monotonic() - began
        cost = None
        if process.returncode == 0:
            report = emca.check(instance, emca.read_solution(Path(folder, "a.json")))
            cost = round(report.cost, 1) if report.ok else None
    figures = {"cost": cost, "seconds": round(seconds, 2)}
    figures["processor_share"] = round(processor_seconds / seconds, 2)
    return dict(zip(KEY, (size, seed, entry, solver), strict=True)) | figures


def summarise(frame: pd.DataFrame) -> None:
    runs = frame.set_index(KEY).unstack(["entry", "solver"]).reindex(SIZES, level="size")
    for name, base in (("the greedy", "greedy.run"), ("Python's default", "hc+ls-fi")):
        print(f"\nCost above that of {name} on HiGHS, %")
        print((100 * runs.cost.div(runs.cost[base, "highs"], axis=0) - 100).T.round(2).to_string())
    print(f"\nMean seconds\n{runs.seconds.groupby('size').mean().T.round(1).to_string()}")
    greedy = frame[frame.entry == "greedy.run"].groupby("size").seconds.mean()
    ratio = greedy[TEN_TIMES] / greedy[SIZES[1]]
    print(f"\ngreedy.run on {TEN_TIMES}: {greedy[TEN_TIMES]:.1f} s, {ratio:.1f} times {SIZES[1]}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the AMPL scripts.")
    parser.add_argument("--runs", type=int, help="stop after so many")
    most = parser.parse_args().runs
    rows = pd.read_csv(RESULTS).to_dict("records") if RESULTS.exists() else []
    done = {tuple(row[name] for name in KEY) for row in rows}
    for run in [run for run in RUNS if run not in done][:most]:
        rows.append(measure(*run))
        print(*rows[-1].values(), file=sys.stderr, flush=True)
        pd.DataFrame(rows).to_csv(RESULTS, index=False)
    if len(rows) == len(RUNS):
        summarise(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
