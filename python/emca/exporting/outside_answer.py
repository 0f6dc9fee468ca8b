"""A solver's own solution file, for a model that `export` wrote."""

import re
from collections import defaultdict
from typing import NamedTuple

from emca.errors import InputError
from emca.exporting.column_names import nameable
from emca.formats.ampl_data import Key
from emca.formats.dat_writer import members_of
from emca.formats.solver_solutions import NamedValues, Verdict, parse_named_values
from emca.problem.checker import Violation, check
from emca.problem.instance import Instance
from emca.problem.solution import Solution
from emca.saving import PathLike
from emca.subproblems.on_milp.formulation import Formulation
from emca.subproblems.on_user_model.formulation import beyond_a_plan

_COLUMN = re.compile(r"([wxyz])[\[(](.*)[\])]")  # an LP file has round brackets
_SUBSCRIPTS = {"w": "J", "z": "J K", "y": "J K L T", "x": "It J K L T"}
_INTEGRALITY = 1e-4  # as in MIPLIB's checker


class OutsideAnswer(NamedTuple):
    solution: Solution | None
    violations: tuple[Violation, ...]
    verdict: Verdict | None  # what the solver says of its search


def read_answer(instance: Instance, text: str, source: PathLike) -> OutsideAnswer:
    found = parse_named_values(text, source)
    if found.values is None:
        if found.verdict is None:
            raise InputError("it holds no value of a variable, and no solver's status", source)
        return OutsideAnswer(None, (), found.verdict)
    suffix = ".lp" if any(name.endswith(")") for name in found.values) else ".mps"
    formulation = Formulation(nameable(instance, suffix))
    values = _by_variable(found, formulation.part, source)
    solution = formulation.plan(values).to_solution(instance)
    report = check(instance, solution)
    stated = found.objective
    violations = [*beyond_a_plan(values), *report.violations]
    if stated is not None and not violations and abs(stated - report.cost) > 1e-5 * report.cost:
        violations.append(Violation(1, f"the stated cost is {stated:.12g}, not {report.cost:.12g}"))
    return OutsideAnswer(solution, tuple(violations), found.verdict)


def _by_variable(
    found: NamedValues, exported: Instance, source: PathLike
) -> dict[str, dict[Key, float]]:
    sets = {**members_of(exported), "L": range(1, exported.shape[2] + 1)}
    members = {name: {str(member): member for member in ids} for name, ids in sets.items()}
    values: dict[str, dict[Key, float]] = defaultdict(dict)
    for name, value in (found.values or {}).items():
        column = _COLUMN.fullmatch(name.replace("~", "-"))
        words, axes = (column[2].split(","), _SUBSCRIPTS[column[1]].split()) if column else ([], [])
        key = tuple(
            members[axis][w] for axis, w in zip(axes, words, strict=False) if w in members[axis]
        )
        if not column or not len(key) == len(words) == len(axes):
            cause = (
                f"{name!r:.60} is no column of the model that `emca export` writes of this instance"
            )
            raise InputError(cause, source, found.lines[name])
        values[column[1]][key] = (
            round(value) if abs(value - round(value)) <= _INTEGRALITY else value
        )
    return values
