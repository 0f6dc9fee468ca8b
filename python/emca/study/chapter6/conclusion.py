"""The thesis's main conclusion: its heuristics find cheaper plans than their solver does alone.

The second protocol in docs/protocol.md fixes every rule here.
"""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from emca.generator.names import parse_name
from emca.study.chapter6.claims.verdicts import FAMILY_ALPHA, MARGIN, UNDER_A_POINT, Finding
from emca.study.chapter6.outcomes import Outcomes, thesis
from emca.study.inference import FAILS, HOLDS, INCONCLUSIVE, Estimate, Interval, paired_t, welch_t
from emca.study.report import Table, shown

HEURISTICS = "hc+ls-fi", "geo-overlap+ls-fi"
METHODS = "milp", *HEURISTICS
_GROUPS = "AB"
_AHEAD = Interval(0)
_ALPHA = FAMILY_ALPHA / len(_GROUPS)
_TIE = 1e-4  # percent
_IN_WORDS = {
    HOLDS: "holds",
    FAILS: "fails",
    UNDER_A_POINT: "is true by under one point, if at all,",
    INCONCLUSIVE: "is neither confirmed nor refuted",
}


def lead(outcomes: Outcomes, heuristics: Sequence[str], instances: list[str]) -> pd.Series:
    """Return what the heuristics save on the solver alone, in percent of the dearer plan.

    A run with no plan is infinitely dear, so every lead lies between -100 and 100.
    """
    alone = outcomes.of("milp", instances).cost.fillna(math.inf)
    leads = []
    for heuristic in heuristics:
        cost = outcomes.of(heuristic, instances).cost.fillna(math.inf)
        share = (1 - cost / alone).where(cost < alone, alone / cost - 1)
        leads.append(100 * share.mask(cost == alone, 0))
    return pd.concat(leads, axis=1).mean(axis=1)


def judge(outcomes: Outcomes) -> dict[str, Finding]:
    """Return the finding in each group."""
    return {group: _judge(outcomes, outcomes.instances(group, *METHODS)) for group in _GROUPS}


def _judge(outcomes: Outcomes, instances: list[str]) -> Finding:
    leads = lead(outcomes, HEURISTICS, instances)
    estimate = paired_t([leads.to_numpy()], _AHEAD, _ALPHA)
    verdict = estimate.verdict(_AHEAD)
    if verdict == INCONCLUSIVE and estimate.high < MARGIN:
        verdict = UNDER_A_POINT
    return Finding(verdict, _signs(leads), estimate, len(instances))


def growth_with_size(outcomes: Outcomes) -> Estimate:
    """Return the lead on the larger half of Group B, less that on the smaller half."""

    def size(instance: str) -> tuple[int, int]:
        name = parse_name(instance)
        return name.traffic_points * name.sites, name.traffic_points

    instances = sorted(outcomes.instances("B", *METHODS), key=size)
    leads = lead(outcomes, HEURISTICS, instances).to_numpy()
    half = len(leads) // 2
    return welch_t([leads[half:], leads[:half]], _AHEAD, FAMILY_ALPHA)


def in_words(outcomes: Outcomes) -> str:
    """Return the verdicts as a sentence."""
    solver = outcomes.of("milp").solver.iloc[0]
    parts = (
        f"{_IN_WORDS[finding.verdict]} in Group {group}, with a lead of {_range(finding.estimate)}"
        for group, finding in judge(outcomes).items()
    )
    return (
        f"On {solver}, the thesis's conclusion that its heuristics beat the solver alone "
        f"{', and '.join(parts)}, in percent of the dearer plan's cost."
    )


def tables(outcomes: Outcomes) -> Iterator[Table]:
    """Yield the verdicts, and then the runs behind them."""
    yield _verdicts(outcomes)
    yield _instances(outcomes)


def _verdicts(outcomes: Outcomes) -> Table:
    rows = []
    for group, finding in judge(outcomes).items():
        rows.append([group, "both", _range(finding.estimate), finding.detail, finding.verdict])
        for heuristic in HEURISTICS:
            leads = lead(outcomes, [heuristic], outcomes.instances(group, *METHODS))
            estimate = paired_t([leads.to_numpy()], _AHEAD, FAMILY_ALPHA)
            rows.append([group, heuristic, _range(estimate), _signs(leads), ""])
    header = "Group", "Heuristic", "Lead [%]", "Instances", "Verdict"
    note = (
        "The lead is the solver's cost less the heuristic's, in percent of the dearer of the two, "
        "100 where only the solver has no plan, and 0 where neither has. The two intervals with a "
        "verdict hold together at 95%, and each other holds alone. In Group B, the lead on the "
        "larger half of the instances exceeds that on the smaller by "
        f"{_range(growth_with_size(outcomes))}."
    )
    return Table("conclusion", "Do the heuristics beat the solver alone?", header, rows, note)


def _instances(outcomes: Outcomes) -> Table:
    names = outcomes.instances(_GROUPS, *METHODS)
    columns = [outcomes.above(method, outcomes.best, names) for method in METHODS]
    columns.append(lead(outcomes, HEURISTICS, names))
    rows = [[name, *(shown(column[name]) for column in columns)] for name in names]
    theirs = (f"{shown(thesis().solver_gap(group))}% in Group {group}" for group in _GROUPS)
    note = (
        "Each method's cost above the optimum, in percent. —: the run has no plan. In the thesis, "
        f"CPLEX alone ended above the best cost by a mean of {' and '.join(theirs)}."
    )
    header = "Instance", "The solver alone", *HEURISTICS, "Lead [%]"
    return Table(
        "conclusion-runs", "The solver and the heuristics, by instance", header, rows, note
    )


def _signs(leads: pd.Series) -> str:
    ahead = int((leads > _TIE).sum())
    behind = int((leads < -_TIE).sum())
    return f"{ahead} ahead, {len(leads) - ahead - behind} level, {behind} behind"


def _range(estimate: Estimate | None) -> str:
    assert estimate is not None
    return f"{shown(estimate.effect)} ({shown(estimate.low)} to {shown(estimate.high)})"
