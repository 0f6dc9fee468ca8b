"""The things that a model declares, with their values and AMPL's rules about them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from emca.formats.ampl_text import Key, subscripted
from emca.script.syntax import Node, ScriptError, Source

Bindings = dict[str, Any]  # dummy index -> member
Members = dict[Key, None]  # a set, in order
Evaluate = Callable[[Bindings], Any]


@dataclass(eq=False)
class Entity:
    """A set, param, var, objective or constraint. A constraint's value is its dual."""

    kind: str
    name: str
    source: Source
    node: Node
    subscripts: int = 0
    # Yields each subscript; the bindings hold its dummies meanwhile.
    index: Callable[[Bindings], Iterable[Key]] = lambda _: [()]
    formula: Evaluate | None = None  # the definition or the default
    is_defined: bool = False
    restrictions: list[tuple[str, Callable[[Any, Bindings], bool]]] = field(default_factory=list)
    dimension: int = 1
    is_ordered: bool = False
    uses: set["Entity"] = field(default_factory=set)
    users: set["Entity"] = field(default_factory=set)
    data_default: Any = None
    withheld: set[Key] = field(default_factory=set)  # fixed variables, dropped rows
    all_withheld: bool = False
    suffixes: dict[tuple[str, Key], float] = field(default_factory=dict)
    stored: dict[Key, Any] = field(default_factory=dict)
    data_text: str | None = None  # as last sent to the translator
    _known: dict[Key, Any] = field(default_factory=dict)  # stored or computed, and checked
    _domain: dict[Key, Bindings] | None = None

    @property
    def domain(self) -> dict[Key, Bindings]:
        if self._domain is None:
            bindings: Bindings = {}
            domain = {key: dict(bindings) for key in self.index(bindings)}
            stale = [key for key in self.stored if key not in domain]
            if stale and self.kind in ("set", "param"):
                raise ScriptError(
                    f"invalid subscript {subscripted(self.name, stale[0])} has a value"
                )
            self._domain = domain
        return self._domain

    def bindings(self, key: Key) -> Bindings:
        if key not in self.domain:
            raise ScriptError(f"invalid subscript {subscripted(self.name, key)}")
        return dict(self.domain[key])

    def has_value(self, key: Key) -> bool:
        return key in self.stored or self.formula is not None or self.data_default is not None

    def get(self, key: Key) -> Any:
        value = self._known.get(key)
        if value is None:
            bindings = self.bindings(key)
            if not self.has_value(key):
                raise ScriptError(f"no value for {subscripted(self.name, key)}")
            value = self.stored.get(key, self.data_default)
            if value is None and self.formula is not None:
                value = self.formula(bindings)
            self._known[key] = self._checked(key, value, bindings)
        return value

    def assign(self, values: dict[Key, Any]) -> None:
        for key, value in values.items():
            self.stored[key] = self._known[key] = self._checked(key, value, self.bindings(key))
        self.data_text = None
        for user in self.users:
            user.forget()

    def load(self, values: dict[Key, Any], replace: bool = False) -> None:
        """Take values unchecked: data may come in any order, and is checked when first used."""
        self.stored = dict(values) if replace else self.stored | values
        self._known, self.data_text = {}, None
        if self.kind in ("set", "param"):
            self._domain = None
        for user in self.users:
            user.forget()

    def forget(self) -> None:
        """Something that this depends on has changed."""
        if self._domain is not None:
            self._known, self._domain, self.data_text = {}, None, None
            for user in self.users:
                user.forget()

    def withhold(self, key: Key | None, withheld: bool) -> None:
        """Fix or drop, or undo that, for one subscript or for all."""
        if key is None:
            self.all_withheld, self.withheld = withheld, set()
            return
        self.bindings(key)
        if self.all_withheld:
            self.all_withheld, self.withheld = False, set(self.domain)
        (self.withheld.add if withheld else self.withheld.discard)(key)

    def withheld_keys(self) -> list[Key]:
        return [key for key in self.domain if self.all_withheld or key in self.withheld]

    def _checked(self, key: Key, value: Any, bindings: Bindings) -> Any:
        for description, holds in self.restrictions:
            if not holds(value, bindings):
                shown = "" if self.kind == "set" else f" = {value!r}"
                name = subscripted(self.name, key)
                raise ScriptError(f"failed check: {name}{shown} is not {description}")
        return value


RESERVED = frozenset(
    """all binary by check complements contains Current default dimen div else environ exists
    forall if in IN Infinity Initial INOUT integer less LOCAL logical max min option OUT setof
    shell_exitcode solve_exitcode solve_message solve_result solve_result_num suffix sum symbolic
    table then union until while within""".split()  # noqa: SIM905
)


@dataclass(frozen=True)
class Scope:
    """The names that mean something at one place in a script."""

    entities: dict[str, Entity]
    suffixes: set[str]
    builtins: dict[str, Callable[[], Any]]
    options: dict[str, str]
    dummies: frozenset[str] = frozenset()
    loops: tuple[str | None, ...] = ()
    in_compound: bool = False
    taken: frozenset[str] = frozenset()  # dummies of the loops around a commands file
    mentioned: set[Entity] = field(default_factory=set)

    def is_bound(self, name: str) -> bool:
        return name in self.entities or name in self.dummies or name in self.builtins

    def require_free(self, name: str) -> None:
        if name in RESERVED or name.startswith("_"):
            raise ScriptError(f"{name} is a reserved word")
        if name in self.entities:
            raise ScriptError(f"{name} is already defined")
        if name in self.dummies | self.taken or name in self.loops:
            raise ScriptError(f"{name} is already in use as a dummy index or a loop name")

    def entity(self, name: str, *kinds: str) -> Entity:
        if name not in self.entities:
            raise ScriptError(
                f"{name} is not {'a model entity' if self.is_bound(name) else 'defined'}"
            )
        entity = self.entities[name]
        if kinds and entity.kind not in kinds:
            raise ScriptError(f"{name} is a {entity.kind}, where a {' or '.join(kinds)} is needed")
        self.mentioned.add(entity)
        return entity
