"""Lists of items, each perhaps under an indexing: what print, read, expand and problem take."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from emca.modelling.evaluation import expressions
from emca.modelling.evaluation.references import GENERIC, generic_member, numbered
from emca.modelling.evaluation.scope import Scope
from emca.modelling.evaluation.sets import indexing
from emca.modelling.evaluation.text import as_text
from emca.modelling.state.entities import Function
from emca.modelling.state.problems import Part
from emca.modelling.syntax.spelling import spell
from emca.modelling.syntax.tree import Constant, Each, Node, Nodes, Over, Reference, ScriptError, a

Bindings = tuple[Any, ...]  # the values of a scope's arguments
Action = Callable[[Bindings], None]
_T = TypeVar("_T")


def each(
    nodes: Sequence[Node], scope: Scope, compile_item: Callable[[Node, Scope], Callable[..., _T]]
) -> Callable[[Bindings], Iterator[_T]]:
    """Return a function that yields the items' values.

    An item is evaluated only when it is reached, since `read` gives values as it goes.
    """

    def compiled(node: Node) -> Callable[[Bindings], Iterator[_T]]:
        if not isinstance(node, Each):
            item = compile_item(node, scope)
            return lambda b: iter([item(*b)])
        over = indexing(node.over, scope)
        members = over.members()
        inner = each(node.items, over.scope, compile_item)
        return lambda b: (result for key in members(*b) for result in inner(b + key))

    items = list(map(compiled, nodes))
    return lambda b: (result for item in items for result in item(b))


def under(braces: Over | None, nodes: Nodes) -> Nodes:
    return (Each(braces, nodes),) if braces else nodes


def value(node: Node, scope: Scope) -> Function:
    if isinstance(node, Constant):
        return lambda *_: node.value
    return scope.function(expressions.value(node, scope))


def text(node: Node, scope: Scope) -> Callable[[Bindings], str]:
    evaluate = value(node, scope)
    return lambda b: as_text(evaluate(*b))


def parts(nodes: Sequence[Node], scope: Scope, *kinds: str) -> Callable[[Bindings], Iterator[Part]]:
    """Return a function that yields the entities named, each whole or with a subscript.

    They must be of these kinds.
    """
    listed = each(nodes, scope, lambda node, inner: _part(node, inner, kinds))
    return lambda b: (part for group in listed(b) for part in group)


def _part(node: Node, scope: Scope, kinds: Sequence[str]) -> Callable[..., Sequence[Part]]:
    if not isinstance(node, Reference) or node.suffix:
        raise ScriptError(f"{spell(node)} stands where {a(' or '.join(kinds))} is needed")
    name = node.name
    subscripts = node.subscripts
    if GENERIC.get(name) in kinds and not name.endswith("name"):
        if subscripts is None:
            return lambda *_: numbered(scope.model, GENERIC[name])
        position = value(subscripts[0], scope)
        return lambda *b: [generic_member(scope.model, name, (position(*b),))]
    entity = scope.entity(name, *kinds)
    if subscripts is None:
        return lambda *_: [(entity, None)]
    key_of = scope.function(expressions.subscript(entity, subscripts, scope))

    def one(*b: Any) -> Sequence[Part]:
        if (key := key_of(*b)) not in entity.domain:
            entity.require(key)
        return [(entity, key)]

    return one
