"""`emca tradeoff` on a fresh draw of each size of Group A, on one core.

    python benchmarks/tradeoff.py 1001 out/tradeoff.csv

`edges_proven` counts the lines between neighbouring points that are proven to have no plan below
them. Each run adds a row to the CSV file as it ends, and the figures are those of the whole file.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from checkouts import append_row, checkout, run_emca, sides

import emca
from emca.generator.names import SIZES


def measure(name: str, source: Path, seconds: float) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        emca.write(emca.generate(name), Path(folder, "a.dat"))
        options = "--jobs=1", f"--time-limit={seconds}"
        usage = run_emca(source, folder, "tradeoff", "a.dat", *options, "-o", "plans")
        points = pd.read_csv(Path(folder, "plans", "tradeoff.csv"))
    return {
        "points": len(points),
        "proven": points.proven.sum(),
        "edges_proven": points.next_is_proven.iloc[:-1].sum(),
        **usage,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("index", type=int, help="of the draws, as in 40_30_400_INDEX")
    parser.add_argument("output", type=Path)
    parser.add_argument("--other", type=checkout, help="the folder of another checkout")
    parser.add_argument("--time-limit", type=float, default=300)
    parser.add_argument("--sizes", nargs="+", default=SIZES["A"])
    given = parser.parse_args()
    for turn, size in enumerate(given.sizes):
        name = f"{size}_{given.index}"
        for side, source in sides(given.other, turn):
            row = measure(name, source, given.time_limit)
            append_row({"instance": name, "side": side, **row}, given.output)
    for label, runs in pd.read_csv(given.output).groupby("side"):
        proven = runs.proven.sum()
        points = runs.points.sum()
        print(f"{label}: {proven} of {points} points proven ({proven / points:.0%}), ", end="")
        print(f"in {runs.seconds.sum():.0f} s and at most {runs.peak_mb.max()} MB")


if __name__ == "__main__":
    main()
