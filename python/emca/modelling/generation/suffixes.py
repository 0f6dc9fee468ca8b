"""`name.suffix` for variables, constraints, objectives and problems (AMPL book, A.11)."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from emca.formats.ampl_data import Key, Member
from emca.modelling.generation.presolve import removed, tightened
from emca.modelling.generation.problem import GeneratedProblem
from emca.modelling.generation.rows import bodies_of, bounds_of, rows_of, variables_of
from emca.modelling.state.entities import Entity, NoValue
from emca.modelling.state.model import Model
from emca.modelling.state.problems import Problem
from emca.modelling.syntax.tree import ScriptError, a, unsupported
from emca.problem.arrays import Floats

Reader = Callable[[Model, Entity, Key], Any]
RESULTS: dict[str, Member] = {"result": "?", "result_num": -1, "message": "", "exitcode": -1}
# The names of the sensitivity ranges in older and newer drivers -> the older name
RANGES = {
    **{"down": "down", "current": "current", "up": "up"},
    **{"sensobjlo": "down", "sensobjhi": "up", "sensrhslo": "down", "sensrhshi": "up"},
}
# Declared suffixes that a solve fills in -> what they belong to
_FROM_SOLVER = {
    **dict.fromkeys(("up", "down", "current"), ("var", "constraint")),
    **dict.fromkeys(("sensobjlo", "sensobjhi", "unbdd"), ("var",)),
    **dict.fromkeys(("sensrhslo", "sensrhshi", "dunbdd"), ("constraint",)),
}
JUST_SOLVED = "just solved"  # the tag under which the model remembers that problem
_OF_SOLVERS_ONLY = ("senslblo", "senslbhi", "sensublo", "sensubhi")
_OF_OBJECTIVES = ("bestbound", "absmipgap", "relmipgap")
SETTABLE = ("relax", "stage")  # built in, and given by let or in a declaration
_LEFT_OUT = ("no", "sno")


def reader(model: Model, kind: str, suffix: str | None) -> Callable[[Entity, Key], Member]:
    """Return the function that reads a suffix of this kind of entity.

    With no suffix, a constraint stands for its dual, and a logical one for its truth.
    """
    name = suffix or ("dual" if kind == "constraint" else "val")
    if kind in ("set", "param"):
        raise ScriptError(f"a {kind} has no suffix .{name}")
    if name == "iis" and name not in model.suffixes:
        raise ScriptError(
            ".iis is filled by an infeasible solve with iisfind=1 in <solver>_options"
        )
    if name in (*_OF_SOLVERS_ONLY, *_LEFT_OUT) and name not in model.suffixes:
        raise unsupported(f"the suffix .{name}")
    read = _BUILT_IN[kind].get(name)
    if read is None and name not in model.suffixes:
        hint = f"if a solver returns it, declare it first: suffix {name} OUT;"
        raise ScriptError(f"bad suffix .{name} for {a(kind)}; {hint}")
    if read is None:
        read = partial(_of_solution if kind in _FROM_SOLVER.get(name, ()) else _declared, name)

    def checked(entity: Entity, key: Key) -> Member:
        if key not in entity.domain:
            entity.require(key)
        return (_value if entity.is_logical and not suffix else read)(model, entity, key)

    return checked


def of_problem(problem: Problem, name: str) -> Member:
    return problem.suffixes.get(name, RESULTS.get(name, 0))


def _stored(name: str, model: Model, entity: Entity, key: Key) -> Member:
    if entity.kind == "problem":
        problem = model.problems.get((entity, key))
        return of_problem(problem, name) if problem else RESULTS.get(name, 0)
    if key in entity.suffixes.get(name, ()):
        return entity.suffixes[name][key]
    first = entity.first_suffixes.get(name)
    return first(*key) if first else RESULTS.get(name, 0)


def _declared(name: str, model: Model, entity: Entity, key: Key) -> Member:
    """Return the value of a declared suffix, with a warning if nothing has set it.

    After a solve, a 0 that nobody put there would pass for the solver's answer.
    """
    if entity.kind == "problem":
        is_set = any(name in problem.suffixes for problem in model.problems.values())
    else:
        is_set = name in entity.suffixes or name in entity.first_suffixes
    if not is_set and model.solve_results:
        declaration = getattr(model.suffixes[name], "declaration", None)
        is_of_other_kind = name in (*_FROM_SOLVER, *_OF_OBJECTIVES, *_OF_SOLVERS_ONLY)
        if name in _OF_OBJECTIVES and entity.kind in ("objective", "problem"):
            model.warn(f"{entity.name}.{name} reads 0, since {entity.name} has not been solved")
        elif is_of_other_kind or (declaration and ("OUT", None) in declaration.phrases):
            raise unsupported(f"the suffix .{name} of {a(entity.kind)}, which no solver here fills")
        else:
            model.warn(f"{entity.name}.{name} reads 0, since no solver or let has set it")
    return _stored(name, model, entity, key)


def _truth(model: Model, constraint: Entity, key: Key) -> Member:
    if not constraint.is_logical:
        raise ScriptError(f"bad suffix .val for {constraint.name}, which is not logical")
    return _value(model, constraint, key)


def _dual(model: Model, constraint: Entity, key: Key) -> Member:
    given = constraint.suffixes.get("dual", {})
    return given[key] if key in given else _of_solution("dual", model, constraint, key)


def _solvers_limit(side: int, model: Model, constraint: Entity, key: Key) -> float:
    """Return a row's limit, less what its fixed variables add."""
    problem = model.remembered("problem", lambda: GeneratedProblem(model, objective_number=0))
    place = problem.place(constraint, key)
    fixed = 0 if place is None else problem.fixed_part[place].item()
    return _bound(side, model, constraint, key) - fixed


