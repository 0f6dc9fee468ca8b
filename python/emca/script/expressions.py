"""Expressions, compiled to closures. Names and kinds are checked before anything runs."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from emca.formats.ampl_text import Key, parse_member
from emca.script import functions
from emca.script.entities import Bindings, Entity, Evaluate, Members, Scope
from emca.script.syntax import Node, ScriptError, unsupported

_LONGEST_RANGE = 10_000_000


class Expression(NamedTuple):
    evaluate: Evaluate
    kind: str = "value"  # or "test", "set"
    dimension: int | None = None  # of a set; None for {}, which fits any
    is_ordered: bool = False


class Indexing(NamedTuple):
    members: Callable[[Bindings], Iterator[Key]]  # binds the dummies as it goes
    scope: Scope
    dimension: int
    is_ordered: bool


def compile_expression(node: Node, scope: Scope) -> Expression:
    if node.data == "tuple":
        raise ScriptError("a tuple can only be a member of a set")
    return _RULES[node.data](scope, *node.children)


def _of_kind(node: Node, scope: Scope, kind: str) -> Expression:
    expression = compile_expression(node, scope)
    if expression.kind != kind:
        names = {"value": "a number or a string", "set": "a set", "test": "a logical expression"}
        raise ScriptError(f"{names[expression.kind]} stands where {names[kind]} is needed")
    return expression


def value(node: Node, scope: Scope) -> Evaluate:
    return _of_kind(node, scope, "value").evaluate


def set_value(node: Node, scope: Scope, dimension: int | None = None) -> Expression:
    expression = _of_kind(node, scope, "set")
    if dimension and expression.dimension not in (None, dimension):
        raise ScriptError(f"a set of dimension {expression.dimension} meets one of {dimension}")
    return expression


def test(node: Node, scope: Scope) -> Evaluate:
    expression = compile_expression(node, scope)
    if expression.kind == "set":
        raise ScriptError("a set stands where a logical expression is needed")
    evaluate = expression.evaluate
    return evaluate if expression.kind == "test" else lambda b: evaluate(b) - 0 != 0


def _components(node: Node) -> list[Node]:
    return node.children if node.data == "tuple" else [node]


def _key(nodes: list[Node], scope: Scope) -> Evaluate:
    parts = [value(node, scope) for node in nodes]
    if len(parts) == 1:
        only = parts[0]
        return lambda b: (only(b),)
    return lambda b: tuple([part(b) for part in parts])


def subscript_of(entity: Entity, subscripts: Node, scope: Scope) -> Evaluate:
    nodes = subscripts.children if subscripts else []
    if len(nodes) != entity.subscripts:
        raise ScriptError(f"{entity.name} needs {entity.subscripts} subscripts, not {len(nodes)}")
    return _key(nodes, scope)


def bare_name(node: Node) -> str | None:
    is_bare = node.data == "reference" and node.children[1:] == [None, None]
    return str(node.children[0]) if is_bare else None


def indexing(braces: Node, scope: Scope) -> Indexing:
    """`{i in I, (i, j) in S: test}`. None, for a statement with no indexing, runs once."""
    if braces is None:
        return Indexing(lambda _: iter([()]), scope, 0, False)
    items, condition = braces.children
    parts, dimension, ordered = [], 0, False
    for item in items.children if items else []:
        pattern: list[Node] = []
        if item.data == "is_in" and item.children[1] is None:
            pattern, item = _components(item.children[0]), item.children[3]
        members = set_value(item, scope, len(pattern))
        new, fixed = _split_pattern(pattern, scope)
        scope = replace(scope, dummies=scope.dummies | set(new.values()))
        parts.append(_binder(members.evaluate, new, fixed))
        dimension += len(new) or members.dimension or 1
        ordered = members.is_ordered and len(parts) == 1
    keep = test(condition, scope) if condition else None

    def combinations(b: Bindings, depth: int = 0, prefix: Key = ()) -> Iterator[Key]:
        for key in parts[depth](b) if parts else ():
            if depth + 1 < len(parts):
                yield from combinations(b, depth + 1, prefix + key)
            elif keep is None or keep(b):
                yield prefix + key

    return Indexing(combinations, scope, dimension, ordered)


def _split_pattern(pattern: list[Node], scope: Scope) -> tuple[dict[int, str], dict[int, Evaluate]]:
    """The new dummies by position, and the bound parts, which make a slice."""
    new: dict[int, str] = {}
    fixed = {}
    for position, node in enumerate(pattern):
        name = bare_name(node)
        if name is not None and (len(pattern) == 1 or not scope.is_bound(name)):
            replace(scope, dummies=scope.dummies | set(new.values())).require_free(name)
            new[position] = name
        else:
            fixed[position] = value(node, scope)
    if pattern and not new:
        raise ScriptError("this indexing has no new dummy index: all its names are already in use")
    return new, fixed


def _binder(
    members: Evaluate, new: dict[int, str], fixed: dict[int, Evaluate]
) -> Callable[[Bindings], Iterator[Key]]:
    names = list(new.values())

    def bind(b: Bindings) -> Iterator[Key]:
        keys = members(b)
        if fixed:
            for position, part in fixed.items():
                wanted = part(b)
                keys = [key for key in keys if key[position] == wanted]
            keys = [tuple([key[position] for position in new]) for key in keys]
        for key in keys:
            b.update(zip(names, key))  # noqa: B905 (a set with no dummies binds nothing)
            yield key

    return bind


def _reference(scope: Scope, name: Node, subscripts: Node, suffix: Node) -> Expression:
    name = str(name)
    if name not in scope.entities and scope.is_bound(name):
        if subscripts or suffix:
            raise ScriptError(f"{name} takes no subscript or suffix")
        builtin = scope.builtins.get(name)
        return Expression((lambda _: builtin()) if builtin else lambda b: b[name])
    if name.startswith("_"):
        raise unsupported(f"the built-in {name}")
    entity = scope.entity(name)
    key, get = subscript_of(entity, subscripts, scope), entity.get
    if suffix == ".bestbound" and entity.kind == "objective":
        if "bestbound" not in scope.suffixes:
            raise ScriptError("bad suffix .bestbound; declare it first: suffix bestbound OUT;")
        return Expression(lambda b: entity.suffixes.get(("bestbound", key(b)), 0))
    if suffix and (entity.kind, suffix) not in _PLAIN_SUFFIXES:
        raise unsupported(f"the suffix {suffix} on a {entity.kind}")
    if entity.kind == "set":
        return Expression(lambda b: get(key(b)), "set", entity.dimension, entity.is_ordered)
    return Expression(lambda b: get(key(b)))


_PLAIN_SUFFIXES = {("constraint", ".dual"), ("var", ".val"), ("objective", ".val")}


def _call(scope: Scope, name: Node, *nodes: Node) -> Expression:
    if name in scope.entities or name in scope.dummies:
        raise ScriptError(f"{name} has been redefined, which hides the built-in function")
    if name not in functions.FUNCTIONS:
        raise unsupported(f"the function {name}")
    function, signature = functions.FUNCTIONS[name]
    required = re.split(r"[|*]", signature)[0]
    kinds = signature.replace("|", "").replace("*", "v" * len(nodes))
    if not len(required) <= len(nodes) <= len(kinds):
        raise unsupported(f"{name} with {len(nodes)} arguments")
    arguments = []
    for node, kind in zip(nodes, kinds, strict=False):
        argument = _of_kind(node, scope, "value" if kind == "v" else "set")
        if kind == "o" and not argument.is_ordered:
            raise ScriptError(f"{name} needs an ordered set")
        arguments.append(argument.evaluate)
    return Expression(lambda b: function(*[argument(b) for argument in arguments]))


def _binary(operation: Callable[[Any, Any], Any], left: Evaluate, right: Evaluate) -> Evaluate:
    return lambda b: operation(left(b), right(b))


def _arithmetic(scope: Scope, left: Node, sign: Node, right: Node) -> Expression:
    return Expression(_binary(functions.ARITHMETIC[sign], value(left, scope), value(right, scope)))


def _compare(scope: Scope, left: Node, sign: Node, right: Node) -> Expression:
    if {left.data, right.data} == {"option_value", "number"}:
        raise ScriptError("an option's value is a string; convert it with num()")
    comparison = functions.COMPARISONS[sign]
    return Expression(_binary(comparison, value(left, scope), value(right, scope)), "test")


def _concatenate(scope: Scope, left: Node, right: Node) -> Expression:
    first, second = value(left, scope), value(right, scope)
    return Expression(lambda b: functions.as_text(first(b)) + functions.as_text(second(b)))


def _signed(scope: Scope, sign: Node, operand: Node) -> Expression:
    number = value(operand, scope)
    return Expression((lambda b: -number(b)) if sign == "-" else lambda b: +number(b))


def _either(scope: Scope, left: Node, right: Node) -> Expression:
    first, second = test(left, scope), test(right, scope)
    return Expression(lambda b: first(b) or second(b), "test")


def _both(scope: Scope, left: Node, right: Node) -> Expression:
    first, second = test(left, scope), test(right, scope)
    return Expression(lambda b: first(b) and second(b), "test")


def _negation(scope: Scope, *nodes: Node) -> Expression:
    holds = test(nodes[-1], scope)
    return Expression(lambda b: not holds(b), "test")


def _is_in(scope: Scope, left: Node, negated: Node, _: Node, right: Node) -> Expression:
    key = _key(_components(left), scope)
    members, wanted = set_value(right, scope, len(_components(left))).evaluate, negated is None
    return Expression(lambda b: (key(b) in members(b)) == wanted, "test")


def _is_within(scope: Scope, left: Node, negated: Node, _: Node, right: Node) -> Expression:
    part = set_value(left, scope)
    whole, wanted = set_value(right, scope, part.dimension).evaluate, negated is None
    return Expression(lambda b: (part.evaluate(b).keys() <= whole(b).keys()) == wanted, "test")


def _reduction(scope: Scope, name: Node, braces: Node, operand: Node) -> Expression:
    over, is_test = indexing(braces, scope), name in ("exists", "forall")
    term, reduce = (test if is_test else value)(operand, over.scope), functions.REDUCTIONS[name]
    members = over.members
    return Expression(lambda b: reduce(term(b) for _ in members(b)), "test" if is_test else "value")


def _conditional(scope: Scope, condition: Node, then: Node, otherwise: Node) -> Expression:
    holds, first = test(condition, scope), compile_expression(then, scope)
    if otherwise is None and first.kind != "value":
        raise ScriptError("an if that gives a set needs an else")
    second = _of_kind(otherwise, scope, first.kind) if otherwise else Expression(lambda _: 0)
    return Expression(
        lambda b: first.evaluate(b) if holds(b) else second.evaluate(b),
        first.kind,
        first.dimension or second.dimension,
        first.is_ordered and second.is_ordered,
    )


def _set_operation(scope: Scope, left: Node, sign: Node, right: Node) -> Expression:
    first = set_value(left, scope)
    second = set_value(right, scope, None if sign == "cross" else first.dimension)
    dimension = first.dimension or second.dimension
    if sign == "cross":
        dimension = (first.dimension or 1) + (second.dimension or 1)
    evaluate = _binary(functions.SET_OPERATIONS[sign], first.evaluate, second.evaluate)
    return Expression(evaluate, "set", dimension, first.is_ordered and sign == "diff")


def _progression(scope: Scope, *nodes: Node) -> Expression:
    limits = [value(node, scope) for node in nodes if node is not None]

    def members(b: Bindings) -> Members:
        first, last, step = ([limit(b) for limit in limits] + [1])[:3]
        if (last - first) / step > _LONGEST_RANGE:
            raise unsupported(f"a range of more than {_LONGEST_RANGE:,} members")
        return {(first + n * step,): None for n in range(math.floor((last - first) / step) + 1)}

    return Expression(members, "set", 1, True)


def _setof(scope: Scope, braces: Node, member: Node) -> Expression:
    over = indexing(braces, scope)
    key, size = _key(_components(member), over.scope), len(_components(member))
    return Expression(lambda b: {key(b): None for _ in over.members(b)}, "set", size)


def _union_of(scope: Scope, _: Node, braces: Node, operand: Node) -> Expression:
    over = indexing(braces, scope)
    part = set_value(operand, over.scope)

    def members(b: Bindings) -> Members:
        return {member: None for _ in over.members(b) for member in part.evaluate(b)}

    return Expression(members, "set", part.dimension)


def _braces(scope: Scope, items: Node, condition: Node) -> Expression:
    """A list of members, or an indexing expression that stands for its set."""
    if items is None:
        return Expression(lambda _: {}, "set")
    head = items.children[0]
    is_indexing = head.data == "is_in" or condition is not None
    if is_indexing or (head.data != "tuple" and compile_expression(head, scope).kind == "set"):
        over = indexing(type(items)("braces", [items, condition]), scope)
        return Expression(
            lambda b: dict.fromkeys(over.members(b)), "set", over.dimension, over.is_ordered
        )
    if len({len(_components(item)) for item in items.children}) > 1:
        raise ScriptError("the members of a set must have the same dimension")
    keys = [_key(_components(item), scope) for item in items.children]
    return Expression(lambda b: {key(b): None for key in keys}, "set", len(_components(head)))


def _constant(_: Scope, token: Node) -> Expression:
    member = parse_member(str(token))
    return Expression(lambda _: member)


_RULES: dict[str, Callable[..., Expression]] = {
    "arithmetic": _arithmetic,
    "both": _both,
    "braces": _braces,
    "call": _call,
    "compare": _compare,
    "concatenate": _concatenate,
    "conditional": _conditional,
    "either": _either,
    "is_in": _is_in,
    "is_within": _is_within,
    "negation": _negation,
    "number": _constant,
    "option_value": lambda scope, name: Expression(lambda _: scope.options.get(name[1:], "")),
    "parenthesised": lambda scope, inner: compile_expression(inner, scope),
    "progression": _progression,
    "quantified": _reduction,
    "reduction": _reduction,
    "reference": _reference,
    "set_operation": _set_operation,
    "setof": _setof,
    "signed": _signed,
    "string": _constant,
    "union_of": _union_of,
}
