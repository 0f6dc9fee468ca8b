"""The parts of the report that are the same for new runs and for the stored ones."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import pandas as pd

from emca.saving import PathLike
from emca.study.chapter6.claims import verdict_tables
from emca.study.chapter6.claims.forest import lead_figure
from emca.study.chapter6.claims.verdict_tables import THESIS_TABLES, Sources
from emca.study.chapter6.claims.verdicts import Findings, judge_all
from emca.study.chapter6.outcomes import Outcomes, thesis
from emca.study.chapter6.tables import summaries
from emca.study.report import Picture, Table, write_report

INTRODUCTION = (
    "Raco, Heuristic Approaches for a Energy-Aware Management problem in Cellular Networks, "
    "Politecnico di Milano, 2014. Its instances were never published; these are regenerated, "
    "and those of Groups B and C rest on assumed devices. Compare gaps and counts, not costs."
)


def judged(outcomes: dict[str, Outcomes]) -> Sources:
    """Return the findings on the thesis's own tables, and then on each of these, by title."""
    columns = {THESIS_TABLES: thesis(), **outcomes}
    return {title: judge_all(column) for title, column in columns.items()}


def verdicts(sources: Sources) -> Iterator[Table | Picture]:
    yield lead_figure(sources)
    yield verdict_tables.tally(sources)
    yield verdict_tables.verdicts(sources)


def evidence(sources: Sources) -> Iterator[Table]:
    yield verdict_tables.register()
    yield from verdict_tables.evidence(sources)


def write(
    folder: PathLike,
    paragraphs: Sequence[str],
    runs: pd.DataFrame,
    items: Iterable[Table | Picture],
    findings: Findings | None,
) -> None:
    """Write the report, which ends with the remarks on the runs, and any findings as CSV."""
    remarks = [summaries.remarks(runs)] if len(runs) else []
    table = None if findings is None else verdict_tables.findings_frame(findings)
    write_report(folder, "Chapter 6, reproduced", paragraphs, runs, chain(items, remarks), table)
