"""The tables of a comparison."""

import math
from typing import Any

import pandas as pd

from emca.study.comparison.reference import reference_word
from emca.study.measures import (
    ANSWERS,
    FAILURES,
    PROOFS,
    SHIFT_SECONDS,
    not_called,
    shifted_geometric_mean,
)
from emca.study.report import Table, shown


def summary(frame: pd.DataFrame, about_reference: str, has_labels: bool) -> Table:
    rows = []
    has_claims = bool(frame.claimed.notna().any())
    for entry, runs in frame.groupby("entry", sort=False):
        claimed = _stands_as_claim(runs)
        ended = runs.status.isin(ANSWERS) | claimed
        counts = [ended.sum(), runs.cost.count(), runs.status.isin(PROOFS).sum()]
        if has_claims:
            counts.append(claimed.sum())
        times = (
            runs.seconds.where(ended | runs.seconds.isna(), runs.time_limit),
            runs.translate_seconds,
            runs.solve_seconds,
        )
        percentages = runs.above_reference, runs.gap
        rows.append(
            ([entry] if has_labels else [])
            + [runs.method.iloc[0], _solver_of(runs)]
            + ["/".join(runs.solver_version.dropna().unique()) or "—"]
            + [f"{count} of {len(runs)}" for count in counts]
            + [str(runs.status.isin(FAILURES).sum())]
            + [shown(shifted_geometric_mean(seconds, SHIFT_SECONDS)) for seconds in times]
            + [shown(shifted_geometric_mean(figure, 1), 2) for figure in percentages]
            + [shown(runs.primal_integral.mean(), 2)]
        )
    header = ["entry"] if has_labels else []
    header += ["method", "solver", "version"]
    header += ["answered", "with a plan", "proven"]
    header += ["claimed", "failed"] if has_claims else ["failed"]
    header += ["total [s]", "translation [s]", "solve [s]"]
    header += [f"above {reference_word(frame)} [%]", "gap [%]"]
    note = (
        f"{about_reference} An answer is a plan, or a proof that there is none. "
        f"Shifted geometric means: times by {SHIFT_SECONDS} s, with a run that gave no answer at "
        "its limit; percentages by 1, over the runs that have them. Gap is (cost - bound) / bound. "
        "The primal integral is a plain mean, from 0 (the best plan at once) to the limit (none)."
    )
    if has_claims:
        note += (
            ' "Claimed" counts the runs whose solver said optimal or infeasible, where its word '
            "is no proof and no plan refutes it."
        )
    if not_called(frame).any():
        note += " A run that did not call its solver says nothing about that solver."
    return Table("summary", "Summary", [*header, "primal integral [s]"], rows, note)


def by_problem(frame: pd.DataFrame) -> Table:
    """Return a table with a suite's problems down, and its solvers across."""
    columns = ["entry", "seed"] if frame.seed.nunique() > 1 else ["entry"]
    labels = frame[columns].astype(str).agg(", ".join, axis=1)
    cells = pd.Series(map(_cell, frame.itertuples()), frame.index)
    rows = [
        [name, "no plan" if math.isinf(best := runs.optimum.iloc[0]) else shown(best)]
        + list(cells[runs.index].set_axis(labels[runs.index]).reindex(labels.unique()).fillna(""))
        for name, runs in frame.groupby("instance", sort=False)
    ]
    note = "Seconds to a proof; or, with none, how far the plan is above the optimum; — is no plan."
    return Table("problems", "Every problem", ["problem", "optimum", *labels.unique()], rows, note)


def every_run(frame: pd.DataFrame) -> Table:
    header = ["instance", "entry", "solver", "seed", "status", "cost", "bound", "gap [%]"]
    header += ["total [s]", "translation [s]", "solve [s]", "primal integral [s]", "note"]
    rows = [
        [run.instance, run.entry, f"{run.solver} (not called)" if idle else run.solver]
        + [str(run.seed), run.status]
        + [shown(figure) for figure in (run.cost, run.bound, run.gap, run.seconds)]
        + [shown(run.translate_seconds), shown(run.solve_seconds), shown(run.primal_integral, 2)]
        + [f"CONTRADICTION: {run.contradiction}" if run.contradiction else run.note]
        for run, idle in zip(frame.itertuples(), not_called(frame).tolist(), strict=True)
    ]
    return Table("runs", "Every run", header, rows)


def _stands_as_claim(runs: pd.DataFrame) -> pd.Series:
    return runs.claimed.isin(PROOFS) & (runs.contradiction == "")


def _solver_of(runs: pd.DataFrame) -> str:
    solver = runs.solver.iloc[0]
    idle = not_called(runs).sum()
    if idle == len(runs):
        return f"{solver} (not called)"
    return f"{solver} (not called in {idle})" if idle else solver


def _cell(run: Any) -> str:
    if run.contradiction or run.status in FAILURES:
        return "CONTRADICTION" if run.contradiction else run.status
    if run.status in PROOFS or run.claimed in PROOFS:
        return shown(run.seconds) if run.status in PROOFS else f"{shown(run.seconds)} (claimed)"
    return "—" if math.isnan(run.cost) else f"{shown(100 * (run.cost / run.optimum - 1))}%"
