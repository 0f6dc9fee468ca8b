"""Calls of built-in functions, as code."""

import re
from collections.abc import Sequence
from functools import partial

from emca.modelling.evaluation import expressions, functions
from emca.modelling.evaluation.expressions import number, set_value, value
from emca.modelling.evaluation.scope import Code, Scope
from emca.modelling.evaluation.sets import indexing
from emca.modelling.logic import terms
from emca.modelling.syntax.command_tree import Declare
from emca.modelling.syntax.tree import (
    Each,
    FunctionCall,
    Node,
    Piecewise,
    ScriptError,
    bare_name,
    components,
    unsupported,
)

_STEPS = {"next": 1, "nextw": 1, "prev": -1, "prevw": -1}
_ON_SETS = {
    **dict.fromkeys(("card", "first", "last", "arity", "indexarity", "alias"), (1,)),
    **dict.fromkeys(("ord", "ord0"), (1, 2)),
    **dict.fromkeys(_STEPS, (1, 2, 3)),
    "member": (2,),
}


@expressions.compile_expression.register
def _call(call: FunctionCall, scope: Scope) -> Code:
    name = call.name
    nodes = call.arguments
    if name in scope.dummies:
        raise ScriptError(f"{name} has been redefined, which hides the built-in function")
    if name in _ON_SETS:
        if len(nodes) not in _ON_SETS[name]:
            raise ScriptError(f"{name} cannot take {len(nodes)} arguments")
        return _on_sets(scope, name, nodes)
    known = functions.NUMERIC | functions.SYMBOLIC | functions.RANDOM
    if name not in known:
        raise unsupported(f"the function {name}")
    function, signature = known[name]
    if name in functions.RANDOM:
        scope.model.warn("random numbers follow option randseed, but are not the ones AMPL draws")
        function = functions.in_domain(name, partial(function, scope.model.random))
    kinds = signature.replace("|", "").replace("*", signature[:1] * len(nodes))
    if not len(re.split(r"[|*]", signature)[0]) <= len(nodes) <= len(kinds):
        raise ScriptError(f"{name} cannot take {len(nodes)} arguments")
    arguments = [
        _argument(node, kind, scope, signature.endswith("*"))
        for node, kind in zip(nodes, kinds, strict=False)
    ]
    kind = "symbol" if name in functions.SYMBOLIC else "number"
    return Code(scope.call(function, *arguments), kind)


@expressions.compile_expression.register
def _piecewise(node: Piecewise, scope: Scope) -> Code:
    body = scope.call(terms.Sum, "()", number(components(node.operand)[0], scope))
    return Code(f"{piecewise(node, body, scope)}.constant")


def piecewise(node: Piecewise, body: str, scope: Scope) -> str:
    """Return the code that applies `<<...>>` to a sum of terms."""
    lists = [
        f"[{', '.join(_argument(item, 'n', scope, True) for item in items)}]"
        for items in (node.breakpoints, node.slopes)
    ]
    _, *zero = components(node.operand)
    if zero[1:]:
        raise ScriptError("<< >> applies to one expression, or to one and the place of its zero")
    return scope.call(terms.piecewise, *lists, body, number(zero[0], scope) if zero else "0")


def _argument(node: Node, kind: str, scope: Scope, may_repeat: bool) -> str:
    if isinstance(node, Each) and may_repeat:
        over = indexing(node.over, scope)
        inner = ", ".join(_argument(item, kind, over.scope, True) for item in node.items)
        return f"*[{over.each('each')} for each in [{inner}]]"
    return number(node, scope) if kind == "n" else value(node, scope)


def _ordered(name: str, members: Code | None) -> Code:
    if members is None:
        raise ScriptError(f"{name} with one argument needs a dummy index that runs over one set")
    if not members.order:
        raise ScriptError(f"{name} needs an ordered set")
    return members


def _on_sets(scope: Scope, name: str, nodes: Sequence[Node]) -> Code:
    if name in ("arity", "indexarity", "alias"):
        return _about_entity(scope, name, nodes[0])
    if name == "card":
        return Code(scope.call(len, set_value(nodes[0], scope).source))
    if name in ("first", "last", "member"):
        members = _ordered(name, set_value(nodes[-1], scope)).source
        ends = {"first": "1", "last": scope.call(len, members)}
        return Code(f"{members}.member({ends.get(name) or number(nodes[0], scope)})", "symbol")
    dummy = scope.dummies.get(bare_name(nodes[0]) or "")
    over = _ordered(name, set_value(nodes[1], scope) if nodes[1:] else dummy and dummy.over)
    member = value(nodes[0], scope)
    if name not in _STEPS:
        return Code(f"{over.source}.{name}({member})")
    by = f"{_STEPS[name]} * {number(nodes[2], scope) if nodes[2:] else 1}"
    wraps = name.endswith("w") or over.order == "circular"
    return Code(f"{over.source}.step({member}, {by}, {wraps})", "symbol")


def _about_entity(scope: Scope, name: str, node: Node) -> Code:
    def about(entity_name: str) -> int | str:
        entity = scope.entity(entity_name)
        if name == "alias":
            return entity.declaration.alias if isinstance(entity.declaration, Declare) else ""
        if name == "indexarity":
            return entity.subscripts
        return entity.dimension if entity.kind == "set" else 0

    given = bare_name(node)
    argument = scope.bind(given) if given in scope.model.entities else value(node, scope)
    return Code(scope.call(about, argument), "symbol")
