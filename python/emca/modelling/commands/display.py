"""display, _display and csvdisplay: their items as columns of values, grouped by subscripts."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from emca.formats.ampl_data import Key, Member, literal
from emca.modelling.commands.items import Bindings
from emca.modelling.commands.printing import Render
from emca.modelling.commands.tables import Column, TableFormat, sorted_keys
from emca.modelling.evaluation.expressions import compile_expression
from emca.modelling.evaluation.references import GENERIC, generic_reader, numbered
from emca.modelling.evaluation.scope import Scope, key_of
from emca.modelling.evaluation.sets import indexing
from emca.modelling.evaluation.text import Numbers, as_data
from emca.modelling.generation import suffixes
from emca.modelling.state.entities import Entity, Function
from emca.modelling.state.members import Members, progression
from emca.modelling.state.model import Model
from emca.modelling.syntax.spelling import spell
from emca.modelling.syntax.tree import Each, Node, Reference, ScriptError, bare_name

_Item = Callable[[Bindings], Iterator[Column]]
_WORD = re.compile(r"(?!(?i:inf|infinity|nan)$)[A-Za-z_]\w*", re.ASCII)


def display(scope: Scope, word: str, nodes: Sequence[Node], outer: Scope) -> Render:
    """Return the function that writes the text of a display command.

    The dummies that `scope` has beyond `outer` are the command's own, and show as values.
    """
    shown = {
        name: scope.arguments.index(dummy.variable)
        for name, dummy in scope.dummies.items()
        if name not in outer.dummies
    }
    compiled = [_item(node, scope, shown) for node in nodes]

    def render(b: Bindings) -> str:
        columns = [column for item in compiled for column in item(b)]
        groups: dict[object, list[Column]] = {}
        for column in columns:
            groups.setdefault(id(column) if column.is_set else len(column.orders), []).append(
                column
            )
        if word == "display":
            return "".join(map(TableFormat(scope.model).text, groups.values()))
        return "".join(_comma_separated(scope.model, word, group) for group in groups.values())

    return render


def _orders(functions: Sequence[Function | None], b: Bindings) -> list[Members | None]:
    return [function and function(*b) for function in functions]


def _sets(label: Callable[[Key], str], sets: dict[Key, Members], size: int) -> Iterator[Column]:
    for key, members in sets.items():
        yield Column(label(key), members, [None] * size, is_set=True)  # type: ignore[arg-type]


def _item(node: Node, scope: Scope, shown: dict[str, int]) -> _Item:
    if isinstance(node, Reference) and node.subscripts is None:
        name = node.name
        suffix = node.suffix
        if name in GENERIC:
            return _generic(scope.model, name, suffix, spell(node))
        if name in scope.model.entities and scope.entity(name).subscripts:
            return _whole(scope.model, scope.entity(name), suffix, spell(node))
    nodes = node.items if isinstance(node, Each) else (node,)
    over = indexing(node.over if isinstance(node, Each) else None, scope)
    codes = [compile_expression(inner, over.scope) for inner in nodes]
    if any(code.kind == "test" for code in codes):
        raise ScriptError("a logical expression cannot be displayed")
    key = key_of(over.variables)
    tables = [scope.function(f"{{{over.each(f'{key}: {code.source}')}}}") for code in codes]
    orders = over.label_orders()
    positions = {
        name: over.variables.index(dummy.variable)
        for name, dummy in over.scope.dummies.items()
        if dummy.variable in over.variables
    }

    def columns(b: Bindings) -> Iterator[Column]:
        known = {name: b[place] for name, place in shown.items()}
        for inner, code, table in zip(nodes, codes, tables, strict=True):

            def label(key: Key, inner: Node = inner) -> str:
                return spell(inner, known | {name: key[place] for name, place in positions.items()})

            if code.kind == "set":
                yield from _sets(label, table(*b), code.dimension or 1)
            else:
                text = bare_name(inner) or spell(inner, known)
                yield Column(text, table(*b), _orders(orders, b))

    return columns


def _generic(model: Model, name: str, suffix: str | None, label: str) -> _Item:
    read = generic_reader(model, name, suffix)

    def columns(_: Bindings) -> Iterator[Column]:
        keys = progression(1, len(numbered(model, GENERIC[name])))
        yield Column(label, {key: read(key) for key in keys}, [None])

    return columns


def _whole(model: Model, entity: Entity, suffix: str | None, label: str) -> _Item:
    is_data = entity.kind in ("set", "param") and not suffix
    read: Any = (
        (lambda e, key: e.values[key]) if is_data else suffixes.reader(model, entity.kind, suffix)
    )

    def columns(_: Bindings) -> Iterator[Column]:
        keys = [key for key in entity.domain if not is_data or entity.has_value(key)]
        cells = {key: read(entity, key) for key in keys or entity.domain}
        if entity.kind == "set":
            yield from _sets(lambda key: f"{label}[{_commas(key)}]", cells, entity.dimension)
        else:
            yield Column(label, cells, _orders(entity.label_orders, ()))

    return columns


def _commas(members: Sequence[Member]) -> str:
    return ",".join(map(as_data, members))


def _exactly(member: Member) -> str:
    """Return a member as text for amplpy, which would read a bare nan, inf or 0x10 as a number."""
    if isinstance(member, str):
        return member if _WORD.fullmatch(member) else literal(member)
    return (
        repr(member) if type(member) is int else literal(member + 0) if member == member else "NaN"
    )


def _comma_separated(model: Model, word: str, group: list[Column]) -> str:
    size = len(group[0].orders)
    is_exact = word == "_display"
    text = _exactly if is_exact else Numbers(model, "csvdisplay").text
    member = _exactly if is_exact else as_data
    values = [] if group[0].is_set else group
    keys = sorted_keys(group) if values else group[0].cells
    lines = [
        ",".join(
            [*map(member, key), *[text(c.cells[key]) if key in c.cells else "." for c in values]]
        )
        for key in keys
    ]
    if word == "_display":
        headings = [column.label.replace("\n", " ") for column in group]
        lines[:0] = f"_display {size} {len(values)} {len(lines)}", *headings
    elif model.number("csvdisplay_header"):
        names = [*(f"index{n}" for n in range(size)), *(column.label for column in values)]
        lines.insert(0, ",".join(f'"{name}"' if "," in name else name for name in names))
    return "".join(f"{line}\n" for line in lines)