def _defining_row(_: Model, variable: Entity, __: Key) -> int:
    if variable.is_defined:
        raise unsupported("the suffix .defeqn of a defined variable")
    return 0


def _of_solution(name: str, model: Model, entity: Entity, key: Key) -> Any:
    """Return a value from the newest solve that had this row, or left this variable free."""
    solutions = list(reversed(model.solve_results.values()))
    if entity.kind == "var" and model.problem in model.solve_results:
        solutions.insert(0, model.solve_results[model.problem])
    for needs_free in (True, False):
        for solution in solutions:
            place = solution.problem.place(entity, key)
            is_wanted = entity.kind != "var" or not needs_free
            if place is not None and (is_wanted or solution.problem.free[place]):
                return solution.read(name, entity.kind, place)
    # With no solve, there may still be values from `let`, as there are after a snapshot.
    if name == "rc" and any("dual" in each.suffixes for each in model.of_kind("constraint")):
        problem, costs = model.remembered("given duals", lambda: _priced_at_given_duals(model))
        return 0 if (place := problem.place(entity, key)) is None else costs[place].item()
    return entity.suffixes.get(name, {}).get(key, "none" if name == "sstatus" else 0)


def _priced_at_given_duals(model: Model) -> tuple[GeneratedProblem, Floats]:
    problem = GeneratedProblem(model)
    duals = np.zeros(len(problem.row_lower))
    for entity in problem.places:
        for key, dual in entity.suffixes.get("dual", {}).items():
            if (row := problem.place(entity, key)) is not None:
                duals[row] = dual
    return problem, problem.reduced_costs(duals)


def of_last_solves(model: Model, entity: Entity) -> list[str]:
    """Return the suffixes that a solve has given the entity, and that `let` could give again."""
    solves = [s for s in model.solve_results.values() if entity in s.problem.places]
    names = [name for name in model.suffixes if entity.kind in _FROM_SOLVER.get(name, ())]
    if entity.kind == "constraint" and any(solve.answer.has_point for solve in solves):
        names.append("dual")
    return names if solves else []


def _declared_bound(side: int, _: Model, variable: Entity, key: Key) -> float:
    if variable.is_defined:
        return (-math.inf, math.inf)[side]
    return bounds_of(variable)[side, variable.domain.positions[key]].item()


def _bound(side: int, model: Model, entity: Entity, key: Key) -> float:
    if entity.kind == "constraint":
        rows = rows_of(entity)
        return (rows.lower, rows.upper)[side][entity.domain.positions[key]].item()

    def presolved() -> tuple[GeneratedProblem, Any]:
        problem = GeneratedProblem(model, objective_number=0)
        return problem, tightened(problem, int(model.number("presolve") or 0))

    problem, bounds = model.remembered("bounds", presolved)
    place = problem.place(entity, key)
    return (
        _declared_bound(side, model, entity, key) if place is None else bounds[side][place].item()
    )


def _value(model: Model, entity: Entity, key: Key) -> float:
    if entity.kind == "constraint":
        model.remembered(("told", entity), lambda: _tell_of_failed_solve(model, entity))
        return bodies_of(model, entity)[entity.domain.positions[key]].item()
    return entity.values[key]


