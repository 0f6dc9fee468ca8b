"""A session of the built-in runner whose model can be read and changed from Python."""

from collections.abc import Mapping, MutableMapping
from itertools import compress

from emca.ampl_runner.session import Session
from emca.formats.ampl_data import Key, Member
from emca.modelling.commands import items
from emca.modelling.evaluation.scope import Scope
from emca.modelling.generation import suffixes
from emca.modelling.interpreter import Interpreter
from emca.modelling.state.entities import Entity
from emca.modelling.syntax.tree import Place
from emca.saving import PathLike


class InspectedSession(Session):
    def __init__(self, options=None, write=print, around_solve=None):
        """`around_solve` is called for each `solve`, with the function that would do it."""
        super().__init__(options or {}, write)
        if around_solve:
            self.interpreter = Interpreter(self.model, lambda: around_solve(self._solver.solve))

    @property
    def options(self) -> MutableMapping[str, str]:
        """Those of the current problem."""
        return self.model.problem.options

    def run(self, text: str, name: str = "-") -> None:
        self.interpreter.run(self.interpreter.parser(text, name))

    def read_data(self, path: PathLike) -> None:
        self.interpreter.run(self.interpreter.open(path, in_data=True))

    def value(self, expression: str) -> Member:
        parser = self.interpreter.parser(f"{expression};", "-")
        with Place("-", 1).locating():
            node = parser.value()
            parser.scanner.expect(";")
            return items.value(node, Scope(self.model))()

    def values(self, name: str) -> dict[Key, Member]:
        """By subscript. A constraint's value is its dual."""
        with Place("-", 1).locating():
            entity = Scope(self.model).entity(name, "param", "var", "objective", "constraint")
            if entity.kind != "constraint":
                return {key: entity.values[key] for key in entity.domain}
            dual = suffixes.reader(self.model, "constraint", None)
            return {key: dual(entity, key) for key in entity.domain}

    def names(self, kind: str) -> list[str]:
        return [entity.name for entity in self.model.of_kind(kind)]

    def free_members(self, variable: str) -> list[Key]:
        entity = self.model.entities[variable]
        mask = self.model.problem.masks().get(entity, ())
        return list(compress(entity.domain, mask))

    def assign(self, name: str, values: Mapping[Key, Member]) -> None:
        with Place("-", 1).locating():
            Scope(self.model).entity(name, "param", "var").assign(values)
        self.model.invalidate_values()

    def declare_suffix(self, name: str) -> None:
        self.model.suffixes.setdefault(name, Entity("suffix", name, 0))

    def set_result(self, code: int, message: str, exit_code: int | None = None) -> None:
        self.model.set_result(code, message)
        if exit_code is not None:
            self.model.results["solve_exitcode"] = exit_code
