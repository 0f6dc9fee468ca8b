"""Expressions in variables, as code that lists their terms.

The compiled function takes two callables, for a term's column and its coefficient, and then the
subscripts. Every part that holds no variable is left to expressions.py.
"""

from collections.abc import Iterator
from typing import Any, NoReturn

from emca.modelling.evaluation import expressions
from emca.modelling.evaluation.expressions import number
from emca.modelling.evaluation.scope import Scope
from emca.modelling.evaluation.sets import indexing
from emca.modelling.state.entities import Entity, Function
from emca.modelling.syntax.spelling import spell
from emca.modelling.syntax.tree import (
    Binary,
    Conditional,
    Iterated,
    Node,
    Parenthesised,
    Reference,
    Relation,
    ScriptError,
    Signed,
    Total,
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


def constraint_terms(node: Node, scope: Scope) -> Function:
    """Return the function that lists a constraint's terms, and gives the limits of its body.

    The body is the terms in variables, on whichever side they stand.
    """
    if isinstance(node, Parenthesised):
        return constraint_terms(node.inner, scope)
    if not isinstance(node, Relation):
        if expressions.compile_expression(node, scope).kind == "test":
            raise unsupported("logical constraints (or, and, not, exists, forall)")
        raise ScriptError("a constraint needs <=, = or >=")
    signs = node.signs
    sides = node.sides
    if "<>" in signs:
        raise unsupported("logical constraints (<>)")
    if not {*signs} <= {"<=", "=", ">="}:
        raise ScriptError("a constraint cannot be a strict inequality; use <= or >=")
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
        case Total(terms):
            for sign, term in terms:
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
            yield scope.call(_nonlinear, scope.bind(node))


def _indented(lines: Iterator[str], depth: int = 1) -> Iterator[str]:
    return (" " * depth + line for line in lines)


def _defined(variable: Entity, key: Any, *arguments: Any) -> float:
    if key not in variable.domain:
        variable.require(key)
    assert variable.terms is not None
    return variable.terms(*arguments, *key)


def _nonlinear(node: Node) -> NoReturn:
    text = spell(node)
    raise unsupported(f"nonlinear terms, such as {text if len(text) < 70 else text[:66] + ' ...'}")
