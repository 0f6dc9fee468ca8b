"""Why a problem is infeasible: the row that presolve would name, and the suffix .iis."""

from dataclasses import replace

import numpy as np

from emca.ampl_runner.solving.pool import SolverPool
from emca.engines.result import SolverResult
from emca.formats.ampl_data import Key
from emca.modelling.generation.presolve import impossible_row
from emca.modelling.generation.problem import GeneratedProblem
from emca.modelling.state.entities import Entity
from emca.modelling.state.model import Model

_PRESOLVE_CODE = 299


def explained(
    answer: SolverResult,
    problem: GeneratedProblem,
    model: Model,
    solvers: SolverPool,
    finds_conflict: bool,
) -> SolverResult:
    """Return an infeasible answer with its cause, if bounds show one, and fill .iis if asked."""
    if answer.code == _PRESOLVE_CODE:  # no solver has seen it, and the message names the cause
        return answer
    if finds_conflict and "iis" not in [suffix.name for suffix in answer.suffixes]:
        _fill_conflict(problem, model, solvers)
    if model.number("presolve") and (cause := impossible_row(problem)):
        return replace(answer, code=_PRESOLVE_CODE, message=f"presolve: infeasible: {cause}")
    return answer


def _fill_conflict(problem: GeneratedProblem, model: Model, solvers: SolverPool) -> None:
    names, constraints = problem.sent_constraints()
    found = solvers.conflict(problem.matrix, constraints, problem.unlinearised)
    if not found.is_irreducible:
        model.warn("a solve gave no answer, so the conflict in .iis may have members to spare")
    words: dict[tuple[Entity, Key], str] = {names[n]: "mem" for n in constraints[found.rows]}
    sides = np.select(
        [found.lower & found.upper, found.lower, found.upper], ["fix", "low", "upp"], ""
    )
    for (name, key), side in zip(problem.names("var", problem.sent_columns), sides, strict=False):
        if side:
            words[model.entities[name], key] = str(side)
    model.suffixes.setdefault("iis", Entity("suffix", "iis", 0))
    for entity in (*model.of_kind("var"), *model.of_kind("constraint")):
        entity.suffixes["iis"] = {key: words.get((entity, key), "non") for key in entity.domain}