def _tell_of_failed_solve(model: Model, constraint: Entity) -> None:
    if int(model.results["solve_result_num"]) >= 100:
        for variable in variables_of(model, rows_of(constraint)).values():
            if zero := [value for value in variable.stored.values() if type(value) is NoValue]:
                zero[0].tell()


def _slack(sides: tuple[int, ...], model: Model, entity: Entity, key: Key) -> float:
    value = _value(model, entity, key)
    return min((value - _bound(s, model, entity, key)) * (1 - 2 * s) + 0 for s in sides)


def _price(side: int, model: Model, entity: Entity, key: Key) -> float:
    """Return the dual or the reduced cost, if it is this side's bound that has it."""
    if not (price := _BUILT_IN[entity.kind]["dual"](model, entity, key)):
        return 0
    solved = (s.problem for s in reversed(model.solve_results.values()))
    problem = next((p for p in solved if entity in p.places), None) or GeneratedProblem(model)
    return price if (problem.sense * price < 0) == side else 0


def _takes_part(model: Model, entity: Entity, key: Key) -> str:
    if entity.kind == "var" and entity.is_defined:
        return "sub"
    memberships = model.problem.overruled.get(entity, {})
    if key not in memberships and None not in memberships:  # a problem's list may be long
        memberships = model.remembered("memberships", model.problem.memberships).get(entity, {})
    if memberships.get(key, memberships.get(None, False)):
        return "pre" if _is_presolved(model, entity, key) else "in"
    return "fix" if entity.kind == "var" else "drop"


def _is_presolved(model: Model, entity: Entity, key: Key) -> bool:
    """Return whether presolve would have removed it, if nothing has changed since the solve."""
    problem = model.remembered(JUST_SOLVED, lambda: None)
    passes = int(model.number("presolve") or 0)
    if problem is None or not passes or entity.kind == "objective":
        return False
    gone = model.remembered("presolved", lambda: removed(problem, passes))[entity.kind]
    return (place := problem.place(entity, key)) is not None and bool(gone[place])


def _status(model: Model, entity: Entity, key: Key) -> str:
    status = _takes_part(model, entity, key)
    return _of_solution("sstatus", model, entity, key) if status == "in" else status


def _start(_: Model, variable: Entity, key: Key) -> float:
    return variable.formula(*key) if variable.formula else 0


_OF_RESULT: dict[str, Reader] = {name: partial(_stored, name) for name in (*RESULTS, *SETTABLE)}
_LIMITED: dict[str, Reader] = {
    "astatus": _takes_part,
    "lb": partial(_bound, 0),
    "lslack": partial(_slack, (0,)),
    "slack": partial(_slack, (0, 1)),
    "sstatus": partial(_of_solution, "sstatus"),
    "stage": partial(_stored, "stage"),
    "status": _status,
    "ub": partial(_bound, 1),
    "uslack": partial(_slack, (1,)),
}
_BUILT_IN: dict[str, dict[str, Reader]] = {
    "var": {
        **_LIMITED,
        **dict.fromkeys(("val", "init"), _value),
        **dict.fromkeys(("rc", "dual"), partial(_of_solution, "rc")),
        **dict.fromkeys(("lb1", "lb2"), partial(_bound, 0)),
        **dict.fromkeys(("ub1", "ub2"), partial(_bound, 1)),
        "defeqn": _defining_row,
        "init0": _start,
        "lb0": partial(_declared_bound, 0),
        "lrc": partial(_price, 0),
        "relax": partial(_stored, "relax"),
        "ub0": partial(_declared_bound, 1),
        "urc": partial(_price, 1),
    },
    "constraint": {
        **_LIMITED,
        "body": _value,
        "val": _truth,
        **dict.fromkeys(("dual", "dinit"), _dual),
        # No row is substituted out, and a declaration cannot give a first dual.
        **dict.fromkeys(("defvar", "dinit0"), lambda *_: 0),
        "lbs": partial(_solvers_limit, 0),
        "ubs": partial(_solvers_limit, 1),
        "ldual": partial(_price, 0),
        "udual": partial(_price, 1),
    },
    "objective": {
        **_OF_RESULT,
        "astatus": _takes_part,
        "sense": lambda _, objective, __: "minimize" if objective.sense > 0 else "maximize",
        "sstatus": lambda *_: "none",
        "val": _value,
    },
    "problem": _OF_RESULT,
}
