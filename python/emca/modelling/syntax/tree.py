"""Syntax trees, and the errors that point into their source."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from emca.errors import InputError

DEEPEST = 50  # nesting of expressions, of commands, and of files; Python's stack must hold it


class Node(NamedTuple):
    """An expression or a phrase. Its parts are nodes, words, tuples of those, or None."""

    kind: str
    parts: tuple[Any, ...]

    @property
    def flat(self) -> Any:
        """The kind and then the parts, for `match`."""
        return self.kind, *self.parts


class Place(NamedTuple):
    source: str
    line: int

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.source, self.line)

    @contextmanager
    def locating(self, context: str = "") -> Iterator[None]:
        try:
            yield
        except MISTAKES as error:
            raise self.with_location(error, context) from None

    def with_location(self, error: Exception, context: str = "") -> InputError:
        """An error that has its place already keeps it."""
        return error if isinstance(error, InputError) else self.error(context + explain(error))


class Statement(NamedTuple):
    kind: str
    parts: tuple[Any, ...]
    place: Place


class ScriptError(Exception):
    """A mistake in a statement; whoever runs the statement adds its file and line."""


def unsupported(what: str) -> ScriptError:
    return ScriptError(f"unsupported in the built-in runner: {what}")


MISTAKES = (ScriptError, TypeError, ValueError, ArithmeticError, RecursionError, MemoryError)


def explain(error: Exception) -> str:
    """Python's own complaints about values, in AMPL's terms."""
    match error:
        case ZeroDivisionError():
            return "division by zero"
        case ArithmeticError():
            return "a number is too large"
        case ValueError():
            return "a number is undefined, as Infinity - Infinity is"
        case TypeError():
            return "a string is used where a number is needed; convert it with num()"
        case RecursionError():
            return "expressions, definitions or files are nested too deep, or refer to themselves"
        case MemoryError():
            return "there is not enough memory"
    return str(error)


def walk(part: Any) -> Iterator[Any]:
    """Every node and statement in a part of a tree."""
    waiting = [part]
    while waiting:
        part = waiting.pop()
        if isinstance(part, Node | Statement):
            yield part
            waiting.extend(part.parts)
        elif isinstance(part, tuple):
            waiting.extend(part)


def a(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


def bare_name(node: Node) -> str | None:
    """The name, if the node is one with no subscript or suffix."""
    return node.parts[0] if node.kind == "reference" and node.parts[1:] == (None, None) else None


def components(node: Node) -> tuple[Node, ...]:
    return node.parts if node.kind == "tuple" else (node,)
