"""The tables of a comparison."""

import math
from typing import Any

import pandas as pd

from emca.study.comparison.grid import Grid, answered, entry_signs, flags, signs, stands_as_claim
from emca.study.comparison.reference import reference_word
from emca.study.measures import FAILURES, PROOFS, SHIFT_SECONDS, not_called
from emca.study.report import Table, shown

_SAME_INSTANCES = (
    "The means of a column cover the same instances, and say how many if that is not all."
)


def summary(frame: pd.DataFrame) -> Table:
    counts = {"answered": answered(frame), "with a plan": frame.cost.notna()}
    counts["proven"] = frame.status.isin(PROOFS)
    note = (
        "An answer is a plan, or a proof that there is none. Costs have an arithmetic mean. Times "
        f"have a geometric mean, shifted by {SHIFT_SECONDS} s, with no answer at the limit. "
        + _SAME_INSTANCES
    )
    if frame.claimed.notna().any():
        counts["claimed"] = stands_as_claim(frame)
        note += (
            ' "Claimed" counts the runs whose solver said optimal or infeasible, where its word '
            "is no proof and no plan refutes it."
        )
    if not_called(frame).any():
        note += " A run that did not call its solver says nothing about that solver."
    marked = flags(frame)
    counted = pd.DataFrame(counts).mask(marked.failed, False, axis=0).assign(runs=True)
    counted = counted[["runs", *counts]].join(marked).groupby(frame.entry, sort=False).sum()
    means = {
        f"above {reference_word(frame)} [%]": (Grid(frame, frame.above_reference), 2),
        "time [s]": (Grid.of_times(frame), 2),
    }
    return _by_entry(frame, "summary", "Summary", note, means, counted)


def effort(frame: pd.DataFrame) -> Table:
    means = {
        "translation [s]": (Grid(frame, frame.translate_seconds, SHIFT_SECONDS), 2),
        "solve [s]": (Grid(frame, frame.solve_seconds, SHIFT_SECONDS), 2),
        "nodes": (Grid(frame, frame.nodes, 100), 0),
        "simplex iterations": (Grid(frame, frame.iterations, 1000), 0),
        "own gap [%]": (Grid(frame, frame.gap, 1), 2),
        "primal integral [s]": (Grid(frame, frame.primal_integral), 2),
    }
    note = (
        f"Geometric means, shifted by {SHIFT_SECONDS} s, 100 nodes, 1000 iterations and 1%. Nodes "
        "and iterations add up the solves that told of them. A run's own gap is (cost - bound) / "
        "bound. The primal integral has a plain mean, from 0 (the best plan at once) to the limit "
        f"(none). {_SAME_INSTANCES}"
    )
    return _by_entry(frame, "effort", "The solvers' work", note, means)


def _by_entry(
    frame: pd.DataFrame,
    name: str,
    title: str,
    note: str,
    means: dict[str, tuple[Grid, int]],
    counts: pd.DataFrame | None = None,
) -> Table:
    groups = frame.groupby("entry", sort=False)
    solvers = pd.Series({entry: _solver_of(runs) for entry, runs in groups})
    values = pd.DataFrame({"entry": solvers.index, "solver": solvers}).join(
        [] if counts is None else [counts]
    )
    texts = values.astype(str).assign(entry=values.entry + entry_signs(frame))
    for heading, (grid, digits) in means.items():
        values[heading] = grid.overall
        part = f" (on {len(grid.shared)})" if len(grid.shared) < len(grid.means) else ""
        texts[heading] = [
            "—" if math.isnan(mean) else shown(mean, digits) + part for mean in grid.overall
        ]
    if counts is None:
        values = values.join(flags(frame).groupby(frame.entry).sum())
    return Table(name, title, list(texts), texts.to_numpy().tolist(), note, values=values)


def by_problem(frame: pd.DataFrame) -> Table:
    """Return a table with a suite's problems down, and its solvers across."""
    columns = ["entry", "seed"] if frame.seed.nunique() > 1 else ["entry"]
    labels = frame[columns].astype(str).agg(", ".join, axis=1)
    cells = pd.Series(map(_cell, frame.itertuples()), frame.index) + signs(flags(frame))
    rows = [
        [name, "no plan" if math.isinf(best := runs.optimum.iloc[0]) else shown(best)]
        + list(cells[runs.index].set_axis(labels[runs.index]).reindex(labels.unique()).fillna(""))
        for name, runs in frame.groupby("instance", sort=False)
    ]
    note = "Seconds to a proof; or, with none, how far the plan is above the optimum; — is no plan."
    return Table("problems", "Every problem", ["problem", "optimum", *labels.unique()], rows, note)


def every_run(frame: pd.DataFrame) -> Table:
    header = ["instance", "entry", "solver", "seed", "status", "cost", "bound", "gap [%]"]
    header += ["total [s]", "translation [s]", "solve [s]", "nodes", "primal integral [s]", "note"]
    rows = [
        [run.instance, run.entry, f"{run.solver} (not called)" if idle else run.solver]
        + [str(run.seed), run.status + sign]
        + [shown(figure) for figure in (run.cost, run.bound, run.gap, run.seconds)]
        + [shown(run.translate_seconds), shown(run.solve_seconds), shown(run.nodes, 0)]
        + [shown(run.primal_integral, 2)]
        + [f"CONTRADICTION: {run.contradiction}" if run.contradiction else run.note]
        for run, idle, sign in zip(
            frame.itertuples(), not_called(frame), signs(flags(frame)), strict=True
        )
    ]
    return Table("runs", "Every run", header, rows)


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
