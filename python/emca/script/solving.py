"""`solve`: the current model and values go to the embedded engine, and its answer comes back."""

import math
import re
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from emca.engines.ampl_drivers import DRIVERS, Driver
from emca.engines.engine import EMBEDDED_SOLVERS, Engine
from emca.engines.task import Outcome, Task
from emca.errors import InputError
from emca.formats.ampl_text import Key, Member, literal, parse_member, subscripted
from emca.script.entities import Entity, Scope
from emca.script.functions import precision
from emca.script.syntax import ScriptError, unsupported

_RESULTS = {
    "optimal": (0, "solved", "optimal solution"),
    "infeasible": (200, "infeasible", "infeasible problem"),
    "unbounded": (350, "unbounded", "unbounded problem"),
    "feasible": (402, "limit", "time limit, feasible solution"),
    "limit": (472, "limit", "time limit, without a feasible solution"),
    "failed": (500, "failure", "failure"),
}
_GLPK = Driver("mip:gap", None, None, None)
_TRANSLATOR_INFINITY = 1e308


class Solver:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._engines: dict[str, Engine] = {}
        self.results: dict[str, Any] = {
            "solve_result_num": -1,
            "solve_result": "?",
            "solve_message": "",
            "solve_exitcode": -1,
            "_solve_elapsed_time": 0,
            "_total_solve_elapsed_time": 0,
        }

    def close(self) -> None:
        for engine in self._engines.values():
            engine.close()

    def solve(self) -> str:
        """Solve, update every variable and dual, and return the solver's message."""
        options, began = self._scope.options, time.monotonic()
        name = options["solver"]
        if name not in EMBEDDED_SOLVERS:
            raise unsupported(f"the solver {name}; choose from {', '.join(EMBEDDED_SOLVERS)}")
        variables, rows = self._of_kind("var"), self._of_kind("constraint")
        if not variables:
            raise ScriptError("no variables are declared")
        goal = next(self._active_objectives(), None)
        model = _Model([*variables, *([goal[0]] if goal else []), *filter(_is_active, rows)])
        task = Task(
            models=(),
            data=model.data(),
            objective=_row_name(*goal) if goal else None,
            fix={e.name: {key: e.get(key) for key in e.withheld_keys()} for e in variables},
            drop={e.name: frozenset(e.withheld) for e in rows if e.withheld},
            start={e.name: {k: v for k in e.domain if (v := e.get(k))} for e in variables},
            relax_integrality=_number(options, "relax_integrality") != 0,
            duals=True,
            **_limits(name, options.get(f"{name}_options", "")),
        )
        if name not in self._engines:
            self._engines[name] = Engine("embedded", name)
        outcome = model.solved_by(self._engines[name], task)
        self._store(outcome, task, variables, rows)

        code, result, words = _RESULTS[outcome.status]
        message = f"{name} {self._engines[name].used.get(('embedded', name), '')}: {words}"
        if goal:
            sign = 1 if goal[0].node.children[0] == "minimize" else -1
            bound = -sign * math.inf if outcome.bound is None else outcome.bound
            goal[0].suffixes["bestbound", goal[1]] = bound
            message += f"; objective {goal[0].get(goal[1]):.10g}" if outcome.has_point else ""
        seconds = time.monotonic() - began
        self.results.update(solve_result_num=code, solve_result=result, solve_message=message)
        self.results.update(solve_exitcode=0, _solve_elapsed_time=seconds)
        self.results["_total_solve_elapsed_time"] += seconds
        return message

    def _of_kind(self, kind: str) -> list[Entity]:
        return [entity for entity in self._scope.entities.values() if entity.kind == kind]

    def _active_objectives(self) -> Iterator[tuple[Entity, Key]]:
        for entity in filter(_is_active, self._of_kind("objective")):
            yield from ((entity, key) for key in entity.domain if key not in entity.withheld)

    def _store(
        self, outcome: Outcome, task: Task, variables: list[Entity], rows: list[Entity]
    ) -> None:
        """A failed solve zeroes the free variables: AMPL, too, leaves nothing there to trust."""
        digits = int(_number(self._scope.options, "solution_precision"))
        for entities, answers in ((variables, outcome.values), (rows, outcome.duals)):
            for entity in entities:
                found = {
                    key: precision(v, digits) for key, v in answers.get(entity.name, {}).items()
                }
                entity.load({**found, **task.fix.get(entity.name, {})}, replace=True)
                entity.data_default = 0


