"""From a comparison's finished runs to its DataFrame and its report."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from emca.saving import PathLike
from emca.study.comparison import figures, tables
from emca.study.comparison.paper import paper_tables
from emca.study.comparison.reference import add_reference, proven_optima, reference_note
from emca.study.frame import tidy, trace
from emca.study.measures import contradictions, primal_integral
from emca.study.report import Picture, Table, describe_machines, write_report
from emca.study.run import Run
from emca.study.runner import Results


class Outline(NamedTuple):
    suite: str | None
    optima: Mapping[str, float]  # the suite's
    references: Sequence[Run]
    has_labels: bool  # of the user's own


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
    threads = "threads" if first.threads > 1 else "thread"
    paragraphs = [
        f"{len(ended)} runs of at most {first.time_limit:g} s, with {first.threads} "
        f"{threads} each. Every cost was recomputed by the checker. "
        + describe_machines({run.key: results[run.key] for _, run in ended}),
        f"{conflicts} runs contradict {others}: see the last column of the runs."
        if conflicts
        else f"No run contradicts {others}.",
    ]
    if first.model:
        paragraphs.append(f"Costs, bounds and statuses are those of the model {first.model.name}.")
    if drawn := sorted({run.instance.name for _, run in ended if run.instance.traffic_is_drawn}):
        paragraphs.append(f"The traffic of {', '.join(drawn)} was drawn at random.")
        about_reference = f"{paragraphs[-1]} {about_reference}"
    if len(ended) < len(planned):
        warning = f"The study was interrupted after {len(ended)} of {len(planned)} runs."
        paragraphs.insert(0, f"{warning} The same command goes on from them.")
        about_reference = f"{warning} {about_reference}"
    items: list[Table | Picture] = [
        tables.summary(frame, about_reference, outline.has_labels),
        *([tables.by_problem(frame)] if outline.suite else []),
        *paper_tables(frame, about_reference),
        *figures.draw(frame),
        tables.every_run(frame),
    ]
    title = f"Comparison on the suite {outline.suite}" if outline.suite else "Comparison"
    write_report(folder, title, paragraphs, frame, items)
    return frame


def _frame(outline: Outline, ended: Sequence[tuple[str, Run]], results: Results) -> pd.DataFrame:
    frame = tidy((run for _, run in ended), results)
    frame["entry"] = [label for label, _ in ended]
    exact = {
        run.instance.name: results[run.key] for run in outline.references if run.key in results
    }
    if outline.suite or exact:
        frame["optimum"] = frame.instance.map({**outline.optima, **proven_optima(exact)})
    add_reference(frame, exact)
    traces = [
        [] if status == "rejected" else _improvements(trace(run, results))
        for (_, run), status in zip(ended, frame.status, strict=True)
    ]
    frame["primal_integral"] = [
        math.nan
        if run.status == "unavailable" or math.isnan(run.reference)
        else round(primal_integral(points, run.reference, run.time_limit), 4)
        for run, points in zip(frame.itertuples(), traces, strict=True)
    ]
    frame["contradiction"] = list(contradictions(frame))
    frame["trace"] = list(map(json.dumps, traces))
    return frame


def _improvements(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    return [point for n, point in enumerate(points) if n == 0 or point[1] != points[n - 1][1]]
