"""Trees as text again, spaced as AMPL spaces them: for `display`, `show` and messages."""

from collections.abc import Iterable, Mapping

from emca.formats.ampl_data import Member, literal
from emca.modelling.syntax.command_tree import CheckCommand, Declare, ProblemCommand
from emca.modelling.syntax.tree import (
    Binary,
    Braces,
    Conditional,
    Constant,
    Each,
    FunctionCall,
    Implication,
    IntervalSet,
    Iterated,
    Membership,
    Node,
    Not,
    OnlyIf,
    OptionValue,
    Parenthesised,
    Piecewise,
    Range,
    Reference,
    Relation,
    Signed,
    Statement,
    Total,
    Tuple,
)


def spell(node: Node, known: Mapping[str, Member] | None = None) -> str:
    """Return the text of an expression.

    `known` gives the dummy indices that are to be shown by their values.
    """

    def text(part: Node) -> str:
        return spell(part, known)

    def listed(parts: Iterable[Node], comma: str = ", ") -> str:
        return comma.join(map(text, parts))

    match node:
        case Constant(member):
            return literal(member)
        case OptionValue(name):
            return f"${name}"
        case Reference(name, None, None) if known and name in known:
            return literal(known[name])
        case Reference(name, subscripts, suffix):
            inside = f"[{listed(subscripts, ',')}]" if subscripts else ""
            return f"{name}{inside}{f'.{suffix}' if suffix else ''}"
        case FunctionCall(name, arguments):
            return f"{name}({listed(arguments)})"
        case Binary(sign, left, right):
            return (sign if sign in ("*", "/", "^") else f" {sign} ").join(map(text, (left, right)))
        case Total(terms):
            return text(terms[0][1]) + "".join(f" {sign} {text(term)}" for sign, term in terms[1:])
        case Signed(sign, operand):
            return sign + text(operand)
        case Not(operand):
            return f"!{text(operand)}"
        case Relation(signs, sides):
            pairs = zip(signs, sides[1:], strict=True)
            return text(sides[0]) + "".join(f" {sign} {text(side)}" for sign, side in pairs)
        case Membership(word, left, negated, right):
            return f"{text(left)} {'not ' if negated else ''}{word} {text(right)}"
        case Range(first, last, step):
            return f"{text(first)} .. {text(last)}{f' by {text(step)}' if step else ''}"
        case Conditional(condition, then, otherwise):
            tail = f" else {text(otherwise)}" if otherwise else ""
            return f"if {text(condition)} then {text(then)}{tail}"
        case Implication(condition, then, otherwise):
            tail = f" else {text(otherwise)}" if otherwise else ""
            return f"{text(condition)} ==> {text(then)}{tail}"
        case Piecewise(breakpoints, slopes, operand):
            return f"<<{listed(breakpoints)}; {listed(slopes)}>> {text(operand)}"
        case Iterated(word, over, operand):
            return f"{word}{text(over)} {text(operand)}"
        case Braces(items, such_that):
            return f"{{{listed(items)}{f': {text(such_that)}' if such_that else ''}}}"
        case OnlyIf(condition):
            return f"{{if {text(condition)}}}"
        case IntervalSet(word, opening, low, high, closing):
            return f"{word}{opening}{listed((low, high))}{closing}"
        case Each(over, items):
            return f"{text(over)} {listed(items) if len(items) == 1 else f'({listed(items)})'}"
        case Parenthesised(inner):
            return f"({text(inner)})"
    assert isinstance(node, Tuple)
    return f"({listed(node.items, ',')})"


def spell_declaration(statement: Statement) -> str:
    """Return the text of the statement that declared an entity, a suffix, a check or a problem."""
    match statement:
        case CheckCommand(over=over, condition=Node() as condition):
            return f"check{spell(over) if over else ''}: {spell(condition)};"
        case ProblemCommand(name=Node() as name, over=over, environment=environment, items=items):
            shared = f" environ {environment}" if environment else ""
            members = f": {', '.join(map(spell, items))}" if items else ""
            return f"problem {spell(name)}{spell(over) if over else ''}{shared}{members};"
    assert isinstance(statement, Declare)
    head = f"{'subject to' if statement.word == 'constraint' else statement.word} {statement.name}"
    if statement.alias:
        head += f" {literal(statement.alias)}"
    if statement.over:
        head += spell(statement.over)
    tail = "".join(f" suffix {name} {spell(node)}" for name, node in statement.suffixes)
    if statement.body:
        return f"{head}: {spell(statement.body)}{tail};"
    phrases = (f" {word} {spell(node)}" if node else f" {word}" for word, node in statement.phrases)
    return f"{head}{''.join(phrases)}{tail};"
