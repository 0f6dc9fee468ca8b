"""The runs of each benchmark, and the figures drawn from them."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from emca.generator.names import THESIS_NAMES

A, B, C = THESIS_NAMES.values()


class Suite(NamedTuple):
    instances: Sequence[str]
    methods: Sequence[str]
    seconds: float
    solver: str = "highs"


def by_method(frame: pd.DataFrame) -> pd.DataFrame:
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


_GREEDY = [f"greedy{n}" for n in range(1, 5)]
_SEARCHES = ["hc+ls-fi", *(f"greedy3+vlsn-{variant}" for variant in ("sd", "fi", "fi2"))]
_TEN_TIMES = "1500_5000_16810"
SUITES = {
    "greedy-a": Suite(A, _GREEDY, 60),
    "greedy-c": Suite(["150_500_1681"], _GREEDY, 60),
    "searches-tree": Suite(A, _SEARCHES, 300, "tree"),
    "memetic-a": Suite(A, ["memetic"], 10),
    "memetic-b": Suite(B, ["memetic"], 10),
    "memetic-ten-times": Suite([_TEN_TIMES], ["memetic"], 120),
    "geo-adaptive": Suite(C, ["geo-overlap", "geo-adaptive"], 40),
}
# Sizes that the thesis does not have, and the preset that they are drawn with.
PRESETS = {_TEN_TIMES: "C"}
