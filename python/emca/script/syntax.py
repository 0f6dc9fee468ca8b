"""Parsing AMPL source, and the errors that point into it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedInput, UnexpectedToken

from emca.errors import InputError

Node = Any  # a lark Tree or Token, or None where the grammar has an optional part


class ScriptError(Exception):
    """A mistake in a statement; whoever runs the statement adds its file and line."""


def unsupported(what: str) -> ScriptError:
    return ScriptError(f"unsupported in the built-in runner: {what}")


@dataclass(frozen=True)
class Source:
    name: str
    text: str

    def statements(self) -> list[Node]:
        try:
            return _parser().parse(self.text).children
        except UnexpectedInput as error:
            if isinstance(error, UnexpectedToken) and error.token.type == "$END":
                cause = "syntax error: the file ends inside a statement; is a ; or a } missing?"
            else:
                near = self.text[error.pos_in_stream :].partition("\n")[0][:30]
                cause = f"syntax error, or unsupported in the built-in runner, at {near!r}"
            raise InputError(cause, self.name, error.line) from None

    def text_of(self, node: Node) -> str:
        return self.text[node.meta.start_pos : node.meta.end_pos]

    def error(self, cause: object, node: Node) -> InputError:
        return InputError(str(cause), self.name, node.meta.line)

    @contextmanager
    def blaming(self, node: Node) -> Iterator[None]:
        try:
            yield
        except MISTAKES as error:
            raise self.error(explain(error), node) from None


MISTAKES = (ScriptError, TypeError, ArithmeticError, RecursionError)


def explain(error: Exception) -> str:
    """Python's own complaints about values, in AMPL's terms."""
    if isinstance(error, ZeroDivisionError):
        return "division by zero"
    if isinstance(error, TypeError):
        return "a string is used where a number is needed; convert it with num()"
    if isinstance(error, RecursionError):
        return "definitions or commands files are nested too deep, or refer to themselves"
    return str(error)


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("ampl.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", propagate_positions=True)
