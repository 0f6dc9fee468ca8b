"""Tables that the thesis does not have: effort, the offset of costs, modulation, remarks."""

from collections.abc import Mapping

import pandas as pd

from emca.generator.names import SIZES, THESIS_NAMES
from emca.study.chapter6.catalogue import EXHIBITS, FULL_POWER, MODULATION, methods_of
from emca.study.chapter6.outcomes import NOT_RUN, Outcomes, best_known_values, thesis
from emca.study.chapter6.profiles import Draw
from emca.study.report import Table, shown


def effort(outcomes: Outcomes) -> Table:
    rows = []
    for group in SIZES:
        for method in methods_of(group):
            if not (names := outcomes.instances(group, method)):
                continue
            runs = outcomes.of(method, names)
            means = shown(runs.seconds.mean()), shown(runs.subproblems.mean(), 0)
            rows.append([group, method, str(len(names)), *means, shown(runs.unsettled.mean())])
    header = "Group", "Method", "Runs", "Seconds", "Subproblems", "Open"
    note = (
        "Means over the runs, a search's with its builder. Subproblems include those that "
        "arithmetic ruled out. Open ones were stopped at a limit or skipped as too large."
    )
    return Table("effort", "Each method's effort", header, rows, note, is_folded=True)


def offsets(draws: Mapping[Draw, Outcomes]) -> Table:
    """Return the table of Group A's optima against the thesis's costs, for each draw."""
    optima = {"Preset A": best_known_values().query("proven").cost}
    for draw, outcomes in draws.items():
        optima[draw.title] = outcomes.of("exact").query("status == 'optimal'").cost
    rows = []
    for title, cost in optima.items():
        names = pd.Index([name for name in THESIS_NAMES["A"] if name in cost.index], dtype=str)
        parts = [names[names.str.startswith(size)] for size in SIZES["A"]]
        parts.append(names if all(map(len, parts)) else names[:0])
        cells = (
            shown(100 * (cost[part].sum() / thesis().best[part].sum() - 1))
            if len(part)
            else NOT_RUN
            for part in parts
        )
        rows.append([title, str(len(names)), *cells])
    header = "Instances", "Proven optima", *SIZES["A"], "Group A"
    note = "Our mean optimum, in percent above the mean of the thesis's best costs."
    return Table("offset", EXHIBITS["offset"].title, header, rows, note)


def modulation(outcomes: Outcomes, names: list[str]) -> Table:
    free, full = (outcomes.of(method, names) for method in MODULATION.methods)
    rise = outcomes.above(FULL_POWER, free.cost, names)
    is_proven = (free.status == "optimal") & (full.full_power_status == "optimal")
    rows = [
        [name, shown(free.cost[name], 0), shown(full.cost[name], 0), shown(rise[name])]
        + ["yes" if is_proven[name] else "no"]
        for name in names
    ]
    rows += [["average", "", "", shown(rise.mean()), ""], ["max", "", "", shown(rise.max()), ""]]
    header = "INSTANCE", "With modulation", "At full power", "Rise [%]", "Both optimal"
    note = (
        "Section 6.2.6 gives up to 10% for one plan of 50_50_625_1, and claims nothing of others."
    )
    return Table("modulation", MODULATION.title, header, rows, note)


def remarks(frame: pd.DataFrame) -> Table:
    """Return the table of what a cost or a dash does not tell: a crash, a fallback, a proof."""
    header = [name for name in ("draw", "instance", "method", "status", "note") if name in frame]
    rows = frame.loc[frame.note != "", header].to_numpy().tolist()
    return Table("remarks", "Runs with a remark", header, rows, is_folded=True)
