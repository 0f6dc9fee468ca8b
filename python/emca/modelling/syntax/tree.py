"""The syntax trees of expressions, and the errors that point into their source."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, TypeVar, dataclass_transform

from emca.errors import InputError
from emca.formats.ampl_data import Member

DEEPEST = 50  # nesting of expressions, of commands, and of files; Python's stack must hold it
_T = TypeVar("_T")


@dataclass_transform()
def tree_class(cls: type[_T]) -> type[_T]:
    """Return a dataclass with only `__init__`, since each further method slows every import."""
    return dataclass(eq=False, repr=False)(cls)


class Node:
    """An expression or a phrase. Each kind is a subclass, which `match` can take apart."""

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and vars(self) == vars(other)


Nodes = tuple[Node, ...]


@tree_class
class Constant(Node):
    """A number or a string."""

    value: Member


@tree_class
class OptionValue(Node):
    """`$name`"""

    name: str


@tree_class
class Reference(Node):
    """`name[subscripts].suffix`"""

    name: str
    subscripts: Nodes | None = None
    suffix: str | None = None


@tree_class
class FunctionCall(Node):
    """`name(arguments)`"""

    name: str
    arguments: Nodes


@tree_class
class Binary(Node):
    """`left sign right`, for the operators that have no class of their own."""

    sign: str
    left: Node
    right: Node


class SetOperation(Binary):
    """`union`, `inter`, `diff`, `symdiff` or `cross` between two sets."""


@tree_class
class Total(Node):
    """A chain of + and -. Each term has its sign, and the first has +."""

    terms: tuple[tuple[str, Node], ...]


@tree_class
class Signed(Node):
    """`+operand` or `-operand`"""

    sign: str
    operand: Node


@tree_class
class Not(Node):
    """`not operand`"""

    operand: Node


@tree_class
class Relation(Node):
    """A chain of comparisons, as in `a <= b < c`."""

    signs: tuple[str, ...]
    sides: Nodes


@tree_class
class Membership(Node):
    """`left in right` or `left within right`, perhaps with `not`."""

    word: str
    left: Node
    negated: bool
    right: Node


@tree_class
class Range(Node):
    """`first .. last by step`"""

    first: Node
    last: Node
    step: Node | None


@tree_class
class IntervalSet(Node):
    """`interval[low, high)`, or the same with the word `integer`."""

    word: str
    opening: str
    low: Node
    high: Node
    closing: str


@tree_class
class Conditional(Node):
    """`if ... then ... else ...`"""

    condition: Node
    then: Node
    otherwise: Node | None


@tree_class
class Implication(Node):
    """`condition ==> then else otherwise`"""

    condition: Node
    then: Node
    otherwise: Node | None


@tree_class
class Piecewise(Node):
    """`<<breakpoints; slopes>> operand`. The operand may be a pair, whose second is the zero."""

    breakpoints: Nodes
    slopes: Nodes
    operand: Node


@tree_class
class Parenthesised(Node):
    """`(inner)`"""

    inner: Node


@tree_class
class Tuple(Node):
    """`(items)`, with more than one item."""

    items: Nodes


@tree_class
class Braces(Node):
    """`{items: condition}`, which is a list of members or an indexing."""

    items: Nodes
    condition: Node | None


@tree_class
class OnlyIf(Node):
    """`{if condition}`"""

    condition: Node


Over = Braces | OnlyIf  # what can index something


@tree_class
class Iterated(Node):
    """`word {over} operand`, as in a sum."""

    word: str
    over: Over
    operand: Node


@tree_class
class Each(Node):
    """`{over} items`, in a list of items."""

    over: Over
    items: Nodes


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
        """Return the error with this place, unless it has a place already."""
        return error if isinstance(error, InputError) else self.error(context + explain(error))


@tree_class
class Statement:
    """A declaration or a command. Those with more to say are subclasses, in command_tree.py."""

    kind: str  # a command's first word; or declare, block or data_section
    place: Place


class ScriptError(Exception):
    """A mistake in a statement; whoever runs the statement adds its file and line."""


def unsupported(what: str) -> ScriptError:
    return ScriptError(f"unsupported in the built-in runner: {what}")


MISTAKES = (ScriptError, TypeError, ValueError, ArithmeticError, RecursionError, MemoryError)


def explain(error: Exception) -> str:
    """Return an error's message, with Python's complaints about values put in AMPL's terms."""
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


def walk(part: object) -> Iterator[Node | Statement]:
    """Yield every node and statement in a part of a tree, or in a tuple of such parts."""
    waiting = [part]
    while waiting:
        part = waiting.pop()
        if isinstance(part, (Node, Statement)):
            yield part
            waiting.extend(vars(part).values())
        elif type(part) is tuple:
            waiting.extend(part)


def a(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


def bare_name(node: Node) -> str | None:
    """Return the name, if the node is one with no subscript or suffix."""
    return (
        node.name if isinstance(node, Reference) and not (node.subscripts or node.suffix) else None
    )


def components(node: Node) -> Nodes:
    return node.items if isinstance(node, Tuple) else (node,)
