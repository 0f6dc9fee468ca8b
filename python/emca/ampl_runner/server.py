"""`emca-ampl`: the built-in runner, for amplpy to start where there is no AMPL.

amplpy sends plain AMPL, and the runner's own commands answer it. This module sorts what they
write into the blocks that amplpy expects.
"""

import os
import sys
from contextlib import suppress

from emca.ampl_runner.pipe import NOTE, Pipe
from emca.ampl_runner.project import Project
from emca.ampl_runner.script_options import require_known_options
from emca.ampl_runner.session import Session, prompt_option
from emca.engines.solvers import RUNNER
from emca.errors import EmcaError, InputError
from emca.modelling.commands.control import LeaveFile, Quit
from emca.modelling.evaluation.references import GENERIC
from emca.modelling.syntax.command_tree import FileCommand
from emca.modelling.syntax.scanner import Unfinished
from emca.modelling.syntax.statements import Parser
from emca.modelling.syntax.tree import Constant, Node, Reference, ScriptError, Statement, walk

# Command -> the kind of its block, where that is another word
_KINDS = {
    **dict.fromkeys(("_display", "csvdisplay"), "display"),
    **{"objective": "objective_show", "options": "option"},
}
_QUESTIONS = ("_display", "cd", "expand", "option", "show", "snapshot", "xref")
_CHANGES = (
    *("data", "data_section", "drop", "fix", "let", "model"),
    *("objective", "reset", "restore", "unfix", "update"),
)
_ABANDON = ";-;"  # how amplpy gives up a statement that was left unfinished
_USAGE = f"""{RUNNER} is not AMPL. It is the program behind emca.ampl(), and only amplpy starts it.
To type AMPL statements yourself, run `emca script`."""


class Server:
    def __init__(self, pipe: Pipe, session: Session) -> None:
        self._pipe = pipe
        self._session = session
        self._model = session.model
        self._in_data = False
        self._unfinished = ""
        self._command = ""
        self._is_heard = False
        self._held_notes: list[str] = []
        self._unsolved_because: str | None = None
        self._model.files.write = self._write
        self._model.on_note = self._note

    def serve(self) -> int:
        """Until amplpy closes the pipe. Returns the status of `exit`, or 0."""
        try:
            while True:
                self._prompt()
                if (text := self._pipe.receive()) is None:
                    return 0
                self._reply(text)
        except Quit as stop:
            return stop.status
        except BrokenPipeError:
            return 0
        finally:
            sys.stderr.write("".join(self._held_notes))

    def _reply(self, text: str) -> None:
        try:
            with self._pipe.working():
                return self.answer(text)
        except (LeaveFile, KeyboardInterrupt):
            pass  # the caller has had the same Ctrl-C, and raises it itself
        except EmcaError as error:
            self._complain(error)
        self._in_data = False  # the `model;` that was to follow has not been run

    def answer(self, text: str) -> None:
        earlier = self._unfinished
        self._unfinished = ""
        if earlier and text == _ABANDON:
            return
        self._model.files.version += 1  # the user may have edited any file since the last request
        parser = self._session.interpreter.parser(earlier + text, "-", self._in_data)
        while True:
            start = parser.scanner.peek().start
            try:
                statement = parser.next_statement()
            except Unfinished:
                self._unfinished = parser.scanner.text[start:]
                return
            self._in_data = parser.in_data
            if statement is None:
                return
            self._execute(statement, parser)

    def _execute(self, statement: Statement, parser: Parser) -> None:
        kind = self._command = statement.kind
        # amplpy sends these for its own purposes, and shows nobody what comes with the reply.
        files = statement.files if isinstance(statement, FileCommand) else ()
        reads_file = kind in ("data", "model") and bool(files)
        self._is_heard = reads_file or kind not in (*_QUESTIONS, *_CHANGES)
        while self._is_heard and self._held_notes:
            self._pipe.send("note", self._held_notes.pop(0))
        if kind in ("model", "include") and files:
            self._require_known_options(files[0])
        if kind == "_display":
            self._require_solved(statement)
        elif kind not in _QUESTIONS:
            self._unsolved_because = "it was interrupted" if kind == "solve" else None
        try:
            self._session.interpreter.execute(statement, parser)
        except InputError as error:
            if kind == "solve":
                self._unsolved_because = error.cause
            raise
        if kind == "solve":
            self._unsolved_because = None
        elif kind == "cd" and files:
            self._write(kind, str(self._model.files.folder.resolve()))

    def _require_known_options(self, file: Node) -> None:
        """Before a script of ours is read, as `emca script` does."""
        model = self._model
        given = [name for name in model.changed_options if name.lower().startswith("emca_")]
        if given and isinstance(file, Constant) and str(file.value).endswith(".run"):
            search_path = model.option("ampl_include")
            with suppress(ScriptError):  # the command itself tells of a missing file
                project = Project(model.files.find(str(file.value), search_path), search_path)
                require_known_options(project.files, given)

    def _require_solved(self, statement: Statement) -> None:
        """amplpy's `solve` raises nothing, so the next question about the answer has to."""
        entities = self._model.entities
        for node in walk(statement) if self._unsolved_because else ():
            name = node.name if isinstance(node, Reference) else None
            if name in GENERIC or (
                name in entities and entities[name].kind not in ("set", "param")
            ):
                raise InputError(f"the last solve gave no values: {self._unsolved_because}")

    def _write(self, command: str, text: str) -> None:
        if command == "cd":  # amplpy cuts three characters from each end
            text = "cd {};\n\n".format(text.removesuffix("\n"))
        self._pipe.send(_KINDS.get(command, command), text)

    def _note(self, remark: str) -> None:
        """Notes are output: as a warning, each would make amplpy raise an exception."""
        text = f"{NOTE}{remark}\n"
        if self._is_heard:
            self._pipe.send("note", text)
        elif self._command == "_display":  # it is about these values, and cannot wait
            sys.stderr.write(text)
        else:
            self._held_notes.append(text)

    def _complain(self, error: EmcaError) -> None:
        if not isinstance(error, InputError) or error.line is None:
            return self._pipe.send("error_error", f"{error}\n")
        kind = "error_syntax" if error.cause.startswith("syntax error") else "error_error"
        self._pipe.send(kind, f"file {error.source}, line {error.line}, offset 0\n{error.cause}\n")

    def _prompt(self) -> None:
        is_unfinished = bool(self._unfinished)
        text = self._model.option(prompt_option(self._in_data, is_unfinished))
        self._pipe.send(f"prompt{(3 if self._in_data else 1) + is_unfinished}", text)


def main() -> int:
    if sys.argv[1:] != ["-b"]:
        is_asked = sys.argv[1:] in (["-v"], ["--version"], ["-h"], ["--help"])
        print(_version(), _USAGE, sep="\n", file=sys.stdout if is_asked else sys.stderr)
        return 0 if is_asked else 2
    # amplpy leaks the pipes of the caller's other sessions, which would then never see their end.
    os.closerange(3, 4096)
    pipe = Pipe()
    with Session({}, print) as session:
        model = session.model
        model.initial_options["version"] = model.problem.options["version"] = _version()
        return Server(pipe, session).serve()


def _version() -> str:
    from importlib.metadata import version

    return f"{RUNNER} {version('emca')}: emca's runner for linear and integer models, not AMPL"
