"""`exact` on fresh draws, on one core, alone or beside another checkout.

    python benchmarks/exact.py heavy 1001 out/heavy.csv
    python benchmarks/exact.py usual 1001 out/usual.csv --other ../released

heavy    Group A's five sizes at beta = 10, and the next draw of each with free building; 60 s
usual    beta = 1, on four draws of each size of Group A and five of each of Group B; 300 s

A run is a whole `emca solve` command, and `search_seconds` leaves out starting and reading. Each
run adds a row to the CSV file as it ends, and the figures are those of the whole file.
"""

import argparse
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd
from checkouts import append_row, checkout, sides, solved

import emca
from emca.generator.names import SIZES

Cases = Iterator[tuple[str, emca.Instance]]


def heavy(first: int) -> Cases:
    for size in SIZES["A"]:
        yield "beta 10", emca.generate(f"{size}_{first}").replace(beta=10)
        instance = emca.generate(f"{size}_{first + 1}")
        yield "free building", instance.replace(gamma=0 * instance.gamma)


def usual(first: int) -> Cases:
    for group, draws in (("A", 4), ("B", 5)):
        for index in range(first, first + draws):
            yield from ((group, emca.generate(f"{size}_{index}")) for size in SIZES[group])


SUITES = {"heavy": (heavy, 60), "usual": (usual, 300)}


def measure(instance: emca.Instance, source: Path, seconds: float) -> dict[str, object]:
    answer, usage = solved(
        source, instance, "--method=exact", "--jobs=1", f"--time-limit={seconds}"
    )
    found = {name: answer[name] for name in ("status", "cost", "bound")}
    return {**found, "search_seconds": answer["seconds"], **usage}


def summarise(frame: pd.DataFrame) -> None:
    frame = frame.assign(proven=frame.status == "optimal", gap=100 * (frame.cost / frame.bound - 1))
    figures = frame.groupby(["side", "kind"]).agg(
        runs=("status", "size"),
        proven=("proven", "sum"),
        max_gap=("gap", "max"),
        search_seconds=("search_seconds", "sum"),
        seconds=("seconds", "sum"),
        peak_mb=("peak_mb", "max"),
    )
    print(figures.round(2).to_string())
    if "other" in set(frame.side):
        ratios = (figures.loc["this"] / figures.loc["other"]).loc[:, "search_seconds":]
        print(f"\nthis over the other\n{ratios.round(3).to_string()}")
        optima = frame[frame.proven].groupby(["instance", "kind"]).cost
        print(f"optima that differ: {(optima.max() > optima.min() * (1 + 1e-8)).sum()}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("index", type=int, help="of the first draw, as in 40_30_400_INDEX")
    parser.add_argument("output", type=Path)
    parser.add_argument("--other", type=checkout, help="the folder of another checkout")
    parser.add_argument("--time-limit", type=float, help="in place of the suite's")
    parser.add_argument("--cases", type=int, help="run only the first so many")
    given = parser.parse_args()
    cases, seconds = SUITES[given.suite]
    for turn, (kind, instance) in enumerate(islice(cases(given.index), given.cases)):
        for side, source in sides(given.other, turn):
            row = measure(instance, source, given.time_limit or seconds)
            append_row({"instance": instance.name, "kind": kind, "side": side, **row}, given.output)
    summarise(pd.read_csv(given.output))


if __name__ == "__main__":
    main()
