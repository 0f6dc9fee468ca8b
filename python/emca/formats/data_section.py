"""AMPL's data mode: numbers and symbols, lists, tables, (tr), slices and defaults.

The parser remembers each value's line.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import islice, takewhile
from typing import Any, Literal, NoReturn

from emca.errors import InputError
from emca.formats.ampl_data import QUOTED, Key, Member, literal, parse_member, subscripted
from emca.problem.instance import DataStatement

_COMMENT = r"\#[^\n]*+|/\*(?s:.*?)\*/"
_WORD = r"""[^\s,;:=()\[\]'"\#/]++"""
# A bracketed group is one token: instances repeat the same few thousand tuples.
_GROUP = rf"""[(\[](?:[^()\[\]'"\#;/]++|{QUOTED}|{_COMMENT})*+[)\]]"""
TOKEN = re.compile(rf"(?:[\s,]++|{_COMMENT})*+({_GROUP}|{_WORD}|:=|{QUOTED}|.|\Z)")
_SYMBOL = re.compile(r"[\w.+-]+")
AFTER_END = "this stands after `end;`, and would not be read; move it up, or remove it"
_Template = tuple[Any, ...]  # members, and these two
_WILDCARDS = {"*": None, ":": ...}  # a colon marks the subscript that a table's columns give


@dataclass(frozen=True)
class Declaration:
    """What the parser must know of a name to read its data."""

    kind: Literal["set", "param"]
    subscripts: int = 0
    dimension: int = 1  # of a set's members


@dataclass
class SetData:
    place: int
    members: dict[Key, int] = field(default_factory=dict)  # member -> place, in the file's order


@dataclass
class ParamData:
    place: int
    default: Member | None = None
    values: dict[Key, Member] = field(default_factory=dict)
    places: dict[Key, int] = field(default_factory=dict)


class DataSection:
    """A parsed data section. A *place* is a token's number; `fail` turns it into a line.

    With `keeps_unknown`, what is said of undeclared names is set aside in `unknown`.
    """

    def __init__(
        self,
        text: str,
        source: str,
        declared: Mapping[str, Declaration],
        first_line: int = 1,
        keeps_unknown: bool = False,
    ) -> None:
        self.unknown: list[DataStatement] = []
        self._keeps_unknown = keeps_unknown
        self.sets: dict[str, dict[Key, SetData]] = {}  # name -> subscript -> members
        self.params: dict[str, ParamData] = {}
        self.sets_of_tables: set[str] = set()  # given as in `param : SET : a b := ...`
        self.source = source
        self._text = text
        self._declared = declared
        self._first_line = first_line
        self._tokens: list[str] = [token for token in TOKEN.findall(text) if token]
        self._at = 0
        self._rewind()
        self._member = cache(self._parse_member)
        self._group = cache(self._parse_group)
        self._read_statements()
        self.end = len(self._tokens) - 1
        self._tokens = []

    def _rewind(self) -> None:
        self._sought = 0  # the place of the token that was last sought
        self._resume = 0  # where its match begins in the text
        self._counted = 0  # how far the lines are counted
        self._line = self._first_line

    def line(self, place: int) -> int:
        start = self._token(place).start(1)
        self._line += self._text.count("\n", self._counted, start)
        self._counted = start
        return self._line

    def _token(self, place: int) -> re.Match[str]:
        """Return the match of the token at a place.

        The search goes on from the last one that was sought, since a file may have thousands of
        statements set aside.
        """
        place = max(place, 0)
        if place < self._sought:
            self._rewind()
        found = next(islice(TOKEN.finditer(self._text, self._resume), place - self._sought, None))
        self._sought = place
        self._resume = found.start()
        return found

    def fail(self, cause: str, place: int) -> NoReturn:
        raise InputError(cause, self.source, self.line(place))

    def _reject(self, cause: str) -> NoReturn:
        self.fail(cause, self._at - 1)

    def _peek(self) -> str:
        if self._at == len(self._tokens):
            self._reject("the file ends inside a statement; is it cut short, or a ; missing?")
        return self._tokens[self._at]

    def _next(self) -> str:
        token = self._peek()
        self._at += 1
        return token

    def _accept(self, *tokens: str) -> bool:
        found = self._peek() in tokens
        if found:
            self._at += 1
        return found

    def _accept_transpose(self) -> bool:
        found = self._peek()[0] in "([" and self._peek()[1:-1].strip() == "tr"
        if found and self._peek()[0] == "[":  # unless it is a subscript
            found = self._tokens[self._at + 1 : self._at + 2] == [":"]
        if found:
            self._at += 1
        return found

    def _parse_member(self, token: str) -> Member:
        if token in ("'", '"'):
            self._reject("this quote is never closed")
        if re.search("[\udc80-\udcff]", token):
            self._reject("this is not UTF-8 text; save the file as UTF-8")
        if token in ("set", "param"):
            self._reject(f"a ; is missing before '{token}'")
        if token[0] not in "'\"" and not _SYMBOL.fullmatch(token):
            self._reject(f"expected a number or a name, but found {token[:40]!r}")
        return parse_member(token)

    def _parse_group(self, token: str) -> _Template:
        if len(token) == 1 or token[0] + token[-1] not in ("()", "[]"):
            self._reject(f"this {token[0]} is never closed")
        items = filter(None, TOKEN.findall(token[1:-1]))
        return tuple(
            _WILDCARDS[item] if item in _WILDCARDS else self._member(item) for item in items
        )

    def _template(self, name: str, size: int) -> _Template:
        token = self._next()
        template = self._group(token)
        if len(template) != size:
            self._reject(f"{name} needs {size} items in brackets, but found {token[:40]}")
        if ":" in token and ... in template and self._peek() != ":":
            self._reject(f"a table must follow {token[:40]}")
        return template

    def _fill(self, template: _Template) -> Key:
        """Read one member for each * of the template."""
        return tuple([self._member(self._next()) if item is None else item for item in template])

    def _name(self, kind: str) -> tuple[str, Declaration]:
        name = self._next()
        if name not in self._declared:
            self._reject(f"the model has no {kind} {name[:40]!r}")
        if self._declared[name].kind != kind:
            self._reject(f"{name} is not a {kind}")
        return name, self._declared[name]

    def _read_statements(self) -> None:
        while self._at < len(self._tokens) and (word := self._next()) != "end":
            if word in ("set", "param") and self._keeps_unknown and self._set_aside(word):
                continue
            if word == "set":
                self._read_set()
            elif word in ("param", "var"):
                self._read_param()
            elif word not in ("data", ";"):
                self._reject(f"expected 'set' or 'param', but found {word[:40]!r}")
        # Whoever appends to a file that closes with `end;` would otherwise lose the edit.
        rest = self._tokens[self._at :]
        for place, word in enumerate(rest if ";" in rest[1:] else (), self._at):
            if word in ("set", "param"):
                self.fail(AFTER_END, place)

    def _set_aside(self, kind: str) -> bool:
        """Take the statement if it has an unknown name. A table may mix both kinds of name."""
        first = self._at - 1
        rest = map(self._tokens.__getitem__, range(self._at, len(self._tokens)))
        head = list(takewhile(lambda token: token not in (":=", "=", ";"), rest))
        head = head[2:] if head[:1] == ["default"] else head
        if head[:3:2] == [":", ":"]:  # after the set and its parameters, a table may begin
            head[3:] = takewhile(lambda token: token[0] not in ":([", head[3:])
        names = [name for name in head if name != ":"] if head[:1] == [":"] else head[:1]
        unknown = [name for name in names if name not in self._declared]
        if not unknown or not all(name.isidentifier() for name in names):
            return False
        if len(unknown) < len(names):
            self._split_table(first, names, unknown)
            return True
        while (token := self._next()) != ";":
            if token in ("set", "param"):
                self._reject(f"a ; is missing before '{token}'")
        line = self.line(first)
        text = self._text[self._token(first).start(1) : self._token(self._at - 1).end(1)]
        self.unknown.append(DataStatement(kind, tuple(names), text, self.source, line))
        return True

    def _split_table(self, first: int, names: list[str], unknown: list[str]) -> None:
        declared = self._declared
        like = next(declared[name] for name in reversed(names) if name in declared)
        column = Declaration("param", like.dimension if like.kind == "set" else like.subscripts)
        self._declared = {**declared, **dict.fromkeys(unknown, column)}
        self._read_param()
        self._declared = declared
        for name in unknown:
            data = self.params.pop(name)
            default = "" if data.default is None else f" default {literal(data.default)}"
            cells = " ".join(
                literal(m) for key, value in data.values.items() for m in (*key, value)
            )
            text = f"param {name}{default} := {cells};"
            self.unknown.append(
                DataStatement("param", (name,), text, self.source, self.line(first))
            )

    def _new_set(self, name: str, subscript: Key) -> SetData:
        if subscript in self.sets.setdefault(name, {}):
            self._reject(f"set {subscripted(name, subscript)} is given twice")
        return self.sets[name].setdefault(subscript, SetData(self._at - 1))

    def _add_member(self, name: str, data: SetData, member: Key) -> None:
        if member in data.members:
            self._reject(f"set {name} lists {subscripted('', member)[1:-1]} twice")
        data.members[member] = self._at - 1

    def _read_set(self) -> None:
        name, declaration = self._name("set")
        subscript: Key = ()
        if declaration.subscripts:
            if self._peek()[0] != "[":
                self._reject(f"set {name} needs a subscript, as in {name}[1]")
            subscript = self._fill(self._template(name, declaration.subscripts))
        data = self._new_set(name, subscript)
        template: _Template = (None,) * declaration.dimension
        transposed = False
        while (token := self._peek()) != ";":
            if token in (":=", "="):
                self._at += 1
            elif token == ":" or ("tr" in token and self._accept_transpose()):
                transposed |= token != ":"
                for member, sign, place in self._read_table(name, template, transposed):
                    if sign not in ("+", "-"):
                        self.fail(f"a table of set {name} holds + or -, not {sign!r}", place)
                    if sign == "+":
                        self._add_member(name, data, member)
            elif token[0] == "(":
                group = self._template(name, declaration.dimension)
                if None in group or ... in group:
                    template = group
                    transposed = False
                else:
                    self._add_member(name, data, group)
            else:
                self._add_member(name, data, self._fill(template))

    def _read_table(
        self, name: str, template: _Template, transposed: bool
    ) -> list[tuple[Key, str, int]]:
        """Return the cells of one table.

        With more than two *, rows take all but the columns' one.
        """
        stars = template.count(None) + template.count(...)
        self._accept(":")
        if stars < 2:
            self._reject(f"a table needs two free subscripts, and {name} has {stars} here")
        headers: list[list[Member]] = [[]]
        while not self._accept(":=", "="):
            if self._accept(":"):
                headers.append([])
            else:
                headers[-1].append(self._member(self._next()))
        if len(headers) >= stars or {len(header) for header in headers} != {len(headers[0]) or 1}:
            self._reject(f"the table of {name} has a malformed header")
        free = [place for place, item in enumerate(template) if item in (None, ...)]
        across = [place for place in free if template[place] is ...]
        across = across or (free[: len(headers)] if transposed else free[-len(headers) :])
        if len(across) != len(headers):
            self._reject(f"the table of {name} needs one header for each : of its template")
        places = [*(place for place in free if place not in across), *across]
        cells = []
        key = list(template)
        while self._peek()[0] not in ";:([":
            row = self._fill((None,) * (stars - len(headers)))
            for column in zip(*headers, strict=True):
                for place, label in zip(places, row + column, strict=True):
                    key[place] = label
                if (token := self._next()) in (";", ":"):
                    self._reject(f"the table of {name} lacks a value in one of its rows")
                cells.append((tuple(key), token, self._at - 1))
        return cells

    def _new_param(self, name: str, default: Member | None) -> None:
        data = self.params.setdefault(name, ParamData(self._at - 1))
        if default is not None:
            data.default = default

    def _store(self, name: str, key: Key, token: str, place: int) -> None:
        if token == ".":
            return
        data = self.params[name]
        if token == ";":
            self.fail(f"{subscripted(name, key)} lacks its value", place)
        resume = self._at
        self._at = place + 1
        member = self._member(token)
        self._at = resume
        if key in data.values:
            self.fail(f"{subscripted(name, key)} is given twice", place)
        data.values[key] = member
        data.places[key] = place

    def _read_default(self) -> Member | None:
        return self._member(self._next()) if self._accept("default") else None

    def _read_param(self) -> None:
        default = self._read_default()
        if self._accept(":"):
            self._read_side_by_side(default)
            return
        name = self._name("param")[0]
        self._new_param(name, self._read_default())
        self._read_values(name)

    def _read_values(self, name: str, add_member: Callable[[Key], None] | None = None) -> None:
        """Read one parameter's lists and tables. A table's `.` makes no member of a set."""
        declaration = self._declared[name]
        template: _Template = (None,) * declaration.subscripts
        transposed = False
        while (token := self._peek()) != ";":
            if token in (":=", "="):
                self._at += 1
            elif token == ":" or self._accept_transpose():
                transposed |= token != ":"
                for key, value, place in self._read_table(name, template, transposed):
                    if add_member and value != ".":
                        add_member(key)
                    self._store(name, key, value, place)
            elif token[0] in "[(":
                template = self._template(name, declaration.subscripts)
                transposed = False
            else:
                key = self._fill(template)
                if add_member:
                    add_member(key)
                self._store(name, key, self._next(), self._at - 1)

    def _read_side_by_side(self, default: Member | None) -> None:
        """Read `param : [SET :] a b := ...`, several parameters over the same subscripts."""
        defined = None
        if self._tokens[self._at + 1 : self._at + 2] == [":"]:
            set_name = self._name("set")[0]
            defined = self._new_set(set_name, ())
            self.sets_of_tables.add(set_name)
            self._at += 1
        names: list[str] = []
        while not names or not self._accept(":=", "="):
            names.append(self._name("param")[0])
            self._new_param(names[-1], default)
            if not names[1:] and self._peek()[0] in ":([" and self._peek() != ":=":
                break  # one parameter may have a table
        size = self._declared[names[0]].subscripts
        if any(self._declared[name].subscripts != size for name in names):
            self._reject(f"{', '.join(names)} differ in their number of subscripts")
        template: _Template = (None,) * size
        if not names[1:]:
            add_member = partial(self._add_member, set_name, defined) if defined else None
            self._read_values(names[0], add_member)
        while self._peek() != ";":
            if self._peek()[0] in "[(":
                template = self._template(names[0], size)
            key = self._fill(template)
            if defined is not None:
                self._add_member(set_name, defined, key)
            for name in names:
                self._store(name, key, self._next(), self._at - 1)
