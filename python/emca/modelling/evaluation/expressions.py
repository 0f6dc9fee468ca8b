"""Numbers, strings and tests as code. Names and kinds are checked before anything runs."""

import math
from collections.abc import Callable, Sequence

from emca.formats.ampl_text import Member
from emca.modelling.evaluation import functions
from emca.modelling.evaluation.scope import Code, Scope, key_of
from emca.modelling.state.entities import Entity
from emca.modelling.syntax.tree import Node, ScriptError, components

PYTHON_RELATIONS = {"=": "==", "==": "==", "<>": "!=", "<": "<", "<=": "<=", ">=": ">=", ">": ">"}
_KINDS = {"test": "a logical expression", "set": "a set"}
_LONGEST_CHAIN = 30  # Python's compiler recurses on a + b + c + ...

# Node kind -> its compiler. sets.py and references.py add theirs.
RULES: dict[str, Callable[..., Code]] = {}


def compile_expression(node: Node, scope: Scope) -> Code:
    if node.kind not in RULES:
        misplaced = {
            "tuple": "a tuple can only be a member of a set",
            "only_if": "{if ...} can only index a declaration or a command",
            "each": "an indexing cannot stand here",
        }
        raise ScriptError(misplaced[node.kind])
    return RULES[node.kind](scope, *node.parts)


def _require(code: Code, kind: str | None) -> Code:
    """None asks for a number or a string."""
    if _KINDS.get(code.kind) != _KINDS.get(kind or ""):
        found, needed = (_KINDS.get(k or "", "a number or a string") for k in (code.kind, kind))
        raise ScriptError(f"{found} stands where {needed} is needed")
    return code


def value(node: Node, scope: Scope) -> str:
    return _require(compile_expression(node, scope), None).source


def number(node: Node, scope: Scope) -> str:
    """Python would add and repeat strings too, but it refuses to give them a sign."""
    code = _require(compile_expression(node, scope), None)
    return code.source if code.kind == "number" else f"(+{code.source})"


def set_value(node: Node, scope: Scope, dimension: int | None = None) -> Code:
    code = _require(compile_expression(node, scope), "set")
    if dimension and code.dimension not in (None, dimension):
        raise ScriptError(f"a set of dimension {code.dimension} meets one of {dimension}")
    return code


def test(node: Node, scope: Scope) -> str:
    code = compile_expression(node, scope)
    if code.kind in ("number", "symbol"):
        return f"(+{code.source} != 0)"
    return _require(code, "test").source


def member(node: Node, scope: Scope) -> list[str]:
    return [value(component, scope) for component in components(node)]


def subscript(entity: Entity, nodes: Sequence[Node] | None, scope: Scope) -> str:
    given = len(nodes or ())
    if given != entity.subscripts:
        raise ScriptError(f"{entity.name} needs {entity.subscripts} subscripts, not {given}")
    return key_of(value(node, scope) for node in nodes or ())


def _constant(scope: Scope, constant: Member) -> Code:
    if isinstance(constant, str):
        return Code(scope.bind(constant), "symbol")
    return Code(repr(constant) if math.isfinite(constant) else scope.bind(constant))


def _option(scope: Scope, name: str) -> Code:
    scope.mentioned.add(scope.model.progress)
    scope.model.read_options.add(name)
    return Code(scope.call(scope.model.option, scope.bind(name)), "symbol")


def _total(scope: Scope, *terms: tuple[str, Node]) -> Code:
    signed = [f"{sign}{number(term, scope)}" for sign, term in terms]
    if len(terms) > _LONGEST_CHAIN:
        return Code(scope.call(sum, key_of(signed)))
    return Code(f"({' '.join(signed)[1:]})")


def _binary(scope: Scope, sign: str, left: Node, right: Node) -> Code:
    if sign in ("and", "or"):
        return Code(f"({test(left, scope)} {sign} {test(right, scope)})", "test")
    if sign == "&":
        joined = scope.call(functions.concatenate, value(left, scope), value(right, scope))
        return Code(joined, "symbol")
    if sign == "*" and "constant" not in (left.kind, right.kind):
        # As in AMPL, a product is a double. Python's whole numbers would grow without limit.
        return Code(f"(1.0 * {number(left, scope)} * {number(right, scope)})")
    if sign in ("*", "/"):
        return Code(f"({number(left, scope)} {sign} {number(right, scope)})")
    if sign == "mod":
        operands = scope.bind(scope.model.warn), number(left, scope), number(right, scope)
        return Code(scope.call(functions.mod, *operands))
    if sign in functions.OPERATORS:
        return Code(
            scope.call(functions.OPERATORS[sign], number(left, scope), number(right, scope))
        )
    return RULES["set_operation"](scope, sign, left, right)


def _compare(scope: Scope, signs: Sequence[str], sides: Sequence[Node]) -> Code:
    has_number = any(s.kind == "constant" and not isinstance(s.parts[0], str) for s in sides)
    if has_number and any(side.kind == "option" for side in sides):
        raise ScriptError("an option's value is a string; convert it with num()")
    first, *rest = (value(side, scope) for side in sides)
    links = (f" {PYTHON_RELATIONS[sign]} {side}" for sign, side in zip(signs, rest, strict=True))
    return Code(f"({first}{''.join(links)})", "test")


def _if(scope: Scope, condition: Node, then: Node, otherwise: Node | None) -> Code:
    branches = [(test(condition, scope), compile_expression(then, scope))]
    while otherwise is not None and otherwise.kind == "if":  # a long chain stays flat
        condition, then, otherwise = otherwise.parts
        branches.append((test(condition, scope), compile_expression(then, scope)))
    kind = branches[0][1].kind
    if otherwise is None and kind in _KINDS:
        raise ScriptError(f"an if that gives {_KINDS[kind]} needs an else")
    last = compile_expression(otherwise, scope) if otherwise else Code("0")
    codes = [_require(code, kind) for code in (*(code for _, code in branches), last)]
    dimensions = {code.dimension for code in codes} - {None}
    if len(dimensions) > 1:
        raise ScriptError("the sets that this if gives differ in dimension")
    return Code(
        f"({''.join(f'{code.source} if {holds} else ' for holds, code in branches)}{last.source})",
        "symbol" if any(code.kind == "symbol" for code in codes) else kind,
        max(filter(None, dimensions), default=None),
        min((code.order for code in codes), key=["", "ordered", "circular"].index),
    )


RULES.update(
    {
        "binary": _binary,
        "compare": _compare,
        "constant": _constant,
        "if": _if,
        "not": lambda scope, operand: Code(f"(not {test(operand, scope)})", "test"),
        "option": _option,
        "parenthesised": lambda scope, inner: compile_expression(inner, scope),
        "signed": lambda scope, sign, operand: Code(f"({sign}{value(operand, scope)})"),
        "total": _total,
    }
)
