"""Tables 6.4 to 6.27, in the thesis's layout, and beside the thesis's own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from emca.errors import counted
from emca.generator.names import THESIS_NAMES, parse_name
from emca.study.chapter6.catalogue import caption
from emca.study.chapter6.outcomes import (
    ABOUT_AS_CLOSE,
    NEAR_MISS,
    NOT_RUN,
    Outcomes,
    best_known_values,
    thesis,
)
from emca.study.report import Table, shown
from emca.subproblems.settings import THESIS_RUN_SECONDS

_SIGNS = "TL: the time limit. —: there is no such plan or bound."


class _Column(NamedTuple):
    title: str
    values: pd.Series  # by instance
    texts: pd.Series | None = None  # a percentage has none, and gets an average and a max


@dataclass(frozen=True)
class Numbered(Table):
    """A table whose title starts with its number in the thesis."""

    def latex(self) -> str:
        """Return the table as LaTeX, which puts its own number first, so the thesis's goes last."""
        title = re.sub(r"(Table 6\.\d+)[^:]*: (.*)", r"\2 (after \1 of the thesis)", self.title)
        return Table.latex(replace(self, title=title))


def tables(name: str, methods: Sequence[str], ours: Outcomes, wanted: list[str]) -> Iterator[Table]:
    """Yield the means of our runs beside the thesis's, and then every row of each."""
    names = [one for one in wanted if any(one in ours.of(m).index for m in methods)]
    theirs = _of_the_same_sizes(names)
    note = reference(ours, names)
    if missing := len(wanted) - len(names):
        note += f" Not run: {missing} of its {len(wanted)} instances."
    title = caption(name)
    yield _beside(f"{name}-beside", title, methods, ours, names, note)
    for suffix, whose, outcomes, instances, remark in (
        ("", "our runs", ours, names, f"{note} {_SIGNS}"),
        ("-thesis", "the thesis's runs", thesis(), theirs, f"UB and LB are CPLEX's. {_SIGNS}"),
    ):
        columns = [c for method in methods for c in _columns(method, methods, outcomes, instances)]
        header = ["INSTANCE", *(column.title for column in columns)]
        rows = _rows(columns, instances)
        yield Numbered(name + suffix, f"{title}, {whose}", header, rows, remark, is_folded=True)


def best_known_table(name: str, instances: list[str]) -> Table:
    """Return the table of best known costs, which stands in place of the solver alone."""
    theirs = _columns("milp", ["milp"], thesis(), instances)
    rows = []
    for one in instances:
        cost, bound = best_known_values().loc[one, ["cost", "bound"]]
        gap = shown(100 * (cost / bound - 1))
        rows.append([one, "best known", "—", shown(cost, 0), shown(bound, 0), gap])
        rows.append([one, "thesis", *(_cell(column, one) for column in theirs)])
    note = (
        "Our UB and LB are the best known cost and bound, from data/best-known/. The tree alone "
        "proves no optimum here, and would end at a cost that depends on the machine's speed."
    )
    header = "INSTANCE", "Source", *(column.title for column in theirs)
    return Numbered(name, caption(name), header, rows, f"{note} {_SIGNS}")


def reference(outcomes: Outcomes, instances: list[str]) -> str:
    """Return what our UB and LB are and, if they are the solver's, how far it is from CPLEX."""
    if outcomes.solver_gives_bounds(parse_name(instances[0]).group):
        text = "Our UB and LB are the solver's on the whole model."
        ran = [name for name in instances if name in outcomes.of("milp").index]
        return f"{text} {solver_strength(outcomes, ran)}" if ran else text
    text = "Our UB and LB are the best known cost and bound"
    if _is_proven(outcomes, instances):
        text = "Our UB and LB are the proven optimum"
    if outcomes.on_tree:
        return f"{text}."
    return f"{text}, since the solver alone lacks plans about as close to the best as CPLEX's."


def solver_strength(outcomes: Outcomes, instances: list[str]) -> str:
    """Return the gap of the solver alone beside CPLEX's, on these instances of one group."""
    group = parse_name(instances[0]).group
    instances = [name for name in instances if name not in outcomes.infeasible]
    best = "the proven optimum" if _is_proven(outcomes, instances) else "the best known cost"
    gap = outcomes.above("milp", outcomes.best, instances).mean()
    cplex = thesis().above("milp", thesis().best, _of_the_same_sizes(instances)).mean()
    runs = outcomes.of("milp", instances)
    plans = runs.cost.count()
    text = f"In Group {group}, {runs.solver.iloc[0]} alone has a plan within "
    text += f"{runs.time_limit.max():g} s on {plans} of {counted(len(instances), 'instance')}"
    text += "." if pd.isna(gap) else f", {shown(gap)}% above {best} on average."
    for name in outcomes.infeasible:
        if parse_name(name).group == group:
            text += f" That leaves out {name}, which is proven to have no plan."
    text += f" On these sizes, CPLEX had {THESIS_RUN_SECONDS[group]:g} s and ended {shown(cplex)}% "
    text += "above the thesis's best cost."
    if plans < len(instances) or gap > ABOUT_AS_CLOSE * cplex:
        text += " So our solver is much weaker there than the thesis's CPLEX, and easier to beat."
    return text


