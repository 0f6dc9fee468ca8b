"""What the benchmarks share: measuring a command of this checkout, and the same of another."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

import emca
from emca.formats.resources import MODELS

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


def peak_megabytes(process: psutil.Popen) -> float:
    """Return the most that a command and its solver processes held together, once it has ended."""
    most = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            most = max(most, sum(member.memory_info().rss for member in family))
        with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
            process.wait(0.1)
    return most / 1e6


def run_emca(
    source: Path, folder: Path | str, *words: str, is_shown: bool = False
) -> dict[str, float]:
    """Return the time and the peak memory of one command of the checkout `source`."""
    began = time.monotonic()
    process = psutil.Popen(
        [sys.executable, "-m", "emca", *words],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(source / "python")},
        stdout=None if is_shown else subprocess.DEVNULL,
    )
    peak = peak_megabytes(process)
    return {"seconds": round(time.monotonic() - began, 2), "peak_mb": round(peak)}


def solved(
    source: Path, instance: emca.Instance, *options: str, added: str = ""
) -> tuple[dict[str, Any], dict[str, float]]:
    """Return the solution file of one `emca solve`, empty if none, and its time and memory.

    `added` is appended to emca.mod.
    """
    with tempfile.TemporaryDirectory() as folder:
        emca.write(instance, Path(folder, "a.dat"))
        if added:
            Path(folder, "my.mod").write_text((MODELS / "emca.mod").read_text() + added)
            options += "--model", "my.mod"
        usage = run_emca(source, folder, "solve", "a.dat", *options, "--quiet", "-o", "plan.json")
        plan = Path(folder, "plan.json")
        return json.loads(plan.read_text()) if plan.exists() else {}, usage


def append_row(row: Mapping[str, object], output: Path) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame([row]).to_csv(output, mode="a", header=not output.exists(), index=False)
    print(*row.values(), file=sys.stderr, flush=True)
