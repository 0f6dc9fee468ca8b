"""What the benchmarks share that run a command of this checkout, and the same of another."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd
import psutil
from city import peak_megabytes

THIS_CHECKOUT = Path(__file__).resolve().parents[1]


def checkout(folder: str) -> Path:
    """Return a checkout's path. With any other, Python would use the installed package."""
    if not any(Path(folder, "python", "emca", "tree").glob("_search*")):
        raise argparse.ArgumentTypeError(f"{folder} is no checkout of emca with its C code built")
    return Path(folder).resolve()


def sides(other: Path | None, turn: int) -> Iterator[tuple[str, Path]]:
    """Yield the checkouts with their names. They take turns to go first."""
    both = [("this", THIS_CHECKOUT), *([("other", other)] if other else [])]
    yield from reversed(both) if turn % 2 else both


def run_emca(source: Path, folder: Path | str, *words: str) -> dict[str, float]:
    """Return the time and the peak memory of one command of the checkout `source`."""
    began = time.monotonic()
    process = psutil.Popen(
        [sys.executable, "-m", "emca", *words],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(source / "python")},
        stdout=subprocess.DEVNULL,
    )
    peak = peak_megabytes(process)
    return {"seconds": round(time.monotonic() - began, 2), "peak_mb": round(peak)}


def append_row(row: Mapping[str, object], output: Path) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame([row]).to_csv(output, mode="a", header=not output.exists(), index=False)
    print(*row.values(), file=sys.stderr, flush=True)
