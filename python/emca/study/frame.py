"""A study's runs as one tidy table."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from emca.study.best_known import best_known
from emca.study.run import Document, Run
from emca.study.runner import Results

_NUMBERS = ("cost", "bound", "gap", "best_known", "translate_seconds", "solve_seconds", "peak_mb")


def tidy(runs: Iterable[Run], results: Results) -> pd.DataFrame:
    """A row for each run. A run that goes on from another counts that one's time too."""
    frame = pd.DataFrame([_row(run, results) for run in runs])
    if frame.empty:
        frame = pd.DataFrame(columns=["instance", "method", "status", *_NUMBERS])
    return frame.astype(dict.fromkeys(_NUMBERS, float))


def trace(run: Run, results: Results) -> list[tuple[float, float]]:
    """(seconds, best cost) at each improvement."""
    points = results[run.key].get("trace", [])
    return [(seconds, cost) for seconds, _, cost, _ in points if cost is not None]


def _row(run: Run, results: Results) -> dict[str, Any]:
    own = results[run.key]
    parts: list[Document] = [results[run.after.key], own] if run.after else [own]
    known = best_known(run.instance.fingerprint)
    cost, bound = own["cost"], own["bound"]
    return {
        "instance": run.instance.name,
        "method": run.full_method,
        "solver": run.solver,
        "seed": run.seed,
        "power_modulation": run.power_modulation,
        "status": own["status"],
        "cost": cost,
        "bound": bound,
        "gap": 100 * (cost / bound - 1) if cost is not None and bound else None,
        "best_known": known.cost if known else None,
        "seconds": round(sum(part["seconds"] for part in parts), 3),
        "translate_seconds": round(sum(part.get("translate_seconds", 0) for part in parts), 3),
        "solve_seconds": round(sum(part.get("solve_seconds", 0) for part in parts), 3),
        "time_limit": run.time_limit,
        "hit_time_limit": any(stage["hit_time_limit"] for stage in own.get("stages", [])[-1:]),
        "threads": run.threads,
        "peak_mb": own.get("peak_mb"),
        "engine": own.get("engine"),
        "solver_version": own.get("solver_version"),
        "note": "; ".join(own["remarks"]),
        "run": run.key,
    }