def _is_active(entity: Entity) -> bool:
    return not entity.all_withheld


def _number(options: dict[str, str], name: str) -> float:
    number = parse_member(options.get(name) or "0")
    if isinstance(number, str):
        raise ScriptError(f"option {name} must be a number, not {number!r}")
    return number


def _row_name(entity: Entity, key: Key) -> str:
    """As MathProg spells it: a plain word goes without quotes."""
    return re.sub(r"'([A-Za-z_][\w.+-]*)'", r"\1", subscripted(entity.name, key))


def _limits(solver: str, text: str) -> dict[str, Any]:
    """Read `<solver>_options` by that solver's AMPL driver's names. Every gap is met by 0."""
    driver = DRIVERS.get(solver, _GLPK)
    meanings: dict[str | None, str] = {
        **dict.fromkeys(("lim:time", "timelim"), "time_limit"),
        **dict.fromkeys((driver.gap, "outlev", "bestbound" if driver.has_bound else None), ""),
        driver.threads: "threads",
        driver.seed: "seed",
        driver.cutoff: "cutoff",
    }
    limits: dict[str, Any] = {}
    words = text.replace("=", " ").split()
    for key, given in zip(words[::2], [*words[1::2], "nothing"], strict=False):
        number = parse_member(given)
        if key not in meanings or isinstance(number, str):
            raise unsupported(f"{key}={given} in {solver}_options")
        if meanings[key]:
            limits[meanings[key]] = number
    return limits


class _Model:
    """MathProg text for some declarations. Sets and params arrive as data, already evaluated."""

    def __init__(self, declared: list[Entity]) -> None:
        self._declared = declared
        used = {entity for user in declared for entity in user.uses}
        self._given = sorted(
            (entity for entity in used if entity.kind in ("set", "param")), key=lambda e: e.name
        )

    def data(self) -> str:
        for entity in self._given:
            entity.data_text = entity.data_text or "\n".join(_data_lines(entity))
        return "\n".join(entity.data_text or "" for entity in self._given)

    def solved_by(self, engine: Engine, task: Task) -> Outcome:
        entities = self._given + self._declared
        texts = list(map(_declaration, entities))
        with tempfile.TemporaryDirectory(prefix="emca-") as folder:
            path = Path(folder, "script.mod")
            path.write_text("\n".join(texts), encoding="utf-8")
            try:
                return engine.solve(replace(task, models=(path,)))
            except InputError as error:
                owners = [e for e, t in zip(entities, texts, strict=True) for _ in t.split("\n")]
                cause = f"the translator refuses this, or it is unsupported: {error.cause}"
                if error.line is None:
                    raise ScriptError(cause) from None
                owner = owners[error.line - 1]
                raise owner.source.error(cause, owner.node) from None


def _declaration(entity: Entity) -> str:
    name, text_of = entity.name, entity.source.text_of
    if entity.kind == "var":
        _, braces, *attributes = entity.node.children
        kept = [text_of(item) for item in attributes if item.children[0] not in (":=", "default")]
        return f"var {name}{text_of(braces) if braces else ''} {', '.join(kept)};"
    if entity.kind not in ("set", "param"):
        return text_of(entity.node)
    domain = f"set _{name} dimen {entity.subscripts}; " if entity.subscripts else ""
    over = f"{{_{name}}}" if entity.subscripts else ""
    if entity.kind == "set":
        return f"{domain}set {name}{over} dimen {entity.dimension};"
    is_symbolic = any(item.children[0] == "symbolic" for item in entity.node.children[2:])
    return f"{domain}param {name}{over}{' symbolic' * is_symbolic};"


def _words(key: tuple[Member, ...]) -> str:
    return " ".join(map(literal, key))


def _data_lines(entity: Entity) -> Iterator[str]:
    if entity.subscripts:
        yield f"set _{entity.name} := {' '.join(map(_words, entity.domain))};"
    given = {key: entity.get(key) for key in entity.domain if entity.has_value(key)}
    if entity.kind == "set":
        for key, members in given.items():
            yield f"set {subscripted(entity.name, key)} := {' '.join(map(_words, members))};"
    elif given:
        entries = (_words((*key, _finite(own))) for key, own in given.items())
        yield f"param {entity.name} := {' '.join(entries)};"


def _finite(member: Member) -> Member:
    if isinstance(member, float) and math.isinf(member):
        return math.copysign(_TRANSLATOR_INFINITY, member)
    return member
