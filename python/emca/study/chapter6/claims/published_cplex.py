"""Our heuristics' gaps, set against the gaps that the thesis publishes for CPLEX.

The instances differ, so each of ours is paired with each of the thesis's of the same size.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from emca.problem.arrays import Floats
from emca.study.chapter6.claims.measures import Measure
from emca.study.chapter6.outcomes import Outcomes, thesis

COMPARED = "greedy-loses", "greedy-wins", "ls-wins-b", "hc-wins-b", "geo-wins-b"
_UNKNOWN_OPTIMA = "the thesis's optima are unknown, and they would decide it"
_TOO_CLOSE = "the thesis's runs of CPLEX are too few to show so small a difference in wins"
_NO_HEURISTIC = "it is about CPLEX alone"
WHY_OPEN = {
    **dict.fromkeys(("b-harder", "b-gap-grows"), _NO_HEURISTIC),
    **dict.fromkeys(("hc-wins-a", "geo-wins-a"), _UNKNOWN_OPTIMA),
    **dict.fromkeys(("fi-starts", "geo-most-wins", "no-winner-b"), _TOO_CLOSE),
    "geo-wins-c": "the thesis has one instance of each size, and no bound near its costs",
    "lead-grows": "CPLEX's gaps alone would decide it, whatever our heuristics did",
}
# CPLEX's gap to the unknown optimum lies between its gaps to these two.
REFERENCES = "the thesis's best cost", "CPLEX's bound"


def paired_values(
    measure: Measure, outcomes: Outcomes, names: dict[str, list[str]], reference: str
) -> list[Floats]:
    """Return a table for each size, with our instances down and the thesis's across."""
    cplex = thesis().of("milp")
    lowest = thesis().best if reference == REFERENCES[0] else cplex.bound
    ratio = (cplex.cost / lowest).reindex(cplex.index)
    theirs = [ratio[ratio.index.str.startswith(f"{size}_")].to_numpy() for size in names]
    ours = [name for members in names.values() for name in members]
    counts = [*map(len, names.values())]
    runs = outcomes.runs[outcomes.runs.method.isin(measure.methods[1:])]
    solver = pd.DataFrame({"instance": ours, "method": "milp", "bound": 0.0})
    columns = []
    for factors in zip(*theirs, strict=True):
        cost = np.repeat(factors, counts) * outcomes.best[ours].to_numpy()
        both = pd.concat([runs[runs.instance.isin(ours)], solver.assign(cost=cost)])
        paired = replace(outcomes, runs=both, solver_is_reference=True)
        columns.append(measure.values(paired, ours))
    tables = np.split(np.column_stack(columns), np.cumsum(counts)[:-1])
    return [table[~np.isnan(table).any(axis=1)] for table in tables]
