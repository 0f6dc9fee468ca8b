"""What a comparison works out from its runs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd

from emca.study.record import Failure
from emca.subproblems.kinds import cost_tolerance

PROOFS = ("optimal", "infeasible")
ANSWERS = (*PROOFS, "feasible")
FAILURES = get_args(Failure)
SHIFT_SECONDS = 10


def shifted_geometric_mean(values: pd.Series | pd.DataFrame, shift: float) -> Any:
    """Return the mean of a series, or that of each column."""
    return np.exp(np.log(values + shift).mean()) - shift


def primal_integral(trace: Sequence[tuple[float, float]], best: float, limit: float) -> float:
    """Return the gap (cost - best) / cost, or 1 with no plan, summed over time (Berthold, 2013)."""
    total = 0.0
    since = 0.0
    gap = 1.0
    for seconds, cost in trace:
        now = min(seconds, limit)
        total += gap * (now - since)
        since = now
        gap = abs(cost - best) / (max(cost, best) or 1)
    return total + gap * (limit - since)


def not_called(frame: pd.DataFrame) -> pd.Series:
    """Return which runs ended without the solver that they name, and so say nothing about it."""
    unused = [
        run.status not in FAILURES and f"+{run.solver}+".lower() not in f"+{run.solved_by}+".lower()
        for run in frame.itertuples()
    ]
    return pd.Series(unused, index=frame.index, dtype=bool)


def contradictions(frame: pd.DataFrame) -> Iterator[str]:
    """Yield, for each run, what refutes its bound or its "infeasible": a plan, or the reference.

    `optimum` is infinite for a problem with no plan, and blank or absent where none was proven.
    """
    solved = frame[frame.cost.notna()].sort_values("cost", kind="stable")
    cheapest = {run.instance: run for run in solved.drop_duplicates("instance").itertuples()}
    for run in frame.itertuples():
        best = cheapest.get(run.instance)
        optimum = getattr(run, "optimum", math.nan)
        bound = np.fmax(run.bound, getattr(run, "claimed_bound", math.nan))
        if "infeasible" in (run.status, getattr(run, "claimed", None)):
            bound = math.inf
        claim = "infeasible" if bound == math.inf else f"bound {bound:.1f}"
        if best is not None and bound > best.cost + cost_tolerance(best.cost):
            yield f"{claim}, but {best.solver} ({best.method}) has a plan of cost {best.cost:.1f}"
        elif bound > optimum + cost_tolerance(optimum):
            yield f"{claim}, but the optimum is {optimum:.1f}"
        elif bound > (known := getattr(run, "reference", math.nan)) + cost_tolerance(known):
            yield f"{claim}, but the reference has a plan of cost {known:.1f}"
        elif run.cost + cost_tolerance(run.cost) < optimum:
            listed = "that there is none" if math.isinf(optimum) else f"the optimum {optimum:.1f}"
            yield f"a checked plan costs {run.cost:.1f}, but the tree proved {listed}"
        elif not math.isnan(refuted := getattr(run, "refuted_bound", math.nan)):
            yield f"bound {refuted:.1f}, but its own plan costs {run.cost:.1f}"
        elif not math.isnan(cost := getattr(run, "refuted_by", math.nan)):
            yield f"{claim}, but a checked plan costs {cost:.1f}"
        else:
            yield ""
