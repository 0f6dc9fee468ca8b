"""Finds what the built-in runner takes, but AMPL's manuals do not promise."""

import re

from emca.formats.resources import MODELS, SCRIPTS
from emca.modelling.evaluation import functions
from emca.modelling.syntax.command_tree import (
    Assign,
    Declare,
    FileCommand,
    OptionCommand,
    PrintCommand,
)
from emca.modelling.syntax.scanner import COMMENT, Scanner
from emca.modelling.syntax.spelling import spell
from emca.modelling.syntax.statements import COMMANDS, Parser
from emca.modelling.syntax.tree import (
    Binary,
    Braces,
    Constant,
    FunctionCall,
    Iterated,
    Membership,
    Not,
    Parenthesised,
    Range,
    Reference,
    Relation,
    Statement,
    Tuple,
    bare_name,
    components,
    walk,
)

ORDER_FUNCTIONS = {"first": 0, "last": 0, "member": 1, "ord": 1, "ord0": 1, "next": 1, "prev": 1}
PREDEFINED = {
    *functions.NUMERIC,
    *functions.SYMBOLIC,
    *functions.RANDOM,
    *ORDER_FUNCTIONS,
    *COMMANDS,
}
PREDEFINED |= {
    "card",
    "prod",
    "date",
    "xor",
    "snapshot",
    "cross",
    "diff",
    "inter",
    "mod",
    "node",
    "arc",
}
FOLDERS = (SCRIPTS, SCRIPTS / "steps", MODELS)


def statements(text, name="-"):
    return list(iter(Parser(Scanner(text, name), ()).next_statement, None))


def called(statement):
    """The file that a statement reads, if it is one of ours."""
    match statement:
        case FileCommand("commands" | "model" | "include", files=[file]):
            return next(path for folder in FOLDERS if (path := folder / file.value).is_file())
    return None


def dummies_of(braces):
    items = braces.items if isinstance(braces, Braces) else ()
    return {
        bare_name(part)
        for item in items
        if isinstance(item, Membership)
        for part in components(item.left)
    }


class Lint:
    """Follows a script through the files that it reads. `findings` are "file:line: doubt"."""

    def __init__(self, text, name="-"):
        self.findings, self.declared, self._seen = set(), {}, set()
        self._file(text, name, frozenset(), False)

    def _file(self, text, name, outer, in_loop):
        if (name, outer, in_loop) in self._seen:
            return
        self._seen.add((name, outer, in_loop))
        bare = re.sub(rf"'[^'\n]*'|\"[^\"\n]*\"|{COMMENT}", "", text)
        if re.search(
            r"\b(break|continue)( +\w+)?\s*\}|\b(let|print\w?|display|solve)\b(\{[^{}]*\}|[^;{}])*\}",
            bare,
        ):
            self.findings.add(f"{name}: a ; is missing before a }}")
        for statement in statements(text, name):
            self._statement(statement, outer, frozenset(), in_loop)

    def _statement(self, statement, outer, here, in_loop):
        """`outer` holds the dummies of the loops around this file, and `here` those in it."""
        kind = statement.kind
        place = statement.place
        parts = statement.statements if kind == "block" else vars(statement).values()
        if kind == "declare":
            self.declared[statement.name] = statement
        phrases = tuple(part for part in parts if not isinstance(part, Statement))
        doubts = [*self._doubts(statement, in_loop)]
        for node in walk(phrases):
            doubts += self._doubts_in(node, statement)
            if reused := dummies_of(node) & outer:
                doubts.append(f"{min(reused)} is also a dummy of a loop around this file")
        self.findings.update(f"{place.source}:{place.line}: {doubt}" for doubt in doubts)
        if path := called(statement):
            self._file(path.read_text(), path.name, outer | here, in_loop)
        here |= dummies_of(statement.over) if kind == "for" else set()
        for inner in (part for part in parts if isinstance(part, Statement)):
            self._statement(inner, outer, here, True)

    def _doubts(self, statement, in_loop):
        match statement:
            case Declare("declare", word=kind, name=name, phrases=rest):
                if in_loop:
                    yield "a declaration in a file that a loop reads"
                if name in PREDEFINED or name[0].isdigit():
                    yield f"the name {name} is predefined, or starts like a number"
                if kind == "param" and "within" in dict(rest):
                    yield "within on a param"
            case Assign("let" | "fix", over=over, target=target, value=right) if over:
                reads = [
                    n for n in walk(right) if isinstance(n, Reference) and n.name == target.name
                ]
                if any(node != target or not target.subscripts for node in reads):
                    yield "an indexed let that reads other parts of its target"
            case PrintCommand("printf", items=(template, *values)):
                if statement.lacks_colon:
                    yield "printf with an indexing and no colon"
                if isinstance(template, Tuple):
                    yield "printf with its arguments in parentheses"
                letters = re.findall(r"%[-+ #\d.]*([a-zA-Z])", spell(template).replace("%%", ""))
                for letter, value in zip(letters, values, strict=False):
                    if letter in "di" and not self._is_whole(value):
                        yield "%d of a number that may not be whole"
            case Statement("options"):
                yield "options for option"
            case OptionCommand(settings=settings):
                for name, pieces in settings:
                    if name == Constant("solver") and pieces[:1] == (Constant("glpk"),):
                        yield "a solver that AMPL has no driver for"

    def _doubts_in(self, node, statement):
        is_constraint = statement.kind == "declare" and node is statement.body
        match node:
            case Not(Relation() | Membership()):
                yield "not before a bare comparison"
            case Relation(signs) if len(signs) > 1 and not is_constraint:
                yield "a chain of comparisons"
            case Binary("mod" | "div") | FunctionCall("round", [_]):
                yield "mod, div and round, for negative numbers and at halves"
            case FunctionCall(name) if name in functions.RANDOM:
                yield "random numbers, which differ from AMPL's"
            case FunctionCall(name, arguments) if name in ORDER_FUNCTIONS:
                over = arguments[ORDER_FUNCTIONS[name] :]
                if over and not self._is_ordered(over[0]):
                    yield f"{name} on a set that is not manifestly ordered"

    def _phrases(self, node):
        declaration = self.declared.get(node.name) if isinstance(node, Reference) else None
        return (
            dict(declaration.phrases)
            if declaration and declaration.word in ("set", "param")
            else {}
        )

    def _is_ordered(self, node):
        match node:
            case (
                Braces([first])
                | Parenthesised(first)
                | Membership("in", right=first)
                | Binary("diff", first)
            ):
                return self._is_ordered(first)
        return isinstance(node, Range) or bool(self._phrases(node).keys() & {"ordered", "circular"})

    def _is_whole(self, node):
        match node:
            case FunctionCall("card" | "floor" | "ceil"):
                return True
            case Binary("*", left, right):
                return self._is_whole(left) and self._is_whole(right)
            case Iterated("sum", _, operand):
                return self._is_whole(operand)
        phrases = self._phrases(node)
        is_level = "in" in phrases and bare_name(phrases["in"]) == "L"
        is_count = "=" in phrases and self._is_whole(phrases["="])
        return is_level or is_count or bool(phrases.keys() & {"integer", "binary"})
