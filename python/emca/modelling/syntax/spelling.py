"""Trees as text again, spaced as AMPL spaces them: for `display`, `show` and messages."""

from collections.abc import Iterable, Mapping

from emca.formats.ampl_text import Member, literal
from emca.modelling.syntax.tree import Node, Statement


def spell(node: Node, known: Mapping[str, Member] | None = None) -> str:
    """`known` gives the dummy indices that are to be shown by their values."""

    def text(part: Node) -> str:
        return spell(part, known)

    def listed(parts: Iterable[Node], comma: str = ", ") -> str:
        return comma.join(map(text, parts))

    match node.flat:
        case "constant", member:
            return literal(member)
        case "option", name:
            return f"${name}"
        case "reference", name, None, None if known and name in known:
            return literal(known[name])
        case "reference", name, subscripts, suffix:
            inside = f"[{listed(subscripts, ',')}]" if subscripts else ""
            return f"{name}{inside}{f'.{suffix}' if suffix else ''}"
        case "call", name, arguments:
            return f"{name}({listed(arguments)})"
        case "binary", sign, left, right:
            return (sign if sign in ("*", "/", "^") else f" {sign} ").join(map(text, (left, right)))
        case "total", first, *rest:
            return text(first[1]) + "".join(f" {sign} {text(term)}" for sign, term in rest)
        case "signed", sign, operand:
            return sign + text(operand)
        case "not", operand:
            return f"!{text(operand)}"
        case "compare", signs, (first, *rest):
            pairs = zip(signs, rest, strict=True)
            return text(first) + "".join(f" {sign} {text(side)}" for sign, side in pairs)
        case (("in" | "within"), left, negated, right):
            return f"{text(left)} {'not ' * negated}{node.kind} {text(right)}"
        case "range", first, last, step:
            return f"{text(first)} .. {text(last)}{f' by {text(step)}' if step else ''}"
        case "if", condition, then, otherwise:
            tail = f" else {text(otherwise)}" if otherwise else ""
            return f"if {text(condition)} then {text(then)}{tail}"
        case "iterated", word, over, operand:
            return f"{word}{text(over)} {text(operand)}"
        case "braces", items, condition:
            return f"{{{listed(items)}{f': {text(condition)}' if condition else ''}}}"
        case "only_if", condition:
            return f"{{if {text(condition)}}}"
        case "interval", word, opening, low, high, closing:
            return f"{word}{opening}{listed((low, high))}{closing}"
        case "each", over, items:
            return f"{text(over)} {listed(items) if len(items) == 1 else f'({listed(items)})'}"
    return f"({listed(node.parts, ',')})"


def spell_declaration(statement: Statement) -> str:
    if statement.kind == "check":
        over, condition = statement.parts
        return f"check{spell(over) if over else ''}: {spell(condition)};"
    if statement.kind == "problem":
        name, over, items, environment = statement.parts
        shared = f" environ {environment}" if environment else ""
        members = f": {', '.join(map(spell, items))}" if items else ""
        return f"problem {spell(name)}{spell(over) if over else ''}{shared}{members};"
    kind, name, alias, over, rest, _ = statement.parts
    head = f"{'subject to' if kind == 'constraint' else kind} {name}"
    head += f"{f' {literal(alias)}' if alias else ''}{spell(over) if over else ''}"
    if isinstance(rest, Node):
        return f"{head}: {spell(rest)};"
    phrases = (f" {word} {spell(operand)}" if operand else f" {word}" for word, operand in rest)
    return f"{head}{''.join(phrases)};"
