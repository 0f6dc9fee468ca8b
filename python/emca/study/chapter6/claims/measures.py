"""The thesis's metrics, as one value for each instance."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from emca.study.chapter6.outcomes import NEAR_MISS, Outcomes
from emca.study.report import shown

COST = "points of cost"
GAIN = "% gained"
TIME = "% of the time saved"
WINS = "% of the instances"
SOLVER = "points against the solver"
_OF_SOLVER = "% of the solver's cost"


class Measure(NamedTuple):
    text: str
    unit: str
    methods: tuple[str, ...]
    values: Callable[[Outcomes, list[str]], pd.Series]  # NaN where a run has no plan
    aside: Callable[[Outcomes, list[str]], str] = lambda outcomes, names: ""
    label: str = ""  # tells it from the other measures of its claim
    exact_unit: str = ""  # where `unit` names only its kind

    @property
    def needs_solver(self) -> bool:
        """Whether it says something about CPLEX."""
        return "milp" in self.methods


def _mean(columns: Sequence[pd.Series]) -> pd.Series:
    return pd.concat(columns, axis=1).mean(axis=1, skipna=False)


def _listed(methods: Sequence[str]) -> str:
    return methods[0] if len(methods) == 1 else f"({', '.join(methods)})"


def _builder(method: str) -> str:
    return method.partition("+")[0]


def lead_in_cost(these: Sequence[str], those: Sequence[str], gap: str = "%UB") -> Measure:
    """Return the measure of a lead in cost. `gap` is %UB, or %Best for the gap of Section 6.2."""

    def values(outcomes: Outcomes, names: list[str]) -> pd.Series:
        reference = outcomes.bounds.cost if gap == "%UB" else outcomes.best
        first, other = (
            _mean([outcomes.above(method, reference, names) for method in side])
            for side in (these, those)
        )
        return other - first

    text = f"{gap} of {_listed(those)} less that of {_listed(these)}"
    return Measure(text, COST, (*these, *those), values, label=f"against {_listed(those)}")


def gain(searches: Sequence[str]) -> Measure:
    def values(outcomes: Outcomes, names: list[str]) -> pd.Series:
        return -_mean([outcomes.above(m, outcomes.of(_builder(m)).cost, names) for m in searches])

    methods = (*dict.fromkeys(map(_builder, searches)), *searches)
    return Measure(f"-Imp of {_listed(searches)}", GAIN, methods, values)


def lead_in_gain(these: Sequence[str], those: Sequence[str]) -> Measure:
    first = gain(these)
    other = gain(those)
    return Measure(
        f"Imp of {_listed(those)} less that of {_listed(these)}",
        COST,
        first.methods + other.methods,
        lambda outcomes, names: first.values(outcomes, names) - other.values(outcomes, names),
        exact_unit="% of the greedy's cost",
    )


def lead_in_time(these: Sequence[str], those: Sequence[str]) -> Measure:
    """Return the measure of time saved, as a share of the slower run's, which suits any machine."""

    def saved(first: pd.DataFrame, other: pd.DataFrame) -> pd.Series:
        slower = pd.concat([first.seconds, other.seconds], axis=1).max(axis=1)
        share = 100 * (other.seconds - first.seconds) / slower
        both_stopped = first.hit_time_limit.eq(True) & other.hit_time_limit.eq(True)
        return share.mask(both_stopped, 0).where(first.cost.notna() & other.cost.notna())

    def values(outcomes: Outcomes, names: list[str]) -> pd.Series:
        pairs = zip(these, those, strict=True)
        return _mean([saved(outcomes.of(a, names), outcomes.of(b, names)) for a, b in pairs])

    def aside(outcomes: Outcomes, names: list[str]) -> str:
        first, other = (
            _mean([outcomes.of(method, names).subproblems for method in side]).mean()
            for side in (these, those)
        )
        return "" if pd.isna(first) else f"{shown(first, 0)} subproblems against {shown(other, 0)}"

    text = f"seconds of {_listed(those)} less those of {_listed(these)}, in % of the slower"
    return Measure(text, TIME, (*these, *those), values, aside, f"against {_listed(those)}")


def wins(method: str) -> Measure:
    def aside(outcomes: Outcomes, names: list[str]) -> str:
        return f"{outcomes.beats(method, names, NEAR_MISS).sum()} wins with near misses"

    return Measure(
        f"wins of {method} over the solver",
        WINS,
        ("milp", method),
        lambda outcomes, names: 100.0 * outcomes.beats(method, names),
        aside,
        f"for {method}",
    )


def lead_in_wins(these: Sequence[str], those: Sequence[str]) -> Measure:
    def values(outcomes: Outcomes, names: list[str]) -> pd.Series:
        first, other = (_mean([outcomes.beats(m, names) for m in side]) for side in (these, those))
        return 100.0 * (first - other)

    text = f"wins of {_listed(these)} over the solver less those of {_listed(those)}"
    return Measure(text, WINS, ("milp", *these, *those), values, label=f"against {_listed(those)}")


def saving_on_solver(methods: Sequence[str], cheapest: bool = False) -> Measure:
    def values(outcomes: Outcomes, names: list[str]) -> pd.Series:
        savings = [-outcomes.above(m, outcomes.of("milp").cost, names) for m in methods]
        return pd.concat(savings, axis=1).max(axis=1) if cheapest else _mean(savings)

    subject = "-%UB of the cheapest of" if cheapest else "-%UB of"
    text = f"{subject} {_listed(methods)}"
    return Measure(text, SOLVER, ("milp", *methods), values, exact_unit=_OF_SOLVER)


def unproven() -> Measure:
    """Return the gap of Section 6.2.1 as a share of UB, which is finite even with no bound."""

    def values(outcomes: Outcomes, names: list[str]) -> pd.Series:
        runs = outcomes.of("milp", names)
        return (100 * (1 - runs.bound / runs.cost)).fillna(100)

    return Measure("the solver's (UB - LB) / UB", SOLVER, ("milp",), values, exact_unit=_OF_SOLVER)
