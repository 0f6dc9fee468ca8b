"""Results by instance and method, in one shape for ours and for the thesis's."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import get_args

import numpy as np
import pandas as pd

from emca.formats.resources import DATA
from emca.generator.names import parse_name
from emca.study.best_known import FOLDER
from emca.study.chapter6.catalogue import HC_TO_THE_LIMIT
from emca.subproblems.kinds import SubproblemStatus
from emca.subproblems.settings import THESIS_RUN_SECONDS

ABOUT_AS_CLOSE = 2  # the factor by which a solver's mean gap may differ from CPLEX's
NEAR_MISS = 1  # percent; the thesis's counts of wins include plans this much dearer
NOT_RUN = "not run"
_UNSETTLED = ["stopped", "skipped"]
_SUBPROBLEMS = list(get_args(SubproblemStatus))
_CENT = 0.01


@dataclass(frozen=True, eq=False)
class Outcomes:
    """`runs` has instance, method, cost, bound, seconds, hit_time_limit and subproblems."""

    runs: pd.DataFrame
    best: pd.Series  # by instance: the optimum, or the best cost known
    best_bound: pd.Series
    on_tree: bool = False
    is_confirmatory: bool = False  # the rules of docs/protocol.md apply
    solver_is_reference: bool = False  # UB and LB are those of `milp`, however weak it is

    def of(self, method: str, instances: list[str] | None = None) -> pd.DataFrame:
        """Return one method's runs, by instance."""
        key = method, None if instances is None else tuple(instances)
        if key not in self._selections:  # a report asks for the same ones many times
            self._selections[key] = (
                self.runs[self.runs.method == method].set_index("instance")
                if instances is None
                else self.of(method).reindex(instances)
            )
        return self._selections[key]

    def instances(self, groups: str, *methods: str) -> list[str]:
        """Return the instances of these groups on which all the methods were run."""
        ran = [set(self.of(method).index) for method in methods]
        names = (name for name in self.runs.instance.unique() if parse_name(name).group in groups)
        return [name for name in names if all(name in done for done in ran)]

    @cached_property
    def infeasible(self) -> list[str]:
        """The instances that are proven to have no plan."""
        status = self.runs.reindex(columns=["status"]).status
        return list(self.runs.instance[status == "infeasible"].unique())

    def above(self, method: str, reference: pd.Series, instances: list[str]) -> pd.Series:
        """Return the method's cost above the reference, in percent; NaN where either is missing."""
        reference = reference.reindex(instances)
        return 100 * (self.of(method, instances).cost / reference.where(reference > 0) - 1)

    def solver_gap(self, group: str) -> float:
        """Return the mean gap of the solver alone to the best cost; NaN if it never ran."""
        return self._solver_gaps[group]

    def solver_gives_bounds(self, group: str) -> bool:
        """Whether UB and LB are the solver's.

        A plan far worse than CPLEX's would flatter every heuristic.
        """
        if self.solver_is_reference:
            return True
        is_whole = self.instances(group) == self.instances(group, "milp")
        most = ABOUT_AS_CLOSE * thesis().solver_gap(group)
        return not self.on_tree and is_whole and self.solver_gap(group) <= most

    @cached_property
    def bounds(self) -> pd.DataFrame:
        """UB and LB by instance: the solver's where it may give them, else the best known."""
        table = pd.DataFrame({"cost": self.best, "bound": self.best_bound})
        for group in filter(self.solver_gives_bounds, "ABC"):
            names = self.instances(group)
            table.loc[names] = self.of("milp", names)[["cost", "bound"]]
        return table

    def beats(self, method: str, instances: list[str], within: float = 0) -> pd.Series:
        """Whether the method's plan costs less than UB and this percentage, or is the only one."""
        upper = self.bounds.cost.reindex(instances)
        if self.solver_is_reference:
            upper = upper.mask(upper.isna() & upper.index.isin(self.of("milp").index), math.inf)
        return self.of(method, instances).cost < upper * (1 + within / 100) - _CENT

    def reaches_best(self, method: str, instances: list[str]) -> pd.Series:
        return self.of(method, instances).cost <= self.best.reindex(instances) + _CENT

    @cached_property
    def _selections(self) -> dict[tuple[str, tuple[str, ...] | None], pd.DataFrame]:
        return {}

    @cached_property
    def _solver_gaps(self) -> dict[str, float]:
        gaps = {g: self.above("milp", self.best, self.instances(g, "milp")) for g in "ABC"}
        return {group: float(gap.fillna(math.inf).mean()) for group, gap in gaps.items()}


def ours(frame: pd.DataFrame, on_tree: bool = False, is_confirmatory: bool = False) -> Outcomes:
    """Return the outcomes in a results.csv.

    A new instance of Group A or B needs a run of `exact`.
    """
    runs = frame[frame.status != "unavailable"]
    runs = runs.reindex(columns=runs.columns.union(["seconds", "hit_time_limit", *_SUBPROBLEMS]))
    runs = runs.assign(
        subproblems=runs[_SUBPROBLEMS].astype(float).sum(axis=1, min_count=1),
        unsettled=runs[_UNSETTLED].astype(float).sum(axis=1, min_count=1),
    )
    by_instance = runs.groupby("instance")
    is_known = by_instance.best_known.count() > 0
    has_best = is_known | is_known.index.isin(runs.instance[runs.method == "exact"])
    has_best |= np.array([parse_name(name).group == "C" for name in is_known.index], dtype=bool)
    # Today's values, which may be better than those known when the runs were stored.
    known = best_known_values().reindex(is_known.index[is_known]).reindex(is_known.index)
    best = pd.concat([by_instance.cost.min(), known.cost], axis=1).min(axis=1).where(has_best)
    best_bound = pd.concat([by_instance.bound.max(), known.bound], axis=1).max(axis=1)
    return Outcomes(runs, best, best_bound, on_tree, is_confirmatory)


@cache
def best_known_values() -> pd.DataFrame:
    return pd.read_csv(FOLDER / "index.csv", index_col="instance")


@cache
def thesis() -> Outcomes:
    runs = pd.read_csv(DATA / "thesis_results.csv", dtype={"table": str})
    runs.loc[runs.table == "6.19", "method"] = HC_TO_THE_LIMIT
    runs["hit_time_limit"] = runs.hit_time_limit == 1
    runs["seconds"] = runs.seconds.mask(runs.hit_time_limit, runs.group.map(THESIS_RUN_SECONDS))
    runs["subproblems"] = math.nan
    by_instance = runs.groupby("instance")
    return Outcomes(runs, by_instance.cost.min(), by_instance.bound.max())