def _is_proven(outcomes: Outcomes, instances: list[str]) -> bool:
    return bool(((outcomes.best - outcomes.best_bound)[instances] < 0.01).all())


def _size(instance: str) -> str:
    return "_".join(instance.split("_")[:3])


def _of_the_same_sizes(instances: list[str]) -> list[str]:
    """Return the thesis's instances. Even one with the same name is not the same as ours."""
    sizes = set(map(_size, instances))
    return [name for names in THESIS_NAMES.values() for name in names if _size(name) in sizes]


def _columns(
    method: str, methods: Sequence[str], outcomes: Outcomes, instances: list[str]
) -> list[_Column]:
    runs = outcomes.of(method, instances)
    builder = method.partition("+")[0]
    costs = runs.cost.map(_whole).where(runs.index.isin(outcomes.of(method).index), NOT_RUN)
    times = runs.seconds.map(_seconds).mask(runs.hit_time_limit.eq(True), "TL")
    seconds = _Column("[s]", runs.seconds, times)
    if method == "milp":
        return [
            seconds,
            _Column("UB", runs.cost, costs),
            _Column("LB", runs.bound, runs.bound.map(_whole)),
            _Column("%", outcomes.above(method, runs.bound, instances)),
        ]
    columns = [_Column(method.rpartition("+")[2].upper(), runs.cost, costs)]
    if method.startswith("greedy") and method == builder and "+" in methods[-1]:
        return columns  # as a start, the thesis gives its cost alone
    columns += [
        seconds,
        _Column("%UB", outcomes.above(method, outcomes.bounds.cost, instances)),
        _Column("%LB", outcomes.above(method, outcomes.bounds.bound, instances)),
    ]
    if method != builder:
        columns.append(_Column("Imp", outcomes.above(method, outcomes.of(builder).cost, instances)))
    return columns


def _whole(value: float) -> str:
    return shown(value, 0)


def _seconds(value: float) -> str:
    return shown(value, 0 if value >= 10 else 2)


def _cell(column: _Column, instance: str) -> str:
    return shown(column.values[instance]) if column.texts is None else column.texts[instance]


def _rows(columns: list[_Column], instances: list[str]) -> list[list[str]]:
    rows = []
    for _, names in groupby(instances, _size):
        size = list(names)
        rows += [[name, *(_cell(column, name) for column in columns)] for name in size]
        if parse_name(size[0]).group == "C":
            continue
        gaps = [None if c.texts is not None else c.values[size] for c in columns]
        rows.append(["average", *("" if gap is None else shown(gap.mean()) for gap in gaps)])
        rows.append(["max", *("" if gap is None else shown(gap.max()) for gap in gaps)])
    return rows


def _beside(
    name: str, title: str, methods: Sequence[str], ours: Outcomes, names: list[str], note: str
) -> Table:
    """Return each column's mean on each size, with a row of ours over a row of the thesis's."""
    sides = []
    for source, outcomes, instances in (
        ("ours", ours, names),
        ("thesis", thesis(), _of_the_same_sizes(names)),
    ):
        columns: list[_Column] = []
        wins: list[tuple[str, ...]] = []
        for method in methods:
            of_method = _columns(method, methods, outcomes, instances)
            if len(of_method) > 1:
                of_method.append(_Column("%Best", outcomes.above(method, outcomes.best, instances)))
            columns += of_method
            counts = _wins(outcomes, method, instances)
            wins += [counts if column.title == "%UB" else ("", "") for column in of_method]
        parts = {size: list(members) for size, members in groupby(instances, _size)}
        rows = [
            [label, source, *(_mean(column, part) for column in columns)]
            for label, part in {**parts, "average": instances}.items()
        ]
        strict, near = zip(*wins, strict=True)
        sides.append([*rows, ["wins", source, *strict], ["near wins too", source, *near]])
    rows = [row for pair in zip(*sides, strict=True) for row in pair if any(row[2:])]
    header = ["SIZE", "Source", *(column.title for column in columns)]
    return Numbered(name, f"{title}, in means", header, rows, note)


def _mean(column: _Column, instances: list[str]) -> str:
    values = column.values[instances].dropna()
    as_text = shown if column.texts is None else _seconds if column.title == "[s]" else _whole
    part = f" (on {len(values)})" if 0 < len(values) < len(instances) else ""
    return as_text(values.mean()) + part


def _wins(outcomes: Outcomes, method: str, instances: list[str]) -> tuple[str, ...]:
    """Return the count of wins over the solver alone, and that with near misses."""
    names = [name for name in outcomes.instances("ABC", "milp", method) if name in instances]
    if not names or not outcomes.solver_gives_bounds(parse_name(names[0]).group):
        return "", ""
    return tuple(f"{outcomes.beats(method, names, by).sum()}/{len(names)}" for by in (0, NEAR_MISS))
