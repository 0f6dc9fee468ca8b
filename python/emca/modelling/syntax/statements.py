"""Statements. In data mode, a run of data statements is handed on as text."""

import re
from collections.abc import Callable, Container
from typing import TypeVar

from emca.formats.ampl_data import QUOTED, parse_member
from emca.modelling.syntax.command_tree import (
    Assign,
    Block,
    Break,
    CheckCommand,
    DataText,
    Declare,
    Drop,
    Exit,
    FileCommand,
    For,
    If,
    LoopTest,
    OptionCommand,
    PrintCommand,
    ProblemCommand,
    ReadCommand,
    Redirection,
    Repeat,
    Solve,
    WordCommand,
)
from emca.modelling.syntax.declarations import DeclarationParser
from emca.modelling.syntax.scanner import COMMENT, Scanner
from emca.modelling.syntax.tree import DEEPEST, Constant, Node, Over, Place, Statement

_FILE = re.compile(r"""[^\s;'"]+""")
_LISTED_FILE = re.compile(r"""[^\s;,'"]+""")
_STUB = re.compile(r"[^;\n]*[^;\s]")
_OPTION_NAME = re.compile(r"[\w*.]+")
_OPTION_WORD = re.compile(r"""[^\s;,'"($\#=>]+""")
_DATA = re.compile(rf"""(?:[^;'"\#/]++|{QUOTED}|{COMMENT}|[^;])*+;?""")
_DECLARED = ("set", "param", "var", "minimize", "maximize", "suffix")
_SUBJECT_TO = ("s.t.", "subject", "subj")
PRINTING = ("display", "_display", "csvdisplay", "print", "printf", "expand")
WITH_COLON = (*PRINTING, "check", "read")
REFUSED = {
    **dict.fromkeys(("node", "arc"), "node and arc declarations (network models)"),
    **dict.fromkeys(("function", "call", "load", "reload", "unload"), "imported functions"),
    **dict.fromkeys(("defaultsym", "nodefaultsym"), "changing the default symbol of data"),
    "table": "table declarations (reading and writing tables)",
    **{
        word: f"the command {word}"
        for word in ("environ", "remove", "shell", "solexpand", "solution")
    },
}
_S = TypeVar("_S", bound=Statement)


