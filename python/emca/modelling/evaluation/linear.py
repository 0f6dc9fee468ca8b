"""Expressions in variables, as code that lists their terms.

The compiled function takes two callables, for a term's column and its coefficient, and then the
subscripts. Every part that holds no variable is left to expressions.py. A term that is not linear
is listed in the place of a column, and a logical constraint is one such term that must be 1.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NoReturn

from emca.modelling.evaluation import calls, expressions
from emca.modelling.evaluation.expressions import number
from emca.modelling.evaluation.scope import Scope, key_of
from emca.modelling.evaluation.sets import indexing
from emca.modelling.logic import terms
from emca.modelling.state.entities import Entity, Function
from emca.modelling.syntax.spelling import spell
from emca.modelling.syntax.tree import (
    Binary,
    Conditional,
    Constant,
    Each,
    FunctionCall,
    Implication,
    Iterated,
    Membership,
    Node,
    Not,
    Parenthesised,
    Piecewise,
    Reference,
    Relation,
    ScriptError,
    Signed,
    Total,
    components,
    unsupported,
    walk,
)

_SINKS = ("column", "coefficient")


def varies(part: object, scope: Scope) -> bool:
    """Return whether a variable, an objective or a constraint stands in it with no suffix."""
    entities = scope.model.entities
    return any(
        isinstance(node, Reference)
        and node.suffix is None
        and node.name in entities
        and entities[node.name].kind not in ("set", "param")
        for node in walk(part)
    )


def expression_terms(node: Node, scope: Scope) -> Function:
    """Return the function that lists the terms of an objective or a defined variable.

    That function takes a factor too, and returns the constant.
    """
    lines = ["constant = 0", *_terms(node, scope, "factor"), "return constant"]
    return scope.procedure(lines, *_SINKS, "factor")


def is_logical(node: Node) -> bool:
    """Return whether a constraint with this body is anything but a row with <=, = or >=."""
    if isinstance(node, Parenthesised):
        return is_logical(node.inner)
    return not (isinstance(node, Relation) and {*node.signs} <= {"<=", "=", ">="})


def constraint_terms(node: Node, scope: Scope) -> Function:
    """Return the function that lists a constraint's terms, and gives the limits of its body.

    The body is the terms in variables, on whichever side they stand.
    """
    if isinstance(node, Parenthesised):
        return constraint_terms(node.inner, scope)
    if is_logical(node):
        if expressions.compile_expression(node, scope).kind != "test":
            raise ScriptError("a constraint needs <=, = or >=")
        listed = f"column({_condition(node, scope)}); coefficient(1)"
        return scope.procedure([listed, f"return 1, {scope.bind(math.inf)}"], *_SINKS)
    assert isinstance(node, Relation)
    signs = node.signs
    sides = node.sides
    if len(signs) > 1:
        if signs not in (("<=", "<="), (">=", ">=")) or varies(sides[::2], scope):
            raise ScriptError("a double inequality needs <= twice or >= twice, and constant ends")
        low, body, high = sides if signs[0] == "<=" else reversed(sides)
        limits = f"{number(low, scope)} - constant, {number(high, scope)} - constant"
        lines = list(_terms(body, scope, "1"))
    else:
        sign = signs[0]
        left, right = sides
        if not varies(left, scope) and varies(right, scope):
            sign = {"<=": ">=", ">=": "<="}.get(sign, sign)
            right, left = sides
        none = scope.bind(float("inf"))
        limits = f"{f'-{none}' if sign == '<=' else '0 - constant'}, "
        limits += none if sign == ">=" else "0 - constant"
        lines = [*_terms(left, scope, "1"), *_terms(right, scope, "-1")]
    return scope.procedure(["constant = 0", *lines, f"return {limits}"], *_SINKS)


def _terms(node: Node, scope: Scope, factor: str) -> Iterator[str]:
    """Yield the lines of code that add `factor` times the node."""
    if not varies(node, scope):
        yield f"constant += {factor} * {number(node, scope)}"
        return
    match node:
        case Parenthesised(inner):
            yield from _terms(inner, scope, factor)
        case Signed(sign, inner):
            yield from _terms(inner, scope, factor if sign == "+" else f"-{factor}")
        case Total(signed):
            for sign, term in signed:
                yield from _terms(term, scope, factor if sign == "+" else f"-{factor}")
        case Binary("*" | "/" as sign, left, right) if not varies(right, scope):
            yield f"{(scaled := scope.fresh())} = {factor} {sign} {number(right, scope)}"
            yield from _terms(left, scope, scaled)
        case Binary("*", left, right) if not varies(left, scope):
            yield f"{(scaled := scope.fresh())} = {factor} * {number(left, scope)}"
            yield from _terms(right, scope, scaled)
        case Iterated("sum", braces, operand) if not varies(braces, scope):
            over = indexing(braces, scope)
            yield from (f"{' ' * depth}{clause}:" for depth, clause in enumerate(over.clauses))
            yield from _indented(_terms(operand, over.scope, factor), len(over.clauses))
        case Conditional(condition, then, otherwise) if not varies(condition, scope):
            yield f"if {expressions.test(condition, scope)}:"
            yield from _indented(_terms(then, scope, factor))
            if otherwise is not None:
                yield "else:"
                yield from _indented(_terms(otherwise, scope, factor))
        case Reference(name, subscripts, None) if not varies(subscripts, scope):
            entity = scope.entity(name, "var")
            key = expressions.subscript(entity, subscripts, scope)
            if entity.is_defined:
                added = scope.call(_defined, scope.bind(entity), key, *_SINKS, factor)
                yield f"constant += {added}"
            else:
                yield f"column({scope.bind(entity.columns)}[{key}]); coefficient({factor})"
        case _:
            number(node, scope)  # its names are checked now; it is refused only if it is generated
            yield f"constant += {scope.call(_listed, _piece(node, scope), *_SINKS, factor)}"


def _indented(lines: Iterator[str], depth: int = 1) -> Iterator[str]:
    return (" " * depth + line for line in lines)


def _defined(variable: Entity, key: Any, *arguments: Any) -> float:
    if key not in variable.domain:
        variable.require(key)
    assert variable.terms is not None
    return variable.terms(*arguments, *key)


def _sum(node: Node, scope: Scope) -> str:
    """Return the code that gives an expression as a sum of logic/terms.py."""
    return scope.call(_collected, scope.bind(expression_terms(node, scope)), *scope.arguments)


def _collected(list_terms: Function, *key: Any) -> terms.Sum:
    columns: list[terms.Term] = []
    coefficients: list[float] = []
    constant = list_terms(columns.append, coefficients.append, 1, *key)
    return terms.Sum.of(zip(columns, coefficients, strict=True), constant)


def _listed(body: terms.Sum, column: Function, coefficient: Function, factor: float) -> float:
    for term, size in body.terms:
        column(term)
        coefficient(factor * size)
    return factor * body.constant


def _piece(node: Node, scope: Scope) -> str:
    """Return the code that gives the sum for a term that is not linear as it stands."""
    match node:
        case FunctionCall("abs", (inner,)):
            return scope.call(terms.absolute, _sum(inner, scope))
        case FunctionCall("max" | "min" as word, items):
            parts = ", ".join(_sums(item, scope) for item in items)
            return scope.call(terms.extreme, "1" if word == "max" else "-1", f"[{parts}]")
        case Iterated("max" | "min" as word, braces, operand):
            return _piece(FunctionCall(word, (Each(braces, (operand,)),)), scope)
        case Binary("less", left, right):
            excess = Total((("+", left), ("-", right)))
            return _piece(FunctionCall("max", (excess, Constant(0))), scope)
        case Binary("*", left, right):
            factors = _sum(left, scope), _sum(right, scope)
            return scope.call(terms.product, *factors, scope.bind(_short(node)))
        case Piecewise(breakpoints, slopes, operand):
            inner, *zero = components(operand)
            if not varies((breakpoints, slopes, *zero), scope):
                return calls.piecewise(node, _sum(inner, scope), scope)
    return scope.call(_nonlinear, scope.bind(node))


def _sums(item: Node, scope: Scope) -> str:
    if not isinstance(item, Each):
        return _sum(item, scope)
    if varies(item.over, scope):
        return scope.call(_nonlinear, scope.bind(item))
    over = indexing(item.over, scope)
    inner = ", ".join(_sums(part, over.scope) for part in item.items)
    return f"*[{over.each('each')} for each in [{inner}]]"


def _condition(node: Node | None, scope: Scope) -> str:
    """Return the code that gives a test as a condition of logic/terms.py."""
    if node is None or not varies(node, scope):
        holds = expressions.test(node, scope) if node else "True"
        return f"({scope.bind(terms.TRUE)} if {holds} else {scope.bind(terms.FALSE)})"
    match node:
        case Parenthesised(inner):
            return _condition(inner, scope)
        case Not(inner):
            return scope.call(terms.negated, _condition(inner, scope))
        case Relation(signs, sides):
            pairs = zip(signs, pairwise(_sum(side, scope) for side in sides), strict=True)
            links = (scope.call(terms.compared, repr(sign), *pair) for sign, pair in pairs)
            return scope.call(terms.joined, "'and'", key_of(links))
        case Binary("and" | "or" as word, left, right):
            parts = key_of(f"lambda: {_condition(part, scope)}" for part in (left, right))
            return scope.call(terms.joined, repr(word), f"(part() for part in {parts})")
        case Iterated("forall" | "exists" as word, braces, operand) if not varies(braces, scope):
            over = indexing(braces, scope)
            parts = f"({over.each(_condition(operand, over.scope))})"
            return scope.call(terms.joined, "'and'" if word == "forall" else "'or'", parts)
        case Binary("<==", left, right):
            return _condition(Implication(right, left, None), scope)
        case Binary("<==>", left, right):
            return _condition(Implication(left, right, Not(right)), scope)
        case Implication(test, then, otherwise) | Conditional(test, then, otherwise) if (
            expressions.compile_expression(node, scope).kind == "test"
        ):
            branches = (f"lambda: {_condition(part, scope)}" for part in (then, otherwise))
            return scope.call(terms.either, _condition(test, scope), *branches)
        case Membership() | Iterated("forall" | "exists"):
            return scope.call(_nonlinear, scope.bind(node))
    return _condition(Relation(("<>",), (node, Constant(0))), scope)


def _short(node: Node) -> str:
    text = spell(node)
    return text if len(text) < 70 else text[:66] + " ..."


def _nonlinear(node: Node) -> NoReturn:
    raise unsupported(f"nonlinear terms, such as {_short(node)}")
