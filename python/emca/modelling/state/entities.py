"""The things that a model declares, with their values and AMPL's rules about them.

A value is computed when first needed, and kept until something that it depends on changes.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from emca.formats.ampl_data import Key, Member, literal, subscripted
from emca.modelling.state.members import Extent, Members, includes
from emca.modelling.syntax.tree import ScriptError, Statement

# A column is known by its variable's number, shifted by this, plus its place in that variable.
COLUMN_BITS = 32
Function = Callable[..., Any]  # compiled from an expression; takes the subscripts


class Cache(dict[Key, Any]):
    """Compiled code reads values from this, at the speed of a dictionary."""

    def __init__(self, find: Callable[[Key], Any]) -> None:
        self._find = find

    def __missing__(self, key: Key) -> Any:
        return self._find(key)


class NoValue(float):
    """The 0 that a failed solve leaves in a variable. Whoever reads it is told so."""

    tell: Callable[[], None]


class Entity:
    """A set, param, var, objective, constraint, check or problem."""

    domains_lost = 0  # by all entities: while it stays the same, every domain does

    def __init__(self, kind: str, name: str, number: int) -> None:
        self.kind = kind
        self.name = name
        self.number = number
        self.uses: set[Entity] = set()
        self.users: set[Entity] = set()
        self.values = Cache(self._compute)
        self.columns = Cache(self._column)
        self.stored: dict[Key, Any] = {}
        self._from_data: set[Key] = set()  # these must keep to the restrictions
        self.data_default: Member | None = None
        self.may_update = False
        self.was_noted = False  # that a let broke a restriction
        self.suffixes: dict[str, dict[Key, Member]] = {}
        self.derived: dict[str, Any] = {}  # the domain, rows and bounds, as last generated
        self._is_live = self._is_verified = self._is_filling = False

    def describe(self, declaration: Statement) -> None:
        """Start afresh from a declaration, which then fills these in."""
        self.declaration = declaration
        self.subscripts = 0
        self.index: Callable[[], Members] = lambda: Members({(): None})
        self.is_subscript: Function = lambda: True
        self.extents: Callable[[], Sequence[Extent]] | None = None
        self._valid_in: Sequence[Extent] | None = None  # where all stored subscripts last lay
        self.label_orders: list[Function | None] = []  # for each subscript, its ordered set
        self.formula: Function | None = None  # the definition, the default or the start value
        self.is_defined = False
        self.restrictions: list[tuple[str, Function]] = []
        self.is_symbolic = self.is_integer = self.is_logical = False
        self.dimension = 1  # of a set
        self.order = ""  # or "ordered" or "circular"
        self.arrange: Function | None = None  # for `ordered by`
        self.bounds: Function | None = None
        self.terms: Function | None = None  # see evaluation/linear.py
        self.first_suffixes: dict[str, Function] = {}  # from `suffix` phrases
        self.sense = 1  # -1 for maximize
        for used in self.uses:
            used.users.discard(self)
        self.uses = set()
        self.forget()

    @property
    def domain(self) -> Members:
        if "domain" not in self.derived:
            self._wake()
            self.derived["domain"] = self.index()
        return self.derived["domain"]

    def label(self, key: Key) -> str:
        return subscripted(self.name, key)

    def require(self, key: Key) -> None:
        if not self.is_subscript(*key):
            absent = f"{self.name} is excluded by its {{if ...}}"
            raise ScriptError(f"invalid subscript {self.label(key)}" if key else absent)

    def has_value(self, key: Key) -> bool:
        return key in self.stored or self.formula is not None or self.data_default is not None

    def assign(self, values: Mapping[Key, Any]) -> None:
        """Take all of the new values or none. The restrictions are the caller's to check."""
        self._wake()
        for key, value in values.items():
            if key not in self.values:
                self.require(key)
            self._require_kind(key, value)
        self.stored.update(values)
        self._from_data.difference_update(values)
        if self._is_verified and self.arrange is None:
            self.values.update(values)
        else:
            self.values.clear()
            self._is_verified = False
        if self.kind != "var":  # rows depend on a variable's columns, not on its values
            self.changed()

    def load(self, values: Mapping[Key, Any]) -> None:
        """Take values unchecked: data may come in any order, and is checked when first used."""
        self.stored.update(values)
        self.values.clear()
        if self.kind != "var":
            self._from_data.update(values)
            self._is_live = True
            self._valid_in = None
            self.forget()

    def take_solution(self, values: Mapping[Key, float]) -> None:
        self.stored.update(values)
        self.values.update(values)

    def discard(self) -> None:
        self.stored = {}
        self._from_data = set()
        self.data_default = None
        self.load({})

    def changed(self) -> None:
        for user in self.users:
            if user._is_live:
                user.forget()

    def forget(self) -> None:
        """Forget what was computed, since something that this depends on has changed."""
        self._is_live = self._is_verified = False
        self.values.clear()
        self.columns.clear()
        if "domain" in self.derived:
            Entity.domains_lost += 1
        self.derived.clear()
        self.changed()

    def _wake(self) -> None:
        if self._is_live:
            return
        stored = self.stored if self.kind != "var" else {}
        extents = self.extents() if stored and self.extents else None
        before = self._valid_in
        # A loop that lets the indexing grow must not pay for all earlier values at each step.
        if not (extents and before and all(map(includes, extents, before))):
            for key in stored:
                if not self.is_subscript(*key):
                    raise ScriptError(f"invalid subscript {self.label(key)} has a value")
        self._is_live = True
        self._valid_in = extents

    def _verify(self) -> None:
        """Check all of the entity's data, as AMPL does at its first use."""
        self._wake()
        self._is_verified = True
        try:
            for key, value in self.stored.items() if self._from_data else ():
                if key in self._from_data:
                    self.values[key] = self.checked(key, value)
        except BaseException:
            self.forget()
            raise

    def _compute(self, key: Key) -> Any:
        if not self._is_verified:
            self._verify()
            if key in self.values:
                return self.values[key]
        self.require(key)
        value = self.stored.get(key, self.data_default)
        if type(value) is NoValue:
            value.tell()
            value = 0
        elif value is None and self.formula is not None:
            value = self._recursively(key) if self in self.uses else self.formula(*key)
        elif value is None and self.kind == "var":
            value = 0
        elif value is None:
            what = "no data for set" if self.kind == "set" else "no value for"
            raise ScriptError(f"{what} {self.label(key)}")
        is_assigned = key in self.stored and key not in self._from_data
        value = self.values[key] = (self._arranged if is_assigned else self.checked)(key, value)
        return value

    def _recursively(self, key: Key) -> Any:
        """Return the value of a definition that refers to itself.

        A long recurrence is worked through from either end, to spare the stack.
        """
        assert self.formula is not None
        if self._is_filling:
            return self.formula(*key)
        self._is_filling = True
        try:
            for keys in ((), self.domain):
                with suppress(RecursionError):
                    self._fill(keys, key)
                    return self.formula(*key)
            self._fill(reversed(self.domain), key)
            return self.formula(*key)
        finally:
            self._is_filling = False

    def _fill(self, keys: Iterable[Key], last: Key) -> None:
        for key in keys:
            if key == last:
                return
            with suppress(ScriptError):  # it is raised again if the value is really needed
                self.values[key]

    def broken_restriction(self, key: Key, value: Any) -> str | None:
        for description, holds in self.restrictions:
            if not holds(value, *key):
                shown = "" if self.kind == "set" else f" = {literal(value)}"
                return f"{self.label(key)}{shown} is not {description}"
        return None

    def _require_kind(self, key: Key, value: Any) -> None:
        if type(value) is str and not self.is_symbolic:
            raise ScriptError(f"failed check: {self.label(key)} = {value!r} is not a number")

    def checked(self, key: Key, value: Any) -> Any:
        self._require_kind(key, value)
        if self.restrictions and (broken := self.broken_restriction(key, value)):
            raise ScriptError(f"failed check: {broken}")
        return self._arranged(key, value)

    def _arranged(self, key: Key, value: Any) -> Any:
        return value if self.arrange is None else self.arrange(value, *key)

    def _column(self, key: Key) -> int:
        if key not in self.domain:
            self.require(key)
        first = self.number << COLUMN_BITS
        self.columns.update(zip(self.domain, range(first, first + len(self.domain)), strict=True))
        return self.columns[key]
