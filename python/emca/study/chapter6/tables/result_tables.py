"""Tables 6.4 to 6.27, in the thesis's layout, and beside the thesis's own."""

import re
from dataclasses import dataclass, replace
from itertools import groupby

import pandas as pd

from emca.generator.names import parse_name
from emca.study.chapter6.catalogue import EXHIBITS, caption
from emca.study.chapter6.outcomes import NEAR_MISS, NOT_RUN, Outcomes, best_known_values, thesis
from emca.study.report import Table, shown

_Column = tuple[str, pd.Series]  # of text, or of percentages that get an average and a max


@dataclass(frozen=True)
class Numbered(Table):
    """A table whose title starts with its number in the thesis."""

    def latex(self) -> str:
        """Return the table as LaTeX, which puts its own number first, so the thesis's goes last."""
        title = re.sub(r"(Table 6\.\d+)[^:]*: (.*)", r"\2 (after \1 of the thesis)", self.title)
        return Table.latex(replace(self, title=title))


def results_table(name: str, outcomes: Outcomes, wanted: list[str]) -> Table:
    _, group, methods, *_ = EXHIBITS[name]
    instances = [one for one in wanted if any(one in outcomes.of(m).index for m in methods)]
    columns = [c for method in methods for c in _columns(method, methods, outcomes, instances)]
    rows = []
    for _, names in groupby(instances, lambda instance: parse_name(instance)[:3]):
        size = list(names)
        for row in size:
            rows.append([row, *(shown(c[row]) if c.dtype == float else c[row] for _, c in columns)])
        if group == "C":
            continue
        for label, statistic in (("average", "mean"), ("max", "max")):
            cells = (shown(c[size].agg(statistic)) if c.dtype == float else "" for _, c in columns)
            rows.append([label, *cells])
    reference = "UB and LB are those of the solver on the whole model."
    if methods != ("milp",):
        reference = _reference(outcomes, instances)
    note = f"{reference} TL: the time limit. —: there is no such plan or bound."
    if missing := len(wanted) - len(instances):
        note += f" Not run: {missing} of its {len(wanted)} instances."
    return Numbered(name, caption(name), ["INSTANCE", *(title for title, _ in columns)], rows, note)


def best_known_table(name: str, instances: list[str]) -> Table:
    """Return the table of best known costs, which stands in place of the solver alone."""
    known = best_known_values().loc[instances]
    theirs = thesis()
    their_gap = theirs.above("milp", theirs.of("milp").bound, instances)
    rows = [
        [one, shown(cost, 0), shown(bound, 0), shown(100 * (cost / bound - 1)), shown(gap)]
        for one, cost, bound, gap in zip(instances, known.cost, known.bound, their_gap, strict=True)
    ]
    note = (
        "UB and LB are the best known cost and bound, from data/best-known/. The tree alone proves "
        "no optimum here, and would end at a cost that depends on the machine's speed."
    )
    header = "INSTANCE", "UB", "LB", "%", "% in the thesis"
    return Numbered(name, caption(name), header, rows, note)


def _columns(
    method: str, methods: tuple[str, ...], outcomes: Outcomes, instances: list[str]
) -> list[_Column]:
    runs = outcomes.of(method, instances)
    builder = method.partition("+")[0]
    cost = runs.cost.map(lambda value: shown(value, 0))
    cost = cost.where(cost.index.isin(outcomes.of(method).index), NOT_RUN)
    seconds = runs.seconds.map(lambda value: shown(value, 0 if value >= 10 else 2))
    seconds = seconds.mask(runs.hit_time_limit.eq(True), "TL")
    if method == "milp":
        bound = runs.bound.map(lambda value: shown(value, 0))
        gap = outcomes.above(method, runs.bound, instances)
        return [("[s]", seconds), ("UB", cost), ("LB", bound), ("%", gap)]
    columns = [(method.rpartition("+")[2].upper(), cost)]
    if method.startswith("greedy") and method == builder and "+" in methods[-1]:
        return columns  # as a start, the thesis gives its cost alone
    columns += [
        ("[s]", seconds),
        ("%UB", outcomes.above(method, outcomes.bounds.cost, instances)),
        ("%LB", outcomes.above(method, outcomes.bounds.bound, instances)),
    ]
    if method != builder:
        columns.append(("Imp", outcomes.above(method, outcomes.of(builder).cost, instances)))
    return columns


def _reference(outcomes: Outcomes, instances: list[str]) -> str:
    group = parse_name(instances[0]).group
    if outcomes.solver_gives_bounds(group):
        return "UB and LB are the solver's on the whole model."
    known = outcomes.bounds.loc[instances]
    text = "UB and LB are the best known cost and bound"
    if (known.cost - known.bound < 0.01).all():
        text = "UB and LB are the proven optimum"
    if outcomes.on_tree:
        return f"{text}."
    return f"{text}, since the solver alone lacks plans about as close to the best as CPLEX's."


def beside_the_thesis(name: str, ours: Outcomes, wanted: list[str]) -> Table:
    rows = []
    for method in EXHIBITS[name].methods:
        if names := [one for one in wanted if one in ours.of(method).index]:
            rows.append([method, "here", *_relative_figures(ours, method, names)])
            rows.append([method, "thesis", *_relative_figures(thesis(), method, names)])
    header = ["method", "source", "plans", "%UB", "%LB", "%Best", "beats solver", "or within 1%"]
    note = (
        "Means over instances of the same names. The thesis's UB and LB are CPLEX's, and ours are "
        "those of the table above. %Best is the gap to the optimum or best known cost here, and "
        "to the best cost in any table for the thesis."
    )
    title = caption(name).replace(":", ", in means:", 1) + ", beside the thesis"
    return Numbered(f"{name}-beside", title, header, rows, note)


def _relative_figures(outcomes: Outcomes, method: str, instances: list[str]) -> list[str]:
    references = outcomes.bounds.cost, outcomes.bounds.bound, outcomes.best
    means = [shown(outcomes.above(method, cost, instances).mean()) for cost in references]
    wins = [outcomes.beats(method, instances, within).sum() for within in (0, NEAR_MISS)]
    plans, *counts = (
        f"{n} of {len(instances)}" for n in (outcomes.of(method, instances).cost.count(), *wins)
    )
    has_rival = method != "milp" and outcomes.solver_gives_bounds(parse_name(instances[0]).group)
    return [plans, *means, *(counts if has_rival else ["", ""])]
