"""Statements. In data mode, a run of data statements is handed on as text."""

import re
from collections.abc import Callable, Container
from typing import Any

from emca.formats.ampl_text import QUOTED, parse_member
from emca.modelling.syntax.declarations import DeclarationParser
from emca.modelling.syntax.scanner import COMMENT, Scanner
from emca.modelling.syntax.tree import DEEPEST, Node, Statement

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
_REFUSED = {
    **dict.fromkeys(("node", "arc"), "node and arc declarations (network models)"),
    **dict.fromkeys(("function", "call", "load", "reload", "unload"), "imported functions"),
    **dict.fromkeys(("defaultsym", "nodefaultsym"), "changing the default symbol of data"),
    "table": "table declarations (reading and writing tables)",
    **{
        word: f"the command {word}"
        for word in ("environ", "remove", "shell", "solexpand", "solution")
    },
}
_Parts = tuple[Any, ...]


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
            self.in_data = statement.kind == "data" and statement.parts == (None,)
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
        return Statement("data_section", (s.text[start : s.position], lacks_keyword), place)

    def _statement(self) -> Statement:
        s = self.scanner
        place = s.place()
        word = s.peek().text
        if s.accept(";"):
            return Statement("block", (), place)
        if s.accept("{"):
            inner = []
            while not s.accept("}"):
                inner.append(self._statement())
            return Statement("block", tuple(inner), place)
        if s.peek().kind != "name":
            s.fail("a declaration or a command")
        if word in (*_DECLARED, *_SUBJECT_TO) or (
            s.second().text == ":" and word not in WITH_COLON
        ):
            return Statement("declare", self._declaration(), place)
        if word in _REFUSED:
            s.refuse(_REFUSED[word])
        if word not in COMMANDS:
            if s.second().text != "{" and s.second().kind != "string":
                s.fail("a declaration or a command")
            return Statement("declare", self._declaration(), place)
        s.take()
        return Statement(word, COMMANDS[word](self), place)

    def _body(self) -> Statement:
        if self._open_commands == DEEPEST:
            self.scanner.refuse(f"commands that are nested more than {DEEPEST} deep")
        self._open_commands += 1
        body = self._statement()
        self._open_commands -= 1
        return body

    def _declaration(self) -> _Parts:
        s = self.scanner
        if s.second().text != ":" and (kind := s.accept(*_DECLARED)):
            return self.declaration(kind)
        if s.accept(*_SUBJECT_TO) in ("subject", "subj"):
            s.expect("to")
        return self.declaration("constraint")

    def _ended(self, *parts: Any) -> _Parts:
        if not self.scanner.at("}"):  # the book's own scripts leave the last one out
            self.scanner.expect(";")
        return parts

    def _file(self, pattern: re.Pattern[str] = _FILE) -> Node:
        s = self.scanner
        if s.peek().kind in ("string", "option") or s.at("("):
            return self._operand()
        return Node("constant", (s.match(pattern) or s.fail("a file name"),))

    def _redirection(self) -> tuple[str, Node] | None:
        arrow = self.scanner.accept(">", ">>")
        return (arrow, self._file()) if arrow else None

    def _source(self) -> _Parts:
        """`model` and `data` need no semicolon after a file's name."""
        file = None if self.scanner.at(";") else self._file()
        self.scanner.accept(";")
        return (file,)

    def _repeated(self) -> Node | None:
        """An indexing with a colon, which repeats the whole command."""
        start = self.scanner.position
        over = self.indexing()
        if self.scanner.accept(":"):
            return over
        self.scanner.position = start
        return None

    def _printing(self) -> _Parts:
        over = self._repeated()
        items = () if self.scanner.at(";", ">", ">>") else self.listed(self.item)
        return self._ended(over, items, self._redirection())

    def _printf(self) -> _Parts:
        over = self.indexing()
        has_colon = self.scanner.accept(":")
        parts = self._ended(over, self.listed(self.item), self._redirection())
        return (*parts, over is None or bool(has_colon))

    def _read(self) -> _Parts:
        s = self.scanner
        if s.at("table"):
            s.refuse(_REFUSED["table"])
        over = self._repeated()
        items = self.listed(self.item)
        return self._ended(over, items, self._file() if s.accept("<") else None)

    def _write(self) -> _Parts:
        s = self.scanner
        if s.at("table"):
            s.refuse(_REFUSED["table"])
        # amplpy sends a name as it is, spaces and all.
        return self._ended(self._file(_STUB))

    def _option(self) -> _Parts:
        s = self.scanner
        settings = []
        while not s.at(";", ">", ">>"):
            if s.at("(") or s.peek().kind == "string":
                name = self._operand()
            else:
                name = Node("constant", (s.match(_OPTION_NAME) or s.fail("an option's name"),))
            pieces = []
            while not s.at(",", ";", ">", ">>"):
                if s.peek().kind in ("string", "option") or s.at("("):
                    pieces.append(self._operand())
                else:
                    pieces.append(Node("constant", (s.match(_OPTION_WORD) or s.fail(";"),)))
            settings.append((name, tuple(pieces)))
            s.accept(",")
        return self._ended(tuple(settings), self._redirection())

    def _let(self) -> _Parts:
        over = self.indexing()
        target = self.reference()
        self.scanner.expect(":=")
        return self._ended(over, target, self.value())

    def _fix(self) -> _Parts:
        over = self.indexing()
        target = self.reference()
        return self._ended(over, target, self.value() if self.scanner.accept(":=") else None)

    def _drop(self) -> _Parts:
        return self._ended(self.listed(self.item))

    def _solve(self) -> _Parts:
        problem = self.reference() if self.scanner.peek().kind == "name" else None
        return self._ended(problem, self._redirection())

    def _problem(self) -> _Parts:
        s = self.scanner
        if s.peek().kind != "name":
            return self._ended(None, None, None, None)
        name = self.reference()
        over = self.indexing()
        environment = s.name() if s.accept("environ") else None
        if s.at("suffix"):
            s.refuse("the suffix phrase of a problem")
        items = self.listed(self.item) if s.accept(":") else None
        return self._ended(name, over, items, environment)

    def _words(self) -> _Parts:
        s = self.scanner
        words = []
        while not s.at(";", ">", ">>"):
            words.append(parse_member(s.take().text) if s.peek().kind == "number" else s.name())
            s.accept(",")
        return self._ended(tuple(words), self._redirection())

    def _check(self) -> _Parts:
        if self.scanner.at(";"):
            return self._ended(None, None)
        return self._ended(self._repeated(), self.test())

    def _files(self) -> _Parts:
        files = () if self.scanner.at(";") else self.listed(lambda: self._file(_LISTED_FILE))
        return self._ended(*files)

    def _loop_name(self) -> str | None:
        s = self.scanner
        return s.name() if s.peek().kind == "name" and not s.at("while", "until") else None

    def _loop_test(self) -> tuple[str, Node] | None:
        word = self.scanner.accept("while", "until")
        return (word, self.test()) if word else None

    def _look_ahead(self) -> None:
        if self.more_may_follow and self.scanner.peek().kind == "end":
            self.scanner.fail(";")

    def _repeat(self) -> _Parts:
        name = self._loop_name()
        before = self._loop_test()
        body = self._body() if self.scanner.at("{") else self.scanner.fail("{")
        self._look_ahead()
        after = self._loop_test()
        return self._ended(name, before, body, after) if after else (name, before, body, None)

    def _if(self) -> _Parts:
        condition = self.test()
        self.scanner.expect("then")
        then = self._body()
        self._look_ahead()
        if not self.scanner.accept("else"):
            return condition, then, None
        return condition, then, self._statement() if self.scanner.at("if") else self._body()


COMMANDS: dict[str, Callable[[Parser], _Parts]] = {
    **dict.fromkeys(PRINTING, Parser._printing),
    **dict.fromkeys(("model", "data"), Parser._source),
    **dict.fromkeys(("fix", "unfix"), Parser._fix),
    **dict.fromkeys(("drop", "restore"), Parser._drop),
    **dict.fromkeys(("reset", "update", "delete", "purge", "show", "xref"), Parser._words),
    **dict.fromkeys(("close", "cd"), Parser._files),
    **dict.fromkeys(("break", "continue"), lambda p: p._ended(p._loop_name())),
    **dict.fromkeys(("exit", "quit"), lambda p: p._ended(None if p.scanner.at(";") else p.value())),
    "check": Parser._check,
    "commands": lambda p: p._ended(p._file()),
    "end": lambda p: (),
    "for": lambda p: (p._loop_name(), p.braces(), p._body()),
    "if": Parser._if,
    "include": lambda p: (p._file(),),
    "let": Parser._let,
    "objective": lambda p: p._ended(()) if p.scanner.at(";") else p._drop(),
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
