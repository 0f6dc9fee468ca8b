"""What a comparison says in sentences: which entry is best, and under what conditions."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from emca.errors import counted
from emca.formats.brackets import with_options
from emca.study.comparison.grid import Grid, flags
from emca.study.comparison.paper import difference
from emca.study.comparison.reference import reference_word
from emca.study.measures import SHIFT_SECONDS, not_called
from emca.study.run import Run
from emca.study.script_run import Script
from emca.subproblems.settings import Settings

_TIE = 1e-7  # percentage points


def answer(frame: pd.DataFrame) -> str:
    """Return which entry is best, by how much, and whether that is significant."""
    gaps = Grid(frame, frame.above_reference)
    solved = gaps.complete.count()
    # An entry cannot lead by failing on the hard instances.
    ranked = gaps.overall[solved == solved.max()].dropna().sort_values(kind="stable")
    if ranked.empty:
        text = "No entry can be called best: there is no instance on which all have plans."
    else:
        leaders = list(ranked.index[ranked <= ranked.iloc[0] + _TIE])
        level = f"{ranked.iloc[0]:.2f}% above the {reference_word(frame)}"
        level += f", as a mean over {counted(len(gaps.shared), 'instance')}"
        if len(leaders) > 1:
            text = f"{', '.join(leaders)} tie for the lowest cost: {level}."
            text += _fastest(frame, leaders)
        elif len(ranked) > 1:
            text = f"{leaders[0]} has the lowest cost: {level}.{_lead(gaps, ranked)}"
        else:
            text = f"{leaders[0]} is {level}."
        if others := list(solved.index[solved < solved.max()]):
            text += f" Not ranked, for failed runs or fewer plans: {', '.join(others)}."
    count = flags(frame).sum()
    if count.any():
        text += (
            f" Of {counted(len(frame), 'run')}, {count.failed} failed, {count.cut} had a stage cut "
            f"short by a limit, and {count.starved} had under 80% of a core."
        )
    return text


def _lead(gaps: Grid, ranked: pd.Series) -> str:
    best, second = ranked.index[:2]
    text = f" It leads {second} by {ranked[second] - ranked[best]:.2f} percentage points."
    spreads = [gaps.spread_over_seeds(entry, gaps.shared.index) for entry in (best, second)]
    if not math.isnan(spreads[0]):
        text += " Their standard deviations over the seeds are {:.2f} and {:.2f}.".format(*spreads)
    return text + _significance(gaps.shared, list(ranked.index))


def _fastest(frame: pd.DataFrame, entries: list[str]) -> str:
    times = Grid.of_times(frame)
    ranked = times.overall[entries].dropna().sort_values(kind="stable")
    marked = flags(frame)[frame.entry.isin(entries)]
    if len(ranked) < 2 or marked.starved.any() or marked.cut[frame.entry == ranked.index[0]].any():
        return " Their times do not rank them, since runs failed, were cut short or were starved."
    best, second = ranked.index[:2]
    text = f" {best} is the fastest of them: {ranked[best]:.2f} s, and {second} takes "
    text += f"{ranked[second]:.2f} s."
    return text + _significance(np.log(times.shared + SHIFT_SECONDS), list(ranked.index))


def _significance(figures: pd.DataFrame, ranked: list[str]) -> str:
    best, *others = ranked
    if len(figures) < 2:
        return " One instance cannot show whether the lead is significant."
    close = [other for other in others if not difference(figures[other], figures[best]).low > 0]
    if close:
        return f" Its lead over {', '.join(close)} is not significant (paired t test, 5% level)."
    return " Its lead over every ranked entry is significant (paired t tests, 5% level)."


def conditions(frame: pd.DataFrame, ended: Sequence[tuple[str, Run]]) -> str:
    """Return what a table's caption must say of the methods, the solvers and the limit."""
    runs = dict(ended)
    by_method = defaultdict(list)
    for label, rows in frame.groupby("entry", sort=False):
        run = runs[label]
        solver = " ".join([run.solver, *rows.solver_version.dropna().unique()])
        solver += " (never called)" if not_called(rows).all() else ""
        solver += "" if label in (run.solver, run.full_method) else f" as “{label}”"
        method = with_options(run.full_method, run.settings)
        by_method[f"{method} ({_screens(run)})"].append(solver)
    methods = "; ".join(f"{method} on {', '.join(on)}" for method, on in by_method.items())
    first = ended[0][1]
    seeds = ", ".join(map(str, frame.seed.unique()))
    text = (
        f"{'Methods' if len(by_method) > 1 else 'Method'}: {methods}. Each run had a limit of "
        f"{first.time_limit:g} s and {counted(first.threads, 'thread')}, with the "
        f"{'seeds' if ',' in seeds else 'seed'} {seeds}."
    )
    if first.model:
        text += f" Costs, bounds and statuses are those of the model {first.model.name}."
    if "screens on" in text:
        text += " Screens are emca's own bounds, which settle some subproblems without the solver."
    return text


def _screens(run: Run) -> str:
    method = run.parsed_method
    if isinstance(method, Script):
        return "a script, which gets no seed"
    settings = Settings.parse(run.settings)
    states = {
        settings.screen if stage.is_users else settings.updated(stage.options).screen
        for stage in method.stages
        if stage.is_users or "screen" in stage.settings
    }
    if run.subproblem or not any(states):
        return "screens off" if states else "no screens"
    return "screens on" if all(states) else "screens on in some stages"
