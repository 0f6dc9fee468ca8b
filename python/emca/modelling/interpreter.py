"""The built-in runner: it reads a statement, compiles it, runs it, and only then reads the next.

As in AMPL, a compound command is read whole, and its names are checked, before any of it runs.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import takewhile

from emca.formats.ampl_data import Member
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
from emca.modelling.evaluation import calls, references, sets  # noqa: F401 (they register their rules)
from emca.modelling.evaluation.scope import Scope
from emca.modelling.state.files import VALUE
from emca.modelling.state.model import Model
from emca.modelling.syntax.command_tree import (
    Assign,
    CheckCommand,
    DataText,
    Declare,
    Drop,
    FileCommand,
    OptionCommand,
    PrintCommand,
    ProblemCommand,
    ReadCommand,
    Redirection,
    Solve,
    WordCommand,
)
from emca.modelling.syntax.scanner import Scanner
from emca.modelling.syntax.statements import Parser
from emca.modelling.syntax.tree import (
    DEEPEST,
    MISTAKES,
    Node,
    Nodes,
    Reference,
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
        """Return a parser of a file.

        AMPL pastes a file in, so the ; of `model a.mod;` can end the file's last statement.
        """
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
        if isinstance(part, ProblemCommand):
            return not problems.is_declaration(part, self.model)
        return not isinstance(part, Statement) or part.kind not in _UNREPEATABLE

    def compile(self, statement: Statement, scope: Scope) -> Action:
        """Return a statement as a function, which adds the statement's line to its errors."""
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
        model = self.model
        if declare := self._declaration(statement):
            if scope.in_compound:
                raise ScriptError(
                    "a declaration or data section cannot be inside for, repeat or if"
                )
            return lambda _: declare()
        match statement:
            case Assign("let", over=over, target=target, value=Node() as value):
                return assignments.let(scope, over, target, value)
            case Assign(over=over, target=target, value=value):
                return assignments.fix(scope, kind, over, target, value)
            case Drop(items=listed) if listed:
                return problems.drop(scope, kind, listed)
            case ProblemCommand(name=Reference() as problem):
                return problems.switch(scope, problem)
            case ReadCommand(over=over, items=listed, file=file):
                return assignments.read(scope, items.under(over, listed), self._input(file, scope))
            case CheckCommand():
                return lambda _: model.run_checks()
            case WordCommand("reset" | "update", words=words):
                return self._reset(kind, words, scope)
            case FileCommand(files=files) if files or kind != "cd":
                return self._on_files(kind, files, scope)
        if kind in control.KINDS:
            return control.compile_control(statement, scope, self.compile)
        render, redirection = self._output(statement, scope)
        if redirection is None:
            return lambda b: model.files.show(kind, render(b))
        append = redirection[0] == ">>"
        name = items.text(redirection[1], scope)
        return lambda b: model.files.redirect(kind, name(b), append, render(b))

    def _on_files(self, kind: str, files: Nodes, scope: Scope) -> Action:
        if kind in ("model", "include"):
            return self._paste(kind, files[0], scope) if files else control.block([])
        if kind == "close":
            return self._close([items.text(file, scope) for file in files])
        name = items.text(files[0], scope)
        if kind == "write":
            return lambda b: write(self.model, name(b))
        if kind == "cd":
            return partial(self._change_folder, name)
        return self._reach(name, kind == "data", scope.in_compound)

    def _declaration(self, statement: Statement) -> Callable[[], None] | None:
        model = self.model
        match statement:
            case Declare("declare"):
                return partial(declarations.declare, statement, model)
            case Declare():
                return partial(declarations.redeclare, statement, model)
            case CheckCommand(condition=Node() as condition):
                return partial(declarations.declare_check, statement, condition, model)
            case ProblemCommand() if problems.is_declaration(statement, model):
                return partial(problems.declare, statement, model)
            case DataText():
                if statement.lacks_keyword:
                    source, line = statement.place
                    model.warn(f"{source}:{line}: let ends data mode, so AMPL needs `data;` here")
                return partial(data.load_data, statement.text, statement.place, model)
            case FileCommand("data", files=()):
                return lambda: None  # the parser has changed its mode
            case WordCommand("delete" | "purge" as kind, words=words):
                self._require_no_loop(kind)
                return partial(declarations.delete, words, model, kind == "purge")
        return None

    def _output(self, statement: Statement, scope: Scope) -> tuple[Render, Redirection]:
        """Return the text that a command writes, and where it is redirected to."""
        kind = statement.kind
        model = self.model
        match statement:
            case OptionCommand(settings=settings, redirection=redirection):
                return printing.option(scope, settings), redirection
            case Solve(name=name, redirection=redirection):
                choose = problems.choose(scope, name) if name else control.block([])
                return partial(self._solve_problem, choose, bool(redirection)), redirection
            case WordCommand(words=words, redirection=redirection):
                describe = {"show": inspection.show, "xref": inspection.xref, "snapshot": snapshot}
                return lambda _: describe[kind](model, words), redirection
            case Statement("problem"):
                return lambda _: f"problem {model.problem.name};\n", None
            case Statement("objective"):
                return lambda _: problems.current_objective(model), None
            case Statement("cd"):
                return lambda _: f"{model.files.folder.resolve()}\n", None
        assert isinstance(statement, PrintCommand)

        def once(inner: Scope) -> Render:
            if kind.endswith("display"):
                return display(inner, kind, statement.items, scope)
            writers = {"print": printing.print_line, "printf": printing.printf}
            return writers.get(kind, inspection.expand)(inner, statement.items)

        return repeated(statement.over, scope, once), statement.redirection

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

    def _paste(self, kind: str, file: Node, scope: Scope) -> Action:
        """Return the action of `include` or `model`.

        These paste a file in where they are read, not where they are reached.
        """
        name = items.text(file, Scope(self.model))(())
        parser = self._open(name, kind == "include" and self._readers[-1].in_data)
        if scope.in_compound:
            pasted = takewhile(lambda inner: inner.kind != "end", iter(parser.next_statement, None))
            with self._in_a_file():
                return control.block([self.compile(inner, scope) for inner in pasted])

        def run(_: Bindings) -> None:
            with self._in_a_file():
                self.run(parser)

        return run

    def _reach(self, name: Callable[[Bindings], str], in_data: bool, in_loop: bool) -> Action:
        """Return the action of `commands` or `data`, which read a file when they are reached.

        That file sees no loop's dummies.
        """
        model = self.model

        def run(b: Bindings) -> None:
            chosen = name(b), model.option("ampl_include")
            state = model.version, model.files.version
            known, again = self._compiled.get(chosen, (None, None))
            loops_before = self._loops_running
            if in_loop:
                self._loops_running += 1
            try:
                with self._in_a_file():
                    if again and known == state and not in_data:
                        again(())
                    elif again := self.run(self._open(chosen[0], in_data)):
                        self._compiled[chosen] = state, again
            except LeaveFile:
                pass
            finally:
                self._loops_running = loops_before

        return run

    def _input(self, file: Node | None, scope: Scope) -> Callable[[Bindings], str | None]:
        """Return the function that gives `read` its next value.

        With no file named, `read` takes the text that follows it.
        """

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

    def _reset(self, word: str, words: Sequence[Member], scope: Scope) -> Action:
        model = self.model
        match word, *words:
            case "reset", "data", *names:
                return lambda _: data.reset_data(names, model)
            case "update", "data", *names:
                return lambda _: data.update_data(names, model)
            case "reset", "option" | "options":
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
        files.version += 1
