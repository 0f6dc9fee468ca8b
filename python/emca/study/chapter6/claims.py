"""The thesis's claims, each put to the same test on our results and on the published ones."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from emca.generator.names import parse_name
from emca.study.chapter6.catalogue import FULL_POWER
from emca.study.chapter6.outcomes import Outcomes
from emca.study.report import Table, shown

_FEWEST_INSTANCES = 5
_ABOUT_TEN_PERCENT = 5, 15
_TIE = 1e-4
_GEO = "geo-overlap+ls-fi"
_BUILDERS = "greedy1", "greedy2", "greedy3", "greedy4", "hc", "geo", "geo-overlap"


class Finding(NamedTuple):
    holds: bool
    instances: int
    figures: str


def _beats(
    outcomes: Outcomes, groups: str, label: str, these: Sequence[str], those: Sequence[str]
) -> Finding:
    """Better means a lower mean gap to the best cost, and more instances won than lost."""
    names = outcomes.instances(groups, *these, *those)
    own, other = (
        pd.concat([outcomes.above(m, outcomes.best, names) for m in side], axis=1).mean(
            axis=1, skipna=False
        )
        for side in (these, those)
    )
    wins = int((own.notna() & ~(own > other - _TIE)).sum())
    losses = int((other.notna() & ~(other > own - _TIE)).sum())
    both = own.notna() & other.notna()
    means = own[both].mean(), other[both].mean()
    tally = f"won {wins} and lost {losses} of {len(names)}"
    if walkovers := int((own.notna() != other.notna()).sum()):
        tally += f" ({walkovers} where one side had no plan)"
    figures = f"{shown(means[0])}% against {shown(means[1])}%, {tally}" if both.any() else tally
    return Finding(wins > losses and not means[0] >= means[1], len(names), f"{label}{figures}")


def _grows_with_size(outcomes: Outcomes) -> Finding:
    names = outcomes.instances("ABC", _GEO, "milp")
    names.sort(key=lambda name: parse_name(name).traffic_points * parse_name(name).sites)
    solver = outcomes.of("milp", names).cost
    saving = (-outcomes.above(_GEO, solver, names)).fillna(100 * outcomes.beats_solver(_GEO, names))
    halves = slice(len(names) // 2), slice(len(names) // 2, None)
    small, large = (saving.iloc[half].mean() for half in halves)
    figures = f"saves {shown(small)}% on the smaller half, {shown(large)}% on the larger"
    if solver.isna().any():
        missing = (solver.iloc[half].isna().sum() for half in halves)
        figures += " (counting 100% on the {} and {} where the solver had no plan)".format(*missing)
    is_telling = solver.notna().any()
    return Finding(bool(large > small), len(names) if is_telling else min(1, len(names)), figures)


def _b_is_harder(outcomes: Outcomes) -> Finding:
    runs = [outcomes.of("milp", outcomes.instances(group, "milp")) for group in "AB"]
    a, b = ((100 * (1 - run.bound / run.cost)).fillna(100).mean() for run in runs)
    figures = f"the solver leaves {shown(b)}% of its cost unproven on B, {shown(a)}% on A"
    if any(run.cost.isna().any() for run in runs):
        plans = [f"{run.cost.count()} of {len(run)}" for run in runs]
        figures += " (it has a plan on {1} and on {0})".format(*plans)
    return Finding(bool(b > a), min(map(len, runs)), figures)


def _modulation_matters(outcomes: Outcomes) -> Finding:
    names = outcomes.instances("A", "exact", FULL_POWER)
    rise = outcomes.above(FULL_POWER, outcomes.of("exact").cost, names).dropna()
    low, high = _ABOUT_TEN_PERCENT
    figures = f"the cost rises by {shown(rise.mean())}% on average, {shown(rise.max())}% at most"
    return Finding(bool(low <= rise.max() <= high), len(rise), figures)


def _suffixed(suffix: str, builders: Sequence[str]) -> list[str]:
    return [f"{builder}{suffix}" for builder in builders]


_VLSN = "greedy3+vlsn-sd", "greedy3+vlsn-fi", "greedy3+vlsn-fi2"
CLAIMS: dict[str, Callable[[Outcomes], list[Finding]]] = {
    "Greedy 3 and 4 beat greedy 1 and 2": lambda o: [
        _beats(o, "A", "", _BUILDERS[2:4], _BUILDERS[:2])
    ],
    "First improvement beats steepest descent": lambda o: [
        _beats(o, "A", "", _suffixed("+ls-fi", _BUILDERS), _suffixed("+ls-sd", _BUILDERS))
    ],
    "Local search beats VLSN": lambda o: [_beats(o, "A", "", ["greedy3+ls-fi"], _VLSN)],
    "A larger VLSN neighbourhood is worse": lambda o: [
        _beats(o, "A", "N = 1 against N = 2: ", _VLSN[1:2], _VLSN[2:])
    ],
    "Overlap helps the geographic method": lambda o: [_beats(o, "A", "", ["geo-overlap"], ["geo"])],
    "Geographic decomposition with local search is the best method": lambda o: [
        _beats(o, "AB", f"against {rival}: ", [_GEO], [rival])
        for rival in _suffixed("+ls-fi", ("hc", "greedy3", "greedy4"))
    ],
    "The heuristics beat the solver alone, more so on large instances": lambda o: [
        _beats(o, "ABC", f"{_GEO}: ", [_GEO], ["milp"]),
        _grows_with_size(o),
    ],
    "Group B is harder for the solver than Group A": lambda o: [_b_is_harder(o)],
    "Forbidding power modulation costs up to about 10%": lambda o: [_modulation_matters(o)],
}


def judge(claim: str, outcomes: Outcomes) -> tuple[str, str]:
    """The verdict, and the figures behind it."""
    findings = CLAIMS[claim](outcomes)
    fewest = min(finding.instances for finding in findings)
    figures = "; ".join(finding.figures for finding in findings) if fewest else "not run"
    if fewest < _FEWEST_INSTANCES:
        return "too few runs", figures
    return "holds" if all(finding.holds for finding in findings) else "does not hold", figures


def verdicts(ours: Outcomes, theirs: Outcomes) -> Table:
    rows = [[claim, *judge(claim, ours), ": ".join(judge(claim, theirs))] for claim in CLAIMS]
    note = (
        "Percentages are mean gaps to the best known cost. One side beats another with a lower "
        f"mean and more wins than losses, on at least {_FEWEST_INSTANCES} instances; a run with no "
        "plan loses. 'About 10%' means a largest rise from {}% to {}%.".format(*_ABOUT_TEN_PERCENT)
    )
    header = "claim", "verdict", "figures", "the same test on the thesis's tables"
    return Table("verdicts", "The thesis's claims", header, rows, note)
