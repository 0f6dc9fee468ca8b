"""This checkout beside a release, on fresh draws. A run is a whole command with one job.

    python benchmarks/versus_release.py default-a default-b default-c cbc
    python benchmarks/versus_release.py ls-sd vlsn-fi exact exact-c

Two runs go at a time, so that both sides meet the same noise. They go to
data/results/speed-SUITE.csv. Finished runs are kept in out/versus-release and not repeated; delete
that folder to measure anew.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import psutil

import emca
from emca.generator.names import THESIS_NAMES

RELEASE = "e939dd6"
STORE = Path("out/versus-release").absolute()
A, B, C = (
    list(dict.fromkeys("_".join(name.split("_")[:3]) for name in names))
    for names in THESIS_NAMES.values()
)
_SAMPLE_SECONDS = 0.1
Draw = tuple[str, int]  # a size and a seed


class Suite(NamedTuple):
    draws: list[Draw]
    method: str
    solver: str
    seconds: float


def draws(sizes: list[str], count: int) -> list[Draw]:
    """No design choice was made on these seeds."""
    return [(size, seed) for seed in range(81, 81 + count) for size in sizes]


_LARGE_B = ["50_20_121", "60_15_121", "60_20_121"]
SUITES = {
    "default-b": Suite(draws(_LARGE_B, 2), "hc+ls-fi", "highs", 60),
    "default-c": Suite(draws(C[:2], 2), "hc+ls-fi", "highs", 60),
    "cbc": Suite(draws(_LARGE_B[1:] + C[:2], 1), "hc+ls-fi", "cbc", 60),
    "default-a": Suite(draws(A, 1), "hc+ls-fi", "highs", 300),
    "ls-sd": Suite(draws(A, 2), "greedy1+ls-sd", "tree", 3600),
    "vlsn-fi": Suite(draws(A, 2), "greedy3+vlsn-fi", "tree", 3600),
    "exact": Suite(draws(A, 4) + draws(B, 5), "exact", "tree", 300),
    "exact-c": Suite(draws(C[:2], 1), "exact", "tree", 300),
}
_REFERENCE_SECONDS = 40


@cache
def source_of(commit: str) -> Path:
    """The folder of that commit's package, which is built at first need."""
    installed, source = STORE / commit, STORE / f"{commit}-source"
    if not installed.exists():
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", commit])
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"
        subprocess.run([*pip, installed, source], check=True)
    return installed


def peak_megabytes(process: psutil.Popen) -> float:
    """Of all its processes together, sampled until it ends."""
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = process, *process.children(recursive=True)
            peak = max(peak, sum(one.memory_info().rss for one in family))
        time.sleep(_SAMPLE_SECONDS)
    return peak / 2**20


def measure(suite: Suite, job: tuple[Draw, str]) -> dict[str, Any]:
    (size, seed), side = job
    solution = (
        STORE / "runs" / f"{size}-{seed}-{suite.method}-{suite.solver}-{suite.seconds}-{side}"
    )
    if (figures := solution.with_name(f"{solution.name}.row")).exists():
        return json.loads(figures.read_text())
    source = source_of(RELEASE) if side == "release" else Path(emca.__file__).parents[1]
    options = f"--method {suite.method} --solver {suite.solver} --time-limit {suite.seconds}"
    data, output = STORE / f"{size}-{seed}.dat", f"{solution}.json"
    command = "-m", "emca", "solve", data, *options.split(), "--jobs", "1", "--quiet", "-o", output
    began, environment = time.monotonic(), {**os.environ, "PYTHONPATH": str(source)}
    process = psutil.Popen([sys.executable, *command], env=environment, stdout=subprocess.DEVNULL)
    peak, answer = peak_megabytes(process), json.loads(Path(output).read_text())
    row = {
        **{"size": size, "seed": seed, "side": side},
        **{key: answer[key] for key in ("status", "cost", "bound")},
        "local_optimum": answer["stages"][-1].get("local_optimum"),
        "last_stage_seconds": answer["stages"][-1]["seconds"],
        "seconds": round(time.monotonic() - began, 2),
        "peak_mb": round(peak),
    }
    figures.write_text(json.dumps(row))
    print(*row.values(), file=sys.stderr, flush=True)
    return row


def best_known(draw: Draw) -> float:
    """The optimum; in Group C, the cheapest plan of `memetic` and of every stored run."""
    method, seconds = ("memetic", _REFERENCE_SECONDS) if draw[0] in C else ("exact", 300)
    measure(Suite([], method, "tree", seconds), (draw, "current"))
    rows = (STORE / "runs").glob(f"{draw[0]}-{draw[1]}-*.row")
    return min(filter(None, (json.loads(path.read_text())["cost"] for path in rows)))


def summarise(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.assign(
        finished=(frame.status == "optimal") | frame.local_optimum.eq(True),
        above_best=100 * (frame.cost / frame.best_known - 1),
        gap=100 * (frame.cost / frame.bound.astype(float) - 1),
    )
    totals = dict.fromkeys(("finished", "seconds", "last_stage_seconds"), "sum")
    means = dict.fromkeys(("cost", "above_best", "gap"), "mean")
    summary = frame.groupby("side").agg(totals | means | {"peak_mb": "max"}).astype(float)
    summary.loc["ratio"] = summary.loc["current"] / summary.loc["release"]
    return summary


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("suites", nargs="+", choices=SUITES)
    (STORE / "runs").mkdir(parents=True, exist_ok=True)
    for name in parser.parse_args().suites:
        suite, _ = SUITES[name], source_of(RELEASE)
        for size, seed in suite.draws:
            emca.write(emca.generate(size, seed=seed), STORE / f"{size}-{seed}.dat")
        jobs = [(draw, side) for draw in suite.draws for side in ("release", "current")]
        with ThreadPoolExecutor(2) as pool:
            frame = pd.DataFrame(pool.map(partial(measure, suite), jobs))
            best = dict(zip(suite.draws, pool.map(best_known, suite.draws), strict=True))
        frame["best_known"] = [best[draw] for draw, _ in jobs]
        frame.to_csv(f"data/results/speed-{name}.csv", index=False)
        same = frame.groupby(["size", "seed"]).cost.agg(
            lambda both: both.max() - both.min() < 0.005
        )
        print(f"\n{name}: {same.sum()} of {len(same)} costs are the same")
        print(summarise(frame).round(2).to_string(), flush=True)


if __name__ == "__main__":
    main()
