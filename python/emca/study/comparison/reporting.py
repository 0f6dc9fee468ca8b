"""From a comparison's finished runs to its DataFrame and its report."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from emca.saving import PathLike
from emca.study.comparison import figures, tables, wording
from emca.study.comparison.grid import legend
from emca.study.comparison.paper import paper_tables
from emca.study.comparison.reference import add_reference, proven_optima, reference_note
from emca.study.frame import tidy
from emca.study.measures import FAILURES, contradictions, primal_integral
from emca.study.record import RunRecord
from emca.study.report import Picture, Table, describe_machines, write_report
from emca.study.run import Run
from emca.study.runner import Results


class Outline(NamedTuple):
    suite: str | None
    optima: Mapping[str, float]  # the suite's
    references: Sequence[Run]


def report(
    folder: PathLike, outline: Outline, planned: Sequence[tuple[str, Run]], results: Results
) -> pd.DataFrame:
    """Report the planned runs that have ended, which come with their labels; return their rows."""
    ended = [(label, run) for label, run in planned if run.key in results]
    frame = _frame(outline, ended, results)
    first = ended[0][1]
    limit = outline.references[0].time_limit if outline.references else None
    about_reference = reference_note(frame, first.model.name if first.model else None, limit)
    conflicts = (frame.contradiction != "").sum()
    others = "another, or an optimum that the tree proved" if "optimum" in frame else "another"
    caption = f"{wording.conditions(frame, ended)} {about_reference}"
    if drawn := sorted({run.instance.name for _, run in ended if run.instance.traffic_is_drawn}):
        caption += f" The traffic of {', '.join(drawn)} was drawn at random."
    answer = wording.answer(frame)
    if len(ended) < len(planned):
        warning = f"The study was interrupted after {len(ended)} of {len(planned)} runs."
        answer = f"{warning} The same command goes on from them. {answer}"
        caption = f"{warning} {caption}"
    paragraphs = [
        answer,
        caption,
        "Every cost was recomputed by the checker. "
        + describe_machines({run.key: results[run.key] for _, run in ended}),
        f"{conflicts} runs contradict {others}: see the last column of the runs."
        if conflicts
        else f"No run contradicts {others}.",
    ]
    marks = legend(frame)

    def whole(table: Table) -> Table:
        return replace(table, caption=caption, note=(table.note + marks).strip())

    items: list[Table | Picture] = [
        whole(tables.summary(frame)),
        *([whole(tables.by_problem(frame))] if outline.suite else []),
        *map(whole, paper_tables(frame)),
        whole(tables.effort(frame)),
        *figures.draw(frame),
        whole(tables.every_run(frame)),
    ]
    title = f"Comparison on the suite {outline.suite}" if outline.suite else "Comparison"
    write_report(folder, title, paragraphs, frame, items)
    return frame


def _frame(outline: Outline, ended: Sequence[tuple[str, Run]], results: Results) -> pd.DataFrame:
    frame = tidy((run for _, run in ended), results)
    frame["entry"] = [label for label, _ in ended]
    records = [results[run.key] for _, run in ended]
    frame.loc[[record.findings.solver_has_crashed for record in records], "status"] = "crashed"
    frame["hit_time_limit"] = [record.was_cut(ended[0][1].time_limit) for record in records]
    frame["starved"] = [record.was_starved for record in records]
    for name in ("nodes", "iterations"):
        frame[name] = pd.Series([getattr(record, name) for record in records], dtype=float)
    exact = {
        run.instance.name: results[run.key] for run in outline.references if run.key in results
    }
    if outline.suite or exact:
        frame["optimum"] = frame.instance.map({**outline.optima, **proven_optima(exact)})
    add_reference(frame, exact)
    traces = [
        [] if status == "rejected" else _improvements(record)
        for record, status in zip(records, frame.status, strict=True)
    ]
    frame["primal_integral"] = [
        math.nan
        if run.status in FAILURES or math.isnan(run.reference)
        else round(primal_integral(points, run.reference, run.time_limit), 4)
        for run, points in zip(frame.itertuples(), traces, strict=True)
    ]
    frame["contradiction"] = list(contradictions(frame))
    frame["trace"] = list(map(json.dumps, traces))
    return frame


def _improvements(record: RunRecord) -> list[tuple[float, float]]:
    """Return (seconds, best cost) at each improvement."""
    points = [(point.seconds, point.cost) for point in record.trace if point.cost is not None]
    return [point for n, point in enumerate(points) if n == 0 or point[1] != points[n - 1][1]]
