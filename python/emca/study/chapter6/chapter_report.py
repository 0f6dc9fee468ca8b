"""The parts of the report that are the same for new runs and for the stored ones."""

from collections.abc import Iterable, Sequence
from itertools import chain

import pandas as pd

from emca.saving import PathLike
from emca.study.chapter6 import conclusion
from emca.study.chapter6.claims import verdict_tables, wording
from emca.study.chapter6.claims.verdict_tables import THESIS_TABLES, Sources
from emca.study.chapter6.claims.verdicts import Findings, judge_all
from emca.study.chapter6.outcomes import Outcomes, ours, thesis
from emca.study.chapter6.protocol import is_complete
from emca.study.chapter6.tables import summaries
from emca.study.chapter6.tables.result_tables import solver_strength
from emca.study.report import Item, Table, write_report

_INTRODUCTION = (
    "The thesis is Raco, Heuristic Approaches for a Energy-Aware Management problem in Cellular "
    "Networks, Politecnico di Milano, 2014. Its instances were never published; these are "
    "regenerated, and those of Groups B and C rest on assumed devices. Compare gaps and counts, "
    "not costs. The findings are discussed in docs/replication.md, in emca's manual."
)


def judged(outcomes: dict[str, Outcomes]) -> Sources:
    """Return the findings on the thesis's own tables, and then on each of these, by title."""
    columns = {THESIS_TABLES: thesis(), **outcomes}
    return {title: judge_all(column) for title, column in columns.items()}


def main_conclusion(runs: pd.DataFrame) -> tuple[list[str], list[Table]]:
    """Return the paragraphs and tables on the profile scaled. A part of it gives no verdict."""
    if not is_complete("scaled", runs):
        text = (
            "The thesis's main conclusion, that its heuristics beat a general solver on the whole "
            f"model, has no verdict yet: that needs every run of the profile scaled, and this "
            f"report has {len(runs)}."
        )
        return [text], []
    outcomes = ours(runs)
    strengths = (solver_strength(outcomes, outcomes.instances(group, "milp")) for group in "AB")
    answer = conclusion.in_words(outcomes)
    if "cplex" not in runs.solver.iloc[0].lower():
        answer += " This says nothing about CPLEX."
    return [answer, " ".join(strengths)], list(conclusion.tables(outcomes))


def write(
    folder: PathLike,
    paragraphs: Sequence[str],
    runs: pd.DataFrame,
    items: Iterable[Item],
    findings: Findings | None,
) -> None:
    """Write the report, which ends with the remarks on the runs, and any findings as CSV."""
    remarks = [summaries.remarks(runs)] if len(runs) else []
    table = None if findings is None else verdict_tables.findings_frame(findings)
    whole = chain([wording.terms()], items, remarks)
    write_report(folder, "Chapter 6, reproduced", [*paragraphs, _INTRODUCTION], runs, whole, table)
