"""Sets, indexings, and the operators that run over them, as code."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import partial, reduce
from itertools import takewhile
from typing import Any, NamedTuple, NoReturn

from emca.formats.ampl_data import Key
from emca.modelling.evaluation import expressions
from emca.modelling.evaluation.expressions import compile_expression, number, set_value
from emca.modelling.evaluation.scope import Code, Dummy, Scope, key_of
from emca.modelling.state import sizes
from emca.modelling.state.entities import Function
from emca.modelling.state.members import Members, in_progression, progression
from emca.modelling.syntax.tree import (
    Braces,
    IntervalSet,
    Iterated,
    Membership,
    Node,
    Over,
    Parenthesised,
    Range,
    ScriptError,
    SetOperation,
    Tuple,
    bare_name,
    components,
)

_REDUCTIONS: dict[str, Function] = {
    "sum": sum,
    "prod": partial(math.prod, start=1.0),  # whole numbers would grow without limit
    "min": partial(min, default=math.inf),
    "max": partial(max, default=-math.inf),
}
_CONNECTIVES = {"union": "or", "inter": "and", "diff": "and not", "symdiff": "!="}


class _Loop(NamedTuple):
    """One set of an indexing."""

    target: str
    source: str
    kind: str  # "alone"; or "range", "slice" or "set", where it may depend on the loops before it

    @property
    def clause(self) -> str:
        return f"for {self.target} in {self.source}"


class Indexing(NamedTuple):
    outer: Scope
    scope: Scope  # with the new dummies
    clauses: list[str]  # "for ... in ..." and "if ...", outermost first
    loops: list[_Loop]
    variables: list[str]  # one for each component of a member
    tests: list[str]  # together: whether the variables hold a member
    orders: list[Code | None]  # for each component, the ordered set that it runs over
    order: str = ""
    factors: tuple[Code, ...] | None = ()  # the sets, if the indexing is their plain product

    def each(self, source: str) -> str:
        """Return the inside of a comprehension that evaluates `source` for each member."""
        return f"{source} {' '.join(self.clauses)}"

    def set_of(self, key: str) -> str:
        return self.outer.call(Members, f"{{{self.each(f'{key}: None')}}}")

    def members(self) -> Function:
        return self.outer.function(self.set_of(key_of(self.variables)))

    def extents(self) -> Function | None:
        """Return a function whose values show cheaply that the indexing has only grown, or None."""
        if not self.factors or any(code.test_for and not code.limits for code in self.factors):
            return None
        return self.outer.function(key_of(code.limits or code.source for code in self.factors))

    def label_orders(self) -> list[Function | None]:
        return [code and self.outer.function(code.source) for code in self.orders]


def indexing(braces: Over | None, scope: Scope) -> Indexing:
    """Return the loops and tests of an indexing such as `{i in I, (i, j) in S: test}`.

    None, for a statement with no indexing, gives a loop that runs once.
    """
    over = Indexing(scope, scope, [], [], [], [], [])
    items: Sequence[Node]
    condition = braces.condition if braces else None
    if isinstance(braces, Braces):
        items = (braces,) if _is_literal(braces, scope) else braces.items
    else:
        items = ()
        over.clauses.append("for _ in (0,)")
    for item in items:
        over = _with_item(over, item)
    if condition:
        over = over._replace(factors=None)
        over.tests.append(expressions.test(condition, over.scope))
        over.clauses.append(f"if {over.tests[-1]}")
    if len(items) > 1:
        first = _within_limits(over, bool(condition))
        over.clauses[0] = over.loops[0]._replace(source=first).clause
    return over if len(items) == 1 else over._replace(order="")


def _within_limits(over: Indexing, has_condition: bool) -> str:
    """Return code that gives the first set, after it has checked the size of the indexing."""
    scope = over.outer
    first = over.loops[0]
    loops = [first, *takewhile(lambda loop: loop.kind != "slice", over.loops[1:])]
    if len(loops) == 2 and loops[1].kind == "set":
        loops.pop()  # to count it could take as long as to go through it
    steps = []
    for n, loop in enumerate(loops[1:], 1):
        size = scope.call(len, loop.source)
        before = " ".join(earlier.clause for earlier in loops[:n])
        parts = f"n * {size}" if loop.kind == "alone" else f"({size} {before})"
        steps.append(f"lambda n: {parts}")
    has_all_steps = len(loops) == len(over.loops)
    if has_all_steps and not has_condition:
        return scope.call(sizes.counted, first.source, *steps)
    listing = f"lambda some: (1 for {first.target} in some {' '.join(over.clauses[1:])})"
    return scope.call(sizes.sampled, first.source, listing, str(has_all_steps), *steps)


def _unbuilt(scope: Scope, members: Code) -> str:
    """Return the code of a set, or for a range that of its numbers, which take no room."""
    return scope.bind(sizes.numbers) + members.limits if members.limits else members.source


def _is_literal(braces: Braces, scope: Scope) -> bool:
    """Return whether braces list members, rather than sets."""
    match braces.items[0] if braces.items else None:
        case None | Tuple():
            return True
        case Membership("in") | Braces():
            return False
    return not braces.condition and compile_expression(braces.items[0], scope).kind != "set"


def _with_item(over: Indexing, item: Node) -> Indexing:
    scope = over.scope
    pattern: Sequence[Node] = ()
    if isinstance(item, Membership) and item.word == "in" and not item.negated:
        pattern = components(item.left.inner if isinstance(item.left, Parenthesised) else item.left)
        item = item.right
    members = set_value(item, scope, len(pattern))
    dummies: dict[str, Dummy] = {}
    fixed: dict[int, str] = {}
    slots = [scope.fresh() for _ in range(len(pattern) or members.dimension or 1)]
    for place, node in enumerate(pattern):
        name = bare_name(node)
        if name is not None and (len(pattern) == 1 or not scope.is_bound(name)):
            scope.with_dummies(dummies, ()).require_free(name)
            dummies[name] = Dummy(slots[place], members if len(pattern) == 1 else None)
        else:
            fixed[place] = expressions.value(node, scope)
    if pattern and not dummies:
        raise ScriptError("this indexing has no new dummy index: all its names are already in use")
    source = _unbuilt(scope, members)
    if fixed:
        source += f".slice({tuple(fixed)}, {key_of(fixed.values())})"
    variables = [slot for place, slot in enumerate(slots) if place not in fixed]
    stands_alone = not any(variable in source for variable in over.variables)
    kind = "slice" if fixed else "alone" if stands_alone else "range" if members.limits else "set"
    over.loops.append(_Loop(slots[0] if members.limits else key_of(slots), source, kind))
    over.clauses.append(over.loops[-1].clause)
    over.tests.append(members.holds([fixed.get(place, slot) for place, slot in enumerate(slots)]))
    over.orders.extend([members if members.order and stands_alone else None] * len(variables))
    over.variables.extend(variables)
    is_factor = over.factors is not None and stands_alone and not fixed
    return over._replace(
        scope=scope.with_dummies(dummies, variables),
        order=members.order,
        factors=(*(over.factors or ()), members) if is_factor else None,
    )


@compile_expression.register
def _braces(braces: Braces, scope: Scope) -> Code:
    items = braces.items
    if not _is_literal(braces, scope):
        over = indexing(braces, scope)
        if len(items) == 1 and not isinstance(items[0], Membership) and braces.condition is None:
            return set_value(items[0], scope)
        return Code(over.set_of(key_of(over.variables)), "set", len(over.variables), over.order)
    keys = [expressions.member(item, scope) for item in items]
    if len(set(map(len, keys))) > 1:
        raise ScriptError("the members of a set must have the same dimension")
    source = scope.call(Members, f"{{{', '.join(f'{key_of(key)}: None' for key in keys)}}}")
    return Code(source, "set", len(keys[0]) if keys else None)


def _intersection(sets: Iterable[Members]) -> Members:
    sets = iter(sets)
    if (first := next(sets, None)) is None:
        raise ScriptError("inter runs over an empty set")
    return reduce(Members.inter, sets, first)


def _union(sets: Iterable[Collection[Any]]) -> Members:
    held = []
    size = 0
    for members in sets:
        held.append(members)
        sizes.require_size(size := size + len(members))
    return Members({key: None for members in held for key in _keys(members)})


def _product(*sets: Collection[Any]) -> Members:
    sizes.require_size(size := math.prod(map(len, sets)))
    keys: list[Key] = [()] if size else []
    for members in sets if size else ():
        rights = list(_keys(members))
        keys = [left + right for left in keys for right in rights]
    return Members(dict.fromkeys(keys))


def _keys(unbuilt: Collection[Any]) -> Iterable[Key]:
    return unbuilt if isinstance(unbuilt, Members) else zip(unbuilt)


@compile_expression.register
def _iterated(node: Iterated, scope: Scope) -> Code:
    word = node.word
    operand = node.operand
    over = indexing(node.over, scope)
    if word in _REDUCTIONS:
        return Code(scope.call(_REDUCTIONS[word], f"[{over.each(number(operand, over.scope))}]"))
    if word in ("exists", "forall"):
        tests = over.each(expressions.test(operand, over.scope))
        return Code(scope.call(any if word == "exists" else all, tests), "test")
    if word == "setof":
        member = expressions.member(operand, over.scope)
        return Code(over.set_of(key_of(member)), "set", len(member))
    part = set_value(operand, over.scope)
    if word == "union":
        return Code(scope.call(_union, over.each(_unbuilt(scope, part))), "set", part.dimension)
    return Code(scope.call(_intersection, over.each(part.source)), "set", part.dimension)


@compile_expression.register
def _set_operation(node: SetOperation, scope: Scope) -> Code:
    sign = node.sign
    first = set_value(node.left, scope)
    second = set_value(node.right, scope, None if sign == "cross" else first.dimension)
    split = first.dimension or 1
    dimension = first.dimension or second.dimension

    def test_for(member: Sequence[str]) -> str:
        if sign == "cross":
            return f"({first.holds(member[:split])} and {second.holds(member[split:])})"
        return f"({first.holds(member)} {_CONNECTIVES[sign]} {second.holds(member)})"

    if sign == "cross":
        factors = (*(first.factors or (first,)), *(second.factors or (second,)))
        source = scope.call(_product, *(_unbuilt(scope, factor) for factor in factors))
        return Code(source, "set", split + (second.dimension or 1), "", test_for, factors=factors)
    source = f"{first.source}.{sign}({second.source})"
    if sign in ("inter", "diff") and second.test_for:  # which may be infinite, or large
        slots = [scope.fresh() for _ in range(dimension or 1)]
        kept = f"{'not ' if sign == 'diff' else ''}{second.holds(slots)}"
        key = key_of(slots)
        source = scope.call(Members, f"{{{key}: None for {key} in {first.source} if {kept}}}")
    order = first.order if sign in ("diff", "inter") else ""
    return Code(source, "set", dimension, order, test_for)


@compile_expression.register
def _range(node: Range, scope: Scope) -> Code:
    limits = [number(limit, scope) for limit in (node.first, node.last, node.step) if limit]

    def test_for(member: Sequence[str]) -> str:
        return scope.call(in_progression, *member, *limits)

    return Code(scope.call(progression, *limits), "set", 1, "ordered", test_for, key_of(limits))


def _endless() -> NoReturn:
    raise ScriptError("an interval or another infinite set cannot be listed")


def infinite_set(scope: Scope, word: str) -> Code:
    """Return the code of all numbers for "interval", of all whole ones for "integer".

    Any other word gives every number and string.
    """

    def test_for(member: Sequence[str]) -> str:
        if word not in ("interval", "integer"):
            return "True"
        tests = [f"{scope.call(type, member[0])} is not {scope.bind(str)}"]
        if word == "integer":
            tests.append(f"{member[0]} % 1 == 0")
        return f"({' and '.join(tests)})"

    return Code(scope.call(_endless), "set", 1, "ordered", test_for)


@compile_expression.register
def _interval(node: IntervalSet, scope: Scope) -> Code:
    whole = infinite_set(scope, node.word)
    low = number(node.low, scope)
    high = number(node.high, scope)
    above, below = ("<=" if bracket in "[]" else "<" for bracket in (node.opening, node.closing))

    def test_for(member: Sequence[str]) -> str:
        return f"({whole.holds(member)} and {low} {above} {member[0]} {below} {high})"

    return whole._replace(test_for=test_for)


def is_within(part: str, dimension: int, whole: Code, scope: Scope) -> str:
    if whole.test_for is None:
        return f"({part}.keys() <= {whole.source}.keys())"
    slots = [scope.fresh() for _ in range(dimension)]
    return scope.call(all, f"[{whole.holds(slots)} for {key_of(slots)} in {part}]")


@compile_expression.register
def _membership(node: Membership, scope: Scope) -> Code:
    if node.word == "in":
        member = expressions.member(node.left, scope)
        holds = set_value(node.right, scope, len(member)).holds(member)
    else:
        part = set_value(node.left, scope)
        whole = set_value(node.right, scope, part.dimension)
        holds = is_within(part.source, part.dimension or whole.dimension or 1, whole, scope)
    return Code(f"(not {holds})" if node.negated else holds, "test")
