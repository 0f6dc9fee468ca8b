"""The syntax trees of statements. Commands of one form share a class, and differ in `kind`."""

from emca.formats.ampl_data import Member
from emca.modelling.syntax.tree import Node, Nodes, Over, Reference, Statement, tree_class

Phrase = tuple[str, Node | None]  # an attribute of a declaration, and its operand if it takes one
Redirection = tuple[str, Node] | None  # > or >>, and the file
LoopTest = tuple[str, Node] | None  # while or until, and the condition


@tree_class
class Declare(Statement):
    """The declaration of an entity or a suffix, perhaps after `redeclare`."""

    word: str  # set, param, var, suffix, minimize, maximize or constraint
    name: str
    alias: str
    over: Over | None
    phrases: tuple[Phrase, ...]
    body: Node | None  # of an objective or a constraint, which has no phrases
    suffixes: tuple[tuple[str, Node], ...]


@tree_class
class CheckCommand(Statement):
    """`check {over}: condition`. With no condition, it runs the checks that are declared."""

    over: Over | None
    condition: Node | None


@tree_class
class ProblemCommand(Statement):
    """`problem name {over} environ environment: items`, which declares, chooses or shows one."""

    name: Reference | None
    over: Over | None
    environment: str | None
    items: Nodes


@tree_class
class DataText(Statement):
    """A run of data statements, still as text."""

    text: str
    lacks_keyword: bool  # no `data;` stands before it


@tree_class
class FileCommand(Statement):
    """`model`, `data`, `include`, `commands`, `write`, `close` or `cd`, with the files named."""

    files: Nodes


@tree_class
class WordCommand(Statement):
    """A command that takes bare words, such as `reset data p` or `show`."""

    words: tuple[Member, ...]
    redirection: Redirection


@tree_class
class PrintCommand(Statement):
    """`display`, `print`, `printf`, `expand` and the like."""

    over: Over | None
    items: Nodes
    redirection: Redirection
    lacks_colon: bool = False  # after the indexing of a printf


@tree_class
class OptionCommand(Statement):
    """`option`, with the name of each option and the pieces of its new value."""

    settings: tuple[tuple[Node, Nodes], ...]
    redirection: Redirection


@tree_class
class ReadCommand(Statement):
    """`read {over}: items < file`"""

    over: Over | None
    items: Nodes
    file: Node | None


@tree_class
class Assign(Statement):
    """`let`, `fix` or `unfix`. Only `let` must have a value."""

    over: Over | None
    target: Reference
    value: Node | None


@tree_class
class Drop(Statement):
    """`drop`, `restore` or `objective`."""

    items: Nodes


@tree_class
class Solve(Statement):
    """`solve`, perhaps with the name of a problem or an objective."""

    name: Reference | None
    redirection: Redirection


@tree_class
class Block(Statement):
    """`{statements}`"""

    statements: tuple[Statement, ...]


@tree_class
class If(Statement):
    """`if ... then ... else ...`"""

    condition: Node
    then: Statement
    otherwise: Statement | None


@tree_class
class For(Statement):
    """`for name {over} body`"""

    name: str | None
    over: Over
    body: Statement


@tree_class
class Repeat(Statement):
    """`repeat name`, with a test before its body, after it, or both."""

    name: str | None
    before: LoopTest
    body: Statement
    after: LoopTest


@tree_class
class Break(Statement):
    """`break` or `continue`, perhaps with the name of a loop."""

    name: str | None


@tree_class
class Exit(Statement):
    """`exit` or `quit`."""

    status: Node | None
