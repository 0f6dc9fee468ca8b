"""Model files that are parsed once, and then generated on one set of data after another."""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NoReturn

from emca.errors import InputError
from emca.formats.ampl_data import Values
from emca.formats.files import read_source
from emca.modelling.commands.data import load_data, reset_data
from emca.modelling.commands.items import Action
from emca.modelling.generation.problem import GeneratedProblem
from emca.modelling.interpreter import Interpreter
from emca.modelling.outline import REPORTING, Source
from emca.modelling.state.entities import Entity
from emca.modelling.state.model import Model
from emca.modelling.syntax.command_tree import Block, CheckCommand, FileCommand, For, If
from emca.modelling.syntax.tree import (
    Binary,
    Iterated,
    Node,
    Not,
    Over,
    Place,
    ScriptError,
    Statement,
)

_DECLARING = ("declare", "check", "data_section")


def translator_of(files: Sequence[Path | Source]) -> "Translator":
    """Return a translator of these files, the same one for as long as they say the same."""
    return _parsed(
        tuple(Source(str(f), read_source(f)) if isinstance(f, Path) else f for f in files)
    )


@lru_cache(maxsize=8)
def _parsed(sources: tuple[Source, ...]) -> "Translator":
    return Translator(sources)


def _never_solve() -> NoReturn:
    raise ScriptError("a model file cannot solve")


def _checks_in(statement: Statement) -> Iterator[tuple[Over | None, Node, Place]]:
    """Yield the indexing and the test of each check in a command, which may only report."""
    match statement:
        case CheckCommand(over=over, condition=Node() as test):
            yield over, test, statement.place
        case Block(statements=inner):
            for part in inner:
                yield from _checks_in(part)
        case For(over=braces, body=body):
            for over, test, place in _checks_in(body):
                yield braces, _for_all(over, test), place
        case If(condition=condition, then=then, otherwise=otherwise):
            for branch, is_passed in ((then, Not(condition)), (otherwise, condition)):
                for over, test, place in _checks_in(branch) if branch else ():
                    yield None, Binary("or", is_passed, _for_all(over, test)), place
        case Statement("declare"):
            raise statement.place.error("a declaration cannot be inside for, repeat or if")
        case Statement(kind) if kind not in REPORTING:
            cause = f"a model file holds declarations and data, and {kind} is a command"
            advice = "write it as a constraint, or run it in a script with `emca script`"
            raise statement.place.error(f"{cause}; {advice}")


def _for_all(over: Over | None, test: Node) -> Node:
    return Iterated("forall", over, test) if over else test


def _changes_mode(statement: Statement) -> bool:
    """Return whether it is `data;` or `model;`, with no file."""
    is_bare = isinstance(statement, FileCommand) and not statement.files
    return is_bare and statement.kind in ("data", "model")


class Translator:
    """A parsed model, which generates problems on given data.

    It takes no options from the environment, which could otherwise change the problem.
    """

    def __init__(self, sources: Sequence[Source]) -> None:
        self.model = Model({}, write=lambda _: None, environment={})
        self._first_file = sources[0][0]
        self._data_sections: list[Action] = []
        interpreter = Interpreter(self.model, _never_solve)
        for path, text, _ in sources:
            self._declare(interpreter, path, text)
        for check in self.model.checks:
            if any(used.kind in ("var", "objective", "constraint") for used in check.uses):
                cause = "a check is made before the solve, so it cannot test the variables"
                raise check.declaration.place.error(f"{cause}; write it as a constraint")
        reset_data([], self.model)

    def _declare(self, interpreter: Interpreter, path: str, text: str) -> None:
        parser = interpreter.parser(f"{text}\n;", path)
        while (statement := parser.next_statement()) and statement.kind != "end":
            if statement.kind in _DECLARING:
                action = interpreter.execute(statement, parser)
                if statement.kind == "data_section":
                    self._data_sections.append(action)
            elif not _changes_mode(statement):
                for over, test, place in _checks_in(statement):
                    interpreter.execute(CheckCommand("check", place, over, test), parser)

    def generate(
        self,
        data: str,
        objective: str | None,
        fix: Values,
        drop: Collection[str],
        data_files: Sequence[Source] = (),
    ) -> GeneratedProblem:
        """Return the problem on this data, with no objective if that is None.

        No data stay behind.
        """
        model = self.model
        try:
            for load_section in self._data_sections:
                load_section(())
            try:
                load_data(data, Place("", 1), model)
            except InputError as error:
                cause = f"the data does not fit the model: {error.cause}"
                raise InputError(cause, self._first_file) from None
            for name, text, line in data_files:
                load_data(text, Place(name, line), model)
            for entity in model.of_kind("objective"):
                model.problem.overrule(entity, None, False)
            if objective is not None:
                model.problem.overrule(self._entity(objective, "objective"), None, True)
            for name in drop:
                model.problem.overrule(self._entity(name, "constraint"), None, False)
            for name, values in fix.items():
                variable = self._entity(name, "var")
                variable.take_solution(values)
                for key in values:
                    model.problem.overrule(variable, key, False)
            try:
                model.run_checks()
                return GeneratedProblem(model)
            except ScriptError as error:
                raise InputError(str(error), self._first_file) from None
        finally:
            model.reset_problem()
            reset_data([], model)

    def _entity(self, name: str, kind: str) -> Entity:
        entity = self.model.entities.get(name)
        if entity is None or entity.kind != kind:
            raise InputError(f"the model has no {kind} {name}", self._first_file)
        return entity
