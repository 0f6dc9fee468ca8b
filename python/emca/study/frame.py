"""A study's runs as one tidy table."""

from collections.abc import Iterable
from typing import Any, get_args

import pandas as pd

from emca.study.best_known import best_known
from emca.study.run import Run
from emca.study.runner import Results
from emca.subproblems.kinds import SubproblemStatus

_MEASURED = "translate_seconds", "solve_seconds", "cpu_seconds", "peak_mb"
_NUMBERS = (
    "seconds",
    "cost",
    "bound",
    "gap",
    "best_known",
    "refuted_bound",
    "claimed_bound",
    "refuted_by",
    *_MEASURED,
)
_COUNTS = get_args(SubproblemStatus)


def tidy(runs: Iterable[Run], results: Results) -> pd.DataFrame:
    """Return a row for each run. A run that goes on from another counts that one's time too."""
    rows = [_row(run, results) for run in runs]
    frame = pd.DataFrame(
        rows, columns=None if rows else ["instance", "method", "status", *_NUMBERS]
    )
    for name in _COUNTS:  # a blank among them must not turn the others into fractions
        counts = [row[name] for row in rows]
        frame[name] = pd.Series(counts, dtype=object if None in counts else int)
    return frame.astype(dict.fromkeys(_NUMBERS, float))


def _row(run: Run, results: Results) -> dict[str, Any]:
    record = results[run.key]
    parts = [results[run.after.key], record] if run.after else [record]
    known = None if run.subproblem or run.model else best_known(run.description["instance_hash"])
    cost = record.cost
    bound = record.bound
    accounts = [account for part in parts for _, account in part.stages]
    last_stage, last_account = record.stages[-1] if record.stages else (None, None)
    called = (name for part in parts for name in run.solvers_called(part.solver))
    solved = next((part for part in reversed(parts) if part.solver), record)
    timed = [part for part in parts if part.translate_seconds or part.solve_seconds]
    return {
        "instance": run.instance.name,
        "method": run.full_method,
        "solver": run.solver,
        "solved_by": "+".join(dict.fromkeys(called)) or None,
        "seed": run.seed,
        "power_modulation": run.power_modulation,
        "status": "crashed" if record.has_crashed else record.status,
        "cost": cost,
        "bound": bound,
        "gap": 100 * (cost / bound - 1) if cost is not None and bound else None,
        "best_known": known.cost if known else None,
        "seconds": None if record.status == "unavailable" else _total(p.seconds for p in parts),
        "translate_seconds": _total(part.translate_seconds for part in timed),
        "solve_seconds": _total(part.solve_seconds for part in timed),
        "cpu_seconds": _total(part.cpu_seconds for part in parts),
        "time_limit": run.time_limit,
        "hit_time_limit": bool(last_stage and last_stage.hit_time_limit),
        **{
            name: sum(getattr(account, name) for account in accounts)
            if accounts and all(accounts)
            else None
            for name in _COUNTS
        },
        "local_optimum": last_account.local_optimum if last_account else None,
        "threads": run.threads,
        "peak_mb": record.peak_mb or None,
        "engine": solved.engine,
        "solver_version": solved.solver_version,
        "refuted_bound": record.findings.refuted_bound,
        "claimed": record.claim.status if record.claim else None,
        "claimed_bound": record.claim.bound if record.claim else None,
        "refuted_by": record.claim.refuted_by if record.claim else None,
        "full_power_status": record.findings.full_power_status,
        "source_hash": record.source_hash,
        "note": "; ".join(record.remarks),
        "run": run.key,
    }


def _total(seconds: Iterable[float | None]) -> float | None:
    """Return the sum, or None unless each part was measured."""
    parts = list(seconds)
    return round(sum(filter(None, parts)), 3) if parts and None not in parts else None
