"""The names that mean something at one place in a script, and the code that stands for them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from emca.modelling.state.entities import Entity, Function
from emca.modelling.state.model import Model
from emca.modelling.syntax.tree import ScriptError, a, unsupported

RESERVED = frozenset(
    """all binary by check complements contains Current default dimen div else environ exists
    forall if in IN Infinity Initial INOUT integer less LOCAL logical max min option OUT setof
    shell_exitcode solve_exitcode solve_message solve_result solve_result_num suffix sum symbolic
    table then union until while within""".split()  # noqa: SIM905
)
_BUILT_IN = re.compile(
    r"_(?:s?n?(?:var|con|obj|logcon|ccon)(?:s|name)?|sn\w+|(?:total_)?(?:ampl|solve|shell)_\w+"
    r"|(?:PAR|SET|VAR|CON|OBJ|PROB|LOGCON)S|cd|display|pid)"
)


class Code(NamedTuple):
    """A Python expression that needs no parentheses around it."""

    source: str
    kind: str = "number"  # or "symbol" (a number or a string), "test", "set"
    dimension: int | None = None  # of a set; None for {}, which fits any
    order: str = ""  # or "ordered", "circular"
    # Tests for a member, given its components, where that need not build the set
    test_for: Callable[[Sequence[str]], str] | None = None
    limits: str = ""  # of a range, as a tuple
    factors: tuple["Code", ...] = ()  # of a cross product

    def holds(self, member: Sequence[str]) -> str:
        return self.test_for(member) if self.test_for else f"({key_of(member)} in {self.source})"


class Dummy(NamedTuple):
    variable: str  # in Python
    over: Code | None = None  # the set that it alone runs over


def key_of(components: Iterable[str]) -> str:
    return f"({''.join(f'{component},' for component in components)})"


@dataclass(frozen=True)
class Scope:
    model: Model
    dummies: Mapping[str, Dummy] = field(default_factory=dict)
    arguments: tuple[str, ...] = ()  # what a compiled function takes: one for each subscript
    loops: tuple[str | None, ...] = ()
    in_compound: bool = False
    mentioned: set[Entity] = field(default_factory=set)
    declaring: Entity | None = None

    def bind(self, thing: object) -> str:
        """Return the name by which compiled code reaches an object."""
        name = f"o{id(thing)}"
        self.model.namespace[name] = thing
        return name

    def call(self, function: Callable[..., Any], *arguments: str) -> str:
        return f"{self.bind(function)}({', '.join(arguments)})"

    def fresh(self) -> str:
        return f"v{next(self.model.numbers)}_"

    def function(self, source: str, *first: str) -> Function:
        """Return the source as a function of `first`, and then of this scope's arguments."""
        return self.procedure([f"return {source}"], *first)

    def procedure(self, lines: Iterable[str], *first: str) -> Function:
        text = "\n ".join([f"def compiled({', '.join((*first, *self.arguments))}):", *lines])
        made: dict[str, Function] = {}
        try:
            exec(text, self.model.namespace, made)
        except SyntaxError as error:  # Python's limits on nested loops and parentheses
            if "nested blocks" in error.msg:
                raise unsupported(
                    "a term in variables that is summed over more than 20 sets"
                ) from None
            raise ScriptError(
                "this expression is nested too deep, or has too long a chain"
            ) from None
        return made["compiled"]

    def with_dummies(self, dummies: Mapping[str, Dummy], variables: Sequence[str]) -> "Scope":
        arguments = (*self.arguments, *variables)
        known = {**self.dummies, **dummies}
        return replace(self, dummies=known, arguments=arguments)

    def is_bound(self, name: str) -> bool:
        return name in self.model.entities or name in self.dummies or name in RESERVED

    def require_free(self, name: str) -> None:
        if name in RESERVED or _BUILT_IN.fullmatch(name):
            raise ScriptError(f"{name} is a reserved word")
        if name in self.model.entities:
            raise ScriptError(f"{name} is already defined")
        if name in self.dummies or name in self.loops:
            raise ScriptError(f"{name} is already in use as a dummy index or a loop name")

    def entity(self, name: str, *kinds: str) -> Entity:
        if name not in self.model.entities:
            what = "a model entity" if self.is_bound(name) else "defined"
            raise ScriptError(f"{name} is not {what}")
        entity = self.model.entities[name]
        if kinds and entity.kind not in kinds:
            raise ScriptError(
                f"{name} is {a(entity.kind)}, where {a(' or '.join(kinds))} is needed"
            )
        self.mentioned.add(entity)
        return entity
