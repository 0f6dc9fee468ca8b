"""The default method of this checkout beside that of another, on fresh draws.

    python benchmarks/versus.py ../released A 1001 1002
    python benchmarks/versus.py ../released C 1001 1002

Both checkouts must have their C code built. A run is a whole `emca solve` command. One goes at a
time, and the two sides take turns to go first. Group A's five sizes and Group B's three largest run
on HiGHS, and Group C's two smaller sizes on HiGHS and on the tree. A gap is to the cheapest plan of
any run on that draw, among them one of `exact`, or of `memetic` in Group C.

Each run adds a row to the CSV file as it ends. A run that the file has already is not repeated, and
the figures are those of the whole file.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from checkouts import THIS_CHECKOUT, append_row, checkout, sides, solved

import emca
from emca.generator.names import SIZES
from emca.pipeline.methods import DEFAULT_METHOD


class Group(NamedTuple):
    sizes: Sequence[str]
    solvers: list[str]
    reference: str  # a method


class Run(NamedTuple):
    instance: str
    side: str  # "other", "this" or "reference"
    method: str
    solver: str


GROUPS = {
    "A": Group(SIZES["A"], ["highs"], "exact"),
    "B": Group(SIZES["B"][-3:], ["highs"], "exact"),
    "C": Group(SIZES["C"][:2], ["highs", "tree"], "memetic"),
}


def runs_of(group: Group, indices: list[int], other: Path) -> Iterator[tuple[Run, Path]]:
    """Yield each run with its checkout."""
    for turn, (index, size) in enumerate(product(indices, group.sizes)):
        instance = f"{size}_{index}"
        for solver in group.solvers:
            for side, source in sides(other, turn):
                yield Run(instance, side, DEFAULT_METHOD, solver), source
        yield Run(instance, "reference", group.reference, "tree"), THIS_CHECKOUT


def measure(run: Run, source: Path, options: list[str]) -> dict[str, object]:
    """Return the row of one run."""
    choices = "--method", run.method, "--solver", run.solver
    answer, use = solved(source, emca.generate(run.instance), *choices, *options)
    if not answer:
        sys.exit(f"{source} gave no plan for {run}")
    return {
        **run._asdict(),
        "status": answer["status"],
        "cost": answer["cost"],
        "local_optimum": answer["stages"][-1].get("local_optimum"),
        "first_stage_seconds": answer["stages"][0]["seconds"],
        **use,
    }


def summarise(frame: pd.DataFrame) -> None:
    """Print the runs, each side's means, and their ratios to the other checkout's on HiGHS."""
    best = frame.groupby("instance").cost.transform("min")
    frame = frame.assign(gap=100 * (frame.cost / best - 1))
    print(frame.round(2).to_string(index=False), end="\n\n")
    compared = frame[frame.side != "reference"]
    means = compared.groupby(["solver", "side"]).agg(
        runs=("cost", "size"),
        seconds=("seconds", "mean"),
        cost=("cost", "mean"),
        gap=("gap", "mean"),
        peak_mb=("peak_mb", "max"),
    )
    print(means.round(2).to_string(), end="\n\n")
    print((means / means.loc["highs", "other"]).drop(columns="runs").round(4).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("other", type=checkout, help="the folder of the other checkout")
    parser.add_argument("group", choices=GROUPS)
    parser.add_argument("indices", nargs="+", type=int, help="each size is drawn with each")
    parser.add_argument("--time-limit", default="60")
    parser.add_argument("--jobs", help="cores for each run (default: all)")
    parser.add_argument("-o", "--output", type=Path, help="default: out/versus-GROUP.csv")
    given = parser.parse_args()
    output = given.output or Path(f"out/versus-{given.group}.csv")
    options = ["--time-limit", given.time_limit, *(["--jobs", given.jobs] if given.jobs else [])]
    done = set()
    if output.exists():
        done = set(pd.read_csv(output)[list(Run._fields)].itertuples(index=False, name=None))
    for run, source in runs_of(GROUPS[given.group], given.indices, given.other):
        if run not in done:
            append_row(measure(run, source, options), output)
    summarise(pd.read_csv(output))


if __name__ == "__main__":
    main()
