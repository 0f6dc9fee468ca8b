"""printf, print and display, and the files that they are redirected to."""

from collections.abc import Callable, Iterator
from typing import Any, TextIO

from emca.formats.ampl_text import Key, Member, parse_member
from emca.script import expressions
from emca.script.entities import Bindings, Entity, Members, Scope
from emca.script.functions import as_data, precision, sprintf
from emca.script.syntax import Node, ScriptError, Source

Render = Callable[[Bindings], str]


class Outputs:
    def __init__(self, write: Callable[[str], object]) -> None:
        self.write = write
        self._files: dict[str, TextIO] = {}

    def redirect(self, path: str, append: bool, text: str) -> None:
        try:
            if path not in self._files:
                # It stays open, as in AMPL, until `close` or the end.
                self._files[path] = open(path, "a" if append else "w", encoding="utf-8")  # noqa: SIM115
            self._files[path].write(text)
            self._files[path].flush()
        except OSError as error:
            raise ScriptError(f"cannot write {path}: {error.strerror}") from None

    def close(self, path: str | None = None) -> None:
        for name in [name for name in self._files if path in (None, name)]:
            self._files.pop(name).close()


def compile_output(node: Node, source: Source, scope: Scope) -> Render:
    """The text of a printf, print or display statement."""
    braces, arguments, _ = node.children
    over = expressions.indexing(braces, scope)
    nodes = arguments.children if arguments else []
    if node.data == "display":
        return _display(nodes, braces, source, scope)
    values = [expressions.value(argument, over.scope) for argument in nodes]

    def line(b: Bindings) -> str:
        members = [value(b) for value in values]
        if node.data == "printf":
            return sprintf(*members)
        return " ".join(_shown(member, scope, "print") for member in members) + "\n"

    return lambda b: "".join([line(b) for _ in over.members(b)])


def _shown(member: Member, scope: Scope, command: str) -> str:
    digits = parse_member(scope.options.get(f"{command}_precision") or "0")
    if isinstance(member, str) or isinstance(digits, str):
        return as_data(member)
    return as_data(precision(member, int(digits)))


def _display(nodes: list[Node], braces: Node, source: Source, scope: Scope) -> Render:
    """Indexed things come as lists, side by side where they have as many subscripts."""
    over = expressions.indexing(braces, scope)
    items = [(source.text_of(node), _cells(node, over, braces is not None)) for node in nodes]

    def blocks(b: Bindings) -> Iterator[str]:
        tables: dict[int, dict[str, dict[Key, Member]]] = {}
        for label, cells_of in items:
            for key, content in cells_of(b).items():
                if isinstance(content, dict):
                    subscript = f"[{','.join(map(as_data, key))}]" if key else ""
                    yield f"set {label}{subscript} := {_listed(content)};\n\n"
                elif key:
                    tables.setdefault(len(key), {}).setdefault(label, {})[key] = content
                else:
                    yield f"{label} = {_shown(content, scope, 'display')}\n\n"
        yield from (_table(columns, scope) for columns in tables.values())

    return lambda b: "".join(blocks(b))


def _cells(
    node: Node, over: expressions.Indexing, is_indexed: bool
) -> Callable[[Bindings], dict[Key, Any]]:
    entity: Entity | None = None
    if (
        node.data == "reference"
        and node.children[1] is None
        and node.children[2] in (None, ".dual")
    ):
        entity = over.scope.entities.get(node.children[0])
    if entity is not None and entity.subscripts and not is_indexed:
        return lambda _: {key: entity.get(key) for key in entity.domain if entity.has_value(key)}
    expression = expressions.compile_expression(node, over.scope)
    if expression.kind == "test":
        raise ScriptError("a logical expression cannot be displayed")
    return lambda b: {key: expression.evaluate(b) for key in over.members(b)}


def _listed(members: Members) -> str:
    words = (",".join(map(as_data, member)) for member in members)
    return " ".join(f"({w})" if len(m) > 1 else w for w, m in zip(words, members, strict=True))


def _table(columns: dict[str, dict[Key, Member]], scope: Scope) -> str:
    keys = list(dict.fromkeys(key for cells in columns.values() for key in cells))
    if scope.options.get("omit_zero_rows", "0") != "0":
        keys = [key for key in keys if any(cells.get(key) for cells in columns.values())]
    rows = [
        [*map(as_data, key)]
        + [
            _shown(cells[key], scope, "display") if key in cells else "."
            for cells in columns.values()
        ]
        for key in keys
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    head = f"{': ' * (len(columns) > 1)}{' '.join(columns)} :="
    return "\n".join([head, *lines, ";\n\n"])
