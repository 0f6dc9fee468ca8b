"""A subproblem's model with no integrality, for a stage that is guided by its solution."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from emca.errors import InputError
from emca.formats.ampl_data import Key
from emca.formats.dat_writer import members_of
from emca.problem.arrays import Floats
from emca.subproblems.context import Context
from emca.subproblems.kinds import RelaxedResult
from emca.subproblems.on_milp.formulation import Formulation
from emca.subproblems.on_milp.size import is_affordable


def solves_linear_programs(context: Context) -> bool:
    engine = context.answerer.engine
    return engine is not None and engine.solver.embedded_name != "cpsat"


def solve_relaxed(formulation: Formulation, context: Context) -> RelaxedResult:
    """Return the linear program's optimum, with z and its reduced costs."""
    if not solves_linear_programs(context):
        raise InputError("cpsat has no continuous variables, so it cannot solve a relaxation")
    if not is_affordable(formulation.part, context):
        return RelaxedResult("skipped")
    task = replace(formulation.task(), relaxes=True, priced="z")
    outcome = formulation.run(task, context, None)
    if outcome.status == "infeasible":
        return RelaxedResult("proven", math.inf)
    if outcome.status != "optimal" or outcome.objective is None:
        return RelaxedResult("stopped")
    z = _table(formulation, outcome.values.get("z", {}), 0.0)
    if outcome.reduced_costs is None:
        return RelaxedResult("proven", outcome.objective, z)
    barred = dict.fromkeys(task.fix.get("z", {}), math.inf)
    reduced = _table(formulation, {**outcome.reduced_costs, **barred}, math.inf)
    return RelaxedResult("proven", outcome.objective, z, reduced / formulation.cost_factor)


def _table(formulation: Formulation, values: Mapping[Key, float], elsewhere: float) -> Floats:
    """Return values by [site, device], with `elsewhere` at the sites that the model leaves out."""
    members = members_of(formulation.part)
    table = np.full(formulation.instance.gamma.shape, elsewhere)
    for j, site in zip(formulation.site_list, members["J"], strict=True):
        table[j] = [values.get((site, device), 0.0) for device in members["K"]]
    return table