class Parser(DeclarationParser):
    def __init__(self, scanner: Scanner, declared: Container[str], in_data: bool = False) -> None:
        super().__init__(scanner, declared)
        self.in_data = in_data
        self._open_commands = 0
        self._after_data = False  # a let has ended data mode
        self.more_may_follow = False  # at the prompt, where an else can come on the next line

    def next_statement(self) -> Statement | None:
        s = self.scanner
        while s.accept(";"):
            pass
        if s.peek().kind == "end":
            return None
        if s.at("set", "param", "var") and (self.in_data or self._resumes_data()):
            return self._data_section()
        self._open_operands = self._open_commands = 0
        try:
            statement = self._statement()
        except RecursionError:
            raise s.place().error(
                "this statement is nested too deep, or its chain of else if is too long"
            ) from None
        if statement.kind in ("model", "declare", "reset"):
            self._after_data = False
        if statement.kind != "include":
            self._after_data |= self.in_data and statement.kind == "let"
            is_bare = isinstance(statement, FileCommand) and not statement.files
            self.in_data = is_bare and statement.kind == "data"
        return statement

    def _resumes_data(self) -> bool:
        following = self.scanner.second().text
        return self._after_data and (following == ":" or following in self.declared)

    def _data_section(self) -> Statement:
        s = self.scanner
        place = s.place()
        start = s.peek().start
        while s.at("set", "param", "var"):
            if not (s.match(_DATA) or "").endswith(";") and self.more_may_follow:
                s.fail(";")
        lacks_keyword = not self.in_data
        self.in_data = True
        return DataText("data_section", place, s.text[start : s.position], lacks_keyword)

    def _statement(self) -> Statement:
        s = self.scanner
        place = s.place()
        word = s.peek().text
        if s.accept(";"):
            return Block("block", place, ())
        if s.accept("{"):
            inner = []
            while not s.accept("}"):
                inner.append(self._statement())
            return Block("block", place, tuple(inner))
        if s.peek().kind != "name":
            s.fail("a declaration or a command")
        if word in (*_DECLARED, *_SUBJECT_TO) or (
            s.second().text == ":" and word not in WITH_COLON
        ):
            return self._declaration("declare", place)
        if word in REFUSED:
            s.refuse(REFUSED[word])
        if word not in COMMANDS:
            if s.second().text != "{" and s.second().kind != "string":
                s.fail("a declaration or a command")
            return self._declaration("declare", place)
        s.take()
        return COMMANDS[word](self, word, place)

    def _body(self) -> Statement:
        if self._open_commands == DEEPEST:
            self.scanner.refuse(f"commands that are nested more than {DEEPEST} deep")
        self._open_commands += 1
        body = self._statement()
        self._open_commands -= 1
        return body

    def _declaration(self, kind: str, place: Place) -> Declare:
        s = self.scanner
        if s.second().text != ":" and (word := s.accept(*_DECLARED)):
            return self.declaration(kind, place, word)
        if s.accept(*_SUBJECT_TO) in ("subject", "subj"):
            s.expect("to")
        return self.declaration(kind, place, "constraint")

    def _ended(self, statement: _S) -> _S:
        if not self.scanner.at("}"):  # the book's own scripts leave the last one out
            self.scanner.expect(";")
        return statement

    def _file(self, pattern: re.Pattern[str] = _FILE) -> Node:
        s = self.scanner
        if s.peek().kind in ("string", "option") or s.at("("):
            return self._operand()
        return Constant(s.match(pattern) or s.fail("a file name"))

    def _redirection(self) -> Redirection:
        arrow = self.scanner.accept(">", ">>")
        return (arrow, self._file()) if arrow else None

    def _source(self, kind: str, place: Place) -> FileCommand:
        """Return `model` or `data`, which need no semicolon after a file's name."""
        files = () if self.scanner.at(";") else (self._file(),)
        self.scanner.accept(";")
        return FileCommand(kind, place, files)

    def _include(self, kind: str, place: Place) -> FileCommand:
        return FileCommand(kind, place, (self._file(),))

    def _commands(self, kind: str, place: Place) -> FileCommand:
        return self._ended(self._include(kind, place))

    def _repeated(self) -> Over | None:
        """Return the indexing before a colon, which repeats the whole command, if there is one."""
        start = self.scanner.position
        over = self.indexing()
        if self.scanner.accept(":"):
            return over
        self.scanner.position = start
        return None

    def _printing(self, kind: str, place: Place) -> PrintCommand:
        over = self._repeated()
        items = () if self.scanner.at(";", ">", ">>") else self.listed(self.item)
        return self._ended(PrintCommand(kind, place, over, items, self._redirection()))

    def _printf(self, kind: str, place: Place) -> PrintCommand:
        over = self.indexing()
        lacks_colon = not self.scanner.accept(":") and over is not None
        items = self.listed(self.item)
        return self._ended(PrintCommand(kind, place, over, items, self._redirection(), lacks_colon))

    def _read(self, kind: str, place: Place) -> ReadCommand:
        s = self.scanner
        if s.at("table"):
            s.refuse(REFUSED["table"])
        over = self._repeated()
        items = self.listed(self.item)
        file = self._file() if s.accept("<") else None
        return self._ended(ReadCommand(kind, place, over, items, file))

    def _write(self, kind: str, place: Place) -> FileCommand:
        s = self.scanner
        if s.at("table"):
            s.refuse(REFUSED["table"])
        # amplpy sends a name as it is, spaces and all.
        return self._ended(FileCommand(kind, place, (self._file(_STUB),)))

    def _option(self, kind: str, place: Place) -> OptionCommand:
        s = self.scanner
        settings = []
        while not s.at(";", ">", ">>"):
            if s.at("(") or s.peek().kind == "string":
                name = self._operand()
            else:
                name = Constant(s.match(_OPTION_NAME) or s.fail("an option's name"))
            pieces = []
            while not s.at(",", ";", ">", ">>"):
                if s.peek().kind in ("string", "option") or s.at("("):
                    pieces.append(self._operand())
                else:
                    pieces.append(Constant(s.match(_OPTION_WORD) or s.fail(";")))
            settings.append((name, tuple(pieces)))
            s.accept(",")
        return self._ended(OptionCommand(kind, place, tuple(settings), self._redirection()))

    def _assign(self, kind: str, place: Place) -> Assign:
        s = self.scanner
        over = self.indexing()
        target = self.reference()
        has_value = s.expect(":=") if kind == "let" else s.accept(":=")
        return self._ended(Assign(kind, place, over, target, self.value() if has_value else None))

    def _drop(self, kind: str, place: Place) -> Drop:
        is_question = kind == "objective" and self.scanner.at(";")
        return self._ended(Drop(kind, place, () if is_question else self.listed(self.item)))

    def _solve(self, kind: str, place: Place) -> Solve:
        name = self.reference() if self.scanner.peek().kind == "name" else None
        return self._ended(Solve(kind, place, name, self._redirection()))

    def _problem(self, kind: str, place: Place) -> ProblemCommand:
        s = self.scanner
        if s.peek().kind != "name":
            return self._ended(ProblemCommand(kind, place, None, None, None, ()))
        name = self.reference()
        over = self.indexing()
        environment = s.name() if s.accept("environ") else None
        if s.at("suffix"):
            s.refuse("the suffix phrase of a problem")
        items = self.listed(self.item) if s.accept(":") else ()
        return self._ended(ProblemCommand(kind, place, name, over, environment, items))

    def _words(self, kind: str, place: Place) -> WordCommand:
        s = self.scanner
        words = []
        while not s.at(";", ">", ">>"):
            words.append(parse_member(s.take().text) if s.peek().kind == "number" else s.name())
            s.accept(",")
        return self._ended(WordCommand(kind, place, tuple(words), self._redirection()))

    def _check(self, kind: str, place: Place) -> CheckCommand:
        if self.scanner.at(";"):
            return self._ended(CheckCommand(kind, place, None, None))
        return self._ended(CheckCommand(kind, place, self._repeated(), self.test()))

    def _files(self, kind: str, place: Place) -> FileCommand:
        files = () if self.scanner.at(";") else self.listed(lambda: self._file(_LISTED_FILE))
        return self._ended(FileCommand(kind, place, files))

    def _exit(self, kind: str, place: Place) -> Exit:
        return self._ended(Exit(kind, place, None if self.scanner.at(";") else self.value()))

    def _break(self, kind: str, place: Place) -> Break:
        return self._ended(Break(kind, place, self._loop_name()))

    def _loop_name(self) -> str | None:
        s = self.scanner
        return s.name() if s.peek().kind == "name" and not s.at("while", "until") else None

    def _loop_test(self) -> LoopTest:
        word = self.scanner.accept("while", "until")
        return (word, self.test()) if word else None

    def _look_ahead(self) -> None:
        if self.more_may_follow and self.scanner.peek().kind == "end":
            self.scanner.fail(";")

    def _for(self, kind: str, place: Place) -> For:
        return For(kind, place, self._loop_name(), self.braces(), self._body())

    def _repeat(self, kind: str, place: Place) -> Repeat:
        name = self._loop_name()
        before = self._loop_test()
        body = self._body() if self.scanner.at("{") else self.scanner.fail("{")
        self._look_ahead()
        loop = Repeat(kind, place, name, before, body, self._loop_test())
        return self._ended(loop) if loop.after else loop

    def _if(self, kind: str, place: Place) -> If:
        condition = self.test()
        self.scanner.expect("then")
        then = self._body()
        self._look_ahead()
        if not self.scanner.accept("else"):
            return If(kind, place, condition, then, None)
        otherwise = self._statement() if self.scanner.at("if") else self._body()
        return If(kind, place, condition, then, otherwise)


# A command's first word -> what reads the rest of it, given that word and its place
COMMANDS: dict[str, Callable[[Parser, str, Place], Statement]] = {
    **dict.fromkeys(PRINTING, Parser._printing),
    **dict.fromkeys(("model", "data"), Parser._source),
    **dict.fromkeys(("let", "fix", "unfix"), Parser._assign),
    **dict.fromkeys(("drop", "restore", "objective"), Parser._drop),
    **dict.fromkeys(("reset", "update", "delete", "purge", "show", "xref"), Parser._words),
    **dict.fromkeys(("close", "cd"), Parser._files),
    **dict.fromkeys(("break", "continue"), Parser._break),
    **dict.fromkeys(("exit", "quit"), Parser._exit),
    "check": Parser._check,
    "commands": Parser._commands,
    "end": lambda _, kind, place: Statement(kind, place),
    "for": Parser._for,
    "if": Parser._if,
    "include": Parser._include,
    "option": Parser._option,
    "options": Parser._option,
    "printf": Parser._printf,
    "problem": Parser._problem,
    "read": Parser._read,
    "redeclare": Parser._declaration,
    "repeat": Parser._repeat,
    "snapshot": Parser._words,
    "solve": Parser._solve,
    "write": Parser._write,
}
