"""The phrases that follow the name in a declaration of a set, a parameter or a variable."""

import math
from collections.abc import Sequence

from emca.modelling.evaluation import expressions, linear
from emca.modelling.evaluation.expressions import PYTHON_RELATIONS, number, set_value
from emca.modelling.evaluation.scope import Scope
from emca.modelling.evaluation.sets import is_within
from emca.modelling.state.entities import Entity, Function
from emca.modelling.state.members import Members, display_order
from emca.modelling.syntax.command_tree import Phrase
from emca.modelling.syntax.spelling import spell
from emca.modelling.syntax.tree import (
    Constant,
    IntervalSet,
    Node,
    ScriptError,
    bare_name,
    unsupported,
)

_Phrases = Sequence[Phrase]
_FORMULAS = ("=", ":=", "default")
_CHECKED = "checked"  # in a restriction: the value that is being checked


def apply(entity: Entity, phrases: _Phrases, scope: Scope) -> None:
    if sum(word in _FORMULAS for word, _ in phrases) > 1:
        raise ScriptError(f"{entity.name} can have only one of =, := and default")
    limits = [node for word, node in phrases if entity.kind != "var" or word not in _FORMULAS]
    if linear.varies(tuple(limits), scope):
        raise ScriptError(
            f"the declaration of {entity.kind} {entity.name} cannot involve variables; "
            "their current values are name.val"
        )
    {"set": _set, "var": _var}.get(entity.kind, _param)(entity, phrases, scope)


def stand_for(entity: Entity, node: Node, scope: Scope) -> None:
    """Give an objective or a defined variable both the terms and the value of an expression."""
    entity.is_defined = True
    entity.terms = linear.expression_terms(node, scope)
    entity.formula = scope.function(number(node, scope))


def _restrict(entity: Entity, word: str, node: Node | None, test: str, scope: Scope) -> None:
    description = f"{word} {spell(node)}" if node else word
    entity.restrictions.append((description, scope.function(test, _CHECKED)))


def _set(entity: Entity, phrases: _Phrases, scope: Scope) -> None:
    dimension = None
    # The dimension and the order come first: a recursive definition needs them.
    for word, node in sorted(
        phrases, key=lambda phrase: (phrase[0] != "dimen", phrase[0] in _FORMULAS)
    ):
        if word == "dimen":
            if not isinstance(node, Constant) or node.value not in range(1, 21):
                raise ScriptError("dimen needs a whole number from 1 to 20")
            dimension = int(node.value)
        elif word in ("ordered", "circular"):
            entity.order = word
        elif node and word.startswith("by"):
            entity.arrange = _arrangement(entity, node, word != "by", scope)
        elif node and word in ("within", "in", *_FORMULAS):
            members = set_value(node, scope, dimension)
            dimension = dimension or members.dimension
            if word in _FORMULAS:
                entity.formula = scope.function(members.source)
                entity.is_defined = word != "default"
                if entity.is_defined:
                    entity.order = entity.order or members.order
            else:
                _restrict(
                    entity,
                    "within",
                    node,
                    is_within(_CHECKED, dimension or 1, members, scope),
                    scope,
                )
        else:
            raise ScriptError(f"a set cannot have the attribute {word}")
        entity.dimension = dimension or 1
    if entity.order and entity.dimension > 1:
        raise ScriptError("only a set of dimension 1 can be ordered")


def _arrangement(entity: Entity, node: Node, backwards: bool, scope: Scope) -> Function:
    whole = set_value(node, scope, 1)
    if not whole.order:
        raise ScriptError(f"{entity.name} cannot be ordered by {spell(node)}, which has no order")
    _restrict(entity, "within", node, is_within(_CHECKED, 1, whole, scope), scope)
    is_infinite = isinstance(node, IntervalSet) or (whole.test_for is not None and bare_name(node))
    rank = scope.function(scope.bind(display_order) if is_infinite else f"{whole.source}.ord")

    def arrange(members: Members, *key: object) -> Members:
        place = rank(*key)
        return Members(dict.fromkeys(sorted(members, key=lambda m: place(*m), reverse=backwards)))

    return arrange


def _param(entity: Entity, phrases: _Phrases, scope: Scope) -> None:
    entity.is_symbolic = any(word == "symbolic" for word, _ in phrases)
    for word, node in phrases:
        if node and word in _FORMULAS:
            entity.formula = scope.function(expressions.value(node, scope))
            entity.is_defined = word != "default"
        elif node and word in PYTHON_RELATIONS:
            test = f"{_CHECKED} {PYTHON_RELATIONS[word]} {expressions.value(node, scope)}"
            _restrict(entity, word, node, test, scope)
        elif node and word in ("in", "within"):
            _restrict(entity, "in", node, set_value(node, scope, 1).holds([_CHECKED]), scope)
        elif word == "integer":
            _restrict(entity, word, None, f"not +{_CHECKED} % 1 > 0", scope)
        elif word in ("binary", "logical"):
            _restrict(entity, word, None, f"{_CHECKED} in (0, 1)", scope)
        elif word != "symbolic":
            raise ScriptError(f"a {entity.kind} cannot have the attribute {word}")


def _var(entity: Entity, phrases: _Phrases, scope: Scope) -> None:
    lower: list[str] = []
    upper: list[str] = []
    for word, node in phrases:
        if node and word in ("=", "=="):
            if len(phrases) > 1:
                raise ScriptError(
                    f"{entity.name} is defined with =, and can have no other attribute"
                )
            return stand_for(entity, node, scope)
        if node and word in (":=", "default"):
            entity.formula = scope.function(number(node, scope))
        elif node and word in (">=", "<="):
            (lower if word == ">=" else upper).append(number(node, scope))
        elif word in ("integer", "binary"):
            entity.is_integer = True
            if word == "binary":
                lower.append("0")
                upper.append("1")
        elif node and word == "in":
            ends = _ends(entity, node, scope)
            lower.append(ends[0])
            upper.append(ends[1])
        elif word in ("<", ">"):
            raise ScriptError(f"a variable's bound cannot be strict; use {word}=")
        else:
            raise ScriptError(f"a variable cannot have the attribute {word}")
    entity.bounds = scope.function(
        ", ".join(
            scope.call(pick, *ends) if len(ends) > 1 else ends[0] if ends else scope.bind(none)
            for ends, pick, none in ((lower, max, -math.inf), (upper, min, math.inf))
        )
    )


def _ends(entity: Entity, node: Node, scope: Scope) -> tuple[str, str]:
    """Return the bounds that `in` gives a variable, whose set must be of one piece."""
    if isinstance(node, IntervalSet) and (node.opening, node.closing) == ("[", "]"):
        entity.is_integer |= node.word == "integer"
        return number(node.low, scope), number(node.high, scope)
    entity.is_integer = True
    ends = scope.call(_whole_range, set_value(node, scope, 1).source)
    return f"{ends}[0]", f"{ends}[1]"


def _whole_range(members: Members) -> tuple[float, float]:
    numbers = sorted(+member for (member,) in members)  # type: ignore[operator]
    if not numbers or any(n % 1 for n in numbers) or numbers[-1] - numbers[0] >= len(numbers):
        raise unsupported("a variable in a set with gaps")
    return numbers[0], numbers[-1]
