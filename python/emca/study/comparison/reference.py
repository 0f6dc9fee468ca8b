"""What the costs of a comparison are measured from."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from emca.engines.solvers import TREE
from emca.modelling.user_model import UserModel
from emca.problem.instance import Instance
from emca.study.measures import FAILURES, PROOFS
from emca.study.record import RunRecord
from emca.study.run import Run
from emca.subproblems.kinds import cost_tolerance

REFERENCES = "exact", "best"
REFERENCE_SECONDS = 600.0  # for a proof that was asked for
SHORT_SECONDS = 30.0
_PRICING_SOLVER = "highs"


def reference_run(
    instance: Instance, seconds: float, model: UserModel | None = None, engine: str = "auto"
) -> Run:
    """Return the run of `exact`. A user's model needs a MILP solver, which prices its plans."""
    run = Run(instance, "exact", seconds, TREE, label="the reference", is_reference=True)
    return replace(run, solver=_PRICING_SOLVER, engine=engine, model=model) if model else run


def proven_optima(records: Mapping[str, RunRecord]) -> dict[str, float]:
    """Return the proven optima by instance. One with no plan has an infinite optimum."""
    proven = {name: run for name, run in records.items() if run.status in PROOFS}
    return {name: math.inf if run.cost is None else run.cost for name, run in proven.items()}


def add_reference(frame: pd.DataFrame, records: Mapping[str, RunRecord]) -> None:
    """The cheapest plan known for each instance, and whether it is proven optimal."""
    known = pd.DataFrame(
        {
            "run": frame.groupby("instance").cost.transform("min"),
            "exact": frame.instance.map({name: run.cost for name, run in records.items()}),
            "optimum": frame.get("optimum", math.inf),
        },
        dtype=float,
    )
    frame["reference"] = best = known.min(axis=1).replace(math.inf, math.nan)
    meets_it = frame.cost.where(frame.status == "optimal") <= best + cost_tolerance(best)
    is_proven = meets_it.groupby(frame.instance).transform("any") & best.notna()
    frame["reference_is_proven"] = is_proven | (
        (known.optimum - best).abs() <= cost_tolerance(best)
    )
    excess = (frame.cost - best).where(lambda gap: ~(gap.abs() <= cost_tolerance(best)), 0.0)
    frame["above_reference"] = (100 * excess / best.abs()).mask(excess == 0, 0.0)
    bounds = frame.instance.map({name: run.bound for name, run in records.items()}).astype(float)
    sound = frame.bound.where(frame.bound <= best).groupby(frame.instance).transform("max")
    bounds = np.fmax(bounds.where(bounds <= best), sound)
    frame["best_bound"] = bound = best.where(frame.reference_is_proven, bounds)
    frame["above_bound"] = 100 * (frame.cost / bound.where(bound > 0) - 1)
    frame.loc[frame.status.isin(FAILURES), ["above_reference", "above_bound"]] = math.nan


def reference_word(frame: pd.DataFrame) -> str:
    is_proven = frame.reference_is_proven[frame.reference.notna()]
    return "optimum" if is_proven.all() else "reference" if is_proven.any() else "best found"


def reference_note(frame: pd.DataFrame, model: str | None, seconds: float | None) -> str:
    """Return a note on what gaps are measured from.

    `seconds` is the limit of `exact`, if it ran.
    """
    instances = frame[frame.reference.notna()].drop_duplicates("instance")
    unproven = int((~instances.reference_is_proven).sum())
    if not unproven:
        return "The reference is the proven optimum."
    text = "No optimum is proven: the reference"
    if unproven < len(instances):
        text = (
            f"The reference is the proven optimum on {len(instances) - unproven} of "
            f"{len(instances)} instances. On the others, marked *, it"
        )
    text += " is only the cheapest plan found, so the true gaps may be larger. "
    opened = instances[~instances.reference_is_proven]
    if (opened.best_bound > 0).all():
        most = 100 * (opened.reference / opened.best_bound - 1).max()
        text += f"That plan is at most {most:.2f}% above a proven lower bound. "
    if seconds:
        return text + f"The method exact found no proof within its limit of {seconds:g} s."
    if model:
        return text + f"No proof was sought; exact seeks one only if {model} just adds to emca.mod."
    return text + "No proof was sought."
