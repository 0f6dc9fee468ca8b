"""The runs of each benchmark, and the figures drawn from them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from emca.generator.names import THESIS_NAMES
from emca.study.frame import trace
from emca.study.run import Run
from emca.study.runner import Results

A, B, C = THESIS_NAMES.values()
Summarise = Callable[[pd.DataFrame, list[Run], Results], pd.DataFrame]


class Suite(NamedTuple):
    instances: Sequence[str]
    methods: Sequence[str]
    seconds: float
    summarise: Summarise
    solver: str = "highs"


def by_method(frame: pd.DataFrame, *_: object) -> pd.DataFrame:
    frame = frame.assign(
        above=100 * (frame.cost / frame.best_known - 1), proven=frame.status == "optimal"
    )
    return frame.groupby("method", sort=False).agg(
        runs=("status", "size"),
        plans=("cost", "count"),
        proven=("proven", "sum"),
        mean_above_best=("above", "mean"),
        max_above_best=("above", "max"),
        mean_gap=("gap", "mean"),
        max_gap=("gap", "max"),
        median_seconds=("seconds", "median"),
        max_seconds=("seconds", "max"),
        peak_mb=("peak_mb", "max"),
    )


def time_to_the_solvers_cost(
    frame: pd.DataFrame, runs: list[Run], results: Results
) -> pd.DataFrame:
    """Return when each method first matched milp's last cost, or had any plan if milp had none."""
    traces = {(run.instance.name, run.method): trace(run, results) for run in runs}
    rows = {}
    for name in frame.instance.unique():
        seconds, cost = min(
            traces[name, "milp"], key=lambda p: p[::-1], default=(runs[0].time_limit, 1e99)
        )
        row = {"milp cost": cost if traces[name, "milp"] else None, "milp seconds": seconds}
        for method in ("memetic", "exact"):
            reached = min((at for at, found in traces[name, method] if found <= cost), default=None)
            row |= {f"{method} seconds": reached, f"{method} ratio": reached and seconds / reached}
        rows[name] = row
    return pd.DataFrame.from_dict(rows, orient="index")


_GREEDY = [f"greedy{n}" for n in range(1, 5)]
_SEARCHES = ["hc+ls-fi", *(f"greedy3+vlsn-{variant}" for variant in ("sd", "fi", "fi2"))]
_TEN_TIMES = "1500_5000_16810"
SUITES = {
    "greedy-a": Suite(A, _GREEDY, 60, by_method),
    "greedy-c": Suite(["150_500_1681"], _GREEDY, 60, by_method),
    "searches-highs": Suite(A, ["hc+ls-fi"], 300, by_method),
    "searches-tree": Suite(A, _SEARCHES, 300, by_method, "tree"),
    "exact-a": Suite(A, ["exact"], 300, by_method),
    "memetic-a": Suite(A, ["memetic"], 10, by_method),
    "memetic-b": Suite(B, ["memetic"], 10, by_method),
    "memetic-ten-times": Suite([_TEN_TIMES], ["memetic"], 120, by_method),
    "geo-adaptive": Suite(C, ["geo-overlap", "geo-adaptive"], 60, by_method),
    "versus-milp": Suite(
        [A[0], A[8], A[16], B[0]], ["milp", "memetic", "exact"], 60, time_to_the_solvers_cost
    ),
}
# Sizes that the thesis does not have, and the preset that they are drawn with.
PRESETS = {_TEN_TIMES: "C"}
