"""The built-in runner: it reads a statement, compiles it, runs it, and only then reads the next.

As in AMPL, a compound command is read whole, and its names are checked, before any of it runs.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import takewhile
from typing import Any

from emca.formats.files import read_source
from emca.modelling.commands import (
    assignments,
    control,
    data,
    declarations,
    inspection,
    items,
    printing,
    problems,
)
from emca.modelling.commands.control import LeaveFile
from emca.modelling.commands.display import display
from emca.modelling.commands.items import Action, Bindings
from emca.modelling.commands.printing import Render, repeated
from emca.modelling.commands.snapshot import snapshot
from emca.modelling.commands.writing import write
from emca.modelling.evaluation.scope import Scope
from emca.modelling.state.files import VALUE
from emca.modelling.state.model import Model
from emca.modelling.syntax.scanner import Scanner
from emca.modelling.syntax.statements import Parser
from emca.modelling.syntax.tree import (
    DEEPEST,
    MISTAKES,
    Node,
    ScriptError,
    Statement,
    unsupported,
    walk,
)
from emca.saving import PathLike

# A file with none of these compiles to the same actions each time that it is read.
_UNREPEATABLE = {"declare", "redeclare", "data_section", "include", "model", "read"}


class Interpreter:
    def __init__(self, model: Model, solve: Callable[[], str]) -> None:
        self.model = model
        self._solve = solve
        self._readers: list[Parser] = []
        self._open_files = 0
        self._loops_running = 0  # around the file that is being read
        self._compiled: dict[tuple[str, str], tuple[object, Action]] = {}

    def parser(self, text: str, source: str, in_data: bool = False, line: int = 1) -> Parser:
        return Parser(Scanner(text, source, line), self.model.entities, in_data)

    def open(self, path: PathLike, in_data: bool = False) -> Parser:
        """AMPL pastes a file in, so the ; of `model a.mod;` can end the file's last statement."""
        return self.parser(f"{read_source(path)}\n;", str(path), in_data)

    def execute(self, statement: Statement, parser: Parser) -> Action:
        self._readers.append(parser)
        try:
            action = self.compile(statement, Scope(self.model))
            action(())
            return action
        finally:
            self._readers.pop()

    def run(self, parser: Parser) -> Action | None:
        """Run a text to its end. Return an action that would do the same again, if there is one."""
        actions = []
        is_repeatable = not parser.in_data
        with suppress(LeaveFile):
            while statement := parser.next_statement():
                is_repeatable &= all(map(self._is_repeatable, walk(statement)))
                actions.append(self.execute(statement, parser))
            return control.block(actions) if is_repeatable else None
        return None

    def _is_repeatable(self, part: Node | Statement) -> bool:
        if isinstance(part, Statement) and part.kind == "problem":
            return not problems.is_declaration(part, self.model)
        return part.kind not in _UNREPEATABLE

    def compile(self, statement: Statement, scope: Scope) -> Action:
        """A statement as a function, which gives its own line for what goes wrong in it."""
        with statement.place.locating():
            action = self._compile(statement, scope)

        def guarded(b: Bindings) -> None:
            try:
                action(b)
            except MISTAKES as error:
                raise statement.place.with_location(error) from None

        return guarded

    def _compile(self, statement: Statement, scope: Scope) -> Action:
        kind = statement.kind
        parts = statement.parts
        model = self.model
        if declare := self._declaration(statement):
            if scope.in_compound:
                raise ScriptError(
                    "a declaration or data section cannot be inside for, repeat or if"
                )
            return lambda _: declare()
        match kind:
            case "let":
                return assignments.let(scope, *parts)
            case "fix" | "unfix":
                return assignments.fix(scope, kind, *parts)
            case "drop" | "restore" | "objective" if parts[0]:
                return problems.drop(scope, kind, *parts)
            case "problem" if parts[0]:
                return problems.switch(scope, parts[0])
            case "read":
                return assignments.read(
                    scope, items.under(*parts[:2]), self._input(parts[2], scope)
                )
            case "check":
                return lambda _: model.run_checks()
            case "model" | "include":
                return self._paste(statement, scope) if parts[0] else control.block([])
            case "commands" | "data":
                return self._reach(items.text(parts[0], scope), kind == "data", scope.in_compound)
            case "reset" | "update":
                return self._reset(kind, parts[0], scope)
            case "close":
                return self._close([items.text(part, scope) for part in parts])
            case "write":
                target = items.text(parts[0], scope)
                return lambda b: write(model, target(b))
            case "cd" if parts:
                return partial(self._change_folder, items.text(parts[0], scope))
        if kind in control.KINDS:
            return control.compile_control(statement, scope, self.compile)
        render, redirection = self._output(statement, scope)
        if redirection is None:
            return lambda b: model.files.show(kind, render(b))
        append = redirection[0] == ">>"
        name = items.text(redirection[1], scope)
        return lambda b: model.files.redirect(kind, name(b), append, render(b))

    def _declaration(self, statement: Statement) -> Callable[[], None] | None:
        model = self.model
        parts = statement.parts
        match statement.kind:
            case "declare" | "redeclare":
                return partial(getattr(declarations, statement.kind), statement, model)
            case "check" if parts[1]:
                return partial(declarations.declare_check, statement, model)
            case "problem" if problems.is_declaration(statement, model):
                return partial(problems.declare, statement, model)
            case "data_section":
                if parts[1]:
                    source, line = statement.place
                    model.warn(f"{source}:{line}: let ends data mode, so AMPL needs `data;` here")
                return partial(data.load_data, parts[0], statement.place, model)
            case "data" if parts[0] is None:
                return lambda: None  # the parser has changed its mode
            case "delete" | "purge":
                self._require_no_loop(statement.kind)
                return partial(declarations.delete, parts[0], model, statement.kind == "purge")
        return None

    def _output(self, statement: Statement, scope: Scope) -> tuple[Render, Any]:
        """The text that a command writes, and where it is redirected to."""
        kind = statement.kind
        parts = statement.parts
        model = self.model
        match kind:
            case "option" | "options":
                return printing.option(scope, parts[0]), parts[1]
            case "solve":
                choose = problems.choose(scope, parts[0]) if parts[0] else control.block([])
                return partial(self._solve_problem, choose, bool(parts[1])), parts[1]
            case "show" | "xref":
                return lambda _: getattr(inspection, kind)(model, parts[0]), parts[1]
            case "problem":
                return lambda _: f"problem {model.problem.name};\n", None
            case "objective":
                return lambda _: problems.current_objective(model), None
            case "snapshot":
                return lambda _: snapshot(model, parts[0]), parts[1]
            case "cd":
                return lambda _: f"{model.files.folder.resolve()}\n", None

        def once(inner: Scope) -> Render:
            if kind.endswith("display"):
                return display(inner, kind, parts[1], scope)
            writers = {"print": printing.print_line, "printf": printing.printf}
            return writers.get(kind, inspection.expand)(inner, parts[1])

        return repeated(parts[0], scope, once), parts[2]

    def _solve_problem(self, choose: Action, is_redirected: bool, b: Bindings) -> str:
        choose(b)
        files = self.model.files
        show = files.write
        said: list[str] = []
        if is_redirected:  # so the solver's log goes where its message goes
            files.write = lambda _, text: said.append(text)
        try:
            message = self._solve()
        finally:
            files.write = show
        if self.model.number("solver_msg"):
            said.append(f"{message}\n")
        return "".join(said)

    def _open(self, name: str, in_data: bool) -> Parser:
        return self.open(self.model.files.find(name, self.model.option("ampl_include")), in_data)

    @contextmanager
    def _in_a_file(self) -> Iterator[None]:
        if self._open_files == DEEPEST:
            raise unsupported(
                f"files that are nested more than {DEEPEST} deep; does one read itself?"
            )
        self._open_files += 1
        try:
            yield
        finally:
            self._open_files -= 1

    def _paste(self, statement: Statement, scope: Scope) -> Action:
        """`include` and `model` paste a file where they are read, not where they are reached."""
        name = items.text(statement.parts[0], Scope(self.model))(())
        parser = self._open(name, statement.kind == "include" and self._readers[-1].in_data)
        if scope.in_compound:
            pasted = takewhile(lambda inner: inner.kind != "end", iter(parser.next_statement, None))
            with self._in_a_file():
                return control.block([self.compile(inner, scope) for inner in pasted])

        def run(_: Bindings) -> None:
            with self._in_a_file():
                self.run(parser)

        return run

    def _reach(self, name: Callable[[Bindings], str], in_data: bool, in_loop: bool) -> Action:
        """`commands` and `data` read a file when they are reached. It sees no loop's dummies."""
        model = self.model

        def run(b: Bindings) -> None:
            chosen = name(b), model.option("ampl_include")
            state = model.version, model.files.version
            known, again = self._compiled.get(chosen, (None, None))
            self._loops_running += in_loop
            try:
                with self._in_a_file():
                    if again and known == state and not in_data:
                        again(())
                    elif again := self.run(self._open(chosen[0], in_data)):
                        self._compiled[chosen] = state, again
            except LeaveFile:
                pass
            finally:
                self._loops_running -= in_loop

        return run

    def _input(self, file: Node | None, scope: Scope) -> Callable[[Bindings], str | None]:
        """With no file named, `read` takes the text that follows it."""

        def following(_: Bindings) -> str | None:
            reader = self._readers[-1]
            reader.scanner.accept(",")
            token = None if reader.scanner.at(";") else reader.scanner.match(VALUE)
            is_typed = token is None and reader.more_may_follow
            return self.model.files.next_value("-", "") if is_typed else token

        if file is None:
            return following
        name = items.text(file, scope)
        model = self.model
        return lambda b: model.files.next_value(name(b), model.option("ampl_include"))

    def _require_no_loop(self, word: str, in_compound: bool = False) -> None:
        if in_compound or self._loops_running:
            raise unsupported(f"{word} inside for, repeat or if")

    def _reset(self, word: str, words: Sequence[Any], scope: Scope) -> Action:
        model = self.model
        match word, *words:
            case "reset", "data", *names:
                return lambda _: data.reset_data(names, model)
            case "update", "data", *names:
                return lambda _: data.update_data(names, model)
            case "reset", "options":
                return lambda _: model.reset_options()
            case "reset", "problem":
                return lambda _: model.reset_problem()
            case ("reset",):
                self._require_no_loop(word, scope.in_compound)
                return lambda _: model.reset()
        raise unsupported(" ".join(map(str, (word, *words))))

    def _close(self, names: Sequence[Callable[[Bindings], str]]) -> Action:
        def run(b: Bindings) -> None:
            if not names:
                self.model.files.close()
            for name in names:
                self.model.files.close(name(b))

        return run

    def _change_folder(self, name: Callable[[Bindings], str], b: Bindings) -> None:
        files = self.model.files
        if not os.path.isdir(folder := files.folder / name(b)):
            raise ScriptError(f"cannot find the folder {name(b)}")
        files.folder = folder
        files.version = files.version + 1
