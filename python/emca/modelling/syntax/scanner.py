"""Tokens, read on demand: what a stretch of AMPL text means depends on what came before it."""

import re
from typing import NamedTuple, NoReturn

from emca.errors import InputError
from emca.formats.ampl_data import QUOTED
from emca.modelling.syntax.tree import Place, unsupported

COMMENT = r"\#[^\n]*+|/\*(?s:.*?)\*/"
_TOKEN = re.compile(
    rf"(?:\s++|{COMMENT})*+(?:"
    r"(?P<number>(?>[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?(?!\w))"
    r"|(?P<name>s\.t\.|\w+)"
    rf"|(?P<string>{QUOTED})"
    r"|(?P<option>\$\w+)"
    r"|(?P<suffix>\.[^\W\d]\w*)"
    r"|(?P<sign><==>|==>|<==|:=|\.\.|\*\*|<<|>>|[<>=!]=|<>|&&|\|\||/\*|.)"
    r"|(?P<end>\Z))"
)


class Unfinished(InputError):
    """The text ends inside a statement. At the prompt, the next line may finish it."""


class Token(NamedTuple):
    kind: str
    text: str
    start: int


class Scanner:
    def __init__(self, text: str, source: str, first_line: int = 1) -> None:
        self.text = text
        self.source = source
        self.position = 0
        self._token = Token("end", "", 0)
        self._token_for = -1
        self._counted = 0
        self._line = first_line

    def peek(self) -> Token:
        if self._token_for != self.position:
            found = _TOKEN.match(self.text, self.position)
            assert found and found.lastgroup
            kind = found.lastgroup
            self._token = Token(kind, found[kind], found.start(kind))
            self._token_for = self.position
        return self._token

    def second(self) -> Token:
        """Return the token after the next."""
        position = self.position
        self.take()
        token = self.peek()
        self.position = position
        return token

    def take(self) -> Token:
        token = self.peek()
        self.position = token.start + len(token.text)
        return token

    def at(self, *texts: str) -> bool:
        return self.peek().text in texts

    def accept(self, *texts: str) -> str | None:
        return self.take().text if self.peek().text in texts else None

    def expect(self, *texts: str) -> str:
        return self.accept(*texts) or self.fail(" or ".join(texts))

    def name(self) -> str:
        return self.take().text if self.peek().kind == "name" else self.fail("a name")

    def match(self, pattern: re.Pattern[str]) -> str | None:
        """Take raw text, such as a file name, in place of the next token."""
        found = pattern.match(self.text, self.peek().start)
        if not found or not found[0]:
            return None
        self.position = found.end()
        return found[0]

    def place(self) -> Place:
        """Return where the next token stands."""
        start = self.peek().start
        if start >= self._counted:
            self._line += self.text.count("\n", self._counted, start)
        else:
            self._line -= self.text.count("\n", start, self._counted)
        self._counted = start
        return Place(self.source, self._line)

    def fail(self, expected: str) -> NoReturn:
        token = self.peek()
        place = self.place()
        rest = self.text[token.start : token.start + 30].partition("\n")[0]
        if token.kind == "end" or (token.start == len(self.text) - 1 and self.text.endswith("\n;")):
            line = place.line - self.text.count("\n", len(self.text.rstrip("; \t\n")))
            cause = "syntax error: the file ends inside a statement; is a ; or a } missing?"
            raise Unfinished(cause, self.source, line)
        if token.text == "/*":
            raise Unfinished("syntax error: this comment is never closed", *place)
        if token.text in ("'", '"'):
            raise place.error(f"syntax error: the quote at {rest!r} is never closed")
        raise place.error(f"syntax error at {rest!r}: expected {expected}")

    def refuse(self, feature: str) -> NoReturn:
        raise self.place().error(str(unsupported(feature)))
