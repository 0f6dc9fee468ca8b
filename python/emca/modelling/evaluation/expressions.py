"""Numbers, strings and tests as code. Names and kinds are checked before anything runs."""

import math
from collections.abc import Sequence
from functools import singledispatch

from emca.modelling.evaluation import functions
from emca.modelling.evaluation.scope import Code, Scope, key_of
from emca.modelling.state.entities import Entity
from emca.modelling.syntax.tree import (
    Binary,
    Conditional,
    Constant,
    Each,
    Implication,
    Node,
    Not,
    OnlyIf,
    OptionValue,
    Parenthesised,
    Relation,
    ScriptError,
    Signed,
    Total,
    Tuple,
    components,
)

PYTHON_RELATIONS = {"=": "==", "==": "==", "<>": "!=", "<": "<", "<=": "<=", ">=": ">=", ">": ">"}
_KINDS = {"test": "a logical expression", "set": "a set"}
_LONGEST_CHAIN = 30  # Python's compiler recurses on a + b + c + ...
_MISPLACED = {
    Tuple: "a tuple can only be a member of a set",
    OnlyIf: "{if ...} can only index a declaration or a command",
    Each: "an indexing cannot stand here",
}


@singledispatch
def compile_expression(node: Node, scope: Scope) -> Code:
    """Return the code of an expression, by the rule that is registered for its class.

    The rules for sets, names and calls are in sets.py, references.py and calls.py.
    """
    raise ScriptError(_MISPLACED[type(node)])


def _require(code: Code, kind: str | None) -> Code:
    """Return the code, or raise an error if it is not of this kind.

    The kind None asks for a number or a string.
    """
    if _KINDS.get(code.kind) != _KINDS.get(kind or ""):
        found, needed = (_KINDS.get(k or "", "a number or a string") for k in (code.kind, kind))
        raise ScriptError(f"{found} stands where {needed} is needed")
    return code


def value(node: Node, scope: Scope) -> str:
    return _require(compile_expression(node, scope), None).source


def number(node: Node, scope: Scope) -> str:
    """Return code that gives a number, and fails on a string.

    Python would add and repeat strings too, but it refuses to give them a sign.
    """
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


@compile_expression.register
def _constant(node: Constant, scope: Scope) -> Code:
    constant = node.value
    if isinstance(constant, str):
        return Code(scope.bind(constant), "symbol")
    return Code(repr(constant) if math.isfinite(constant) else scope.bind(constant))


@compile_expression.register
def _option(node: OptionValue, scope: Scope) -> Code:
    scope.mentioned.add(scope.model.progress)
    scope.model.read_options.add(node.name)
    return Code(scope.call(scope.model.option, scope.bind(node.name)), "symbol")


@compile_expression.register
def _total(node: Total, scope: Scope) -> Code:
    signed = [f"{sign}{number(term, scope)}" for sign, term in node.terms]
    if len(signed) > _LONGEST_CHAIN:
        return Code(scope.call(sum, key_of(signed)))
    return Code(f"({' '.join(signed)[1:]})")


@compile_expression.register
def _binary(node: Binary, scope: Scope) -> Code:
    sign = node.sign
    left = node.left
    right = node.right
    if sign in ("and", "or"):
        return Code(f"({test(left, scope)} {sign} {test(right, scope)})", "test")
    if sign in ("<==", "<==>"):
        relation = ">=" if sign == "<==" else "=="
        return Code(f"({test(left, scope)} {relation} {test(right, scope)})", "test")
    if sign == "&":
        joined = scope.call(functions.concatenate, value(left, scope), value(right, scope))
        return Code(joined, "symbol")
    if sign == "*" and Constant not in (type(left), type(right)):
        # As in AMPL, a product is a double. Python's whole numbers would grow without limit.
        return Code(f"(1.0 * {number(left, scope)} * {number(right, scope)})")
    if sign in ("*", "/"):
        return Code(f"({number(left, scope)} {sign} {number(right, scope)})")
    if sign == "mod":
        operands = scope.bind(scope.model.warn), number(left, scope), number(right, scope)
        return Code(scope.call(functions.mod, *operands))
    return Code(scope.call(functions.OPERATORS[sign], number(left, scope), number(right, scope)))


@compile_expression.register
def _compare(node: Relation, scope: Scope) -> Code:
    signs = node.signs
    sides = node.sides
    has_number = any(isinstance(s, Constant) and not isinstance(s.value, str) for s in sides)
    if has_number and any(isinstance(side, OptionValue) for side in sides):
        raise ScriptError("an option's value is a string; convert it with num()")
    first, *rest = (value(side, scope) for side in sides)
    links = (f" {PYTHON_RELATIONS[sign]} {side}" for sign, side in zip(signs, rest, strict=True))
    return Code(f"({first}{''.join(links)})", "test")


@compile_expression.register
def _if(node: Conditional, scope: Scope) -> Code:
    branches = []
    otherwise: Node | None = node
    while isinstance(otherwise, Conditional):  # a long chain stays flat
        holds = test(otherwise.condition, scope)
        branches.append((holds, compile_expression(otherwise.then, scope)))
        otherwise = otherwise.otherwise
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


@compile_expression.register
def _implication(node: Implication, scope: Scope) -> Code:
    otherwise = test(node.otherwise, scope) if node.otherwise else "True"
    return Code(
        f"({test(node.then, scope)} if {test(node.condition, scope)} else {otherwise})", "test"
    )


@compile_expression.register
def _not(node: Not, scope: Scope) -> Code:
    return Code(f"(not {test(node.operand, scope)})", "test")


@compile_expression.register
def _parenthesised(node: Parenthesised, scope: Scope) -> Code:
    return compile_expression(node.inner, scope)


@compile_expression.register
def _signed(node: Signed, scope: Scope) -> Code:
    return Code(f"({node.sign}{value(node.operand, scope)})")
